"""From a file to named columns of cells."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ratevol.core.checks import suggest
from ratevol.core.errors import DataError
from ratevol.io import layout, source, workbook
from ratevol.io.cells import Cells, Rows, by_form, form_of, is_missing, quoted
from ratevol.io.datecolumn import read_dates
from ratevol.io.dateforms import date_form
from ratevol.io.layout import CODE, DATE, EMPTY, HEAD, NUMBER, Grid, kinds
from ratevol.io.words import fold

# Commas and spaces also occur within cells, so the other separators have the first claim.
_SPACES = ("  ", " ")
_SEPARATORS = ("\t", ";", "|", ",", *_SPACES)
_SPELT_OUT = {"\\t": "\t", "tab": "\t", "space": " ", "\\s+": " "}
_PLAIN_NUMBER = re.compile(rb"-?0+(\.0+)?([eE][-+]?0+)?")
_ISO_FORMATS = {
    re.sub("%.", "00", spelt.replace("%Y", "0000")).encode(): spelt
    for date in ("%Y-%m-%d", "%Y/%m/%d")
    for spelt in (date, f"{date} %H:%M", f"{date} %H:%M:%S", f"{date}T%H:%M", f"{date}T%H:%M:%S")
}


@dataclass(frozen=True)
class Table:
    headers: Grid  # every row above the data
    head: Grid  # the first rows of data, all of one width
    names: list[str]
    columns: list[Cells]  # of text, or of floats or dates where a long one holds nothing else
    first: int  # the row in the file, from 0, at which the data begins

    def texts(self, j: int) -> list[str]:
        """All that the headers say of a column."""
        return [row[j] for row in self.headers if j < len(row) and row[j].strip()]

    def take(self, j: int, rows: Rows) -> Cells:
        """A column's cells in `rows`, which are in order; not copied if that is all of them."""
        return self.columns[j] if len(rows) == len(self.columns[j]) else self.columns[j][rows]

    def text(self, j: int) -> Cells:
        cells = self.columns[j]
        if cells.dtype == object:
            return cells
        if cells.dtype.kind == "M":
            like = max(row[j] for row in self.head)
            written = pd.DatetimeIndex(cells).strftime(_ISO_FORMATS.get(form_of(like), "%Y-%m-%d"))
            return written.to_numpy(object, na_value="")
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


def _columns(rows: Grid) -> list[Cells]:
    layout.check_cells(len(rows), max(map(len, rows)))
    return [np.array(cells, dtype=object) for cells in itertools.zip_longest(*rows, fillvalue="")]


def _plain_columns(head: list[Cells]) -> tuple[dict[int, list[str]], list[int]]:
    """The columns that begin as plain decimals, with their missing marks, and as ISO dates."""
    floats, dates = {}, []
    for j, cells in enumerate(head):
        forms = {form: cells[rows[0]] for form, rows, _ in by_form(cells) if form}
        others = {form: cell for form, cell in forms.items() if not _PLAIN_NUMBER.fullmatch(form)}
        decimals = [form for form in forms if form not in others and b"." in form]
        if len(forms) == 1 and forms.keys() <= _ISO_FORMATS.keys():
            # pandas takes the format from the first date, which must leave it in no doubt.
            if (read_dates(cells[cells != ""]) >= np.datetime64("1000")).all():
                dates.append(j)
        elif not all(map(date_form, decimals)) and all(map(is_missing, others)):
            floats[j] = ["", ".", "NA", "ND", *others.values()]
    return floats, dates


def _columns_quickly(text: str, sep: str, above: int, head: list[Cells]) -> list[Cells] | None:
    """The columns by pandas' parser, or None if the text has anything that it may get wrong."""
    content = text.encode(errors="replace")
    height = int(np.count_nonzero(np.frombuffer(content, np.uint8)[:-1] == 10)) + 1 - above
    layout.check_cells(height, len(head))
    start = len("".join(itertools.islice(_lines(text), above)).encode(errors="replace"))
    everyone = range(len(head))
    marks, dates = _plain_columns(head)
    for floats in (marks, {}) if marks else ({},):
        missing: dict[Any, list[str]] = floats | {j: [""] for j in dates}
        (file := io.BytesIO(content)).seek(start)
        try:
            frame = pd.read_csv(
                file,
                sep=sep,
                names=everyone,
                dtype={j: float if j in floats else object for j in everyone if j not in dates},
                parse_dates=dates,
                na_values=missing,
                keep_default_na=False,
                skip_blank_lines=False,
                skipinitialspace=True,
            )
        except ValueError:
            continue
        if len(frame) == height and not any(np.isinf(frame[j]).any() for j in floats):
            as_text = [j for j in dates if frame[j].dtype.kind != "M"]
            return [
                frame[j].to_numpy(object, na_value="") if j in as_text else frame[j].to_numpy()
                for j in everyone
            ]
    return None


