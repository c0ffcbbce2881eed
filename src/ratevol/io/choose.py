"""Which table and rows are wanted, which column dates them, and which columns are rates."""

import re
from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd

from ratevol._kernels.types import Mask
from ratevol.core.errors import DataError
from ratevol.io import words
from ratevol.io.advice import Options, Refusal, as_list, listed, quoted, shortened
from ratevol.io.cells import Cells, Numbers, Rows, as_text, is_blank, read_numbers
from ratevol.io.dates import read_dates
from ratevol.io.layout import CODE, DATE, EMPTY, NUMBER, kinds
from ratevol.io.table import Table
from ratevol.io.words import fold, plain

_BY_NAME = "; pass a name or a position, as in"


def is_dated(table: Table, options: Options) -> bool:
    try:
        return bool(date_columns(table, None, options["date_format"]))
    except DataError as error:
        return isinstance(error, Refusal)  # which has several to offer


def table_for(tables: Callable[[bool], list[Table]], options: Options) -> Table:
    """The table with dates and the columns asked for; one on a hidden sheet if no other will do."""
    keys = [options["column"], *as_list(options["date_column"]), *(options["where"] or {})]
    names = [key for key in keys if isinstance(key, str) and not key.isdecimal()]

    def merit(table: Table) -> tuple[int, ...]:
        dated, spelt = is_dated(table, options), max(kinds(c[:9]).count(DATE) for c in table.head)
        named = sum(bool(table.matches(name)) for name in names)
        if "header" in table.address:  # of tables one below another, none wins by its length
            return dated * named, dated, named, dated, 3
        return dated * named, dated and len(table.lines) > 2, named, dated, min(spelt, 3)

    found = tables(False)
    if len(found) == 1 and not found[0].address:
        return found[0]
    ranked = [(merit(table), table) for table in found]
    seen = max(merits for merits, _ in ranked)[:2]
    if seen < (len(names), True):
        ranked += [(merits, t) for t in tables(True) if (merits := merit(t))[:2] > seen]
    top = max(merits for merits, _ in ranked)
    first, *others = best = [table for merits, table in ranked if merits == top]
    by_position = keys[0] is not None and keys[0] not in names  # which counts in a sheet's first
    if any(not by_position or t.address.get("sheet") != first.address.get("sheet") for t in others):
        shown = listed(best, show=lambda t: t.title())
        raise Refusal(f"the file has several tables: {shown}", [t.address for t in best])
    return first


def among(table: Table, choices: list[int], cause: str, option: str = "column") -> Refusal:
    """A refusal that lists columns. It suggests one that is described as a rate before the rest."""
    likely = [j for j in choices if not words.OTHER_NUMBERS.search(plain(table.names[j]))]
    likely.sort(key=lambda j: not re.search("rate|yield", " ".join(table.texts(j)).lower()))
    keys = [table.names[j] if len(table.names[j]) <= 60 and table.texts(j) else j for j in likely]
    remedies = [{option: key} for key in keys if option != "where"]
    return Refusal(f"{cause} {table.offer(choices)}", remedies, _BY_NAME)


def find(table: Table, key: object, option: str, wanted: Sequence[int] = ()) -> int:
    """The one column that `key` names; of several, the one that is `wanted`."""
    found = table.matches(key)
    found = sorted(set(found) & set(wanted)) or found if table.sideways else found
    if len(found) == 1:
        return found[0]
    cause = f"{key!r} fits several columns:" if found else f"the file has no column {key!r}; it has"
    raise among(table, found or list(range(len(table.names))), cause, option)


def _same(cell: str, wanted: str) -> bool:
    try:
        return float(cell.replace(",", ".")) == float(wanted)
    except ValueError:  # SDMX files may follow a code with its label
        return fold(wanted) in (fold(cell), fold(cell.partition(":")[0]))


