"""Margins that move less with the cycle than a value at risk does."""

import math
from typing import Any, Literal

import numpy as np
import pandas as pd

from ratevol._kernels.types import Array
from ratevol.core import checks
from ratevol.core.data import dates, inputs, ticks
from ratevol.core.data.sample import Sample
from ratevol.core.errors import DataError
from ratevol.core.reporting.summary import with_table
from ratevol.risk._record import SIDES

_RISE_STEPS = 30
# The least that the regulation allows.
RULES: dict[str, Any] = {"floor_years": 10.0, "stress": None, "stress_weight": 0.25, "buffer": 0.25}


class Margin:
    """The margins that :func:`margin` gives, in the unit of the rates."""

    def __init__(self, table: pd.DataFrame, losses: Array, noise: float) -> None:
        self._table, self._losses, self._noise = table, losses, noise

    @property
    def table(self) -> pd.DataFrame:
        """By date, the margin under each rule: ``plain``, ``floor``, ``stress`` and ``buffer``."""
        return self._table.copy()

    def summary(self) -> pd.DataFrame:
        """How each rule behaved.

        Returns
        -------
        DataFrame
            A row for each rule. The columns are the ``last`` margin, its ``mean``, ``peak`` and
            ``trough``, and the ratio ``peak_to_trough``, which is infinite if the margin touched
            zero; its ``largest_rise`` within 30 steps; and the ``breaches``, the moves that passed
            it.
        """
        table = self._table
        peak, trough = table.max(), table.min()
        columns = {
            "last": table.iloc[-1],
            "mean": table.mean(),
            "peak": peak,
            "trough": trough,
            "peak_to_trough": (peak / trough).fillna(1.0),
            "largest_rise": (table - table.rolling(_RISE_STEPS + 1, min_periods=1).min()).max(),
            "breaches": (table + self._noise).lt(self._losses, axis=0).sum(),
        }
        return pd.DataFrame(columns).rename_axis("rule")

    def _repr_html_(self) -> str:
        return with_table(self, self.summary())

    def __repr__(self) -> str:
        return f"<Margin on {len(self._table):,} dates>"


def _buffered(plain: Array, buffer: float) -> Array:
    """The last margin stays, for as long as it lies between the plain one and that with a buffer.

    Each date clips the margin to an interval, and two clips in a row are one clip. So doubling the
    number of dates that each has absorbed gives them all in a few passes.
    """
    low, high = plain.copy(), (1 + buffer) * plain
    for span in 2 ** np.arange(len(plain).bit_length()):
        bounds = low[span:], high[span:]
        low[span:], high[span:] = low[:-span].clip(*bounds), high[:-span].clip(*bounds)
    return high


def _stressed(
    losses: "pd.Series[float]", confidence: float, year: int, period: tuple[Any, Any] | None
) -> "pd.Series[float]":
    """On each date, the quantile of the losses of the stressed period, as far as it is known."""
    if period is None:
        return losses.rolling(year).quantile(confidence, "higher").cummax()
    try:
        first, last = map(dates.as_label, period)
        inside = losses.loc[first:last]
    except (TypeError, ValueError, KeyError):
        raise ValueError(f"stress must be a first and a last date, not {period!r}") from None
    if not inside.count():
        raise DataError(f"the rates have no move that ends in the stressed period {period!r}")
    return inside.expanding().quantile(confidence, "higher").reindex(losses.index).ffill()


def margin(
    value_at_risk: "pd.Series[float]",
    rates: Any,
    *,
    horizon: int,
    confidence: float = 0.99,
    side: Literal["rise", "fall", "both"] = "both",
    floor_years: float = RULES["floor_years"],
    stress: tuple[Any, Any] | None = None,
    stress_weight: float = RULES["stress_weight"],
    buffer: float = RULES["buffer"],
    dt: float | None = None,
) -> Margin:
    """A value at risk as a margin, under each of the three tools of EMIR's article 28.

    Each date's margin uses the rates up to that date only, and is never below the plain one.

    Parameters
    ----------
    value_at_risk : Series
        By the date on which it was set, as in `MoveBacktest.forecasts`.
    rates : Series or 1-D array-like
        The whole history, which may begin long before.
    horizon : int
        The steps in the move that the value at risk covers.
    confidence : float
        Its level.
    side : {"rise", "fall", "both"}
        The moves that are losses. With "both", the margin covers the larger of the two limits.
    floor_years : float
        The floor is the quantile of the moves of so many years, or of all there are if fewer.
    stress : (first, last), optional
        The dates of the stressed period. By default it is the worst year so far.
    stress_weight : float
        The weight on the quantile of the moves in that period.
    buffer : float
        The share that is added in calm times, and used up before the margin rises.
    dt : float, optional
        Years in a step. By default it comes from the dates.

    Returns
    -------
    Margin
        The margin on each date, under each rule.

    Examples
    --------
    >>> import ratevol as rv
    >>> rates = rv.datasets.tbill()
    >>> limits = rv.GARCH(dist="t").fit(rates).predictive.ppf(0.99).shift(-1).dropna()["2000":]
    >>> ratios = rv.risk.margin(limits, rates, horizon=1, side="rise").summary()["peak_to_trough"]
    >>> bool(ratios["stress"] < ratios["buffer"] < ratios["plain"])
    True
    """
    sample, horizon = Sample.of(rates, dt=dt), checks.whole("horizon", horizon, least=1)
    confidence = checks.number("confidence", confidence, least=0.5, below=1)
    checks.choice("side", side, (*SIDES, "both"))
    weight = checks.number("stress_weight", stress_weight, least=0, most=1)
    year = 1 / sample.require_dt("a margin")
    long = math.ceil(checks.number("floor_years", floor_years, above=0, most=1000) * year - 1e-9)
    sample.require_rows(horizon + 1, "a margin at this horizon")
    limits, index, _ = inputs.series(value_at_risk)
    rows = np.array([-1]) if index is None else sample.labels.get_indexer(index)
    if not len(rows) or (rows < 0).any():
        raise DataError("value_at_risk must be a Series whose every date is one of the rates'")

    plain, moves = limits.clip(min=0), pd.Series(sample.rates, sample.labels).diff(horizon)
    losses = [SIDES[name] * moves for name in SIDES if side in (name, "both")]

    def highest(quantiles: "list[pd.Series[float]]") -> Array:
        """Of the plain margin and those of these that are known yet."""
        return np.fmax.reduce([plain, *(each.to_numpy()[rows] for each in quantiles)])

    floor = highest([each.rolling(long, 1).quantile(confidence, "higher") for each in losses])
    stressed = highest(
        [_stressed(each, confidence, math.ceil(year - 1e-9), stress) for each in losses]
    )
    columns = {
        "plain": plain,
        "floor": floor,
        "stress": plain + weight * (stressed - plain),
        "buffer": _buffered(plain, checks.number("buffer", buffer, least=0)),
    }
    later = np.max([each.shift(-horizon).to_numpy()[rows] for each in losses], axis=0)
    return Margin(pd.DataFrame(columns, sample.labels[rows]), later, ticks.noise(sample.rates))
