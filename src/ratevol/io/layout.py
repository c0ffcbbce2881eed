"""Where the data begins in rows of text, and what its columns are called."""

import re
from collections import Counter
from functools import lru_cache
from typing import TypeAlias

from ratevol.core.errors import DataError
from ratevol.io.advice import Refusal
from ratevol.io.cells import LONGEST, form_of, is_missing, spelling
from ratevol.io.dates import date_form
from ratevol.io.words import DATE_NAMES, TIME_NAMES, TITLES, fold, plain

Grid: TypeAlias = list[list[str]]

HEAD = 2000  # the rows from which the layout is judged
CELL_LIMIT = 100_000_000
_YEAR = re.compile(r"(19|20)[0-9]{2}")

EMPTY, NUMBER, DATE, CODE, WORDS = ".ndcw"  # a code is any other text with a digit in it


def check_cells(height: int, width: int) -> None:
    if height * width > CELL_LIMIT:
        raise DataError(
            f"the table is too large: {height:,} rows by {width:,} columns is past the limit of "
            f"{CELL_LIMIT:,} cells; remove stray cells, or split it"
        )


@lru_cache(maxsize=4096)
def _kind(form: bytes) -> str:
    if is_missing(form):
        return EMPTY
    if (date := date_form(form)) and not date.numeric:
        return DATE
    return NUMBER if spelling(form) else CODE if b"0" in form else WORDS


def kinds(row: list[str]) -> str:
    """A letter for what each cell holds."""
    return "".join([_kind(form_of(cell[: LONGEST + 1])) for cell in map(str.strip, row)])


def _head(grid: Grid) -> list[str]:
    """The kinds in the first rows, padded to one width; fewer rows of a wide table."""
    rows, cells = [], 0
    for row in grid[:HEAD]:
        rows.append(kinds(row))
        cells += len(row) if NUMBER in rows[-1] else 0
        if cells > 600 and len(rows) > 100:
            break
    width = max(map(len, rows), default=0)
    return [row.ljust(width, EMPTY) for row in rows]


def is_quote(row: list[str]) -> bool:
    return {DATE, NUMBER} <= set(kinds(row))


def _numbers_columns(row: list[str]) -> bool:
    filled = [cell.strip("() ") for cell in row if cell.strip()]
    return len(filled) > 2 and set(map(fold, filled)) == {str(j + 1) for j in range(len(filled))}


def _ends_in_years(row: list[str]) -> bool:
    last = [cell.strip() for cell in row if cell.strip()][-3:]
    years = [int(cell) for cell in last if _YEAR.fullmatch(cell)]
    return len(years) == 3 and years[2] - years[1] == years[1] - years[0] in (1, -1)


def transposed(rows: Grid) -> Grid:
    check_cells(len(rows), width := max(map(len, rows)))
    return [[row[j] if j < len(row) else "" for row in rows] for j in range(width)]


def upright(grid: Grid) -> Grid:
    """The table with its dates down a column, if they run along a row."""
    for top, row in enumerate(grid[:50]):
        dates = {cell for cell, kind in zip(row, kinds(row), strict=True) if kind == DATE}
        # Years may stand among quarters and months.
        if is_quote([cell for cell in row if len(dates) < 3 or not _YEAR.fullmatch(cell.strip())]):
            break
        if len(dates) >= 3 or _ends_in_years(row):
            rows = [row for row in grid[top:] if sum(map(bool, row)) > 1]
            below = [kinds(row) for row in rows[1:20]]
            if not any(NUMBER in row for row in below) or all(DATE in row for row in below[-2:]):
                continue
            names_last = re.fullmatch(r"\.*[dn][dn.]*w[w.]*", kinds(row))
            return transposed(rows)[:: -1 if names_last else 1]
    return grid


