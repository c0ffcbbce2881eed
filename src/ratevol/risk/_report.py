"""From a series to today's limits, with the evidence for them."""

import dataclasses
import datetime
import json
import math
import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ratevol import models
from ratevol._workflow.subjects import models_by_name
from ratevol.core import checks
from ratevol.core.data import units
from ratevol.core.data.sample import Sample
from ratevol.core.errors import DataError, DataWarning, warn
from ratevol.core.estimation.estimate import FIXED
from ratevol.core.model import Model
from ratevol.core.reporting.plain import plain
from ratevol.core.result import Result
from ratevol.core.system.files import write_atomically
from ratevol.io.writer import to_csv
from ratevol.risk import _page, _text
from ratevol.risk._backtest import MoveBacktest, backtest, levels_of
from ratevol.risk._findings import BANDS, BASELINE, Findings
from ratevol.risk._margin import RULES, Margin, margin
from ratevol.risk._record import SIDES, on_ticks
from ratevol.risk._replay import tick_of

SUFFIXES = (".html", ".htm", ".json", ".csv")
_PATHS = 100_000
_FAN_STEPS = 10


class Report:
    """What :func:`report` found. Printing it gives the tables and the verdict."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings

    @property
    def fit(self) -> Result:
        """The model's fit to all the rates."""
        return self._findings.fit

    @property
    def unit(self) -> str:
        """The unit of the rates, as given or as assumed."""
        return self._findings.unit

    @property
    def limits(self) -> pd.DataFrame:
        """Today's limits by model, horizon and side, positive for a loss.

        The columns are ``value_at_risk_bp`` and ``expected_shortfall_bp``, and with a `dv01`
        ``value_at_risk_money`` and ``expected_shortfall_money``.
        """
        return self._findings.limits.copy()

    @property
    def backtest(self) -> MoveBacktest:
        """The backtest of the model and of the baseline, in the unit of the rates."""
        return self._findings.backtest

    @property
    def verdicts(self) -> pd.DataFrame:
        """By model, the ``verdict`` of the backtest and its ``reason``."""
        return self._findings.verdicts.copy()

    @property
    def term_structure(self) -> pd.DataFrame:
        """The model's :meth:`Result.term_structure`."""
        return self._findings.term_structure.copy()

    @property
    def margin(self) -> Margin:
        """The larger of the model's two limits at the longest horizon, as a :func:`margin`."""
        return self._findings.margin

    def to_frame(self) -> pd.DataFrame:
        """One table: each limit with its backtest, and the series, date and unit that it is for.

        Returns
        -------
        DataFrame
            What :meth:`save` writes as CSV.
        """
        found = self._findings
        about = {key: found.about[key] for key in ("series", "last", "unit", "unit_assumed")}
        table = found.limits.join(found.tests).join(found.verdicts["verdict"])
        return table.assign(**about)

    def to_dict(self) -> dict[str, Any]:
        """Every figure, as JSON can hold it.

        Returns
        -------
        dict
            What is not finite is None.
        """
        found = self._findings
        tables = {
            "limits": found.limits,
            "verdicts": found.verdicts,
            "backtest": found.tests,
            "scores": found.scores,
            "term_structure": found.term_structure,
            "margin_bp": found.margins,
        }
        return plain(found.about | tables)

    def to_html(self) -> str:
        """One self-contained page, with the pictures.

        Returns
        -------
        str
            The page.
        """
        return _page.page(self._findings)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the page (.html), every figure (.json) or the one table (.csv), by the suffix.

        Parameters
        ----------
        path : str or path
            The file to write.
        """
        suffix = suffix_of(path)
        if suffix == ".json":
            content = json.dumps(self.to_dict(), indent=2) + "\n"
        else:
            content = to_csv(self.to_frame()) if suffix == ".csv" else self.to_html()
        write_atomically(path, content.encode(errors="replace"))

    def __repr__(self) -> str:
        return _text.text(self._findings)


def suffix_of(path: str | os.PathLike[str]) -> str:
    if (suffix := Path(path).suffix.lower()) not in SUFFIXES:
        raise ValueError(f"cannot tell what to write to {path}; end it in .html, .json or .csv")
    return suffix


def assumed_unit(sample: Sample) -> units.Unit:
    """Percent, unless both the size of the rates and the size of their moves say otherwise."""
    largest, moves = np.abs(sample.rates).max(), np.abs(sample.changes[~sample.unchanged])
    step = sample.tick or float(np.quantile(moves, 0.1))
    unit: units.Unit = "percent"
    if largest < 0.5 and step < 5e-4:
        unit = "decimal"
    elif (largest > 25 and step >= 0.5) or np.median(np.abs(sample.rates)) > 100:
        unit = "bp"
    if unit != "percent" or not 0.5 <= largest <= 50:
        last = float(sample.rates[-1])
        warn(
            f"assuming unit={unit!r}, so that the last quote, {last:g}, is "
            f"{100 * last * units.size_of(unit):g}%; if it is not, set unit=",
            DataWarning,
        )
    return unit


def _subject(model: "Model[Any] | str", meetings: Any) -> "Model[Any]":
    (built,) = models_by_name([model]).values()
    if meetings is None:
        return built
    if "meetings" not in (field.name for field in dataclasses.fields(built)):
        raise ValueError(f"{built!r} cannot use meetings; the model 'auto' can")
    return dataclasses.replace(built, meetings=meetings)  # type: ignore[call-arg]


def _name(model: "Model[Any]") -> str:
    """The name on the command line of the model's class with the options that it implies."""
    fitting = {
        name: len(options)
        for name, (_, cls, options) in models.NAMES.items()
        if cls == type(model).__name__ and all(getattr(model, k) == v for k, v in options.items())
    }
    return max(fitting, key=fitting.__getitem__, default=type(model).__name__)


