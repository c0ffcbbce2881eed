"""Today's limits on a position in several rates, with the evidence for them."""

import datetime
import json
import os
import textwrap
import warnings
from dataclasses import dataclass, replace
from html import escape
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ratevol._config import __version__
from ratevol._workflow.schedule import Schedule
from ratevol.core import checks
from ratevol.core.data import dates, units
from ratevol.core.data.sample import Sample
from ratevol.core.errors import ConvergenceWarning, DataError, DataWarning, warn
from ratevol.core.reporting.plain import plain
from ratevol.core.reporting.summary import printable
from ratevol.core.system import parallel
from ratevol.core.system.files import write_atomically
from ratevol.io.writer import to_csv
from ratevol.models.joint import Joint, JointResult
from ratevol.risk import _page, _statistics, _text, _verdict
from ratevol.risk._backtest import levels_of
from ratevol.risk._findings import BASELINE
from ratevol.risk._report import assumed_unit, suffix_of
from ratevol.risk._traffic_light import traffic_light

_NAME, _TITLE = "joint", "Risk report: a position"
_TEST = 1000


@dataclass(frozen=True, eq=False, repr=False)
class PositionReport:
    """What :func:`position_report` found, in the money of the DV01s. Printing it gives the tables.

    Attributes
    ----------
    fit
        The model's fit to all the rates.
    limits
        Today's ``value_at_risk`` and ``expected_shortfall`` by model and horizon.
    parts
        By horizon and rate, the model's table of a :class:`ratevol.PositionRisk`.
    backtest
        By model, the count of one-step breaches, with its tests and its traffic light.
    verdicts
        By model, the ``verdict`` of the backtest and its ``reason``.
    """

    fit: JointResult
    limits: pd.DataFrame
    parts: pd.DataFrame
    backtest: pd.DataFrame
    verdicts: pd.DataFrame
    _about: dict[str, Any]

    def to_dict(self) -> dict[str, Any]:
        """Every figure, as JSON can hold it.

        Returns
        -------
        dict
            Plain numbers, text and lists, by name.
        """
        tables = {name: getattr(self, name) for name in ("limits", "parts", "backtest", "verdicts")}
        components = self.fit.principal_components().rename_axis("component")
        return plain(self._about | tables | {"components": components})

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a page (.html), every figure (.json) or each rate's parts (.csv), by the suffix.

        Parameters
        ----------
        path : str or path
            The file to write.
        """
        suffix = suffix_of(path)
        if suffix == ".json":
            content = json.dumps(self.to_dict(), indent=2) + "\n"
        elif suffix == ".csv":
            content = to_csv(self.parts)
        else:
            body = [f"<p>{escape(each)}</p>" for each in self._sentences()]
            body += map(_page.table_of, self._tables())
            content = _page.document(_TITLE, [f"<h1>{_TITLE}</h1>", *body])
        write_atomically(path, content.encode(errors="replace"))

    def _sentences(self) -> list[str]:
        about = self._about
        how = "are assumed to be" if about["unit_assumed"] else "are"
        return [
            f"{about['model']}, on quotes up to {about['last']}. The rates {how} in "
            f"{about['unit']}. A positive DV01 loses when its rate rises.",
            *(f"Warning: {each}." for each in about["warnings"]),
            *(f"{name}: {word.upper()}. {why}" for name, word, why in self.verdicts.itertuples()),
        ]

    def _tables(self) -> list[_text.Table]:
        def table(title: str, frame: pd.DataFrame, note: str, **formats: str) -> _text.Table:
            flat, labels = frame[list(formats)].reset_index(), frame.index.nlevels
            specs = [""] * labels + list(formats.values())
            rows = [
                [printable(cell) for cell in map(format, row, specs)] for row in flat.to_numpy()
            ]
            return _text.Table(
                title, [[str(n).replace("_", " ") for n in flat], *rows], labels, note
            )

        about, money = self._about, ",.0f" if self.limits.abs().min().min() >= 100 else ",.4g"
        both = {"value_at_risk": money, "expected_shortfall": money}
        levels = (
            f"The value at risk is at {100 * about['confidence']:g}%, and the expected shortfall "
            f"at {100 * about['shortfall_confidence']:g}%."
        )
        parts = {"dv01": ",.10g", "alone": money, **both, "share": ".1%"}
        counts = {"n": ",", "breaches": ",", "expected": ".1f", "kupiec_pvalue": ".3f", "zone": ""}
        return [
            table("Today's limits", self.limits, levels, **both),
            table("Each rate's part", self.parts, "The parts add up to the limits.", **parts),
            table("Backtest of the one-step limit", self.backtest, "", **counts),
        ]

    def __repr__(self) -> str:
        sentences = (textwrap.fill(printable(each), 100) for each in self._sentences())
        return "\n\n".join(["\n".join([_TITLE, *sentences]), *map(_text.lines, self._tables())])


def _past(
    model: Joint, rates: pd.DataFrame, first: Any, last: Any, dt: float | None, **terms: Any
) -> tuple[pd.DataFrame | None, str, str]:
    """The limits from `first` to `last` by a fit to earlier rates, and how that fit went."""
    start, new = rates.index.get_loc(first), rates.loc[first:last]
    with warnings.catch_warnings():
        for category in (ConvergenceWarning, DataWarning):
            warnings.simplefilter("ignore", category)
        try:
            fit = model.fit(rates.iloc[:start], dt=dt, rng=terms["rng"], progress=False)
            limits = fit.update(new, on_slip="allow").past_value_at_risk(last=len(new), **terms)
        except DataError as error:
            return None, "failed", str(error)
    return limits.loc[first:], "doubtful" if fit.message else "ok", fit.message


def _tests(past: pd.DataFrame, confidence: float) -> dict[str, Any]:
    breaches, chance = past["breach"].to_numpy(), 1 - confidence
    n, count = len(breaches), int(breaches.sum())
    tails = special.bdtr(count, n, chance), special.bdtr(n - count, n, confidence)
    kupiec = float(_statistics.kupiec(breaches, chance))
    coverage = kupiec + (float(_statistics.independence(breaches, 1)) if n > 1 else 0)
    return {
        "n": n,
        "breaches": count,
        "expected": n * chance,
        "worst": (past["loss"] - past["value_at_risk"]).idxmax(),
        "kupiec": kupiec,
        "kupiec_pvalue": min(2 * min(tails), 1.0),
        "christoffersen": coverage,
        "christoffersen_pvalue": special.chdtrc(2, coverage),
        "zone": traffic_light(breaches, confidence=confidence).zone,
    }


def _backtest(
    fits: dict[str, JointResult], common: Sample, schedule: Schedule, progress: bool, **terms: Any
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tests and the verdicts, by model. `common` has the dates that every rate shares."""
    rows, statuses = {}, []
    with parallel.progress_bar(len(fits) * len(schedule), "backtesting", progress, "fits") as bar:
        for name, fit in fits.items():
            pasts, rates = [], fit.rates
            for window in schedule.windows():
                ends = common.labels[window.targets[0]], common.labels[window.targets[-1]]
                past, *status = _past(fit.model, rates, *ends, common.dt, **terms)
                statuses.append((name, *status))
                pasts += [past] if past is not None and len(past) else []
                bar.update()
            if pasts:
                rows[name] = _tests(pd.concat(pasts), terms["confidence"])
    if not rows:
        raise DataError(f"the backtest could not be run; lower test. {statuses[0][-1]}")
    tests = pd.DataFrame.from_dict(rows, "index").rename_axis("model")
    judged = tests.assign(horizon=1, side="move", acerbi_szekely_pvalue=np.nan)
    judged = judged.set_index(["horizon", "side"], append=True)
    trouble = pd.DataFrame(statuses, columns=["model", "status", "message"])
    step = _verdict.step_name(common.dt)
    verdicts = {name: _verdict.of(name, judged, trouble, step) for name in fits}
    return tests, pd.DataFrame(verdicts, ["verdict", "reason"]).T.rename_axis("model")


