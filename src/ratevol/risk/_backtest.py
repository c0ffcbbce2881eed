"""Out-of-sample value at risk and expected shortfall of moves of several steps, for any models."""

import datetime
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
import pandas as pd

from ratevol._workflow import jobs
from ratevol._workflow.schedule import Schedule
from ratevol._workflow.subjects import by_name, models_by_name
from ratevol.core import checks
from ratevol.core.data import ticks
from ratevol.core.data.sample import Sample
from ratevol.core.errors import ConvergenceWarning, DataError, warn
from ratevol.core.estimation.estimate import FIXED
from ratevol.core.reporting.summary import with_table
from ratevol.core.result import Result
from ratevol.core.system import memory
from ratevol.evaluation import confidence_set
from ratevol.risk import _verdict
from ratevol.risk._record import SIDES, Draws, Record
from ratevol.risk._replay import Replay
from ratevol.risk._traffic_light import traffic_light

_Loss: TypeAlias = Literal["pinball", "crps"]
_SCORES = get_args(_Loss)
# Paths beyond the value at risk that locate it well enough, and the fewest moves to test.
_TAIL_PATHS, FEWEST_MOVES = 20, 20


class MoveBacktest:
    """The limits that :func:`backtest` set, and how they held. All are in the unit of the rates."""

    def __init__(
        self,
        records: Mapping[tuple[str, int], Record],
        origins: "pd.Index[Any]",
        status: pd.DataFrame,
        confidence: float,
        dt: float | None,
    ) -> None:
        self._records, self._origins, self._status = records, origins, status
        self._confidence, self._step = confidence, _verdict.step_name(dt)

    @property
    def status(self) -> pd.DataFrame:
        """For each fit: its ``model``, ``start``, ``end``, ``status`` and ``message``."""
        return self._status.copy()

    def forecasts(self, model: str, horizon: int) -> pd.DataFrame:
        """One model's record at one horizon, by the date of the last quote that it could see.

        The columns are the ``move`` that followed, its ``pit``, and the losses ``pinball`` and
        ``crps``. Then come ``rise_value_at_risk``, ``rise_expected_shortfall`` and ``rise_breach``,
        and the same for ``fall``. Limits are positive for a loss.

        Parameters
        ----------
        model : str
            Its name in the backtest.
        horizon : int
            One of the backtest's horizons.

        Returns
        -------
        DataFrame
            A row for each date.
        """
        checks.choice("model", model, dict.fromkeys(name for name, _ in self._records))
        checks.choice("horizon", horizon, [each for name, each in self._records if name == model])
        record = self._records[model, horizon]
        index = self._origins[: len(record.rows)][record.rows]
        return pd.DataFrame(record.columns, index=index, copy=True)

    def summary(self) -> pd.DataFrame:
        """The tests, by model, horizon and side.

        Of ``n`` moves, ``breaches`` passed the value at risk, where the model ``expected`` so many.
        ``zone``, ``recent_breaches``, ``green_to`` and ``amber_to`` are the :func:`traffic_light`.
        ``kupiec``, ``christoffersen``, ``acerbi_szekely`` and ``berkowitz`` are statistics, each
        with its ``_pvalue``. The last is of the whole distribution, so both sides share it.
        ``worst`` is the date from which the move went furthest past its expected shortfall.

        Returns
        -------
        DataFrame
            A row for each model, horizon and side.
        """
        rows = {}
        for (model, horizon), record in self._records.items():
            for side, sign in SIDES.items():
                breaches = record.columns[f"{side}_breach"]
                light = traffic_light(breaches, confidence=self._confidence, horizon=horizon)
                table = self.forecasts(model, horizon)
                excess = sign * table["move"] - table[f"{side}_expected_shortfall"]
                rows[model, horizon, side] = {
                    "n": len(breaches),
                    "breaches": int(breaches.sum()),
                    **record.tests[side],
                    "worst": excess.idxmax(),
                    "zone": light.zone,
                    "recent_breaches": light.breaches,
                    "green_to": light.green_to,
                    "amber_to": light.amber_to,
                }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis(
            ["model", "horizon", "side"]
        )

    def losses(self, horizon: int, loss: _Loss = "pinball") -> pd.DataFrame:
        """The loss on each date.

        Parameters
        ----------
        horizon : int
            One of the backtest's horizons.
        loss : {"pinball", "crps"}
            The first is the mean over the two limits, and the second scores the whole distribution.

        Returns
        -------
        DataFrame
            A column for each model; NaN where one has no forecast.
        """
        checks.choice("loss", loss, _SCORES)
        checks.choice("horizon", horizon, dict.fromkeys(each for _, each in self._records))
        names = [name for name, each in self._records if each == horizon]
        columns = {name: self.forecasts(name, horizon)[loss] for name in names}
        return pd.DataFrame(columns).rename_axis(columns="model")

    def scores(self) -> pd.DataFrame:
        """By horizon and model: each mean loss, and its p-value in the model confidence set.

        They are of the dates that all the models forecast. A model whose ``_pvalue`` is above 0.1
        belongs to the 90% set; see :func:`ratevol.evaluation.confidence_set`.

        Returns
        -------
        DataFrame
            A row for each horizon and model.
        """
        tables = {}
        for horizon in sorted({each for _, each in self._records}):
            columns = {}
            for name in _SCORES:
                losses = self.losses(horizon, name)
                found = confidence_set(losses, block=max(math.isqrt(len(losses)), 2 * horizon))
                columns[name], columns[f"{name}_pvalue"] = found["loss"], found["pvalue"]
            tables[horizon] = pd.DataFrame(columns).loc[losses.columns]
        return pd.concat(tables, names=["horizon", "model"])

    def verdicts(self) -> pd.DataFrame:
        """By model, its ``verdict`` in a word or two, and the ``reason`` in plain words.

        The verdict is "holds", "watch", "too wide", "fails" or "untested".

        Returns
        -------
        DataFrame
            A row for each model.
        """
        tests, names = self.summary(), self._status["model"].unique()
        rows = [_verdict.of(name, tests, self._status, self._step) for name in names]
        return pd.DataFrame(rows, pd.Index(names, name="model"), ["verdict", "reason"])

    def _repr_html_(self) -> str:
        return with_table(self, self.summary())

    def __repr__(self) -> str:
        names = ", ".join(self._status["model"].unique())
        return f"<MoveBacktest of {names} from {len(self._origins):,} dates>"


