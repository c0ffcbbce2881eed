"""Columns of text, grouped by form, and the numbers in them.

A cell's form is its text with each digit made 0. A column of any length has few forms, so a rule is
applied once to each form, and numpy does the rest.
"""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ratevol._kernels.types import Mask
from ratevol.io.advice import Refusal, quoted
from ratevol.io.words import MISSING, fold

# A column holds str objects. In a long file, to save making them, a column of plain numbers holds
# floats and one of dates holds ASCII bytes; `as_text` gives the strings of any of the three.
Cells: TypeAlias = NDArray[Any]
Rows: TypeAlias = NDArray[np.intp]

LONGEST = 64  # no number or date has more characters

_ZEROS = bytes.maketrans(b"123456789", b"000000000")
# Not NFKC, which would turn a raised footnote mark into one more digit.
_ASCII = (
    {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}
    | dict.fromkeys(map(ord, "\xa0\u2007\u2009\u202f\u3000"), " ")
    | dict.fromkeys(map(ord, "\u2010\u2011\u2012\u2013\u2014\u2212▲△"), "-")
    | dict.fromkeys(map(ord, "¹²³⁴⁵⁶⁷⁸⁹†‡"), "*")
    | dict.fromkeys(map(ord, "\u200b\u200e\u200f\ufeff"), "")
    | {0x2019: "'"}
)


def _encode(text: str) -> bytes:
    if not text.isascii():
        text = text.translate(_ASCII).replace("元年", "1年")  # the first year of a Japanese era
    return text.encode(errors="replace")


def form_of(cell: str) -> bytes:
    return _encode(cell).translate(_ZEROS)


def bare(form: bytes) -> str:
    """A form without the wrapping that keeps a spreadsheet from converting a cell."""
    return fold(form.decode()).lstrip("='\" ").rstrip("'\" ")


def as_text(cells: Cells) -> Cells:
    if cells.dtype == float:
        return np.array([f"{v:.15g}" if v == v else "" for v in cells.tolist()], dtype=object)
    return cells if cells.dtype == object else cells.astype(str).astype(object)


def is_blank(cells: Cells) -> Mask:
    if cells.dtype == float:
        return np.isnan(cells)
    return cells == ("" if cells.dtype == object else b"")


def by_form(cells: Cells) -> Iterator[tuple[bytes, Rows, NDArray[np.uint8]]]:
    """Each form, the rows that have it, and their characters, a row for each."""
    if not len(cells):
        return
    if cells.dtype.kind != "S":
        encoded = _encode("\0".join(as_text(cells).tolist())).split(b"\0")
        cells = np.array(encoded, f"S{min(max(map(len, encoded)), LONGEST) + 1}")
    text = cells[:, None].view(np.uint8)
    places = np.empty(text.shape[::-1], np.uint8)
    for i in range(0, len(text), 4096):  # transposing is several times quicker within the cache
        places[:, i : i + 4096] = text[i : i + 4096].T
    low, high = (ends.tobytes().translate(_ZEROS) for ends in (places.min(1), places.max(1)))
    if low == high:  # each place holds only digits, or one character throughout
        yield (form := low.rstrip(b"\0")), np.arange(len(cells)), places[: len(form)].T
        return
    forms = np.frombuffer(cells.tobytes().translate(_ZEROS), cells.dtype)
    codes, distinct = pd.factorize(forms.astype(object))
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    for form, rows in zip(distinct, groups, strict=True):
        yield form, rows, text[rows, : len(form)]


FLAG = r" ?(\*+|\([a-z]\)|\[[a-z0]\]|[pre])"  # a footnote; provisional, revised or estimated
_NUMBER = re.compile(
    r"(?P<open>\()?(?P<sign>[-+]?) ?%?(?P<body>[.,]?0[0.,' ]*?)(?P<power>e[-+]?0{1,3})?"
    r"(?P<minus>-)? ?(?P<unit>%|bps?|pct)?(?(open)\)%?)"
    rf"({FLAG}| [bdefpu]{{1,2}})?"
)
_BODIES = {
    mark: re.compile(rf"(0*|0{{1,3}}([{other}' ]000)+)([{mark}]0*)?")
    for mark, other in (".,", ",.")
}


class Spelling(NamedTuple):
    """How a number is written."""

    marks: str  # the decimal marks under which it is one
    body: str
    negative: bool
    percent: bool
    span: slice  # of its digits and exponent


