"""Which rows are wanted, which column dates them, and which columns are rates."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ratevol.core.errors import DataError
from ratevol.io import words
from ratevol.io.cells import Cells, Numbers, Rows, listed, quoted
from ratevol.io.datecolumn import read_dates
from ratevol.io.layout import CODE, DATE, EMPTY, kinds
from ratevol.io.table import Table
from ratevol.io.words import fold, plain


def _same(cell: str, wanted: str) -> bool:
    try:
        return float(cell.replace(",", ".")) == float(wanted)
    except ValueError:  # SDMX files may follow a code with its label
        return fold(wanted) in (fold(cell), fold(cell.partition(":")[0]))


def matching_rows(table: Table, where: Mapping[str | int, object]) -> Rows:
    rows = np.arange(len(table.columns[0]))
    for key, wanted in where.items():
        j = table.find(key, "where")
        codes, distinct = pd.factorize(table.text(j)[rows])
        hits = [cell.strip() == str(wanted) for cell in distinct]
        hits = hits if any(hits) else [_same(cell, str(wanted)) for cell in distinct]
        if not any(hits):
            raise DataError(
                f"no row matches where={{{key!r}: {wanted!r}}}; that column holds "
                f"{listed([cell for cell in distinct if cell.strip()])}"
            )
        rows = rows[np.array(hits)[codes]]
    return rows


def _named(table: Table, j: int, names: frozenset[str]) -> bool:
    return any(plain(text.partition(":")[0]) in names for text in table.texts(j))


def date_cells(table: Table, parts: list[int], rows: Rows) -> Cells:
    """Each row's date: as text, joined from one column or several, unless already parsed."""
    if len(parts) == 1:
        is_float = table.columns[parts[0]].dtype == float
        return table.text(parts[0])[rows] if is_float else table.take(parts[0], rows)
    first, *others = (pd.Series(table.text(j), dtype=object).str.strip() for j in parts)
    if _named(table, parts[1], words.QUARTER_NAMES):
        others[0] = others[0].str.replace(r"^(?=\d$)", "Q", regex=True)
    # A year is often written only beside its first month.
    first = first.mask((first == "") & (others[0] != "")).ffill().fillna("")
    return first.str.cat(pd.concat(others, axis=1, ignore_index=True), sep=" ").to_numpy(
        dtype=object
    )[rows]


def _mostly_dates(cells: Cells, date_format: str | None, in_order: bool = False) -> bool:
    try:
        dates = read_dates(cells, None, date_format)
    except DataError:  # they are dates, and what is wrong with them is told when all are read
        return True
    known = dates[~np.isnat(dates)].view(np.int64)
    if in_order and len(set(np.sign(np.diff(known)).tolist()) - {0}) > 1:
        return False
    return bool(len(known) > 0.7 * np.sum(cells != ""))


def date_columns(
    table: Table, given: str | int | Sequence[str | int] | None, date_format: str | None
) -> list[int]:
    """The column that dates the rows, or those of the year, month and day; none if undated."""
    if isinstance(given, str) and "," in given and given not in table.names:
        given = given.split(",")
    if given is not None:
        keys = given if isinstance(given, list | tuple) else [given]
        return [table.find(key, "date_column") for key in keys]
    everyone = range(len(table.names))
    head = [np.array(cells, dtype=object) for cells in zip(*table.head, strict=True)]
    held = [kinds(list(cells[:50])).replace(EMPTY, "") for cells in head]
    timed = [j for j in everyone if _named(table, j, words.TIME_NAMES)]
    if date_format is not None:
        found = [j for j in everyone if _mostly_dates(head[j], date_format)]
        if not found:
            raise DataError(
                f"no column has dates in date_format={date_format!r}; the first row of data is "
                f"{listed(table.head[0], 5)}"
            )
    else:
        found = [j for j in everyone if held[j].count(DATE) > len(held[j]) / 3]
        # Dates that never change, such as the day of publication, give way to any others.
        varying = [j for j in found if j in timed or len(set(head[j]) - {""}) > 1]
        parts = _year_and_month(table, varying)
        if parts:
            return parts
        numeric = [j for j in everyone if j in timed or (j == 0 and not varying and len(head) > 1)]
        numeric = [
            j for j in numeric if j not in found and _mostly_dates(head[j], None, j not in timed)
        ]
        if varying:
            numeric = [j for j in numeric if _named(table, j, words.DATE_NAMES)]
        found = sorted(varying + numeric) or found
    for names in (words.DATE_NAMES, words.PERIOD_NAMES):
        if named := [j for j in found if _named(table, j, names)]:
            found = named
            break
    if len(found) > 1 and not _agree(table, found, date_format):
        raise DataError(f"several columns hold dates: {table.offer(found, 'date_column')}")
    if not found:
        for j in everyone:
            is_coded = (
                held[j].count(CODE) > len(held[j]) / 2 and len(set(head[j])) > len(held[j]) / 2
            )
            if is_coded or (j in timed and len(head) > 1 and not is_counter(table.text(j))):
                raise DataError(
                    f"column {quoted(table.names[j])} has {quoted(head[j][0])}, which is not a "
                    "known form of date; pass date_format='%d.%m.%Y' or the like, or date_column="
                )
    return found[:1]


