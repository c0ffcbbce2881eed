"""From rows of cells to named columns."""

import itertools
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ratevol._kernels.types import Mask
from ratevol.core.errors import DataError
from ratevol.io import layout
from ratevol.io.advice import Options, Refusal, listed, quoted, shortened
from ratevol.io.cells import Cells, Rows, as_text, by_form, is_blank
from ratevol.io.dates import date_form, read_dates
from ratevol.io.layout import CODE, DATE, NUMBER, WORDS, Grid, is_quote, kinds
from ratevol.io.words import TIME_NAMES, fold, plain


def filled(row: list[str]) -> tuple[str, ...]:
    """What a row says, so that a repeated header is known again."""
    return tuple(fold(cell) for cell in row if cell.strip())


@dataclass(frozen=True)
class Table:
    headers: Grid  # every row above the data
    names: list[str]
    columns: list[Cells]
    head: Grid  # the first cells of each column, as they are written
    lines: Rows  # the number of each row in the file, from 1
    legend: dict[str, list[str]]  # what the file says elsewhere of a column, by its name
    sideways: bool = False  # whether the file has a series on each row
    address: Options = field(default_factory=dict)  # the options that pick it from others

    @classmethod
    def named(cls, names: list[str], columns: list[Cells], legend: dict[str, list[str]]) -> "Table":
        """The table of a format that leaves no question of where the header ends."""
        head = [as_text(cells[:300]).tolist() for cells in columns]
        distinct = layout.column_names([names], [True] * len(names))
        return cls([names], distinct, columns, head, 1 + np.arange(len(columns[0])), legend)

    def only(self, rows: Rows) -> "Table":
        """The table with these rows, which are in order; not copied if that is all of them."""
        if len(rows) == len(self.lines):
            return self
        return replace(self, columns=[c[rows] for c in self.columns], lines=self.lines[rows])

    def rows(self, wanted: Mask) -> Iterator[tuple[int, list[str]]]:
        """The wanted rows with their positions, less empty ones, which may be a million."""
        rows = np.flatnonzero(wanted)
        rows = rows[np.any([~is_blank(cells[rows]) for cells in self.columns], axis=0)]
        texts = zip(rows.tolist(), *(as_text(cells[rows]) for cells in self.columns), strict=True)
        return ((i, row) for i, *row in texts if "".join(row).strip())

    def texts(self, j: int) -> list[str]:
        """All that the file says of a column."""
        said = self.legend.get(self.names[j], []) + [r[j] for r in self.headers if j < len(r)]
        return [text for text in said if text.strip()]

    def matches(self, key: object) -> list[int]:
        """The columns with this position, this header text, or these words in their headers."""
        everyone = range(len(self.names))
        if isinstance(key, str) and key in self.names:
            return [self.names.index(key)]
        if str(key).isdecimal() and len(str(key)) < 10:
            return list(everyone[int(str(key)) :][:1])
        within = re.compile(rf"(?<!\w)(?<!\d[.,]){re.escape(fold(str(key)))}(?!\w|[.,]\d)")
        for match, texts in itertools.product(
            (within.fullmatch, within.search), (lambda j: [self.names[j]], self.texts)
        ):
            if found := [j for j in everyone if any(match(fold(text)) for text in texts(j))]:
                return found if str(key).strip() else []
        return []

    def title(self) -> str:
        """The table as a person would know it: by its sheet, or else by its columns."""
        sheet = quoted(self.address["sheet"]) if "sheet" in self.address else ""
        return (
            f"{sheet} ({listed(self.names[1:], 6)})".strip() if "header" in self.address else sheet
        )

    def offer(self, choices: list[int]) -> str:
        """The columns to choose from; one that is named by a code also gets its description."""

        def description(j: int) -> str:
            others = {text for k in choices[:31] if k != j for text in self.texts(k)}
            own = [t for t in self.texts(j) if t not in others and t not in self.names[j]]
            worded = [text for text in own if re.search(r"[^\W\d_]{4}", text)]
            return "" if " " in self.names[j] or not worded else worded[0]

        said = dict(zip(choices, shortened([description(j) for j in choices[:30]]), strict=False))
        names = dict(zip(choices, shortened([self.names[j] for j in choices]), strict=True))
        return listed(
            choices,
            30,
            lambda j: f"{j} {quoted(names[j])}" + f" ({quoted(said[j])})" * bool(said[j]),
        )


def _check_overflow(table: Table, sep: str | None) -> None:
    """Refuse numbers beyond the last header, since a cell before them may have been split."""
    named = max(map(len, table.headers), default=0)
    is_named = named > 1 or (named and DATE not in kinds([c[0] for c in table.head]) and sep == ",")
    if is_named and (beyond := [~is_blank(cells) for cells in table.columns[named:]]):
        for i, row in table.rows(np.any(beyond, axis=0)):
            if NUMBER in kinds(row[named:]) and {DATE, NUMBER} & {*kinds(row[:named])}:
                cause = "has more cells than the header, perhaps from an unquoted decimal comma"
                raise Refusal(f"row {table.lines[i]} {cause}", [{"sep": ";"}] if named == 1 else [])