def matching(
    table: Table, columns: list[int], where: Mapping[str | int, object]
) -> tuple[Rows, list[int]]:
    """The rows that `where` keeps, and the columns; those were rows if the table lay sideways."""
    rows = np.arange(len(table.lines))
    if table.sideways and where and table.headers:
        cells = [np.array(row, dtype=object)[columns] for row in table.headers]
        kept, _ = matching(Table.named([row[0] for row in table.headers], cells, {}), [], where)
        return rows, [columns[i] for i in kept]
    for key, wanted in where.items():
        codes, distinct = pd.factorize(as_text(table.columns[find(table, key, "where")][rows]))
        hits = [cell.strip() == str(wanted) for cell in distinct]
        hits = hits if any(hits) else [_same(cell, str(wanted)) for cell in distinct]
        if not any(hits):
            held = [cell.strip() for cell in distinct if cell.strip()]
            cause = f"no row has {wanted!r} in column {key!r}, which holds {listed(held)}"
            raise Refusal(cause, [{"where": {key: cell}} for cell in held[:20]])
        rows = rows[np.array(hits)[codes]]
    return rows, columns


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
    beside = zip(table.head[0], *table.head[1:2], strict=True)
    years = [year.strip() for year, *rest in beside if any(rest)]  # a heading stands alone
    if any(years) and all(re.fullmatch(r"(\d{4})?", year) for year in years):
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
        return [find(table, key, "date_column") for key in as_list(given)]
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
        raise among(table, found, "several columns hold dates:", "date_column")
    for j in () if found else everyone:
        is_coded = _share(head[j], CODE) > 1 / 2 and len(set(head[j])) > len(head[j][:50]) / 2
        if is_coded or (j in timed and len(head) > 1 and not is_counter(table.columns[j])):
            raise DataError(
                f"column {quoted(table.names[j])} has {quoted(head[j][0])}, which is not a "
                "form of date that is known without date_format="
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


def quote_columns(
    table: Table, others: list[int], options: Options, panel: bool
) -> dict[int, Numbers]:
    """The column that is asked for; or else every rate, or the one that is plainly the quote."""
    key = options["column"]
    wanted = others if key is None else [find(table, key, "column", others)]
    if not others:
        raise DataError("the file has dates, and no column beside them")
    if not set(wanted) <= set(others):
        raise among(table, others, f"column {wanted[0]} is not a rate; beside these dates stand")
    numbers = {j: read_numbers(table.columns[j], options["decimal"]) for j in wanted}
    rates = [j for j in numbers if len(numbers) == 1 or _is_rate(table, j, numbers[j])]
    if not rates:
        raise among(table, wanted, "no column seems to hold rates:")
    if not panel and len(numbers) > 1:
        named = [j for j in others if plain(table.names[j].partition(":")[0]) in words.QUOTE_NAMES]
        # Where the quotes are unreadable or all missing, another column must not stand in for them.
        spoilt = [
            j
            for j in others
            if j in named or re.match(r"\W*\d+[.,]\d+[^\d.]*$", table.head[j][0])
            if not words.OTHER_NUMBERS.search(plain(table.names[j]))
        ]
        quotes = [j for j in rates if j in named]
        if len(rates := quotes if len(quotes) == 1 else sorted({*rates, *spoilt})) > 1:
            raise among(table, rates, "the file has several columns of rates:")
    return {j: numbers[j] for j in rates}


def _label_rank(table: Table, j: int, cells: Cells, dates: Rows | None) -> tuple[int, ...] | None:
    """How well a column names series, the lower the better: by words, then codes, then numbers."""
    distinct = pd.unique(cells)
    texts = {text.strip() for text in as_text(distinct[:200])} - {""}
    if len(set(map(fold, texts))) < 2 or len(distinct) > len(cells) / 2 + 1:
        return None
    if words.REMARKS.search(plain(table.names[j])) or is_blank(cells).mean() > 1 / 2:
        return None
    numeric = bool({NUMBER, DATE} & set(kinds(list(texts))))
    if numeric and dates is not None and not _names_series(table, j):
        counts = np.unique(dates, return_counts=True)[1]  # tenors have a row each on most dates
        if counts.mean() < 4 / 3 or len(distinct) > 2 * counts.max():
            return None
    coded = all(text == text.upper() for text in texts)
    return numeric, coded, not _names_series(table, j), len(distinct)


def _names_series(table: Table, j: int) -> bool:
    return plain(table.names[j].partition(":")[0]) in words.SERIES_NAMES


def several_series(
    table: Table, kept: Mask, labels: list[int], dates: Rows | None
) -> Refusal | None:
    """The series among the rows `kept`, told apart by the fewest columns and the best named.

    The `dates` are given if some repeat. If none does, only a column's name can show any series.
    """
    cells = {
        j: table.columns[j][kept] for j in labels if dates is not None or _names_series(table, j)
    }
    ranks = {j: rank for j in cells if (rank := _label_rank(table, j, cells[j], dates))}
    best = sorted(ranks, key=ranks.__getitem__)[:40]
    codes = pd.DataFrame({j: pd.factorize(cells[j])[0] for j in best})
    for j in best[::-1]:  # drop each that adds nothing
        rows = codes if dates is None else codes.assign(date=dates)
        if rows.drop(columns=j).duplicated().sum() == rows.duplicated().sum() and rows.shape[1] > 1:
            del codes[j]
    if codes.empty:
        return None
    firsts, keys = np.flatnonzero(~codes.duplicated()), [j for j in ranks if j in codes]
    values = [[text.strip() for text in as_text(cells[j][firsts])] for j in keys]
    names = [table.names[j] for j in keys]
    shown = [" / ".join(map(quoted, row)) for row in zip(*map(shortened, values), strict=True)]
    cause = f"the rows are of {len(shown)} series: column {' / '.join(map(quoted, names))} holds"
    remedies = [{"where": dict(zip(names, row, strict=True))} for row in zip(*values, strict=True)]
    return Refusal(f"{cause} {listed(shown, show=str)}", remedies, ", so pass", spoils=True)
