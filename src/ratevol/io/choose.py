"""Which rows are wanted, which column dates them, and which columns are rates."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ratevol.core.errors import DataError
from ratevol.io import words
from ratevol.io.cells import Cells, Numbers, Rows, as_text, listed, quoted
from ratevol.io.dates import read_dates
from ratevol.io.layout import CODE, DATE, EMPTY, kinds
from ratevol.io.table import Table
from ratevol.io.words import fold, plain


def _same(cell: str, wanted: str) -> bool:
    try:
        return float(cell.replace(",", ".")) == float(wanted)
    except ValueError:  # SDMX files may follow a code with its label
        return fold(wanted) in (fold(cell), fold(cell.partition(":")[0]))


def matching_rows(table: Table, where: Mapping[str | int, object]) -> Rows:
    rows = np.arange(len(table.lines))
    for key, wanted in where.items():
        codes, distinct = pd.factorize(as_text(table.columns[table.find(key, "where")][rows]))
        hits = [cell.strip() == str(wanted) for cell in distinct]
        hits = hits if any(hits) else [_same(cell, str(wanted)) for cell in distinct]
        if not any(hits):
            raise DataError(
                f"no row matches where={{{key!r}: {wanted!r}}}; that column holds "
                f"{listed([cell for cell in distinct if cell.strip()])}"
            )
        rows = rows[np.array(hits)[codes]]
    return rows


def _named(table: Table, names: frozenset[str]) -> list[int]:
    """The columns that have one of these names in any header row."""
    return [
        j
        for j in range(len(table.names))
        if any(plain(text.partition(":")[0]) in names for text in table.texts(j))
    ]


def is_counter(cells: Cells) -> bool:
    """Whether a column only numbers the rows."""
    start = [cell.strip() for cell in as_text(cells[:50])]
    return any(start == [str(i + first) for i in range(len(start))] for first in (0, 1))


def joined(table: Table, parts: list[int]) -> Cells:
    """Each row's date, from the columns of its parts."""
    first, *others = (pd.Series(as_text(table.columns[j]), dtype=object).str.strip() for j in parts)
    if parts[1] in _named(table, words.QUARTER_NAMES):
        others[0] = others[0].str.replace(r"^(?=\d$)", "Q", regex=True)
    # A year is often written only beside its first month.
    first = first.mask((first == "") & (others[0] != "")).ffill().fillna("")
    return np.array(list(map(" ".join, zip(first, *others, strict=True))), dtype=object)


def _mostly_dates(cells: list[str], date_format: str | None = None, in_order: bool = False) -> bool:
    try:
        dates = read_dates(np.array(cells, dtype=object), None, date_format)
    except DataError:  # they are dates, and what is wrong with them is told when all are read
        return True
    known = dates[~np.isnat(dates)].view(np.int64)
    if in_order and len(set(np.sign(np.diff(known)).tolist()) - {0}) > 1:
        return False
    return len(known) > 0.7 * sum(map(bool, cells))


def _agree(table: Table, columns: list[int], date_format: str | None = None) -> bool:
    try:
        first, *others = (read_dates(table.columns[j], None, date_format) for j in columns)
    except DataError:
        first, *others = (as_text(table.columns[j]) for j in columns)
        return all(np.array_equal(first, other) for other in others)
    return all(np.array_equal(first, other, equal_nan=True) for other in others)


def _share(cells: list[str], kind: str) -> float:
    """How many of a column's first filled cells are of this kind."""
    held = kinds(cells[:50]).replace(EMPTY, "")
    return held.count(kind) / max(len(held), 1)


def _date_parts(table: Table, has_dates: bool) -> list[int]:
    """The columns of the year, the month and perhaps the day, if there are such."""
    months = words.MONTH_NAMES | words.QUARTER_NAMES | {"period"}
    year, month, day = (_named(table, n)[:1] for n in (words.YEAR_NAMES, months, words.DAY_NAMES))
    if year and month and year != month:
        return [] if has_dates else year + month + day
    # Lists of a rate's changes may leave them unnamed: 2024, then 18 Dec in one cell or in two.
    if any(table.head[0]) and all(re.fullmatch(r"(\d{4})?", c.strip()) for c in table.head[0]):
        for j, cells in enumerate(table.head[1:3], 1):
            names = [re.sub(r"^\d\d?\W+|\.$", "", fold(cell)) for cell in cells]
            if sum(name in words.MONTHS for name in names) > len(names) / 2:
                is_day = j == 1 and len(table.head) > 3 and all(map(str.isdecimal, table.head[2]))
                return [] if is_day else list(range(j + 1))  # a day after the month, or a rate?
    return []