def _year_and_month(table: Table, whole: list[int]) -> list[int]:
    year, month, day = (
        [j for j in range(len(table.names)) if _named(table, j, names)][:1]
        for names in (
            words.YEAR_NAMES,
            words.MONTH_NAMES | words.QUARTER_NAMES | {"period"},
            words.DAY_NAMES,
        )
    )
    return year + month + day if year and month and year != month and not whole else []


def _agree(table: Table, columns: list[int], date_format: str | None) -> bool:
    rows = np.arange(len(table.columns[0]))
    try:
        first, *others = (
            read_dates(date_cells(table, [j], rows), None, date_format) for j in columns
        )
    except DataError:
        return all((table.text(j) == table.text(columns[0])).all() for j in columns)
    return all(np.array_equal(first, other, equal_nan=True) for other in others)


def is_counter(cells: Cells) -> bool:
    """Whether a column only numbers the rows."""
    start = [str(cell).strip() for cell in cells[:50]]
    return any(start == [str(i + first) for i in range(len(start))] for first in (0, 1))


def dated_by(table: Table, dates: list[int]) -> list[int]:
    """The other columns; of tables that stand side by side, only those in the dates' own."""
    others = [j for j in range(len(table.names)) if j not in dates]
    if len(dates) != 1 or not (own := table.texts(dates[0])[-1:]):
        return others
    twins = [j for j in others if table.texts(j)[-1:] == own]
    twins = [j for j in twins if DATE in kinds([row[j] for row in table.head[:20]])]
    if not twins or _agree(table, dates + twins, None):
        return others
    return list(range(dates[0] + 1, min([j for j in twins if j > dates[0]] + [len(table.names)])))


def _is_quote(table: Table, j: int) -> bool:
    return plain(table.names[j].partition(":")[0]) in words.QUOTE_NAMES


def rate_columns(table: Table, rows: Rows, numbers: dict[int, Numbers]) -> list[int]:
    """The columns of numbers, less those that are named as, or look like, something else."""

    def is_numeric(j: int) -> bool:
        others = pd.unique(table.columns[j][rows[numbers[j].unread]])
        return bool(np.count_nonzero(~np.isnan(numbers[j].values)) >= max(1, len(others)))

    def is_rate(j: int) -> bool:
        name = plain(table.names[j])
        if not all(re.fullmatch(r"\d*", row[j].strip()) for row in table.head):
            return not words.OTHER_NUMBERS.search(name)
        rising = j == 0 and bool((np.diff(numbers[j].values) > 0).all())
        unnamed = not table.texts(0) or name in ("index", "unnamed 0")
        is_index = rising and (unnamed or is_counter(table.columns[j]))
        return not (is_index or name in words.TIME_NAMES or words.OTHER_NUMBERS.search(name))

    if len(numbers) == 1:
        return list(numbers)
    return [j for j in numbers if is_numeric(j) and is_rate(j)]


def main_column(table: Table, rates: list[int], others: list[int]) -> int:
    quotes = [j for j in rates if _is_quote(table, j)]
    if len(quotes) == 1:
        return quotes[0]
    # Where the quotes are unreadable or all missing, another column must not stand in for them.
    spoilt = [
        j
        for j in others
        if _is_quote(table, j) or re.match(r"\W*\d+[.,]\d+[^\d.]*$", table.head[0][j])
        if not words.OTHER_NUMBERS.search(plain(table.names[j]))
    ]
    choices = sorted({*rates, *spoilt})
    if len(choices) == 1:
        return choices[0]
    raise DataError(f"the file has several columns of rates: {table.offer(choices, 'column')}")
