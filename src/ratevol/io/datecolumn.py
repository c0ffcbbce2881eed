"""From a column of text to dates, settling day and month order from the whole column."""

import datetime
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ratevol.core.errors import DataError
from ratevol.io.cells import Cells, Rows, by_form, quoted
from ratevol.io.dateforms import DateForm, date_form

Stamps: TypeAlias = NDArray[np.datetime64]
Integers: TypeAlias = NDArray[np.int64]

_NAT = np.datetime64("NaT", "us")
_DAY = 86_400_000_000
_OPTIONS = {"dmy": "dayfirst=True", "mdy": "dayfirst=False"}
# The days between daily, weekly, fortnightly, monthly, quarterly, half-yearly and yearly quotes.
_SPACINGS = ((0, 1.5), (6, 8), (13, 15), (26, 35), (87, 95), (178, 187), (360, 370))


class _Group(NamedTuple):
    form: DateForm
    rows: Rows
    digits: NDArray[np.uint8]

    def letters(self, order: str) -> str:
        readings = self.form.readings
        return readings.get(order, next(iter(readings.values())))[: self.digits.shape[1]]

    def fields(self, order: str) -> dict[str, Integers]:
        found: dict[str, Integers] = {}
        for place, letter in enumerate(self.letters(order)):
            if letter != "-":
                found[letter] = found.get(letter, 0) * 10 + self.digits[:, place].astype(np.int64)
        return found


def _centuries(years: Integers) -> Integers:
    """Two-digit years in full: the latest that end within ten years of today."""
    limit = datetime.date.today().year + 10
    steps = (np.diff(years, prepend=years[0]) + 50) % 100 - 50
    if np.abs(steps).max() > 1:
        return limit - (limit - years) % 100
    running = years[0] + np.cumsum(steps)  # an unbroken run may be longer than a century
    return running + (limit - running.max()) // 100 * 100


def _assemble(field: dict[str, Integers], form: DateForm, letters: str) -> Stamps:
    """Dates from their parts; NaT for those that do not exist."""
    hour, minute, second = (field.get(part, np.int64(0)) for part in "HMS")
    valid = (hour < 24) & (minute < 60) & (second < 61)
    if form.meridiem:
        hour = hour % 12 + 12 * (form.meridiem == "p")
    time = ((hour * 60 + minute) * 60 + second + field.get("u", 0)) * 1_000_000
    time = time + field.get("f", 0) * 10 ** (6 - letters.count("f"))
    if "x" in field:
        seconds = np.rint(field.get("F", 0) / 10 ** letters.count("F") * 86_400).astype(np.int64)
        days, time = field["x"] - 25_569, seconds * 1_000_000
    elif "u" in field:
        days = np.zeros_like(time)
    else:
        year, day = field["Y"] + form.era, field.get("d", np.int64(1))
        month = field.get("m", np.int64(form.month or 1))
        month = (
            3 * field["q"] - 2 if "q" in field else 6 * field["h"] - 5 if "h" in field else month
        )
        months = (year - 1970) * 12 + month - 1
        firsts = np.arange(months.min(), months.max() + 2).astype("M8[M]").astype("M8[D]")
        begins, ends = (firsts.view(np.int64)[months - months.min() + i] for i in (0, 1))
        days = begins + day - 1
        valid = valid & (year > 0) & (month >= 1) & (month <= 12) & (day >= 1) & (days < ends)
        if "w" in field:  # the first week is the one with 4 January
            days = days + 3 - (days + 6) % 7 + 7 * (field["w"] - 1)
            valid = valid & (field["w"] >= 1) & (field["w"] <= 53)
    stamps = (days * _DAY + time).view("M8[us]")
    if form.numeric:
        valid = valid & (stamps >= np.datetime64("1690")) & (stamps < np.datetime64("2150"))
    return np.where(valid, stamps, _NAT)