def _limits(
    fit: Result, horizons: list[int], levels: tuple[float, float], seed: int
) -> dict[tuple[int, str], tuple[float, float]]:
    """The value at risk and the expected shortfall, by horizon and side, from `forecast`."""
    confidence, deep = levels
    rows, rate = {}, float(fit._sample.rates[-1])
    for side, sign in SIDES.items():
        tail = confidence if side == "rise" else 1 - confidence
        table = fit.forecast(
            horizons[-1], quantiles=[tail], confidence=deep, side=side, paths=_PATHS, rng=seed
        )
        limits = on_ticks(sign * (table.iloc[:, 2].to_numpy() - rate), tick_of(fit))
        for horizon in horizons:
            rows[horizon, side] = limits[horizon - 1], table["expected_shortfall"].iloc[horizon - 1]
    return {(horizon, side): rows[horizon, side] for horizon in horizons for side in SIDES}


def _margin(
    name: str, tested: MoveBacktest, fit: Result, today: float, rules: Mapping[str, Any]
) -> Margin:
    limits = pd.Series([today], fit._sample.labels[-1:])
    if (name, rules["horizon"], "rise") in list(tested.summary().index):
        past = tested.forecasts(name, rules["horizon"]).filter(like="value_at_risk")
        limits = pd.concat([past.max(axis=1), limits])
    return margin(limits, fit.rates, dt=fit.dt, **rules)


