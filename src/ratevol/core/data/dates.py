"""What a sample's index says about time: its order, its step, its gaps and the dates to come."""

import datetime
from typing import Any, cast

import numpy as np
import pandas as pd

from ratevol._kernels.types import Array, Mask
from ratevol.core.data import labels
from ratevol.core.errors import DataError

# The range of a typical gap in days, and the steps in a year, for each common frequency.
_FREQUENCIES = ((0.9, 4.5, 252), (5, 9, 52), (12, 16, 26), (26, 35, 12), (85, 97, 4), (178, 187, 2),
                (360, 370, 1))  # fmt: skip
# In days from 1970: the end of 2261 for nanoseconds, and otherwise of 9999, the last that prints.
_LAST_DAY = {"ns": 106_650, "us": 2_932_896}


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
    if isinstance(index[0], str) and len({_offset(str(label)) for label in index}) > 1:
        return index  # no one zone has them all, and pandas 2 would warn before it failed
    try:
        return pd.DatetimeIndex(pd.to_datetime(index, format="ISO8601"), name=index.name)
    except (ValueError, TypeError):
        return index


def _offset(text: str) -> str:
    """What follows the time of day in ISO 8601 text."""
    return text[10:].lstrip("T 0123456789:.")


def meant(index: "pd.Index[Any] | None") -> "pd.Index[Any] | None":
    """The dates that the labels are or stand for, in order if any reading is; None without."""
    if index is None or is_dated(index):
        return index
    found = labels.readings(index)
    ordered = (days for days in found if days.is_monotonic_increasing)
    return next(ordered, found[0] if found else None)


def check_order(index: "pd.Index[Any]") -> None:
    if not is_dated(index):
        if (days := meant(index)) is not None and not days.is_monotonic_increasing:
            row = int(np.argmax(days[1:] < days[:-1]))
            remedy = "sort the rows by date, after pandas.to_datetime has read the labels"
            if days.is_monotonic_decreasing:
                remedy = "they are newest first, so pass rates.iloc[::-1]"
            raise DataError(
                f"the dates are not in increasing order: {index[row + 1]} comes after "
                f"{index[row]}; {remedy}"
            )
        return
    if index.is_monotonic_increasing and index.is_unique:
        if len(index) == 1 and index.hasnans:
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


def unit_for(freq: str) -> str:
    """The coarsest resolution of dates that tells such periods apart."""
    return freq[-2:] if freq[-2:] in ("ms", "us", "ns") else "s"


def stamps(index: "pd.Index[Any]") -> pd.DatetimeIndex:
    """The dates as a wall clock shows them; a period counts by its start."""
    if isinstance(index, pd.PeriodIndex):
        # In seconds where they serve, since to_timestamp in pandas 2 ends with the year 2262.
        unit = unit_for(index.freqstr)
        return pd.DatetimeIndex(index.asfreq(unit, "S").astype(np.int64).to_numpy(f"M8[{unit}]"))
    zoned = cast(pd.DatetimeIndex, index)
    return zoned if zoned.tz is None else zoned.tz_localize(None)


def weekdays(index: "pd.Index[Any]") -> Any:
    """Monday is 0."""
    return (stamps(index).values.astype("M8[D]").view(np.int64) + 3) % 7


def open_days(index: "pd.Index[Any]") -> Mask:
    """For each day of the week, whether a daily series has lately been quoted on it."""
    counts = np.bincount(weekdays(index[-250:]), minlength=7)
    if len(index) < 10:  # too few to show more than whether Sundays count
        return np.arange(7) < (7 if counts[5] and counts[6] else 5)
    is_open: Mask = counts > 0.3 * counts.max()
    return is_open


def days_between(index: "pd.Index[Any]") -> Array:
    """Days from each date to the next."""
    values = stamps(index).values  # to_numpy takes longer than all the rest
    ticks = values.view(np.int64)
    day = np.timedelta64(1, "D").astype(values.dtype.str.replace("M", "m")).astype(np.int64)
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


def is_daily(index: "pd.Index[Any]") -> bool:
    if not is_dated(index) or len(index) < 2:
        return False
    return _frequency(_typical(days_between(index[-250:])))[2] == 252


def _has_weekends(index: "pd.Index[Any]") -> bool:
    return bool(
        np.mean(stamps(index).day_of_week == 6) > 0.07 and np.mean(days_between(index) < 1.5) > 0.9
    )


def years_per_step(index: "pd.Index[Any] | None") -> float | None:
    index = meant(index)
    if index is None or len(index) < 2:
        return None
    if not (index.is_monotonic_increasing and index.is_unique):
        return None
    gaps = days_between(index)
    steps = _frequency(_typical(gaps))[2]
    if steps is None:
        return float(np.mean(gaps)) / 365.25
    return 1 / (365 if steps == 252 and _has_weekends(index) else steps)