def _reading(groups: list[_Group], order: str, size: int) -> Stamps:
    fields = [group.fields(order) for group in groups]
    short = [(group.rows, f) for group, f in zip(groups, fields, strict=True) if "y" in f]
    if short:
        years = np.full(size, -1)
        for rows, field in short:
            years[rows] = field["y"]
        years[years >= 0] = _centuries(years[years >= 0])
        for rows, field in short:
            field["Y"] = years[rows]
    stamps = np.full(size, _NAT)
    for group, field in zip(groups, fields, strict=True):
        stamps[group.rows] = _assemble(field, group.form, group.letters(order))
    return stamps


class _Spacing(NamedTuple):
    """How much a reading looks like the dates of a series."""

    ordered: bool
    step: float  # the typical gap in days
    even: float  # the share of gaps that are of one usual frequency
    stretch: float  # the longest gap in steps, with long weekends allowed for

    @classmethod
    def of(cls, stamps: Stamps) -> "_Spacing":
        days: Integers = pd.unique(stamps[~np.isnat(stamps)].view(np.int64) // _DAY)
        if len(days) < 4:
            return cls(True, 0, 0, 1)
        steps, ordered_days = np.diff(days), np.sort(days)
        gaps = ordered_days[1:] - ordered_days[:-1]
        step = float(np.median(gaps))
        low, high = next((band for band in _SPACINGS if band[0] <= step <= band[1]), (0, 0))
        even = float(np.mean((gaps >= low) & (gaps <= (4 if high == 1.5 else high))))
        ordered = bool((steps > 0).all() or (steps < 0).all())
        return cls(ordered, step, even, max(1, gaps.max() / max(step, 5)))

    def beats(self, other: "_Spacing") -> bool:
        if self.ordered != other.ordered:
            return self.ordered and self.stretch < 4 * other.stretch
        return self.even >= 0.8 and (other.even < 0.5 or other.stretch > 3 * self.stretch)


def _settle(readings: dict[str, Stamps], cells: Cells) -> Stamps:
    """The one reading that the dates allow, or that spaces them as a series is spaced."""
    failures = {order: np.isnat(stamps).sum() for order, stamps in readings.items()}
    left: dict[str, Stamps] = {}
    for order, stamps in readings.items():
        is_new = not any(np.array_equal(stamps, seen, equal_nan=True) for seen in left.values())
        if failures[order] == min(failures.values()) and is_new:
            left[order] = stamps
    if len(left) > 1:
        spacing = {order: _Spacing.of(stamps) for order, stamps in left.items()}
        kept = [a for a in left if not any(spacing[b].beats(spacing[a]) for b in left if b != a)]
        # A two-digit year seldom comes first, so that reading needs something in its favour.
        if "ymd" in kept[1:]:
            usual = spacing[kept[0]]
            if usual.step < 360 and usual.stretch < 1.5 * spacing["ymd"].stretch:
                kept.remove("ymd")
        kept = [order for order in kept if order != "u"]  # twelve digits seldom fit by chance
        left = {order: left[order] for order in kept} or left
    first, *others = left.values()
    if not others:
        return first
    row = int(np.argmax((first != others[0]) & ~np.isnat(first)))
    choices = " or ".join(
        f"{stamps[row].astype('M8[D]')} (pass {_OPTIONS.get(order) or _format(order, cells[row])})"
        for order, stamps in left.items()
    )
    raise DataError(f"the order of the dates is ambiguous: {quoted(cells[row])} may be {choices}")


def _format(order: str, cell: str) -> str:
    mark = next((c for c in cell.strip() if not c.isalnum()), "")
    month = "%b" if any(c.isalpha() for c in cell) else "%m"
    return f"date_format={mark.join(['%y', month, '%d']) if order == 'ymd' else '%Y%m'!r}"


def _check_forms(groups: list[_Group], stamps: Stamps, cells: Cells) -> None:
    """Refuse columns in which every cell is a date but the whole cannot be right."""
    spans: dict[str, int] = {}
    for group in groups:
        letters = group.letters("") + "m" * bool(group.form.month)
        span = "d" if set(letters) & set("dxu") else next(c for c in "wqhmY" if c in letters)
        spans.setdefault(span, group.rows[0])
    if len(spans) > 1:
        one, another, *_ = (quoted(cells[row]) for row in spans.values())
        raise DataError(
            f"the dates mix periods of different lengths, such as {one} and {another}; keep one "
            "kind, with where= if a column tells them apart"
        )
    known = stamps[~np.isnat(stamps)]
    if len(known) > 2 and all(group.letters("") == "yy" for group in groups):
        steps = np.diff(known.astype("M8[M]").view(np.int64))
        if np.mean(np.abs(steps) == 12) > 0.5 and len(groups) + (known[0].item().month != 12) > 1:
            raise DataError(
                f"dates such as {quoted(cells[groups[0].rows[0]])} seem to have no year; add it, "
                "or pass date_format='%b-%y' or the like if the number is the year"
            )
    sure = [group.rows for group in groups if "mdy" not in group.form.readings]
    if 0 < len(sure) < len(groups) and not _Spacing.of(stamps).ordered:
        small = pd.DatetimeIndex(stamps).day <= 12
        rows = np.concatenate(sure)
        if small[rows].all() and small.sum() == len(rows):
            raise DataError(
                f"only the dates up to the 12th are written like {quoted(cells[rows[0]])}, and "
                "they are out of order: a spreadsheet has swapped their days and months; read the "
                "original file"
            )


def _with_format(cells: Cells, date_format: str) -> Stamps:
    text = pd.Index(cells, dtype=object).str.strip()
    try:
        dates = pd.to_datetime(text, format=date_format, errors="coerce", utc="%z" in date_format)
    except Exception as error:  # pandas lets the errors of `re` through
        raise DataError(f"date_format={date_format!r} cannot be used: {quoted(error)}") from None
    stamps = dates.tz_localize(None).to_numpy().astype("M8[us]")
    known = ~np.isnat(stamps)
    if "%y" in date_format and known.any():
        years, months = dates.year.to_numpy()[known].astype(np.int64), stamps[known].astype("M8[M]")
        moved = months + (12 * (_centuries(years % 100) - years)).astype("m8[M]")
        stamps[known] = moved + (stamps[known] - months)
    return stamps


def read_dates(
    cells: Cells, dayfirst: bool | None = None, date_format: str | None = None
) -> Stamps:
    """The date in each cell, or NaT. A period gives its first day, and a time zone is dropped."""
    if cells.dtype.kind == "M":
        return cells.astype("M8[us]", copy=False)
    if date_format is not None:
        return _with_format(cells, date_format)
    groups = [
        _Group(found, rows, text[:, np.frombuffer(form, np.uint8) == 48] - np.uint8(48))
        for form, rows, text in by_form(cells)
        if (found := date_form(form))
    ]
    # Among fuller dates, a year on its own heads a section or labels an average.
    groups = [g for g in groups if g.letters("") != "YYYY" or g.form.month] or groups
    if any("ym" in g.form.readings for g in groups):  # then five digits have lost a leading zero
        groups = [g for g in groups if g.letters("") != "xxxxx"]
    if len(groups) == 1 and groups[0].letters("") == "YYYYm":
        field = groups[0].fields("")
        if field["m"].max() == 4 and np.ptp(field["Y"]):  # each year ends at 4: these are quarters
            groups = [groups[0]._replace(form=DateForm({"": "YYYYq"}))]
    orders = list(dict.fromkeys(order for g in groups for order in g.form.readings if order))
    if dayfirst is not None and "dmy" in orders:
        # The option says nothing against 20240131, but does against a year of two digits.
        compact = all(group.form.numeric for group in groups)
        orders = ["dmy" if dayfirst else "mdy", *(o for o in orders if compact and o[0] == "y")]
        tried = (_reading(groups, order, len(cells)) for order in orders)
        stamps = min(tried, key=lambda dates: int(np.isnat(dates).sum()))
    else:
        stamps = _settle({o: _reading(groups, o, len(cells)) for o in orders or [""]}, cells)
    if groups:
        _check_forms(groups, stamps, cells)
    return stamps