def _subjects(models: Any) -> dict[str, Any]:
    named = by_name(models, "models")
    for name, item in named.items():
        if not (isinstance(item, Result) and item._estimate.method == FIXED):
            named[name] = models_by_name({name: item})[name]
    return named


def levels_of(confidence: float, shortfall_confidence: float) -> tuple[float, float]:
    return (
        checks.number("confidence", confidence, least=0.8, most=0.999),
        checks.number("shortfall_confidence", shortfall_confidence, least=0.8, most=0.999),
    )


def backtest(
    models: Any,
    rates: Any,
    *,
    horizons: int | Sequence[int] = (1, 10),
    confidence: float = 0.99,
    shortfall_confidence: float = 0.975,
    test: int | str | datetime.date | None = None,
    refit: int | None = 250,
    window: Literal["expanding", "rolling"] | int = "expanding",
    x: Any = None,
    variance_x: Any = None,
    dt: float | None = None,
    paths: int | None = None,
    rng: checks.Seed = 0,
    n_jobs: int | None = None,
    progress: bool = True,
) -> MoveBacktest:
    """Set limits on the moves from each past date, from the rates up to it only, and test them.

    Parameters
    ----------
    models : mapping by name, list, or one model
        Specifications, or the names that :func:`ratevol.model` takes. A result of `Model.fix` is
        held at its parameters.
    rates : Series or 1-D array-like
        Levels, oldest first.
    horizons : int or sequence of int
        The steps in a move.
    confidence, shortfall_confidence : float
        The levels of the value at risk and of the expected shortfall, from 0.8 to 0.999.
    test : int or date, optional
        How many changes to test on, counted from the end; or the date of the first. By default
        1,000. A short series keeps 500 rates to fit on, or else two thirds.
    refit : int or None
        Steps from one estimation to the next; None estimates once.
    window : {"expanding", "rolling"} or int
        Fit to all the past; to as many rates as the first fit had; or to this many.
    x, variance_x, dt : optional
        As for :meth:`Model.fit`. Regressors count as known in advance.
    paths : int, optional
        Simulated from each date. By default 2,000, and more for a confidence above 0.99.
    rng : int or numpy.random.Generator, optional
        Fixed by default, so that a backtest repeats.
    n_jobs : int, optional
        Workers of joblib. The result does not depend on it.
    progress : bool
        Show a progress bar, at a terminal or in a notebook.

    Returns
    -------
    MoveBacktest
        The limits, and how they held.

    Warns
    -----
    ConvergenceWarning
        Once, if any fit failed or was doubtful. `MoveBacktest.status` has the details.

    Examples
    --------
    >>> import ratevol as rv
    >>> model = rv.GARCH(level="additive", dist="t")
    >>> result = rv.risk.backtest({"garch-x": model}, rv.datasets.tbill(), horizons=3, test=250)
    >>> result.summary()["n"].tolist()
    [248, 248]
    """
    subjects, levels = _subjects(models), levels_of(confidence, shortfall_confidence)
    for item in subjects.values():
        (item.model if isinstance(item, Result) else item)._refuse_unused(
            x=x, variance_x=variance_x
        )
    steps = tuple(sorted(set(checks.horizons(horizons))))
    enough = round(_TAIL_PATHS / (1 - max(levels)))
    paths = max(enough, 2000) if paths is None else checks.whole("paths", paths, least=enough // 4)
    sample = Sample.of(rates, x, variance_x, dt)
    if test is None:
        test = min(max(sample.nobs - 500, sample.nobs // 3, 1), 1000)
    schedule = Schedule.of(sample, test, refit, window, 1)
    first, count = schedule.targets.start - 1, len(schedule.targets)
    if count < (least := FEWEST_MOVES + 2 * steps[-1]):
        raise DataError(
            f"too few rows: a backtest of {steps[-1]}-step moves needs {least:,} changes to test "
            f"on, and has {count:,} of the {sample.nobs:,}; pass more rates, or a shorter horizon"
        )
    memory.require(8.0 * count * paths * (12 + 3 * len(steps)), "this backtest", "lower test")
    sample.issue_warnings()
    # Even the length of a step is measured on the past alone.
    sample = replace(sample, given_dt=replace(sample, index=sample.labels[: first + 1]).dt)

    root, windows, noise = jobs.root_seed(rng), schedule.windows(), ticks.noise(sample.rates)
    tasks = list(itertools.product(subjects, windows))
    done = jobs.map_ordered(
        Replay(subjects, sample, steps, paths, root), tasks, total=len(tasks), n_jobs=n_jobs,
        progress=progress, description="backtest", unit="fit",
    )  # fmt: skip
    records, rows, tested = {}, [], sample.rates[first:]
    for name in subjects:
        outcomes = list(itertools.islice(done, len(windows)))
        for each, outcome in zip(windows, outcomes, strict=True):
            ends = sample.labels[each.start], sample.labels[each.stop - 1]
            rows.append((name, *ends, outcome.status, outcome.message))
        draws = Draws.joined([outcome.draws for outcome in outcomes])
        del outcomes
        for horizon in steps:
            real = tested[horizon:] - tested[:-horizon]
            if np.count_nonzero(~np.isnan(draws.shocks[: len(real), 0])) > FEWEST_MOVES + horizon:
                generator = np.random.default_rng(jobs.seed_for(root, "tests", horizon))
                records[name, horizon] = Record.of(draws, real, horizon, levels, noise, generator)
    done.close()

    status = pd.DataFrame(rows, columns=["model", "start", "end", "status", "message"])
    problems = {name: _verdict.trouble(name, status) for name in subjects}
    trouble = "; ".join(f"{name}: {problem}" for name, problem in problems.items() if problem)
    if not records:
        raise DataError(f"no model has a forecast to test: {trouble}")
    if trouble:
        warn(trouble, ConvergenceWarning)
    return MoveBacktest(records, sample.labels[first:-1], status, levels[0], sample.dt)
