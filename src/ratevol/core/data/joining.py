"""The labels of new quotes, put in the form of a history's and joined to them."""

import contextlib
from typing import Any

import numpy as np
import pandas as pd

from ratevol.core.data import dates, labels
from ratevol.core.errors import DataError


def like(history: "pd.Index[Any]", new: "pd.Index[Any] | None") -> "pd.Index[Any]":
    """`new` as labels of the history's kind. Dates without a time zone are taken in its zone."""
    if new is not None and not dates.is_dated(new):
        with contextlib.suppress(ValueError, TypeError):
            new = _parsed(history, new)
    if isinstance(new, pd.DatetimeIndex):
        if isinstance(history, pd.DatetimeIndex) and new.tz is None:
            # A bare date means the time of day at which the history is quoted, if it has one.
            times = _times_of_day(dates.stamps(history).values[-20:])
            if times[0] and (times == times[0]).all() and not _times_of_day(new.values).any():
                new = new + times[0]
        if isinstance(history, pd.PeriodIndex):
            new = dates.stamps(new).to_period(history.freqstr)
        elif isinstance(history, pd.DatetimeIndex) and history.tz is not None:
            if new.tz is None:
                new = new.tz_localize(history.tz, np.ones(len(new), bool), "shift_forward")
            new = new.tz_convert(history.tz)
        elif _kind(history) == "text":
            new = pd.Index(list(map(dates.show, new)))
    if new is None or _kind(new) != _kind(history):
        key = "2025-01-03" if dates.is_dated(history) else history[-1:].tolist()[0]
        raise DataError(
            f"the history is labelled by {_kind(history)}, so new quotes must be too; pass a "
            f"Series, or a mapping such as {{{key!r}: 4.21}}"
        )
    return new


def _times_of_day(stamps: Any) -> Any:
    return stamps - stamps.astype("M8[D]")


def _parsed(history: "pd.Index[Any]", new: "pd.Index[Any]") -> "pd.Index[Any]":
    """Text or numbers read as the history's labels, where they have only one reading."""
    if not dates.is_dated(history):
        return pd.Index(pd.to_numeric(new.to_numpy())) if _kind(history) == "numbers" else new
    text = list(map(str, new))
    if isinstance(history, pd.PeriodIndex) and all(label[:4].isdecimal() for label in text):
        return pd.PeriodIndex(text, freq=history.freqstr)  # as a period prints, such as 2025Q1
    if any(":" in label for label in text):  # offsets may differ, as they do across summer time
        zoned = all(pd.Timestamp(label).tz for label in text)
        return pd.DatetimeIndex(pd.to_datetime(text, format="ISO8601", utc=zoned))
    found = labels.readings(new)
    return found[0] if found and all(days.equals(found[0]) for days in found) else new


def appended(
    history: "pd.Index[Any] | None", new: "pd.Index[Any] | None", count: int
) -> "pd.Index[Any] | None":
    """The history's labels and those of `count` new quotes, which must all be later."""
    if history is None:
        return None
    if new is None and history.dtype.kind in "iu":
        return history.append(pd.RangeIndex(history.max() + 1, history.max() + 1 + count))
    new = like(history, new)
    whole = history.append(new).rename(history.name)
    ordered = history.is_monotonic_increasing and _kind(history) != "text"
    stale = new <= history[-1] if ordered else new.isin(history)
    if not dates.is_dated(history) and (days := dates.meant(whole)) is not None:
        stale = stale | (days[len(history) :] < days[len(history) - 1])
    if stale.any():
        raise DataError(
            f"the new quotes overlap or precede the history: {dates.show(new[stale][0])} is "
            f"not after {dates.show(history[-1])}, its last; pass only later quotes"
        )
    if dates.is_dated(new):
        dates.check_order(new)  # two dates may have fallen in one period
    return whole


def _kind(index: "pd.Index[Any]") -> str:
    if isinstance(index, pd.DatetimeIndex):
        return "dates with a time zone" if index.tz else "dates"
    if isinstance(index, pd.PeriodIndex):
        return f"periods ({index.freqstr})"
    return "numbers" if index.dtype.kind in "iuf" else "text"
