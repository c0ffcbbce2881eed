"""The dates that labels of text or numbers stand for, such as "03/31/2023" or 20230331."""

import datetime
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

# With the separators turned into spaces, and a quarter into its first month.
_FORMATS = (
    "%Y %m %d", "%m %d %Y", "%d %m %Y", "%m %d %y", "%d %m %y", "%y %m %d", "%Y %m", "%m %Y",
    "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y", "%b %d %y", "%Y %b %d", "%d%b%Y",
    "%b %Y", "%B %Y", "%b %y", "%Y %b",
)  # fmt: skip
_TIME = r"[ T]\d\d?:\d\d.*"
_SEPARATORS = r"(?:[\s/.,年月日-]|(?<=\d)M(?=\d))+"
# Ticks since 1970 are told apart by their size: each range runs from 1973 to 2096.
_EPOCH_UNITS = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


def readings(index: "pd.Index[Any]") -> list[pd.DatetimeIndex]:
    """Each way to read all the labels as dates, the most evenly spaced first."""
    if not len(index) or isinstance(index, pd.RangeIndex | pd.MultiIndex):
        return []
    if index.dtype.kind in "iuf":
        return [] if index.hasnans else list(_of_numbers(index.to_numpy()))
    if not isinstance(index[0], str):
        return []
    text = pd.Index(index.astype(str).str.strip())
    if text[0].isdecimal():
        digits = text.str.fullmatch(r"[0-9]{1,18}", na=False).all()
        return list(_of_numbers(text.astype(np.int64).to_numpy())) if digits else []
    found = list(_of_text(text))
    return sorted(found, key=lambda days: np.abs(np.diff(days.to_numpy())).max(initial=0))


def may_count_back(index: "pd.Index[Any]") -> bool:
    """Whether these could be years or a spreadsheet's days, newest first.

    They could as well be the row numbers of a table that was turned round.
    """
    if index.dtype.kind not in "iuf" or isinstance(index, pd.RangeIndex) or len(index) < 3:
        return False
    newest, oldest = index[0], index[-1]
    plausible = 1600 <= oldest < newest <= 2200 or 10_000 <= oldest < newest <= 80_000
    return bool(plausible and index.is_monotonic_decreasing)


def _of_numbers(numbers: Any) -> Iterator[pd.DatetimeIndex]:
    low, high = numbers.min(), numbers.max()
    if not 1700_01 <= low <= high < 4e18 or (numbers % 1).any():
        return
    whole = numbers.astype(np.int64)
    for form, scale in (("%Y%m", 10**2), ("%Y%m%d", 10**4), ("%Y%m%d%H%M", 10**8)):
        if 1700 * scale <= low <= high < 2200 * scale:
            with suppress(ValueError):
                yield pd.DatetimeIndex(pd.to_datetime(whole.astype(str), format=form))
                return
    for unit, ticks in _EPOCH_UNITS.items():
        # Serial numbers are this large too, but they are not whole minutes.
        if 1e8 * ticks <= high < 4e9 * ticks and not (whole % (60 * ticks)).any():
            yield pd.DatetimeIndex(whole.astype(f"M8[{unit}]"))


def _of_text(text: "pd.Index[Any]") -> Iterator[pd.DatetimeIndex]:
    def plain(label: object) -> str:
        spaced = re.sub(r" ?Q([1-4])", lambda q: f" {3 * int(q[1]) - 2}", str(label))
        return re.sub(_SEPARATORS, " ", re.sub(_TIME, "", spaced)).strip()

    first, labels = plain(text[0]), None
    for form in _FORMATS:
        with suppress(ValueError):
            datetime.datetime.strptime(first, form)
            labels = labels or [plain(label) for label in text]
            days = pd.DatetimeIndex(pd.to_datetime(labels, format=form))
            if days.hasnans:
                continue
            yield days
            if "%y" in form and (late := days.year >= 2045).any():  # "54" is then 1954
                yield days.where(~late, days - pd.DateOffset(years=100))