def position_report(
    rates: Any,
    dv01: Any,
    *,
    model: Joint | None = None,
    unit: units.Unit | None = None,
    horizon: int = 10,
    confidence: float = 0.99,
    shortfall_confidence: float = 0.975,
    test: int | str | datetime.date | None = None,
    refit: int | None = 250,
    dt: float | None = None,
    rng: checks.Seed = 0,
    progress: bool = True,
) -> PositionReport:
    """The limits on a position in several rates, beside FHS's, with a backtest of both.

    The baseline is filtered historical simulation of each rate, on the same past dates.

    Parameters
    ----------
    rates : DataFrame or JointResult
        A column of levels for each rate, or a fit to them.
    dv01 : mapping by column, sequence, or one number for every rate
        The money lost when a rate rises by a basis point. Its sign matters.
    model : Joint, optional
        By default ``Joint(Auto())``.
    unit, horizon, confidence, shortfall_confidence, test, refit, dt, rng, progress : optional
        As for :func:`report`. The backtest is of the one-step value at risk.

    Returns
    -------
    PositionReport
        Print it, or save it as a page.

    Examples
    --------
    >>> import ratevol as rv
    >>> bill = rv.datasets.tbill()
    >>> frame = bill.to_frame("bill").assign(average=bill.rolling(3).mean())
    >>> found = rv.risk.position_report(frame, [100, -100], unit="percent", horizon=3, test=120)
    >>> list(found.verdicts.index)
    ['joint', 'fhs']
    """
    horizons = sorted({1, checks.whole("horizon", horizon, least=1)})
    confidence, deep = levels_of(confidence, shortfall_confidence)
    seed = int(np.random.default_rng(rng).integers(2**63))
    if isinstance(rates, JointResult) and not (model is None and dt is None):
        raise ValueError("a fitted model has its own model and dt, so leave those out")
    if not isinstance(model, Joint | None):
        raise TypeError(f"model must be a Joint, such as Joint({model!r})")

    # Whoever is handed the report does not see the warnings of the job that made it.
    with warnings.catch_warnings(record=True, action="always") as caught:
        if not isinstance(fit := rates, JointResult):
            fit = (model or Joint()).fit(rates, dt=dt, rng=seed, progress=progress)
        first = next(iter(fit.members.values()))
        chosen = unit or assumed_unit(first._sample)
        baseline = Joint(BASELINE, correlation="history").fit(
            fit.rates, dt=first.dt, progress=False
        )
        fits, limits = {_NAME: fit, BASELINE: baseline}, {}
        parts: dict[int, pd.DataFrame] = {}
        for name, each in fits.items():
            for steps in horizons:
                risk, tail = (
                    each.value_at_risk(dv01, unit=chosen, horizon=steps, confidence=at, rng=seed)
                    for at in (confidence, deep)
                )
                limits[name, steps] = risk.value_at_risk, tail.expected_shortfall
                table = risk.table.assign(expected_shortfall=tail.table["expected_shortfall"])
                parts.setdefault(steps, table)
    notes = {str(each.message): each.category for each in caught}
    for message, category in notes.items():
        warn(message, category)

    shared = fit.rates.dropna().iloc[:, 0]
    common = first._sample.window(0, len(shared), labelled=False)
    common = replace(common, rates=shared.to_numpy(), index=shared.index)
    test = min(_TEST, len(shared) // 2) if test is None else test
    schedule = Schedule.of(common, test, refit, "expanding", 1)
    terms = {"dv01": dv01, "unit": chosen, "confidence": confidence, "rng": seed}
    about = {
        "last": dates.show(fit.rates.index[-1]),
        "unit": chosen,
        "unit_assumed": unit is None,
        "model": repr(fit.model),
        "converged": fit.converged,
        "confidence": confidence,
        "shortfall_confidence": deep,
        "warnings": list(notes) + [fit.message] * (fit is rates and not fit.converged),
        "version": __version__,
    }
    today = pd.DataFrame(limits, ["value_at_risk", "expected_shortfall"]).T
    return PositionReport(
        fit,
        today.rename_axis(["model", "horizon"]),
        pd.concat(parts, names=["horizon", "rate"]),
        *_backtest(fits, common, schedule, progress, **terms),
        about,
    )
