"""From a file to named columns of cells."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ratevol.core.checks import suggest
from ratevol.core.errors import DataError
from ratevol.io import layout, source, workbook
from ratevol.io.cells import Cells, quoted
from ratevol.io.layout import DATE, EMPTY, HEAD, NUMBER, Grid, kinds
from ratevol.io.words import fold

# Commas and spaces also occur within cells, so the other separators have the first claim.
_SEPARATORS = ("\t", ";", "|", ",", "  ", " ")
_SPELT_OUT = {"\\t": "\t", "tab": "\t", "space": " ", "\\s+": " "}
_PLAIN_NUMBER = re.compile(r"-?\d+(\.\d+)?([eE][-+]?\d+)?")


@dataclass(frozen=True)
class Table:
    headers: Grid  # every row above the data
    head: Grid  # the first rows of data, all of one width
    names: list[str]
    columns: list[Cells]  # of text, or of floats where a long column holds nothing else
    first: int  # the row in the file, from 0, at which the data begins

    def texts(self, j: int) -> list[str]:
        """All that the headers say of a column."""
        return [row[j] for row in self.headers if j < len(row) and row[j].strip()]

    def text(self, j: int) -> Cells:
        cells = self.columns[j]
        if cells.dtype == object:
            return cells
        return np.array([f"{v:.15g}" if v == v else "" for v in cells.tolist()], dtype=object)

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
    lines = list(itertools.islice(_lines(text), HEAD))
    lines = [line[:5000] for line in lines[:: len(lines) // 40 + 1] + text[-5000:].split("\n")[-9:]]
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
            return rival if sep in ("  ", " ") and rival.strip(" ") and test != tests[0] else sep
    return max(_SEPARATORS[:4], key=lambda sep: sum(NUMBER in row for row in found[sep]))


def _rows(text: str, sep: str, most: int | None = None) -> Grid:
    grid: Grid = []
    try:
        for row in itertools.islice(_split(_lines(text), sep), most):
            if "\n" in (joined := sep.join(row)):
                inner = map(kinds, _split(joined.replace('"', "").split("\n")[1:], sep))
                if any(NUMBER in line and len(line) > 1 and line[0] in "dn" for line in inner):
                    raise csv.Error
            grid.append(row)
    except csv.Error:
        raise DataError(
            f"row {len(grid) + 1} has a quotation mark that is not closed, or an overlong cell"
        ) from None
    return grid


def _columns(rows: Grid) -> list[Cells]:
    layout.check_cells(len(rows), max(map(len, rows)))
    return [np.array(cells, dtype=object) for cells in itertools.zip_longest(*rows, fillvalue="")]


def _columns_quickly(text: str, sep: str, head: Grid, floats: bool) -> list[Cells] | None:
    """The columns by pandas' parser, or None if the text has anything that it may get wrong."""
    width, height = len(head[0]), text.count("\n") + (not text.endswith("\n"))
    layout.check_cells(height, width)
    marks = {}
    for j, cells in enumerate(map(set, zip(*head, strict=True))):
        others = [cell for cell in cells if not _PLAIN_NUMBER.fullmatch(cell)]
        if floats and j and any("." in c for c in cells - {"."}) and set(kinds(others)) <= {EMPTY}:
            marks[j] = ["", ".", "NA", "ND", *others]
    try:
        frame = pd.read_csv(
            io.BytesIO(text.encode()),
            sep=sep,
            names=range(width),
            dtype={j: float if j in marks else object for j in range(width)},
            na_values=marks,
            na_filter=bool(marks),
            keep_default_na=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            float_precision="round_trip",
        )
    except ValueError:
        return _columns_quickly(text, sep, head, False) if marks else None
    if len(frame) != height or any(np.isinf(frame[j]).any() for j in marks):
        return _columns_quickly(text, sep, head, False) if marks else None
    return [frame[j].to_numpy() for j in range(width)]


