"""Out-of-sample forecasts of volatility, for any models."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

from ratevol._workflow import jobs
from ratevol._workflow.schedule import Schedule
from ratevol._workflow.subjects import models_by_name
from ratevol.core import checks
from ratevol.core.data.sample import Sample
from ratevol.core.errors import ConvergenceWarning, warn
from ratevol.core.model import Model
from ratevol.evaluation._report import Backtest
from ratevol.evaluation._windows import OK, Outcome, Study


def _trouble(outcomes: Mapping[str, Sequence[Outcome]]) -> str:
    """For each model, how many windows went wrong in each way, and the first reason."""
    lines = []
    for name, windows in outcomes.items():
        for status in dict.fromkeys(outcome.status for outcome in windows):
            if status != OK:
                reasons = [outcome.message for outcome in windows if outcome.status == status]
                lines.append(
                    f"{name}: {len(reasons):,} of {len(windows):,} windows {status} ({reasons[0]})"
                )
    return "; ".join(lines)


def backtest(
    models: Mapping[str, Model[Any] | str] | Sequence[Model[Any] | str] | Model[Any] | str,
    rates: Any,
    *,
    test: int | str | datetime.date = 100,
    refit: int | Literal["auto"] | None = "auto",
    window: Literal["expanding", "rolling", "fixed"] | int = "expanding",
    horizon: int = 1,
    x: Any = None,
    variance_x: Any = None,
    dt: float | None = None,
    rng: checks.Seed = 0,
    n_jobs: int | None = None,
    progress: bool = True,
) -> Backtest:
    """Forecast the volatility of the last changes, each from the rates before it only.

    Parameters
    ----------
    models : mapping by name, list, or one model
        Specifications, or the names that :func:`ratevol.model` takes.
    rates : Series or 1-D array-like
        Levels, oldest first.
    test : int or date
        How many changes to forecast, counted from the end; or the date of the first.
    refit : int or None
        Steps from one estimation to the next; None estimates once. In between, the last estimates
        are filtered through the new rates. By default 1, or None for the fixed window.
    window : {"expanding", "rolling", "fixed"} or int
        Fit to all the past; to as many rates as the first fit had; once, to the rates before the
        test; or to this many of the latest rates.
    horizon : int
        Forecast each change from this many steps before its end.
    x, variance_x, dt : optional
        As for :meth:`Model.fit`. Regressors count as known in advance, so lag any that are not.
    rng : int or numpy.random.Generator, optional
        For models that draw. Fixed by default, so that a backtest repeats.
    n_jobs : int, optional
        Workers of joblib; by default as in the active ``joblib.parallel_config``, which may be a
        Dask cluster. The result does not depend on it.
    progress : bool
        Show a progress bar, at a terminal or in a notebook.

    Returns
    -------
    Backtest
        The forecasts, and their scores.

    Warns
    -----
    ConvergenceWarning
        Once, if any window failed or did not converge. `Backtest.status` has the details.

    Examples
    --------
    >>> import ratevol as rv
    >>> models = {"constant": rv.Levels(gamma=0), "garch-x": rv.GARCH(level="additive", dist="t")}
    >>> result = rv.backtest(models, rv.datasets.tbill(), test=120, refit=12)
    >>> result.summary().index[0]
    'garch-x'
    """
    built = models_by_name(models)
    for model in built.values():
        model._refuse_unused(x=x, variance_x=variance_x)
    sample = Sample.of(rates, x, variance_x, dt)
    schedule = Schedule.of(sample, test, refit, window, horizon)
    sample.issue_warnings()
    # Even the length of a step is measured on the past alone.
    past = replace(sample, index=sample.labels[: schedule.window(0).stop])
    study = Study(built, replace(sample, given_dt=past.dt), schedule, jobs.root_seed(rng))

    chains = study.chains()
    outcomes: dict[str, list[Outcome]] = {name: [] for name in built}
    done = jobs.map_ordered(
        study.run, chains, total=len(chains), n_jobs=n_jobs, progress=progress,
        description="backtest", unit="batch",
    )  # fmt: skip
    for (name, _), chain in zip(chains, done, strict=True):
        outcomes[name] += chain
    if trouble := _trouble(outcomes):
        warn(trouble, ConvergenceWarning)
    return Backtest(study, outcomes)
