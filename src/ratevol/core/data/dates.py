"""What a sample's index says about time: its order, its step, its gaps and the dates to come."""

import datetime
from typing import Any, cast

import numpy as np
import pandas as pd

from ratevol._kernels.types import Array
from ratevol.core.errors import DataError

# The range of a typical gap in days, and the steps in a year, for each common frequency.
_FREQUENCIES = ((0.9, 4.5, 252), (5, 9, 52), (12, 16, 26), (26, 35, 12), (85, 97, 4), (178, 187, 2),
                (360, 370, 1))  # fmt: skip


def is_dated(index: "pd.Index[Any] | None") -> bool:
    return isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)


def show(label: object) -> str:
    """A label as a message should print it."""
    if isinstance(label, pd.Timestamp) and label == label.normalize():
        return str(label.date())
    return str(label) if isinstance(label, pd.Timestamp | pd.Period) else f"row {label}"


def as_dates(index: "pd.Index[Any]") -> "pd.Index[Any]":
    """The index itself, or as dates where it holds date objects or ISO 8601 text."""
    if is_dated(index) or not len(index) or not isinstance(index[0], str | datetime.date):
        return index
    if isinstance(index[0], str) and "-" not in index[0]:
        return index
    try:
        return pd.DatetimeIndex(pd.to_datetime(index, format="ISO8601"), name=index.name)
    except (ValueError, TypeError):
        return index


def check_order(index: "pd.Index[Any]") -> None:
    if not is_dated(index) or (index.is_monotonic_increasing and index.is_unique):
        if is_dated(index) and len(index) == 1 and index.hasnans:
            raise DataError("row 0 has no date; drop that row")
        return
    if index.hasnans:
        raise DataError(f"row {np.argmax(index.isna())} has no date; drop that row")
    if not index.is_unique:
        raise DataError(
            f"the date {show(index[index.duplicated()][0])} is repeated; keep one quote for each "
            "date, as rates.groupby(level=0).last() does"
        )
    row = int(np.argmax(index[1:] < index[:-1]))
    raise DataError(
        f"the dates are not in increasing order: {show(index[row + 1])} comes after "
        f"{show(index[row])}; sort them, as rates.sort_index() does"
    )


def _stamps(index: "pd.Index[Any]") -> pd.DatetimeIndex:
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    stamps = cast(pd.DatetimeIndex, index)
    return stamps if stamps.tz is None else stamps.tz_localize(None)


def _gaps(index: "pd.Index[Any]") -> Array:
    """Days from each date to the next."""
    stamps = _stamps(index).values  # to_numpy takes longer than all the rest
    ticks = stamps.view(np.int64)
    day = np.timedelta64(1, "D").astype(stamps.dtype.str.replace("M", "m")).astype(np.int64)
    return (ticks[1:] - ticks[:-1]) / float(day)


