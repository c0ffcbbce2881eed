"""From text, separated or in columns of fixed width, to rows of cells."""

import bisect
import csv
import io
import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from ratevol.core.errors import DataError
from ratevol.io import layout
from ratevol.io.cells import Cells, by_form, is_missing
from ratevol.io.dates import date_form
from ratevol.io.layout import CODE, DATE, EMPTY, HEAD, NUMBER, Grid, kinds
from ratevol.io.table import Table, from_grid

# Commas and spaces also occur within cells, so the other separators have the first claim.
_SPACES = ("  ", " ")
_SEPARATORS = ("\t", ";", "|", ",", *_SPACES)
_SPELT_OUT = {"\\t": "\t", "tab": "\t", "space": " ", "\\s+": " "}
_WORD, _PHRASE = re.compile(r"\S+"), re.compile(r"\S+(?: \S+)*")
_ZEROS = str.maketrans("123456789", "000000000")
_PLAIN_NUMBER = re.compile(rb"-?0+(\.0+)?([eE][-+]?0+)?")


def _split(lines: Iterable[str], sep: str) -> Iterator[list[str]]:
    if sep == "  ":
        return (re.split(r"\s{2,}", line.strip()) for line in lines)
    if sep == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=sep, skipinitialspace=True)


def _lines(text: str) -> Iterator[str]:
    return (line[0] for line in re.finditer(r"[^\n]*\n|[^\n]+", text))


