"""Dates: what each digit of a form means, and which reading a whole column allows."""

import datetime
import re
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ratevol.core.errors import DataError
from ratevol.io.advice import Options, Refusal, quoted
from ratevol.io.cells import FLAG, LONGEST, Cells, Rows, as_text, bare, by_form
from ratevol.io.words import ERAS, FILLERS, MONTHS, PERIOD_LETTERS

Stamps: TypeAlias = NDArray[np.datetime64]
Integers: TypeAlias = NDArray[np.signedinteger[Any]]

_NAT = np.datetime64("NaT", "us")
_DAY = 86_400
_REMEDIES: dict[str, Options] = {
    "dmy": {"dayfirst": True}, "mdy": {"dayfirst": False}, "ym": {"date_format": "%Y%m"}
}  # fmt: skip
_PERIOD_DAYS = {"d": 1, "x": 1, "u": 1, "w": 7, "m": 30, "q": 91, "h": 182}
# The days between daily, weekly, fortnightly, monthly, quarterly, half-yearly and yearly quotes.
_SPACINGS = ((0, 1.5), (6, 8), (13, 15), (26, 35), (87, 95), (178, 187), (360, 370))


class DateForm(NamedTuple):
    """The readings of one form of date, each with a letter for each of its digits.

    Y is the year, y the year in its century, m the month, d the day, q the quarter, h the half
    year and w the ISO week; H, M, S and f are the time. x counts a spreadsheet's days, with the
    fraction F, and u counts seconds from 1970. A digit marked -, or not at all, is ignored.
    """

    readings: dict[str, str]  # by the order of day, month and year; "" where there is only one
    month: int = 0  # where it is named
    era: int = 0
    meridiem: str = ""
    numeric: bool = False  # whether it could as well be a number


# Y stands for four digits, n for one or two, N for a month's name and E for an era's.
_PATTERNS: dict[str, str | dict[str, str]] = {
    "nnY": {"dmy": "dmY", "mdy": "mdY"},
    "nnn": {"dmy": "dmy", "mdy": "mdy", "ymd": "ymd"},
    "nNn": {"dmy": "dy", "ymd": "yd"},
    "Ynn": "Ymd", "YMnDn": "Ymd", "Ennn": "Ymd", "nNY": "dY", "NnY": "dY", "YNn": "Yd", "Nnn": "dy",
    "Yn": "Ym", "YMn": "Ym", "nY": "mY", "NY": "Y", "YN": "Y", "Nn": "y", "nN": "y",
    "YQn": "Yq", "YnQ": "Yq", "QnY": "qY", "nQY": "qY", "Qnn": "qy", "nQn": "qy",
    "YHn": "Yh", "HnY": "hY", "YWn": "Yw", "WnY": "wY", "YnN": "Yd",
}  # fmt: skip
_NUMERIC: dict[str, dict[str, str]] = {
    "0000": {"": "YYYY"},
    "0000.00": {"": "YYYYmm"},
    "00.0000": {"": "mmYYYY"},
    "0" * 5: {"": "xxxxx"},
    "0" * 6: {"ym": "YYYYmm", "dmy": "ddmmyy", "mdy": "mmddyy", "ymd": "yymmdd"},
    "0" * 8: {"ymd": "YYYYmmdd", "dmy": "ddmmYYYY", "mdy": "mmddYYYY"},
    "0" * 9: {"": "u" * 9},
    "0" * 10: {"": "u" * 10},
    "0" * 12: {"ymd": "YYYYmmddHHMM", "u": "u" * 9 + "fff"},
    "0" * 13: {"": "u" * 10 + "fff"},
    "0" * 14: {"": "YYYYmmddHHMMSS"},
}
_TIME = re.compile(
    r"(?:(?<=0)t|(?<![0:]))(?P<H>00?):(?P<M>00)(?::(?P<S>00)(?:[.,](?P<f>0+))?)?"
    r"(?: ?(?P<meridiem>[ap])\.?m\b\.?)?(?P<zone> ?z\b| ?(?:utc|gmt)?[-+]00(?::?00)?)?"
)


@lru_cache(maxsize=4096)
def date_form(form: bytes) -> DateForm | None:
    """What each digit of `form` may mean, or None if it is no date."""
    if len(form) > LONGEST or b"0" not in form:
        return None
    text = re.sub(f"(?<=0){FLAG}$", "", bare(form))
    if text in _NUMERIC:
        return DateForm(_NUMERIC[text], numeric=True)
    if re.fullmatch(r"00000[.,]0+", text):
        return DateForm({"": "xxxxx" + "F" * 12}, numeric=True)
    if re.fullmatch(r"[cf]y ?0000|0000 ?(年度?|년|\[yr0000])", text):
        return DateForm({"": "YYYY"})
    if re.fullmatch(r"0{8}[t ]0{6}z?", text):
        return DateForm(_NUMERIC["0" * 14])
    clock, before, meridiem = "", 0, ""
    if time := _TIME.search(text):
        clock = "".join(part * len(time[part] or "") for part in "HMS")
        clock = (clock + "f" * len((time["f"] or "")[:6])).ljust(time[0].count("0"), "-")
        before, meridiem = text[: time.start()].count("0"), time["meridiem"] or ""
        text = f"{text[: time.start()]} {text[time.end() :]}".strip()
    if text == "0" * 8:
        return DateForm({"": "YYYYmmdd" + clock}, meridiem=meridiem) if before == 8 else None
    found = _calendar_part(text)
    if found is None:
        return None
    readings = {order: r[:before] + clock + r[before:] for order, r in found.readings.items()}
    return found._replace(readings=readings, meridiem=meridiem)