def _typical(gaps: Array) -> float:
    """The median. Usually most gaps are equal, and counting them is far quicker."""
    middle = float(gaps[len(gaps) // 2])
    return middle if 2 * np.count_nonzero(gaps == middle) > len(gaps) else float(np.median(gaps))


def _frequency(typical: float) -> tuple[float, float, int | None]:
    for low, high, steps in _FREQUENCIES:
        if low <= typical <= high:
            return low, high, steps
    return 0.7 * typical, 1.3 * typical, None


def _has_weekends(index: "pd.Index[Any]") -> bool:
    return bool(
        np.mean(_stamps(index).day_of_week == 6) > 0.07 and np.mean(_gaps(index) < 1.5) > 0.9
    )


def years_per_step(index: "pd.Index[Any] | None") -> float | None:
    if index is None or not is_dated(index) or len(index) < 2:
        return None
    gaps = _gaps(index)
    steps = _frequency(_typical(gaps))[2]
    if steps is None:
        return float(np.mean(gaps)) / 365.25
    return 1 / (365 if steps == 252 and _has_weekends(index) else steps)


def spacing_problem(index: "pd.Index[Any] | None") -> str | None:
    """Why the dates cannot be taken as equally spaced, if they cannot."""
    if index is None or not is_dated(index) or len(index) < 3:
        return None
    gaps = _gaps(index)
    typical = _typical(gaps)
    low, high, _ = _frequency(typical)
    long = gaps > max(3.5 * typical, 14)
    if long.any():
        row = int(np.argmax(gaps))
        return (
            f"the dates have {long.sum()} long gap(s), the longest of {gaps[row]:.0f} days after "
            f"{show(index[row])}; a change across a gap counts as one step, so consider fitting "
            "only the part after it"
        )
    odd = np.count_nonzero((gaps < low) | (gaps > high)) / len(gaps)
    if odd > 0.1 or (high == 4.5 and np.mean(gaps > 1.5) > 0.45):
        return (
            f"the dates are irregularly spaced ({gaps.min():.3g} to {gaps.max():.3g} days apart) "
            "but every change counts as one step; read_rates(freq=) gives a regular series"
        )
    return None


def joint_problem(old: "pd.Index[Any] | None", whole: "pd.Index[Any] | None") -> str | None:
    """Why the dates that `whole` adds to `old` are steps of another length, if they are."""
    if old is None or whole is None or not is_dated(old) or not 2 < len(old) < len(whole):
        return None
    usual = float(np.median(_gaps(old[-250:])))
    gaps = _gaps(whole[len(old) - 1 :])
    if gaps.max() <= max(1.6 * usual, 14 * (usual < 5)) and np.median(gaps) >= 0.5 * usual:
        return None
    return (
        f"the history has a quote about every {usual:.3g} day(s), but the new quotes come "
        f"{gaps.min():.3g} to {gaps.max():.3g} days apart and each counts as one step; add any "
        "that are missing, and read them with the same freq= as the history"
    )


def following(index: "pd.Index[Any] | None", horizon: int) -> "pd.Index[Any]":
    """Labels for the next steps: dates at the sample's own spacing, or 1, 2, ... without dates.

    Daily dates skip weekends if the sample does; no holiday calendar is applied.
    """
    if index is None or not is_dated(index) or len(index) < 2:
        return pd.RangeIndex(1, horizon + 1, name="step")
    recent, ahead = index[-250:], np.arange(1, horizon + 1)
    typical = float(np.median(_gaps(recent)))
    steps, last = _frequency(typical)[2], _stamps(recent).values[-1]
    if steps is None:
        stamps = pd.DatetimeIndex(last + ahead * np.timedelta64(round(86400 * typical), "s"))
    else:
        stamps = pd.DatetimeIndex(_days_after(recent, steps, ahead) + (last - last.astype("M8[D]")))
    if isinstance(index, pd.PeriodIndex):
        return stamps.to_period(index.freqstr)
    if (zone := cast(pd.DatetimeIndex, index).tz) is None:
        return stamps.rename(index.name)
    if steps is None:  # elapsed time, whatever the clocks do
        return (index[-1] + (stamps - last)).rename(index.name)
    return stamps.tz_localize(zone, np.ones(horizon, bool), "shift_forward").rename(index.name)


def _days_after(index: "pd.Index[Any]", steps: int, ahead: Any) -> Any:
    """The days that lie these numbers of steps after the last, at so many `steps` a year."""
    days = _stamps(index).values.astype("M8[D]")
    if steps == 252 and not _has_weekends(index):
        return np.busday_offset(days[-1], ahead, roll="backward")
    if steps > 12:
        return days[-1] + ahead * np.timedelta64(1 if steps == 252 else 364 // steps, "D")

    def ends(months: Any) -> Any:
        return (months + np.timedelta64(1, "M")).astype("M8[D]") - np.timedelta64(1, "D")

    months = days.astype("M8[M]")
    later = months[-1] + ahead * np.timedelta64(12 // steps, "M")
    if (days == ends(months)).all():
        return ends(later)
    if (days == np.busday_offset(ends(months), 0, roll="backward"))[-6:].all():
        return np.busday_offset(ends(later), 0, roll="backward")
    return np.minimum(later + (days[-1] - months[-1]), ends(later))


def as_label(end: Any) -> Any:
    """The end of a slice of dates. pandas takes a plain date only as text."""
    return end.isoformat() if type(end) is datetime.date else end