def date_columns(
    table: Table, given: str | int | Sequence[str | int] | None, date_format: str | None
) -> list[int]:
    """The column that dates the rows, or those of the year, month and day; none if undated."""
    if isinstance(given, str) and "," in given and given not in table.names:
        given = given.split(",")
    if given is not None:
        keys = given if isinstance(given, list | tuple) else [given]
        return [table.find(key, "date_column") for key in keys]
    head, everyone = table.head, range(len(table.names))
    timed, dated = _named(table, words.TIME_NAMES), _named(table, words.DATE_NAMES)
    if date_format is not None:
        found = [j for j in everyone if _mostly_dates(head[j], date_format)]
        if not found:
            raise DataError(
                f"no column has dates in date_format={date_format!r}; the first row of data is "
                f"{listed([cells[0] for cells in head], 5)}"
            )
    else:
        spelt = [j for j in everyone if _share(head[j], DATE) > 1 / 3]
        # Dates that never change, such as the day of publication, give way to any others.
        varying = [j for j in spelt if j in timed or len(set(head[j]) - {""}) > 1]
        if parts := _date_parts(table, bool(varying)):
            return parts
        # Numbers such as 20240131 are dates only under a fitting name, or first and in order.
        hinted = [j for j in everyone if re.search(r"\bdates?\b", plain(table.names[j]))]
        maybe = set(dated if varying else timed + hinted + [0] * (len(head) > 1)) - set(spelt)
        numeric = [j for j in maybe if _mostly_dates(head[j], in_order=j not in timed)]
        found = sorted(varying + numeric) or spelt
    for named in (dated, _named(table, words.PERIOD_NAMES)):
        if set(found) & set(named):
            found = [j for j in found if j in named]
            break
    if len(found) > 1 and not _agree(table, found, date_format):
        raise DataError(f"several columns hold dates: {table.offer(found, 'date_column')}")
    for j in () if found else everyone:
        is_coded = _share(head[j], CODE) > 1 / 2 and len(set(head[j])) > len(head[j][:50]) / 2
        if is_coded or (j in timed and len(head) > 1 and not is_counter(table.columns[j])):
            raise DataError(
                f"column {quoted(table.names[j])} has {quoted(head[j][0])}, which is not a "
                "known form of date; pass date_format='%d.%m.%Y' or the like, or date_column="
            )
    return found[:1]


def dated_by(table: Table, dates: list[int]) -> list[int]:
    """The other columns; of tables that stand side by side, only those in the dates' own."""
    others = [j for j in range(len(table.names)) if j not in dates]
    if len(dates) != 1 or not (own := table.texts(dates[0])[-1:]):
        return others
    twins = [j for j in others if table.texts(j)[-1:] == own and DATE in kinds(table.head[j][:20])]
    if not twins or _agree(table, dates + twins):
        return others
    return list(range(dates[0] + 1, min([j for j in twins if j > dates[0]] + [len(table.names)])))


def _is_rate(table: Table, j: int, read: Numbers) -> bool:
    name, count = plain(table.names[j]), np.count_nonzero(~np.isnan(read.values))
    if not count or words.OTHER_NUMBERS.search(name):
        return False
    if count < len(set(table.columns[j][read.unread])):  # text, with a number here and there
        return False
    if not all(re.fullmatch(r"\d*", cell.strip()) for cell in table.head[j]):
        return True
    # Whole numbers may be parts of dates, or number the rows.
    rising = j == 0 and (np.diff(read.values) > 0).all()
    unnamed = not table.texts(0) or name in ("index", "unnamed 0")
    return not (name in words.TIME_NAMES or (rising and (unnamed or is_counter(table.columns[j]))))


def rate_columns(table: Table, numbers: dict[int, Numbers]) -> list[int]:
    """The columns of numbers, less those that are named as, or look like, something else."""
    rates = [j for j in numbers if len(numbers) == 1 or _is_rate(table, j, numbers[j])]
    if not rates:
        raise DataError(f"no column seems to hold rates: {table.offer(list(numbers), 'column')}")
    return rates


def main_column(table: Table, rates: list[int], others: list[int]) -> int:
    named = [j for j in others if plain(table.names[j].partition(":")[0]) in words.QUOTE_NAMES]
    if len(quotes := set(named) & set(rates)) == 1:
        return quotes.pop()
    # Where the quotes are unreadable or all missing, another column must not stand in for them.
    spoilt = [
        j
        for j in others
        if j in named or re.match(r"\W*\d+[.,]\d+[^\d.]*$", table.head[j][0])
        if not words.OTHER_NUMBERS.search(plain(table.names[j]))
    ]
    choices = sorted({*rates, *spoilt})
    if len(choices) == 1:
        return choices[0]
    raise DataError(f"the file has several columns of rates: {table.offer(choices, 'column')}")