def _calendar_part(text: str) -> DateForm | None:
    """The form of a date without its time, from the pattern of its numbers and words."""
    is_decimal = re.search(r"^0+\.0+[^0]*$|^[^a-z]*0,0", text)
    if is_decimal or not re.fullmatch(r"\w[\w /.,:'()*-]*", text):
        return None
    widths: list[int] = []
    pattern, month, era = "", 0, 0
    for token in re.findall(r"0+|[^\W\d_]+", text):
        if token[0] == "0":
            pattern += "n" if len(token) <= 2 or (era and not widths) else "?Y"[len(token) == 4]
            widths.append(len(token))
        elif month % 3 == 1 and MONTHS.get(token) == month + 2:  # a quarter, as in Jan-Mar
            continue
        elif token in MONTHS:
            pattern, month = pattern + "N", MONTHS[token]
        elif token in ERAS and not pattern and len(re.findall("0+", text)) == 3:
            pattern, era = "E", ERAS[token]
        elif token not in FILLERS:
            pattern += PERIOD_LETTERS.get(token, "?")
    fields = _PATTERNS.get(pattern, {})
    readings = {
        order: "".join(letter * width for letter, width in zip(letters, widths, strict=True))
        for order, letters in ({"": fields} if isinstance(fields, str) else fields).items()
    }
    readings = {order: r for order, r in readings.items() if r.count("y") != 1}
    return DateForm(readings, month, era) if readings else None


class _Group(NamedTuple):
    """The cells of a column that share a form."""

    form: DateForm
    rows: Rows
    digits: NDArray[np.uint8]  # a row for each place in the form

    def letters(self, order: str = "") -> str:
        readings = self.form.readings
        return readings.get(order, next(iter(readings.values())))[: len(self.digits)]

    def fields(self, order: str = "") -> dict[str, Integers]:
        found: dict[str, Integers] = {}
        for letter, digit in zip(self.letters(order), self.digits, strict=False):
            if letter in found:
                found[letter] *= 10
                found[letter] += digit
            else:
                found[letter] = digit.astype(np.int64 if letter in "uF" else np.int32)
        return found


def _centuries(years: Integers) -> Integers:
    """Two-digit years in full: the latest that end within ten years of today."""
    limit = datetime.date.today().year + 10
    steps = (np.diff(years, prepend=years[0]) + 50) % 100 - 50
    if np.abs(steps).max() > 1:
        return limit - (limit - years) % 100
    running = years[0] + np.cumsum(steps)  # an unbroken run may be longer than a century
    return running + (limit - running.max()) // 100 * 100


def _assemble(field: dict[str, Any], form: DateForm, letters: str) -> Stamps:
    """Dates from their parts; NaT for those that do not exist."""
    hour, minute, seconds = (field.get(part, 0) for part in "HMS")
    valid = (hour < 24) & (minute < 60) & (seconds < 61)
    if form.meridiem:
        hour = hour % 12 + 12 * (form.meridiem == "p")
    seconds = (hour * 60 + minute) * 60 + seconds
    if "u" in field:
        days, seconds = np.divmod(field["u"], _DAY)
    elif "x" in field:
        days = field["x"] - 25_569  # a spreadsheet's number for 1 January 1970
        seconds = np.rint(field.get("F", 0) / 10 ** letters.count("F") * _DAY).astype(np.int64)
    else:
        year, month, day = field["Y"] + form.era, field.get("m", form.month or 1), field.get("d", 1)
        if "q" in field or "h" in field:
            month = 3 * field["q"] - 2 if "q" in field else 6 * field["h"] - 5
        # numpy is slow to turn months into days, so each month is turned once.
        months = year * 12 + month - (1970 * 12 + 1)
        firsts = np.arange(months.min(), months.max() + 2).astype("M8[M]").astype("M8[D]")
        months = (months - months.min()).astype(np.intp)
        days = firsts.astype(np.int32).take(months) + (day - 1)
        length = np.diff(firsts).astype(np.int8).take(months)
        valid &= (year > 0) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= length)
        if "w" in field:  # the first week is the one with 4 January
            days = days + 3 - (days + 6) % 7 + 7 * (field["w"] - 1)
            valid &= (field["w"] >= 1) & (field["w"] <= 53)
    micros = (days.astype(np.int64) * _DAY + seconds) * 10**6
    stamps = (micros + field.get("f", 0) * 10 ** (6 - letters.count("f"))).view("M8[us]")
    if form.numeric:
        valid &= (stamps >= np.datetime64("1690")) & (stamps < np.datetime64("2150"))
    stamps[np.logical_not(valid)] = _NAT
    return stamps