def _check_widths(table: Table, grid: Grid, sep: str | None) -> None:
    """Refuse rows whose cells may have moved out from under their headers."""
    if sep in _SPACES:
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
            for i in np.flatnonzero(cells != "").tolist():
                row = [str(column[i]) for column in table.columns]
                if kinds([cells[i]]) == NUMBER and set(kinds(row[:named])) & {DATE, NUMBER}:
                    raise DataError(
                        f"row {table.first + i + 1} has more cells than the header, perhaps from "
                        "an unquoted decimal comma; mend it, or pass sep=';' or header=False"
                    )


def _only_cells(grid: Grid) -> str | None:
    """The lines of a table that a spreadsheet opened with the wrong separator, one to a cell."""
    if any(any(row[1:]) for row in grid):
        return None
    lines = [row[0] if row else "" for row in grid]
    whole = sum(kind == CODE for kind in kinds(lines[:HEAD]))
    return "\n".join(lines) if whole > sum(map(bool, lines[:HEAD])) / 3 else None


def _from_grid(
    grid: Grid, header: int | None, sep: str | None = None, long_text: str | None = None
) -> Table:
    """The table in `grid`, which is only the first rows if `long_text` is given."""
    if not any(cell.strip() for row in grid for cell in row):
        raise DataError("the file is empty")
    if header is None and layout.upright(grid) is not grid:
        grid = layout.upright(_rows(long_text, sep) if long_text and sep else grid)
        long_text = None
    skipped = 0 if header is None or header is False else header + 1
    if skipped >= min(len(grid), HEAD):
        raise DataError(f"header={header} leaves no rows of data; rows count from 0")
    first = skipped + layout.first_data_row(grid[skipped:])
    headers = grid[:first] if header is None else grid[skipped - 1 : skipped] if skipped else []
    if sep in _SPACES:  # these also split titles, and names of several words
        headers = [row for row in headers if len(row) == len(grid[first])]
    columns = None
    if long_text and sep:
        if sep not in _SPACES:
            above = first + sum(cell.count("\n") for row in grid[:first] for cell in row)
            columns = _columns_quickly(long_text, sep, above, _columns(grid[first:]))
        grid = grid if columns else _rows(long_text, sep)
    columns = columns or _columns(grid[first:])
    filled = [cells.dtype != object or any(map(str.strip, cells)) for cells in columns]
    # Spreadsheets may save thousands of empty columns.
    named = (j for row in headers for j, cell in enumerate(row) if cell)
    width = 1 + max([*named, *itertools.compress(itertools.count(), filled)])
    columns, filled = columns[:width], filled[:width]
    rows = itertools.islice(filter(any, grid[first:]), 300)
    head = [(row + [""] * len(columns))[: len(columns)] for row in rows]
    table = Table(headers, head, layout.column_names(headers, filled), columns, first)
    _check_widths(table, grid, sep)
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
    return _from_grid(grid, header, sep, text if len(grid) > HEAD else None)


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
    if isinstance(content, str) or not source.is_workbook(content):
        if sheet is not None:
            raise DataError(f"sheet={sheet!r} cannot be used: the file is not a workbook")
        content = source.decode(content, encoding)
        return _from_text(content, header, sep)
    for name, value in (("encoding", encoding), ("sep", sep)):
        if value is not None:
            raise DataError(f"{name}={value!r} cannot be used on a workbook")
    grid = workbook.read_sheet(content, sheet, decimal or ".")
    text = _only_cells(grid)
    return _from_text(text, header, None) if text else _from_grid(grid, header)