def _table(
    grid: Grid, header: int | None, columns: list[Cells] | None = None, top: int = 0
) -> Table:
    if not any(cell.strip() for row in grid for cell in row):
        raise DataError("the file is empty")
    rows = layout.upright(grid) if header is None else grid
    first = layout.first_data_row(rows, header)
    headers = layout.header_rows(rows, first)
    if header is not None:
        headers = [] if header is False else [rows[header]]
    # A block above the header may describe the columns, a row for each.
    codes = {cell for row in headers[-1:] for cell in row[1:] if cell}
    legend = {row[0]: row[1:] for row in headers[:-1] if row[0] in codes}
    headers = [row for row in headers[:-1] if row[0] not in codes] + headers[-1:]
    columns = columns or [np.array(c, dtype=object) for c in layout.transposed(rows[first:])]
    used = [cells.dtype != object or any(map(str.strip, cells)) for cells in columns]
    # Spreadsheets may save thousands of empty columns.
    named = [j for row in headers for j, cell in enumerate(row) if cell]
    columns = columns[: 1 + max(named + np.flatnonzero(used).tolist())]
    names = layout.column_names(headers, used[: len(columns)])
    some = list(itertools.islice(filter(any, rows[first:]), 300))
    head = [[row[j] if j < len(row) else "" for row in some] for j in range(len(columns))]
    lines = top + first + 1 + np.arange(len(columns[0]))
    return Table(headers, names, columns, head, lines, legend, rows is not grid)


def _gaps(table: Table) -> Iterator[tuple[int, dict[int, list[str]], bool]]:
    """Each undated run among the quotes: its start, its rows, and whether the dates start anew."""
    cells = table.columns[np.argmax([kinds(cells[:20]).count(DATE) for cells in table.head])]
    dated = np.zeros(len(cells), bool)
    for numbers in (column for column in table.columns if column.dtype == float):
        dated |= ~np.isnan(numbers)  # no heading has one, so most of a long file needs no look
    rest = np.flatnonzero(~dated)
    for form, rows, _ in by_form(cells[rest]):
        dated[rest[rows]] = date_form(form) is not None
    if dated.all() or not dated.any():
        return
    places = np.flatnonzero(dated)
    backwards = np.zeros(len(places), bool)
    if places[-1] - places[0] >= len(places):
        with suppress(DataError):
            steps = np.sign(np.diff(read_dates(cells[places]).view(np.int64)))
            backwards[:-1] = steps * (steps.sum() - steps) < 0
    for above, run in itertools.groupby(table.rows(~dated), lambda r: places.searchsorted(r[0])):
        gap, is_last = dict(run), above == len(places)
        if above and (not is_last or any(map(is_quote, gap.values()))):  # dated in another column
            yield int(places[above - 1]) + 1, gap, bool(is_last or backwards[above - 1])


def _split(table: Table, above: Grid) -> list[Table]:
    """The tables that stand one below another, or else the one with a column for its headings."""
    last = max((i for i, row in enumerate(above) if filled(row)[1:]), default=False)
    known, headers = set(map(filled, above)), {0: last}
    titles = {0: next(("".join(row) for row in above[::-1] if len(filled(row)) == 1), "")}
    for start, gap, anew in (gaps := list(_gaps(table))):
        if above and filled(above[last]) in map(filled, gap.values()):  # as on a new page
            gap = {i: row for i, row in gap.items() if len(filled(row)) == 1}
        for i, row in gap.items():
            cells, found = filled(row), kinds(row).replace(CODE, WORDS)
            # A note is not a header unless it names the dates, has a title, or they start anew.
            is_header = found.count(WORDS) > 1 and (anew or (i > start and i - 1 in titles))
            is_header = is_header or any(plain(cell) in TIME_NAMES for cell in cells)
            if len(cells) == 1 and WORDS in found:
                titles[i] = "".join(row)
            elif is_header and cells[1:] and cells not in known and DATE not in found:
                headers.setdefault(start, int(table.lines[i]) - 1)
    if len(headers) > 1:
        grid = above + layout.transposed([as_text(cells).tolist() for cells in table.columns])
        tops = [0, *(len(above) + start for start in list(headers)[1:]), len(grid)]
        parts = []
        for (top, end), header in zip(itertools.pairwise(tops), headers.values(), strict=True):
            with suppress(Refusal):  # a list of dated notes, without numbers
                parts.append(
                    replace(_table(grid[top:end], None, top=top), address={"header": header})
                )
        return parts or [table]
    if len(titles) > 1 and any(anew for *_, anew in gaps):
        sections = pd.Series(titles).reindex(range(len(table.lines))).ffill().to_numpy(object)
        names, head = [*table.names, "section"], [*table.head, [""] * len(table.head[0])]
        table = replace(table, names=names, columns=[*table.columns, sections], head=head)
    return [table]


def from_grid(
    grid: Grid, header: int | None, sep: str | None = None, columns: list[Cells] | None = None
) -> list[Table]:
    """The tables in `grid`, which need hold only the first rows if the `columns` are given."""
    table = _table(grid, header, columns)
    tables = [table] if table.sideways else _split(table, grid[: table.lines[0] - 1])
    _check_overflow(tables[0] if tables[1:] else table, sep)
    return tables if header is None else tables[:1]
