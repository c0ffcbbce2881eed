"""From text or a sheet's rows to named columns of cells."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ratevol.core.checks import suggest
from ratevol.core.errors import DataError
from ratevol.io import layout
from ratevol.io.cells import Cells, Rows, as_text, by_form, is_missing, quoted
from ratevol.io.dates import date_form
from ratevol.io.layout import CODE, DATE, EMPTY, HEAD, NUMBER, Grid, kinds
from ratevol.io.words import fold

# Commas and spaces also occur within cells, so the other separators have the first claim.
_SPACES = ("  ", " ")
_SEPARATORS = ("\t", ";", "|", ",", *_SPACES)
_SPELT_OUT = {"\\t": "\t", "tab": "\t", "space": " ", "\\s+": " "}
_PLAIN_NUMBER = re.compile(rb"-?0+(\.0+)?([eE][-+]?0+)?")


@dataclass(frozen=True)
class Table:
    headers: Grid  # every row above the data
    names: list[str]
    columns: list[Cells]
    head: Grid  # the first cells of each column, as they are written
    lines: Rows  # the number of each row in the file, from 1

    def only(self, rows: Rows) -> "Table":
        """The table with these rows, which are in order; not copied if that is all of them."""
        if len(rows) == len(self.lines):
            return self
        return replace(self, columns=[c[rows] for c in self.columns], lines=self.lines[rows])

    def row(self, i: int) -> list[str]:
        return [as_text(cells[i : i + 1])[0] for cells in self.columns]

    def texts(self, j: int) -> list[str]:
        """All that the headers say of a column."""
        return [row[j] for row in self.headers if j < len(row) and row[j].strip()]

    def find(self, key: object, option: str) -> int:
        """The column with this position, this header text, or these words in its header."""
        everyone = range(len(self.names))
        if isinstance(key, str) and key in self.names:
            return self.names.index(key)
        if str(key).isdecimal() and len(str(key)) < 10:
            if int(str(key)) in everyone:
                return int(str(key))
        elif wanted := fold(str(key)):
            within = re.compile(rf"(?<!\w)(?<!\d[.,]){re.escape(wanted)}(?!\w|[.,]\d)")
            for match, texts in itertools.product(
                (within.fullmatch, within.search), (lambda j: [self.names[j]], self.texts)
            ):
                found = [j for j in everyone if any(match(fold(text)) for text in texts(j))]
                if len(found) == 1:
                    return found[0]
                if found:
                    raise DataError(f"{key!r} fits several columns: {self.offer(found, option)}")
        missing = f"the file has no column {quoted(key)}{suggest(key, self.names)}"
        raise DataError(f"{missing}; it has {self.offer(list(everyone), option)}")

    def offer(self, choices: list[int], option: str) -> str:
        """The columns to choose from, and how to pass one."""
        shown = ", ".join(f"{j} {quoted(self.names[j])}" for j in choices[:30])
        rest = f" and {len(choices) - 30} more" if len(choices) > 30 else ""
        j = choices[option == "column" and choices[0] == 0 and len(choices) > 1]
        key = self.names[j] if len(self.names[j]) <= 60 else j
        example = f"where={{{key!r}: 'value'}}" if option == "where" else f"{option}={key!r}"
        return f"{shown}{rest}; pass a name or a position, as in {example}"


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


def _columns_quickly(text: str, sep: str, grid: Grid, first: int) -> list[Cells] | None:
    """The columns by pandas' parser, or None if the text has anything that it may get wrong."""
    head = layout.transposed(grid[first:])
    above = first + sum(cell.count("\n") for row in grid[:first] for cell in row)
    start = len("".join(itertools.islice(_lines(text), above)).encode(errors="replace"))
    content = text.encode(errors="replace")
    height = np.count_nonzero(np.frombuffer(content, np.uint8)[start:-1] == ord("\n")) + 1
    layout.check_cells(int(height), len(head))
    everyone = range(len(head))
    types, marks = _quick_types(head)
    while True:  # until each column fits its type, which at worst is text
        (file := io.BytesIO(content)).seek(start)
        try:
            frame = pd.read_csv(
                file,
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


def _check_spaced(grid: Grid, first: int) -> None:
    """Between spaces, an empty cell would move the next ones out from under their headers."""
    rows = enumerate(grid[first:], first + 1)
    widths = {i: len(row) for i, row in rows if len(row) > 1 and kinds(row[:1]) in (DATE, NUMBER)}
    for i, width in widths.items():
        if width != next(iter(widths.values())):
            raise DataError(
                f"row {i} has {width} cells between spaces, unlike the first row of data; mark "
                "missing quotes with NA, or pass sep=',' or the like"
            )


def _check_overflow(table: Table, sep: str | None) -> None:
    """Refuse numbers beyond the last header, since a cell before them may have been split."""
    named = max(map(len, table.headers), default=0)
    if named > 1 or (named and DATE not in kinds([c[0] for c in table.head]) and sep == ","):
        for cells in map(as_text, table.columns[named:]):
            for i in np.flatnonzero(cells != "").tolist():
                if kinds([cells[i]]) == NUMBER and {DATE, NUMBER} & {*kinds(table.row(i)[:named])}:
                    raise DataError(
                        f"row {table.lines[i]} has more cells than the header, perhaps from an "
                        "unquoted decimal comma; mend it, or pass sep=';' or header=False"
                    )


def _only_cells(grid: Grid) -> str | None:
    """The lines of a table that a spreadsheet opened with the wrong separator, one to a cell."""
    if any(any(row[1:]) for row in grid):
        return None
    lines = [row[0] if row else "" for row in grid]
    whole = kinds(lines[:HEAD]).count(CODE)
    return "\n".join(lines) if whole > sum(map(bool, lines[:HEAD])) / 3 else None


def _from_grid(
    grid: Grid, header: int | None, sep: str | None = None, columns: list[Cells] | None = None
) -> Table:
    """The table in `grid`, which need hold only the first rows if the `columns` are given."""
    if not any(cell.strip() for row in grid for cell in row):
        raise DataError("the file is empty")
    grid = layout.upright(grid) if header is None else grid
    first = layout.first_data_row(grid, header)
    headers = layout.unmerged(grid[:first])
    if header is not None:
        headers = [] if header is False else [grid[header]]
    if sep in _SPACES:  # these also split titles, and names of several words
        headers = [row for row in headers if len(row) == len(grid[first])]
        _check_spaced(grid, first)
    columns = columns or [np.array(c, dtype=object) for c in layout.transposed(grid[first:])]
    filled = [cells.dtype != object or any(map(str.strip, cells)) for cells in columns]
    # Spreadsheets may save thousands of empty columns.
    named = [j for row in headers for j, cell in enumerate(row) if cell]
    width = 1 + max(named + np.flatnonzero(filled).tolist())
    columns, names = columns[:width], layout.column_names(headers, filled[:width])
    rows = list(itertools.islice(filter(any, grid[first:]), 300))
    head = [[row[j] if j < len(row) else "" for row in rows] for j in range(len(columns))]
    table = Table(headers, names, columns, head, np.arange(first + 1, first + 1 + len(columns[0])))
    _check_overflow(table, sep)
    return table


def _from_text(text: str, header: int | None, sep: str | None, unwrap: bool = True) -> Table:
    given = _SPELT_OUT.get(sep or "", sep)
    if given is not None and (len(given) != 1 or not given.isascii() or given in '"\r\n\0'):
        raise DataError(f"sep={sep!r} must be one character, as in sep=';'")
    if declared := re.match(r'"?sep=([!#-/:-@^|~\t ])"?(?=\n)', text, re.IGNORECASE):
        text, given = text[declared.end() :], given or declared[1]
    sep = given or _guess_separator(text)
    grid = _rows(text, sep, HEAD + 1)
    if unwrap and '"' in text[:5000] and _only_cells(grid):
        return _from_text(_only_cells(_rows(text, sep)) or text, header, given, False)
    if len(grid) <= HEAD:
        return _from_grid(grid, header, sep)
    columns = None
    if sep not in _SPACES and layout.upright(grid) is grid:
        columns = _columns_quickly(text, sep, grid, layout.first_data_row(grid, header))
    return _from_grid(grid if columns else _rows(text, sep), header, sep, columns)


def read_table(content: str | Grid, header: int | None, sep: str | None) -> Table:
    if isinstance(content, str):
        return _from_text(content, header, sep)
    if sep is not None:
        raise DataError(f"sep={sep!r} cannot be used on a workbook")
    text = _only_cells(content)
    return _from_text(text, header, None) if text else _from_grid(content, header)