def report(
    rates: Any,
    *,
    model: "Model[Any] | str | None" = None,
    unit: units.Unit | None = None,
    dv01: float | None = None,
    meetings: Any = None,
    horizon: int = 10,
    confidence: float = 0.99,
    shortfall_confidence: float = 0.975,
    test: int | str | datetime.date | None = None,
    refit: int | None = 250,
    paths: int | None = None,
    margin_rules: Mapping[str, Any] | None = None,
    dt: float | None = None,
    rng: checks.Seed = 0,
    n_jobs: int | None = None,
    progress: bool = True,
) -> Report:
    """Today's value at risk and expected shortfall, beside FHS's, with a backtest of both.

    Parameters
    ----------
    rates : Series, 1-D array-like, or Result
        Levels, oldest first; or a fit, as from :func:`ratevol.load`. Today's limits are then that
        fit's, and the backtest estimates its model afresh on its past rates.
    model : Model or str, optional
        By default "auto".
    unit : {"percent", "decimal", "bp"}, optional
        The unit of the rates. Without it the report states the one that it assumed.
    dv01 : float, optional
        The money that a move of one basis point gains or loses. Its sign does not matter.
    meetings : dates or a file, optional
        Scheduled policy decisions, for a model that takes them.
    horizon : int
        The steps in the longer move. The move of one step is always given too.
    confidence, shortfall_confidence : float
        The levels of the value at risk and of the expected shortfall.
    test, refit, paths : optional
        As for :func:`backtest`.
    margin_rules : mapping, optional
        Any of `floor_years`, `stress`, `stress_weight` and `buffer`, as for :func:`margin`.
    dt, rng, n_jobs, progress : optional
        As for :func:`backtest`.

    Returns
    -------
    Report
        Print it, or save it as a page.

    Warns
    -----
    DataWarning
        If no unit is given, and the rates are not plainly in percent.

    Examples
    --------
    >>> import ratevol as rv
    >>> found = rv.risk.report(rv.datasets.tbill(), unit="percent", horizon=3, test=120)
    >>> list(found.verdicts.index)
    ['auto', 'fhs']
    """
    horizons = sorted({1, checks.whole("horizon", horizon, least=1)})
    levels = levels_of(confidence, shortfall_confidence)
    if dv01 is not None and not (dv01 := abs(checks.number("dv01", dv01))):
        raise ValueError("dv01 must not be 0; leave it out for limits in basis points alone")
    for rule in margin_rules or ():
        checks.choice("a margin rule", rule, RULES)
    rules = {**RULES, **(margin_rules or {}), "horizon": horizon, "confidence": confidence}
    seed = int(np.random.default_rng(rng).integers(2**63))

    given = rates if isinstance(rates, Result) else None
    if given and not (model is meetings is dt is None):
        raise ValueError("a fitted model has its own model, meetings and dt, so leave those out")
    subject = given.model if given else _subject("auto" if model is None else model, meetings)
    sample = given._sample if given else Sample.of(rates, dt=dt)
    if sample.x.names or sample.variance_x.names:
        raise ValueError(
            "a report cannot know a model's coming regressors; use its forecast and risk.backtest"
        )
    sample.require_rows(3, "a report")
    sample.require_variation()
    dt, series = sample.require_dt("a report"), given.rates if given else rates
    chosen = assumed_unit(sample) if unit is None else unit
    size = units.size_of(chosen)
    margin(pd.Series([0.0], sample.labels[-1:]), series, dt=dt, **rules)  # bad rules fail early

    fit = given or subject.fit(series, dt=dt, rng=seed, progress=progress)
    name, fits = _name(subject), {}
    if name == BASELINE and subject != models.model(BASELINE):
        name = repr(subject)
    fits[name] = fit
    if name != BASELINE:
        fits[BASELINE] = models.model(BASELINE).fit(series, dt=dt, rng=seed, progress=False)
    tested = backtest(
        {key: each if each._estimate.method == FIXED else each.model for key, each in fits.items()},
        series, horizons=horizons, confidence=confidence, shortfall_confidence=shortfall_confidence,
        test=test, refit=refit, paths=paths, dt=dt, rng=seed, n_jobs=n_jobs, progress=progress,
    )  # fmt: skip

    tenors = {1, horizon, *(max(round(months / 12 / dt), 1) for months in (1, 2, 3, 6))}
    # Whoever is handed the report does not see the warnings of the job that made it.
    with warnings.catch_warnings(record=True, action="always") as caught:
        today = {key: _limits(each, horizons, levels, seed) for key, each in fits.items()}
        fan = fit.forecast(max(horizon, _FAN_STEPS), quantiles=BANDS, paths=_PATHS, rng=seed)
        term_structure = fit.term_structure(sorted(tenors), unit=chosen, rng=seed)
    notes = {str(each.message): each.category for each in caught}
    for message, category in notes.items():
        warn(message, category)
    doubtful = [
        f"the fit of {key} is doubtful: {f.message}" for key, f in fits.items() if f.message
    ]

    rows = {(key, *where): row for key, own in today.items() for where, row in own.items()}
    limits = pd.DataFrame(rows, ["value_at_risk", "expected_shortfall"]).T * (1e4 * size)
    limits = limits.rename_axis(["model", "horizon", "side"]).round(9)
    money = [(limits * dv01).add_suffix("_money")] if dv01 else []
    largest = max(today[name][horizon, side][0] for side in SIDES)
    if not math.isfinite(largest):
        raise DataError(f"the paths of {subject!r} explode within {horizon} steps; try another")
    return Report(
        Findings(
            name=name,
            fit=fit,
            unit=chosen,
            assumed=unit is None,
            dv01=dv01,
            levels=levels,
            limits=pd.concat([limits.add_suffix("_bp"), *money], axis=1),
            backtest=tested,
            fan=fan,
            term_structure=term_structure,
            margin=_margin(name, tested, fit, largest, rules),
            rules=rules,
            warnings=(*sample.warnings(), *doubtful, *notes),
        )
    )
