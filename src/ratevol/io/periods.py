"""Keeping the last quote of each period, and the dates between two limits."""

import datetime
import re
from contextlib import suppress

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from ratevol.core.data.dates import show
from ratevol.core.errors import DataError

_SPELLINGS = {
    "D": "D DAY DAILY", "B": "B BUSINESS", "W": "W", "W-FRI": "WEEK WEEKLY",
    "ME": "M ME MONTH MONTHLY", "MS": "MS", "BME": "BM BME",
    "QE": "Q QE QUARTER QUARTERLY", "QS": "QS", "BQE": "BQ BQE",
    "YE": "A Y YE YEAR YEARLY ANNUAL ANNUALLY", "YS": "AS YS", "BYE": "BA BY BYE",
    "h": "H HOURLY", "min": "MIN",
}  # fmt: skip
_ALIASES = {word: alias for alias, spelt in _SPELLINGS.items() for word in spelt.split()}
_ISO = re.compile(r"\d{4}(-\d\d?(-\d\d?([ T]\d\d:\d\d(:\d\d)?)?)?|-?Q[1-4]|\d{4})?")


def offset(freq: object) -> pd.offsets.BaseOffset:
    """`freq` in any pandas release's spelling, or in words."""
    if isinstance(freq, pd.offsets.BaseOffset):
        freq = freq.freqstr
    found = re.fullmatch(r"([1-9]\d{0,2})?([A-Z]+)(-[A-Z]{3})?", str(freq).strip().upper())
    with suppress(KeyError, ValueError):
        if found:
            return to_offset(f"{found[1] or ''}{_ALIASES[found[2]]}{found[3] or ''}")
    raise DataError(f"freq={freq!r} is not a frequency such as 'D', 'W-FRI', 'M', 'Q' or 'Y'")


def limit(option: str, value: object) -> np.datetime64 | None:
    """The first instant of `start`, or the last of `end`; either may be a whole month or year."""
    if value is None:
        return None
    if isinstance(value, datetime.datetime | np.datetime64) and not pd.isna(value):
        value = f"{pd.Timestamp(value):%Y-%m-%d %H:%M:%S}".removesuffix(" 00:00:00")
    text = str(value).strip().upper().replace("/", "-")
    with suppress(ValueError):
        if _ISO.fullmatch(text):
            period = pd.Period(text) + int(option == "end")
            seconds = np.datetime64(period.asfreq("s", "start").ordinal, "s")
            return seconds - np.timedelta64(int(option == "end"), "us")
    raise DataError(f"{option}={value!r} is not a date with the year first, such as '2016-01-31'")


def days_in(period: pd.offsets.BaseOffset) -> float:
    start = pd.Timestamp("1700-01-01").as_unit("s") + period
    return (start + period - start).total_seconds() / 86_400


def last_of_each(frame: pd.DataFrame, period: pd.offsets.BaseOffset) -> pd.DataFrame:
    try:
        if period.rule_code in ("D", "h", "min"):
            return frame.groupby(pd.DatetimeIndex(frame.index).floor(period.freqstr)).last()
        return frame.resample(period).last().dropna(how="all")
    except (ValueError, OverflowError, NotImplementedError):
        raise DataError(f"freq={period.freqstr!r} takes these dates out of range") from None


def between(
    frame: pd.DataFrame, start: np.datetime64 | None, end: np.datetime64 | None
) -> pd.DataFrame:
    dates = frame.index.to_numpy().astype("M8[us]")
    low = 0 if start is None else np.searchsorted(dates, start)
    high = len(dates) if end is None else np.searchsorted(dates, end, side="right")
    if low >= high:
        raise DataError(
            f"no quote lies between start= and end=; the file runs from {show(frame.index[0])} to "
            f"{show(frame.index[-1])}"
        )
    return frame.iloc[low:high]