def _guess_separator(text: str) -> str:
    """The separator that gives most rows a date and a number, or failing that two numbers."""
    lines = [line for line in itertools.islice(_lines(text), HEAD) if line.strip(",;\t \n")]
    lines = [line[:5000] for line in lines[:: len(lines) // 40 + 1]]
    found = {
        sep: [kinds(row) for line in lines if sep in line for row in _split([line], sep)]
        for sep in _SEPARATORS
    }
    tests = (
        lambda row: DATE in row and (NUMBER in row or EMPTY in row),
        lambda row: row.count(NUMBER) > 1,
        lambda row: len(row) > 1 and NUMBER in row,
    )
    for test in tests:
        counts = {sep: sum(map(test, rows)) for sep, rows in found.items()}
        best = max(counts.values())
        if best > len(lines) / 5:
            sep = next(sep for sep in _SEPARATORS if counts[sep] >= best / 2)
            rival = next((s for s in _SEPARATORS if sum(map(tests[2], found[s])) >= best), sep)
            return rival if sep in _SPACES and rival.strip(" ") and test != tests[0] else sep
    return max(_SEPARATORS[:4], key=lambda sep: sum(NUMBER in row for row in found[sep]))


def _rows(text: str, sep: str, most: int | None = None) -> Grid:
    grid: Grid = []
    try:
        for row in itertools.islice(_split(_lines(text), sep), most):
            if "\n" in "".join(row):  # a cell may have several lines, but not whole rows of data
                lines = [line for cell in row for line in cell.replace('"', "").split("\n")[1:]]
                inner = map(kinds, _split(lines, sep))
                if any(NUMBER in line and len(line) > 1 and line[0] in "dn" for line in inner):
                    raise csv.Error
            grid.append(row)
    except csv.Error:
        raise DataError(
            f"row {len(grid) + 1} has a quotation mark that is not closed, or an overlong cell"
        ) from None
    return grid


def _quick_types(head: Grid) -> tuple[dict[int, str], dict[Any, list[str]]]:
    """Floats for columns that begin as plain numbers, with their missing marks; bytes for dates."""
    types, marks = {}, {}
    for j, cells in enumerate(head):
        forms = {form: cells[rows[0]] for form, rows, _ in by_form(np.array(cells, dtype=object))}
        filled = [form for form in forms if not is_missing(form)]
        decimals = [form for form in filled if b"." in form]
        plain = all(map(_PLAIN_NUMBER.fullmatch, filled))
        if plain and not all(map(date_form, decimals)):  # a float would lose the zero of 1994.10
            types[j] = "float"
            marks[j] = ["", ".", "NA", "ND", *(forms[f] for f in forms if f not in filled)]
        elif filled and all(date_form(form) and len(form) >= 7 + plain for form in filled):
            types[j] = f"S{max(map(len, forms)) + 5}"
    return types, marks


class _Pieces(io.TextIOBase):
    """A text from some place on, as a file; StringIO would copy the whole."""

    def __init__(self, text: str, start: int) -> None:
        self.text, self.end = text, start

    def read(self, size: int | None = -1) -> str:
        start, self.end = self.end, self.end + size if size and size > 0 else len(self.text)
        return self.text[start : self.end]


def _columns_quickly(text: str, sep: str, grid: Grid, first: int) -> list[Cells] | None:
    """The columns by pandas' parser, or None if the text has anything that it may get wrong."""
    head = layout.transposed(grid[first:])
    above = first + sum(cell.count("\n") for row in grid[:first] for cell in row)
    start = sum(map(len, itertools.islice(_lines(text), above)))
    layout.check_cells(height := text.count("\n", start, -1) + 1, len(head))
    everyone = range(len(head))
    types, marks = _quick_types(head)
    while True:  # until each column fits its type, which at worst is text
        try:
            frame = pd.read_csv(
                _Pieces(text, start),
                sep=sep,
                names=everyone,
                dtype={j: types.get(j, "object") for j in everyone},
                na_values={j: marks[j] for j in marks if j in types},
                keep_default_na=False,
                skip_blank_lines=False,
                skipinitialspace=True,
            )
        except ValueError:
            if not (unfit := [j for j in marks if j in types]):
                return None
        else:
            columns = [np.asarray(frame[j], types.get(j)) for j in everyone]
            if not (unfit := [j for j in types if not _fits(columns[j])]):
                return columns if len(frame) == height else None
        types = {j: types[j] for j in types if j not in unfit}


def _fits(cells: Cells) -> bool:
    """Whether floats are finite, or bytes are ASCII and not cut short."""
    if cells.dtype == float:
        return not np.isinf(cells).any()
    characters = cells[:, None].view(np.uint8)
    return bool(characters.max() < 128 and not characters[:, -1].any())


def _places(forms: set[str], data: set[str], cell: re.Pattern[str]) -> dict[str, list[Any]] | None:
    """Where each column is in each form of line, or None if the `data` lines do not line up."""
    spans = {form: [found.span() for found in cell.finditer(form)] for form in forms}
    inked = np.zeros(max(map(len, forms)) + 2, bool)
    for start, end in {span for form in data for span in spans[form]}:
        inked[start + 1 : end + 1] = True
    edges = np.flatnonzero(np.diff(inked))
    cuts = (edges[1:-1:2] + edges[2::2]).tolist()  # twice the middle of each gap
    if len(cuts) >= max(map(len, spans.values())):  # a cell is out of line
        return None
    for form, found in spans.items():
        if form not in data and len(found) != len(cuts) + 1:
            found = [name.span() for name in _PHRASE.finditer(form)]
        if form in data or len(found) != len(cuts) + 1:  # a name for each need not line up
            # Of two names that are nearest to one column, the one that stands over it is kept.
            found.sort(key=lambda span: bool(inked[span[0] + 1 : span[1] + 1].any()))
            placed = {bisect.bisect(cuts, sum(span)): span for span in found}
            if form in data and len(placed) < len(found):
                return None
            found = [placed.get(j, (0, 0)) for j in range(max(placed, default=-1) + 1)]
        spans[form] = found
    return spans


def _spaced(text: str, sep: str, header: int | None) -> Grid:
    """The rows of a table in which spaces part the cells."""
    text = re.sub(r"(?m)^[-=_+ ]{8,}$", "", text)  # rules
    head = _rows(text, sep, HEAD + 1)
    if not any(map(any, head)) or layout.upright(head) is not head:
        return _rows(text, sep)
    # A wide character, as in Chinese, takes two places.
    wide = {ord(c): c + "\0" for c in set(text) if unicodedata.east_asian_width(c) in "WF"}
    padded, first = text.expandtabs().translate(wide), layout.first_data_row(head, header)
    lines, forms = padded.split("\n"), padded.translate(_ZEROS).split("\n")
    counts = Counter(forms[first:])  # lines of one form have their cells in the same places
    rows = {form: (_rows(form.replace("\0", ""), sep) or [[]])[0] for form in counts}
    layout.check_cells(len(lines), max(map(len, rows.values())))
    data = [f for f, row in rows.items() if re.match(f"{NUMBER}.|{DATE}.|.{DATE}", kinds(row[:2]))]
    is_padded = sum(counts[form] * (1 if "  " in form else -1) for form in data) > 0
    for cell in (_PHRASE, _WORD)[sep == " " :] if is_padded else ():
        if places := _places(set(forms), set(data), cell):
            return [
                [line[start:end].replace("\0", "").strip('"') for start, end in places[form]]
                for line, form in zip(lines, forms, strict=True)
            ]
    for form in data:
        if len(rows[form]) != len(rows[data[0]]):
            raise DataError(
                f"row {forms.index(form, first) + 1} has {len(rows[form])} cells between spaces, "
                "unlike the first row of data, and they do not line up; mark missing quotes with NA"
            )
    # Spaces also split titles, and names of several words.
    return [r * (i >= first or len(r) == len(head[first])) for i, r in enumerate(_rows(text, sep))]


def only_cells(grid: Grid) -> str | None:
    """The lines of a table that a spreadsheet opened with the wrong separator, one to a cell."""
    if any(any(row[1:]) for row in grid):
        return None
    lines = [row[0] if row else "" for row in grid]
    whole = kinds(lines[:HEAD]).count(CODE)
    return "\n".join(lines) if whole > sum(map(bool, lines[:HEAD])) / 3 else None


def tables(text: str, header: int | None, sep: str | None, unwrap: bool = True) -> list[Table]:
    given = _SPELT_OUT.get(sep or "", sep)
    if given is not None and (len(given) != 1 or not given.isascii() or given in '"\r\n\0'):
        raise DataError(f"sep={sep!r} cannot be used; it must be one character")
    if declared := re.match(r'"?sep=([!#-/:-@^|~\t ])"?(?=\n)', text, re.IGNORECASE):
        text, given = text[declared.end() :], given or declared[1]
    sep = given or _guess_separator(text)
    grid = _rows(text, sep, HEAD + 1)
    if unwrap and '"' in text[:5000] and only_cells(grid):
        return tables(only_cells(_rows(text, sep)) or text, header, given, False)
    if sep in _SPACES:
        return from_grid(_spaced(text, sep, header), header)
    columns = None
    if len(grid) > HEAD and layout.upright(grid) is grid:
        columns = _columns_quickly(text, sep, grid, layout.first_data_row(grid, header))
    return from_grid(
        grid if columns or len(grid) <= HEAD else _rows(text, sep), header, sep, columns
    )