def _check_widths(table: Table, grid: Grid, sep: str | None) -> None:
    """Refuse rows whose cells may have moved out from under their headers."""
    if sep in (" ", "  "):
        data = [(i, row) for i, row in enumerate(grid) if i >= table.first]
        data = [(i, row) for i, row in data if kinds(row[:1]) in (DATE, NUMBER) and len(row) > 1]
        for i, row in data:
            if len(row) != len(data[0][1]):
                raise DataError(
                    f"row {i + 1} has {len(row)} cells between spaces, unlike the first row of "
                    "data; mark missing quotes with NA, or pass sep=',' or the like"
                )
    named = max(map(len, table.headers), default=0)
    if named > 1 or (named and DATE not in kinds(table.head[0]) and sep == ","):
        for j in range(named, len(table.columns)):
            cells = table.text(j)
            for i in np.flatnonzero(cells != ""):
                row = [str(column[i]) for column in table.columns]
                if kinds([cells[i]]) == NUMBER and set(kinds(row[:named])) & {DATE, NUMBER}:
                    raise DataError(
                        f"row {table.first + i + 1} has more cells than the header, perhaps from "
                        "an unquoted decimal comma; mend it, or pass sep=';' or header=False"
                    )


def read_table(
    origin: source.Source,
    *,
    encoding: str | None,
    sep: str | None,
    decimal: str | None,
    header: int | None,
    sheet: str | int | None,
) -> Table:
    content, sheet = source.load(origin, sheet)
    text, skipped = "", 0
    if isinstance(content, bytes) and source.is_workbook(content):
        for name, value in (("encoding", encoding), ("sep", sep)):
            if value is not None:
                raise DataError(f"{name}={value!r} cannot be used on a workbook")
        grid = workbook.read_sheet(content, sheet, decimal)
    else:
        if sheet is not None:
            raise DataError(f"sheet={sheet!r} cannot be used: the file is not a workbook")
        text = source.decode(content, encoding)
        sep = _SPELT_OUT.get(sep or "", sep)
        if sep is not None and (len(sep) != 1 or not sep.isascii() or sep in '"\r\n\0'):
            raise DataError(f"sep={sep!r} must be one character, as in sep=';'")
        if declared := re.match(r'"?sep=([^\w"\n])"?\n', text, re.ASCII | re.IGNORECASE):
            sep, skipped = sep or declared[1], 1
        sep = sep or _guess_separator(text)
        grid = _rows(text, sep, HEAD + 1)
    del content
    if not any(cell.strip() for row in grid for cell in row):
        raise DataError("the file is empty")
    is_long = bool(text) and len(grid) > HEAD
    if header is None and layout.upright(grid) is not grid:
        grid, is_long = layout.upright(_rows(text, sep or "") if is_long else grid), False
    if header is not None and header is not False:
        if header >= min(len(grid), HEAD) - 1:
            raise DataError(f"header={header} leaves no rows of data; rows count from 0")
        skipped = header + 1
    first = skipped + layout.first_data_row(grid[skipped:])
    headers = [] if header is False else grid[skipped:first] if header is None else [grid[header]]
    width = max(map(len, grid[first:]))
    layout.check_cells(len(grid) - first, width)
    head = [row + [""] * (width - len(row)) for row in grid[first : first + 300]]
    columns = None
    if is_long and sep:
        if sep.strip(" ") and not any("\n" in cell for row in grid[:first] for cell in row):
            body = text[sum(map(len, itertools.islice(_lines(text), first))) :]
            columns = _columns_quickly(body, sep, head, decimal != ",")
        if columns is None:
            grid = _rows(text, sep)
    columns = columns or _columns(grid[first:])
    head = [row + [""] * (len(columns) - width) for row in head]
    if sep in (" ", "  "):  # spaces also split titles, and names of several words
        headers = [row for row in headers if len(row) == len(grid[first])]
    filled = [cells.dtype != object or any(map(str.strip, cells)) for cells in columns]
    table = Table(headers, head, layout.column_names(headers, filled), columns, first)
    _check_widths(table, grid, sep)
    return table