def first_data_row(grid: Grid, header: int | None = None) -> int:
    """Where the data begins, judged from the column that dates the rows or else begins them."""
    if header is not None and header is not False:
        if header + 1 >= min(len(grid), HEAD):
            raise DataError(f"header={header} leaves no rows of data; rows count from 0")
        return header + 1 + first_data_row(grid[header + 1 :])
    head = _head(grid)
    numeric = [i for i, row in enumerate(head) if NUMBER in row]
    dates = Counter(j for row in head for j, kind in enumerate(row) if kind == DATE)
    anchor, count = dates.most_common(1)[0] if dates else (0, 0)
    data = [i for i in numeric if head[i][anchor] == DATE]
    if count >= len(numeric) / 5 and (data or count >= 20):
        data = data or [i for i, row in enumerate(head) if row[anchor] == DATE]
        own = DATE
    elif numeric:  # the dates are numbers, in a form of their own, or absent
        typical = Counter(head[i] for i in numeric[len(numeric) // 2 :]).most_common(1)[0][0]
        anchor = next(j for j, kind in enumerate(typical) if kind in (NUMBER, CODE))
        own, width = typical[anchor], len(typical.rstrip(EMPTY))
        data = [i for i in numeric if head[i][anchor] == own and len(grid[i]) >= width]
    else:
        marks = [m for m in "~^!#@&" if grid[-1:] and m in "".join(grid[len(grid) // 2])]
        raise Refusal("the file has no rows of numbers", [{"sep": mark} for mark in marks])

    def is_header(i: int) -> bool:
        return head[i][anchor] == WORDS and plain(grid[i][anchor]) in TIME_NAMES

    # A title may hold a date and a number too, but then the header is still to come.
    first = data[0]
    has_header = any(map(is_header, range(first)))
    if len(data) > 1 and not has_header:
        first = data[any(map(is_header, range(first, data[1])))]
    # Rows without a quote, or with a misspelt date, may come before the first full one.
    for i in range(first - 1, -1, -1):
        kind = head[i][anchor]
        rest, usual = (head[k][:anchor] + head[k][anchor + 1 :] for k in (i, data[0]))
        below_header = has_header and rest == usual and any(map(is_header, range(i)))
        misspelt = kind in (CODE, NUMBER) and (WORDS not in rest or rest == usual)
        if kind == own != CODE or (NUMBER in rest and (misspelt or below_header)):
            first = i
        elif head[i].strip(EMPTY):
            break
    last = grid[data[-1]][anchor]
    return first + bool(_numbers_columns(grid[first]) and date_form(form_of(last[:LONGEST])))


def header_rows(grid: Grid, first: int) -> Grid:
    """The rows above the data, with a merged cell's text over each repeated name that it spans."""
    lead = next((j for j, cell in enumerate(grid[first]) if cell), 0)
    headers = [
        r for r in grid[:first] if any(r) and not (_numbers_columns(r) and any(r[: lead + 1]))
    ]
    if len(headers) < 2:
        return headers
    upper, lower = list(headers[-2]), headers[-1]
    counts = Counter(filter(None, lower))
    spanned = [j for j in range(1, min(len(upper), len(lower))) if counts[lower[j]] > 1]
    texts = [upper[j] for j in spanned if upper[j]]
    if texts and all(counts[lower[j]] == len(texts) for j in spanned):  # wherever each one stands
        for place, j in enumerate(spanned):
            upper[j] = texts[place * len(texts) // len(spanned)]
    for j in spanned:
        upper[j] = upper[j] or upper[j - 1] * (j > 1)
    return [*headers[:-2], upper, lower]


def column_names(headers: Grid, filled: list[bool]) -> list[str]:
    """A distinct name for each column, from the header row that best tells them apart."""
    width = len(filled)
    rows = [[" ".join(cell.split()) for cell in row[:width]] for row in headers]
    rows = [row + [""] * (width - len(row)) for row in rows]
    used = [j for j in range(width) if filled[j]] or [0]

    def merit(i: int) -> tuple[int, ...]:
        row = rows[i]
        labels = {row[j] for j in used[1:] or used} - {""}
        dated = plain(row[used[0]]) in TIME_NAMES or any(plain(row[j]) in DATE_NAMES for j in used)
        titled = bool(TITLES.search(plain(row[used[0]])))
        worded = not set(kinds(list(labels))) <= {NUMBER, DATE, EMPTY}
        return len(labels), dated, worded, titled, not row[used[0]], -i if titled > dated else i

    ranked = [rows[i] for i in sorted(range(len(rows)), key=merit, reverse=True)]
    ranked = [row for row in ranked if any(row[j] for j in used[1:] or used)]
    names = ranked[0] if ranked else [""] * width
    for row in ranked[1:]:  # a header of two levels, such as field and ticker
        longer = [f"{name} {cell}".strip() for name, cell in zip(names, row, strict=True)]
        if len({longer[j] for j in used[1:]}) > len({names[j] for j in used[1:]}):
            names = longer
    counts = Counter(names)
    return [
        name if name and counts[name] == 1 else f"{name} [{j}]" if name else str(j)
        for j, name in enumerate(names)
    ]