@lru_cache(maxsize=4096)
def spelling(form: bytes) -> Spelling | None:
    found = _NUMBER.fullmatch(bare(form)) if len(form) <= LONGEST else None
    if found is None or sum(map(bool, found.group("open", "sign", "minus"))) > 1:
        return None
    body = found["body"].strip()
    marks = "".join(mark for mark, pattern in _BODIES.items() if pattern.fullmatch(body))
    digits = (body + (found["power"] or "")).encode()
    start = form.lower().find(digits)
    if not marks or start < 0:
        return None
    negative = bool(found["open"] or found["minus"]) or found["sign"] == "-"
    return Spelling(marks, body, negative, b"%" in form, slice(start, start + len(digits)))


def is_missing(form: bytes) -> bool:
    return len(form) <= LONGEST and (bare(form) in MISSING or bare(form).startswith(("#n/a", ": ")))


def _decimal_mark(this: Spelling, column: list[Spelling]) -> str | None:
    """The decimal mark of a number such as 1,234, from the others in its column."""
    mark = next((c for c in this.body if c in ".,"), None)
    if len(this.marks) == 1 or mark is None:
        return this.marks[0]
    other = "," if mark == "." else "."
    against = [each for each in column if each.marks == other]
    if any(mark in each.body for each in against):
        return other
    if any(each.marks == mark for each in column):
        return mark
    hundreds = mark == "," and any(each.body == "000" for each in column)
    return None if against or hundreds else mark


class Numbers(NamedTuple):
    """A column read as numbers."""

    values: NDArray[np.float64]
    unread: Mask  # the cells that hold neither a number nor a missing mark
    fault: Refusal | None = None  # why the values cannot be trusted


def read_numbers(cells: Cells, decimal: str | None = None) -> Numbers:
    if cells.dtype == float:
        fault = Refusal("the numbers have decimal points") if decimal == "," else None
        return Numbers(cells, np.zeros(len(cells), bool), fault)
    codes, distinct = pd.factorize(cells) if cells.dtype == object else (slice(None), cells)
    values, unread = np.full(len(distinct), np.nan), np.zeros(len(distinct), bool)
    percent, fault = np.zeros(len(distinct), bool), None
    groups = [(spelling(form), form, rows, text) for form, rows, text in by_form(distinct)]
    column = list({group[0].body: group[0] for group in groups if group[0]}.values())
    for spelt, form, rows, text in groups:
        if spelt is None or (decimal and decimal not in spelt.marks):
            unread[rows] = not is_missing(form)
            continue
        mark = decimal or _decimal_mark(spelt, column)
        if mark is None:
            cause = f"the mark in {quoted(distinct[rows[0]])} may be for decimals or for thousands"
            fault = Refusal(cause, [{"decimal": "."}, {"decimal": ","}], rivals=True)
        kept = [chr(c) in f"0eE+-{mark}" for c in form[spelt.span]]
        digits = np.ascontiguousarray(text[:, spelt.span][:, kept])
        digits[digits == ord(",")] = ord(".")
        with np.errstate(over="ignore"):
            sizes = digits.view(f"S{sum(kept)}")[:, 0].astype(float)
        values[rows], percent[rows] = -sizes if spelt.negative else sizes, spelt.percent
    unread |= np.isinf(values)
    values[unread] = np.nan
    signed, unsigned = (np.abs(values[side & (np.abs(values) > 0)]) for side in (percent, ~percent))
    if len(signed) and len(unsigned) and np.median(signed) / 30 > np.median(unsigned):
        fault = Refusal("percentages are mixed with what look like fractions, not in one unit")
    return Numbers(values[codes], unread[codes], fault)


def blank_out(cells: Cells, marks: list[str]) -> Cells:
    """The column with these missing marks emptied; a number matches however it is written."""
    numbers = read_numbers(np.array(marks, dtype=object)).values
    if cells.dtype == float:
        return np.where(np.isin(cells, numbers), np.nan, cells)
    if cells.dtype != object:
        return np.where(np.isin(cells, [_encode(mark) for mark in marks]), b"", cells)
    codes, distinct = pd.factorize(cells)
    hits = np.array([" ".join(cell.split()) in marks for cell in distinct])
    return np.where(hits | np.isin(read_numbers(distinct).values, numbers), "", distinct)[codes]
