"""Observable stand-ins for the volatility of a change, in the unit of the rate."""

from typing import Any

import numpy as np
import pandas as pd

from ratevol._kernels.types import Array
from ratevol.core import checks
from ratevol.core.data import dates, inputs
from ratevol.core.data.sample import Sample
from ratevol.core.errors import DataError

_COLUMNS = ("open", "high", "low", "close")


def absolute_change(rates: Any) -> "pd.Series[float]":
    """The size of each change, by the date on which it ends.

    Parameters
    ----------
    rates : Series or 1-D array-like
        Rate levels, oldest first.

    Returns
    -------
    Series
        In the unit of the rates, and one shorter than they are.
    """
    sample = Sample.of(rates)
    sample.require_rows(2, "a change")
    return sample.by_change(np.abs(sample.changes), "absolute_change")


def _bars(bars: Any) -> tuple[Array, "pd.Index[Any]"]:
    """The complete rows of open, high, low and close, and their labels."""
    index = None
    if isinstance(bars, pd.DataFrame):
        names = [str(name).strip().lower() for name in bars.columns]
        if any(names.count(name) != 1 for name in _COLUMNS):
            raise DataError(
                f"bars must have one column each named open, high, low and close, not "
                f"{list(bars.columns)}"
            )
        index = dates.as_dates(bars.index)
        dates.check_order(index)
        bars = bars.iloc[:, [names.index(name) for name in _COLUMNS]]
    values = inputs.floats(bars, "bars")
    if values.ndim != 2 or values.shape[1] != 4:
        raise DataError(f"bars must have four columns (open, high, low, close), not {values.shape}")
    traded = np.flatnonzero(~np.isnan(values).all(axis=1))
    values, index = values[traded], (pd.RangeIndex(len(values)) if index is None else index)[traded]
    inputs.check_finite(values, index, "bars", "drop those rows, as bars.dropna() does")
    outside = (values.max(axis=1) > values[:, 1]) | (values.min(axis=1) < values[:, 2])
    if outside.any():
        raise DataError(
            f"the high and the low do not enclose the open and the close at "
            f"{dates.show(index[int(np.argmax(outside))])}, {outside.sum()} such row(s) in all; "
            "correct or drop them"
        )
    return values, index


def _summed(variance: "pd.Series[float]", over: Any, first: Any) -> "pd.Series[float]":
    """The sum from after each date of `over` up to the next, where the bars cover that span."""
    ends = over.index if isinstance(over, pd.Series | pd.DataFrame) else pd.Index(over)
    ends = dates.as_dates(ends)
    days = variance.index
    if not (dates.is_dated(ends) and isinstance(days, pd.DatetimeIndex)):
        raise DataError("over needs dates, both of its own and on the bars")
    dates.check_order(ends)
    if isinstance(ends, pd.PeriodIndex):
        stamps = ends.to_timestamp(how="end")
    else:
        stamps = pd.DatetimeIndex(ends).tz_localize(None)
    # A bar belongs to its whole day, whatever hour it is stamped with.
    stamps, days = stamps.normalize(), days.tz_localize(None).normalize()
    spans = stamps.searchsorted(days)
    counts = np.bincount(spans, minlength=len(stamps) + 1)[1:-1]
    sums = np.bincount(spans, variance.to_numpy(), minlength=len(stamps) + 1)[1:-1]
    # A span may end on a weekend or a holiday after the last bar.
    started = stamps[:-1] >= first.tz_localize(None).normalize()
    ended = stamps[1:] < days[-1] + pd.offsets.BusinessDay()
    kept = (counts > 0) & started & ended
    if not kept.any():
        raise DataError("the bars cover none of the spans between the dates of over")
    return pd.Series(sums[kept], index=ends[1:][kept])


def garman_klass(bars: Any, *, over: Any = None, overnight: bool = True) -> "pd.Series[float]":
    """Garman and Klass's estimate of the volatility of a rate's change, from each day's range.

    With ``u``, ``d`` and ``c`` the high, low and close, each less the open, the variance is::

        0.511 (u - d)^2 - 0.019 (c (u + d) - 2 u d) - 0.383 c^2

    These are differences and not log ratios, so the result is in the unit of the rate, and zero or
    negative rates are no obstacle.

    Parameters
    ----------
    bars : DataFrame or array-like
        The columns open, high, low and close, named in any case. Empty rows are skipped.
    over : Series or dates, optional
        Add the daily variances up from each of these dates to the next, to match less frequent
        rates. Spans that the bars do not cover are left out.
    overnight : bool
        Add the squared move from the last close to the open, so as to measure the whole change
        from close to close. The first bar then has no value.

    Returns
    -------
    Series
        A standard deviation, by the date on which each change ends.
    """
    overnight = checks.flag("overnight", overnight)
    values, index = _bars(bars)
    if len(values) <= overnight:
        raise DataError(f"too few rows: there are {len(values)} complete bar(s)")
    u, d, c = (values[:, 1:] - values[:, :1]).T
    within = 0.511 * (u - d) ** 2 - 0.019 * (c * (u + d) - 2 * u * d) - 0.383 * c * c
    variance = pd.Series(within, index=index)
    if overnight:
        variance = variance.iloc[1:] + (values[1:, 0] - values[:-1, 3]) ** 2
    if over is not None:
        variance = _summed(variance, over, index[0])
    return (variance**0.5).rename("garman_klass")