def _reading(groups: list[_Group], order: str, size: int) -> Stamps:
    """A column's dates under one order. Two-digit years get their century from the whole column."""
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
        days = pd.unique(stamps[~np.isnat(stamps)].astype("M8[D]").view(np.int64))
        if len(days) < 4:
            return cls(True, 0, 0, 1)
        steps, gaps = np.diff(days), np.ediff1d(np.sort(days)).astype(float)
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
            usual, rare = spacing[kept[0]], spacing["ymd"]
            likelier = usual.step < 360 and usual.stretch < 1.5 * rare.stretch
            month_ends = pd.DatetimeIndex(left[kept[0]]).dropna().is_month_end.all()
            if likelier or month_ends or (usual.ordered and not rare.ordered):
                kept.remove("ymd")
        kept = [order for order in kept if order != "u"]  # twelve digits seldom fit by chance
        left = {order: left[order] for order in kept} or left
    first, *others = left.values()
    if not others:
        return first
    row = int(np.argmax((first != others[0]) & ~np.isnat(first)))
    cell = as_text(cells[[row]])[0].strip()
    mark = next((c for c in cell if not c.isalnum()), "")
    year_first = mark.join(["%y", "%b" if any(map(str.isalpha, cell)) else "%m", "%d"])
    remedies = _REMEDIES | {"ymd": {"date_format": year_first}}
    choices = " or ".join(str(stamps[row].astype("M8[D]")) for stamps in left.values())
    cause = f"the order of the dates is ambiguous: {quoted(cell)} may be {choices}"
    raise Refusal(cause, [remedies[order] for order in left], rivals=True)


def _check_forms(groups: list[_Group], stamps: Stamps, cells: Cells) -> None:
    """Refuse columns in which every cell is a date but the whole cannot be right."""
    if all(g.letters() == "yy" for g in groups) and len(known := stamps[~np.isnat(stamps)]) > 2:
        steps = np.diff(known.astype("M8[M]").view(np.int64))
        if np.mean(np.abs(steps) == 12) > 0.5 and len(groups) + (known[0].item().month != 12) > 1:
            raise DataError(
                f"dates such as {quoted(cells[groups[0].rows[0]])} seem to have no year"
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
    if cells.dtype != object:  # a long column is read sooner by its form, where that agrees
        with suppress(DataError):
            stamps, some = read_dates(cells), slice(None, None, len(cells) // 500 + 1)
            agrees = np.array_equal(stamps[some], _with_format(as_text(cells[some]), date_format))
            if agrees and not np.isnat(stamps).any():
                return stamps
    text = pd.Index(as_text(cells), dtype=object).str.strip()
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


def by_period(cells: Cells) -> dict[int, list[_Group]]:
    """The cells that are written as dates, by the days in the period that they name."""
    groups = [
        _Group(found, rows, text.T[np.frombuffer(form, np.uint8) == 48] - np.uint8(48))
        for form, rows, text in by_form(cells)
        if (found := date_form(form))
    ]
    if any("ym" in g.form.readings for g in groups):  # then five digits have lost a leading zero
        groups = [g for g in groups if g.letters() != "xxxxx"]
    periods: dict[int, list[_Group]] = {}
    for group in groups:
        letters = group.letters() + "m" * bool(group.form.month)
        periods.setdefault(min(_PERIOD_DAYS.get(c, 365) for c in letters), []).append(group)
    return dict(sorted(periods.items()))


def read_dates(
    cells: Cells,
    dayfirst: bool | None = None,
    date_format: str | None = None,
    groups: list[_Group] | None = None,
) -> Stamps:
    """The date in each cell of `groups`, by default those of the shortest period; or else NaT.

    A period gives its first day, and a time zone is dropped.
    """
    cells = as_text(cells) if cells.dtype == float else cells
    if date_format is not None:
        return _with_format(cells, date_format)
    groups = groups or next(iter(by_period(cells).values()), [])
    if len(groups) == 1 and (letters := groups[0].letters()) in ("YYYYm", "YYYYmm"):
        year, month = groups[0].fields().values()
        if np.ptp(year) and letters == "YYYYm" and month.max() == 4:  # quarters, as in 1990:4
            groups = [groups[0]._replace(form=DateForm({"": "YYYYq"}))]
        elif np.ptp(year) and ((year + 1) % 100 == month).all():  # financial years, as in 2009-10
            groups = [groups[0]._replace(form=DateForm({"": "YYYY"}))]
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