def spacing_problem(index: "pd.Index[Any] | None") -> str | None:
    """Why the dates cannot be taken as equally spaced, if they cannot."""
    if index is not None and labels.may_count_back(index):
        return (
            f"the labels run backwards, from {index[0]} to {index[-1]}; if they are dates, the "
            "rates are newest first, so pass rates.iloc[::-1]"
        )
    if index is None or not is_dated(index) or len(index) < 3:
        return None
    gaps = days_between(index)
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
    usual = float(np.median(days_between(old[-250:])))
    gaps = days_between(whole[len(old) - 1 :])
    if gaps.max() <= max(1.6 * usual, 14 * (usual < 5)) and np.median(gaps) >= 0.5 * usual:
        return None
    return (
        f"the history has a quote about every {usual:.3g} day(s), but the new quotes come "
        f"{gaps.min():.3g} to {gaps.max():.3g} days apart and each counts as one step; add any "
        "that are missing, and read them with the same freq= as the history"
    )


def following(index: "pd.Index[Any] | None", horizon: int) -> "pd.Index[Any]":
    """Labels for the next steps: dates at the sample's own spacing, or 1, 2, ... without dates.

    Daily dates skip the days of the week that the sample does; no holiday calendar is applied.
    """
    if index is None or not is_dated(index) or len(index) < 2:
        return pd.RangeIndex(1, horizon + 1, name="step")
    recent, ahead = index[-250:], np.arange(1, horizon + 1)
    typical = float(np.median(days_between(recent)))
    steps, last = _frequency(typical)[2], stamps(recent).values[-1]
    if (end := last.astype("M8[D]").astype(int) + 1.5 * typical * horizon) > _LAST_DAY["us"]:
        return pd.RangeIndex(1, horizon + 1, name="step")
    if end > _LAST_DAY["ns"] and isinstance(index, pd.DatetimeIndex) and index.unit == "ns":
        # numpy would wrap round to the year 1677.
        index = recent = index[-250:].as_unit("us")
        last = stamps(recent).values[-1]
    if steps is None:
        later = pd.DatetimeIndex(last + ahead * _step(recent))
    else:
        later = pd.DatetimeIndex(_days_after(recent, steps, ahead) + (last - last.astype("M8[D]")))
    if isinstance(index, pd.PeriodIndex):
        return later.to_period(index.freqstr)
    if (zone := cast(pd.DatetimeIndex, index).tz) is None:
        return later.rename(index.name)
    if steps is None:  # elapsed time, whatever the clocks do
        return (index[-1] + (later - last)).rename(index.name)
    return later.tz_localize(zone, np.ones(horizon, bool), "shift_forward").rename(index.name)


def _step(index: "pd.Index[Any]") -> Any:
    """The median gap, in the dates' own resolution."""
    return np.sort(np.diff(stamps(index).values))[(len(index) - 1) // 2]


def _days_after(index: "pd.Index[Any]", steps: int, ahead: Any) -> Any:
    """The days that lie these numbers of steps after the last, at so many `steps` a year."""
    days = stamps(index).values.astype("M8[D]")
    if steps == 252:
        weekmask = open_days(index).tolist()  # numpy 1.26 warns of an array
        return np.busday_offset(days[-1], ahead, roll="backward", weekmask=weekmask)
    if steps > 12:
        # A holiday may have moved the last quote off its usual day of the week.
        week = weekdays(index[-12:])
        counts = np.bincount(week)
        moved = (counts.argmax() - week[-1] + 3) % 7 - 3 if counts.max() > 0.7 * len(week) else 0
        return days[-1] + (moved + ahead * (364 // steps)).astype("m8[D]")

    def ends(months: Any) -> Any:
        return (months + np.timedelta64(1, "M")).astype("M8[D]") - np.timedelta64(1, "D")

    days = days[-24:]
    months = days.astype("M8[M]")
    later = months[-1] + ahead * np.timedelta64(12 // steps, "M")
    into, left = (days - months).astype(int), (ends(months) - days).astype(int)
    if not left.any():
        return ends(later)
    if into.min() == into.max():
        return np.minimum(later + (days[-1] - months[-1]), ends(later))
    # Otherwise weekends and holidays move the day.
    seen = np.isin(np.arange(7), weekdays(index))
    week = "1111001" if seen[6] and not (seen[4] or seen[5]) else "1111100"
    if left.max() < 7:
        return np.busday_offset(ends(later), 0, roll="backward", weekmask=week)
    usual = 0 if into.max() < 7 else np.bincount(into).argmax()
    day = np.minimum(later + np.timedelta64(usual, "D"), ends(later))
    return day if seen.all() else np.busday_offset(day, 0, roll="modifiedfollowing", weekmask=week)


def as_label(end: Any) -> Any:
    """The end of a slice of dates. pandas takes a plain date only as text."""
    return end.isoformat() if type(end) is datetime.date else end
