"""What each digit means in the many ways of writing a date."""

import re
from functools import lru_cache
from typing import NamedTuple

from ratevol.io.cells import LONGEST, bare
from ratevol.io.words import ERAS, FILLERS, MONTHS


class DateForm(NamedTuple):
    """The readings of one form of date, each with a letter for each of its digits.

    Y is the year, y the year in its century, m the month, d the day, q the quarter, h the half
    year and w the ISO week; H, M, S and f are the time. x counts a spreadsheet's days, with the
    fraction F, and u counts seconds from 1970.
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
    "YHn": "Yh", "HnY": "hY", "YWn": "Yw", "WnY": "wY",
}  # fmt: skip
_LETTERS = {"m": "M", "mm": "M", "d": "D", "w": "W", "h": "H", "s": "H"} | dict.fromkeys(
    ("q", "qtr", "quarter", "t", "k", "kv", "quartal", "trimestre"), "Q"
)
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
    if len(form) > LONGEST or b"0" not in form:
        return None
    text = bare(form)
    if text in _NUMERIC:
        return DateForm(_NUMERIC[text], numeric=True)
    if re.fullmatch(r"00000[.,]0+", text):
        return DateForm({"": ("xxxxx" + "F" * 12).ljust(LONGEST, "-")}, numeric=True)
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
    if not re.fullmatch(r"\w[\w /.,:'()*-]*", text) or re.search(
        r"^0+\.0+[^0]*$|^[^a-z]*0,0", text
    ):
        return None
    widths: list[int] = []
    pattern, month, era = "", 0, 0
    for token in re.findall(r"0+|[^\W\d_]+", text):
        if token[0] == "0":
            pattern += "n" if len(token) <= 2 or (era and not widths) else "?Y"[len(token) == 4]
            widths.append(len(token))
        elif token in MONTHS:
            pattern, month = pattern + "N", MONTHS[token]
        elif token in ERAS and not pattern and len(re.findall("0+", text)) == 3:
            pattern, era = "E", ERAS[token]
        elif token not in FILLERS:
            pattern += _LETTERS.get(token, "?")
    fields = _PATTERNS.get(pattern, {})
    readings = {
        order: "".join(letter * width for letter, width in zip(letters, widths, strict=True))
        for order, letters in ({"": fields} if isinstance(fields, str) else fields).items()
    }
    readings = {order: r for order, r in readings.items() if r.count("y") != 1}
    return DateForm(readings, month, era) if readings else None
