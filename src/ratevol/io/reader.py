"""Reading interest rates from the files that central banks and data sites publish."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from numbers import Integral
from typing import Any, Literal

import numpy as np
import pandas as pd

from ratevol.core.errors import DataError, DataWarning, warn
from ratevol.io import choose, periods
from ratevol.io.cells import blank_out, quoted, read_numbers
from ratevol.io.dates import read_dates
from ratevol.io.rows import Audit
from ratevol.io.source import Source, read
from ratevol.io.table import Table, read_table

__all__ = ["read_panel", "read_rates"]


def read_rates(
    source: Source,
    *,
    column: str | int | None = None,
    date_column: str | int | Sequence[str | int] | None = None,
    where: Mapping[Any, object] | None = None,
    freq: str | None = None,
    start: object = None,
    end: object = None,
    encoding: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    date_format: str | None = None,
    header: int | Literal[False] | None = None,
    sheet: str | int | None = None,
    na_values: str | float | Iterable[str | float] | None = None,
    duplicates: str | None = None,
) -> "pd.Series[float]":
    """Read one series of rates from a text table or a workbook.

    Whatever is left as None is worked out from the file. What the file leaves ambiguous raises an
    error that lists the choices and the option to pass.

    Parameters
    ----------
    source : path or file object
        It may be compressed or archived, and may hold up to 500 MB unpacked. No URL is fetched.
    column : str or int, optional
        Any text in the column's header rows, or its position in the file, from 0.
    date_column : str, int or list of them, optional
        The column of dates, or the columns of their parts, such as ``["Year", "Month"]``.
    where : mapping, optional
        Keep the rows with these values in these columns, as in ``{"Rate Type": "SOFR"}``.
    freq : str, optional
        Keep the last quote of each period: ``"W-FRI"``, ``"M"``, ``"Q"``, ``"monthly"`` and so on.
    start, end : str or date, optional
        The first and last dates to keep, after `freq`. ``end="2019"`` includes all of that year.
    encoding, sep, decimal : str, optional
        The text's encoding, the character between cells, and ``"."`` or ``","``.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February.
    date_format : str, optional
        A format for `strptime`, such as ``"%d.%m.%Y"``.
    header : int or False, optional
        The row that names the columns, from 0, or False to use no names.
    sheet : str or int, optional
        The name or position of a workbook's sheet, or of a file in an archive.
    na_values : str, number or list of them, optional
        Further marks of a missing quote.
    duplicates : {"first", "last", "mean", "error"}, optional
        What to do with a repeated date. By default only exact repeats are dropped.

    Returns
    -------
    pandas.Series
        The quotes in the file's units, by increasing date, or by row if the file has no dates.
        ``attrs["dropped"]`` counts the rows left out, by reason.

    Raises
    ------
    DataError
        If the file cannot be read in exactly one way, or an option cannot be used.
    OSError
        If the path cannot be opened.

    Examples
    --------
    >>> import io
    >>> import ratevol as rv
    >>> file = io.StringIO("Datum;Zins\\n30.01.2024;3,91\\n31.01.2024;.\\n01.02.2024;3,89")
    >>> rates = rv.read_rates(file)
    >>> rates.tolist(), rates.attrs["dropped"]
    ([3.91, 3.89], {'missing': 1})
    """
    frame = _read(panel=False, **locals())
    rates = frame.iloc[:, 0]
    rates.attrs = frame.attrs
    return rates


def read_panel(
    source: Source,
    *,
    date_column: str | int | Sequence[str | int] | None = None,
    where: Mapping[Any, object] | None = None,
    freq: str | None = None,
    start: object = None,
    end: object = None,
    encoding: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    date_format: str | None = None,
    header: int | Literal[False] | None = None,
    sheet: str | int | None = None,
    na_values: str | float | Iterable[str | float] | None = None,
    duplicates: str | None = None,
) -> pd.DataFrame:
    """Read every column of rates from a text table or a workbook.

    The options and errors are those of `read_rates`, except `column`. Columns of text, volumes,
    counts and changes are left out.

    Returns
    -------
    pandas.DataFrame
        A row for each date on which any column has a quote, with NaN where another has none.

    Examples
    --------
    >>> import io
    >>> import ratevol as rv
    >>> file = io.StringIO("Date,3 Mo,6 Mo,Volume\\n2024-01-30,5.42,5.19,1200")
    >>> list(rv.read_panel(file))
    ['3 Mo', '6 Mo']
    """
    return _read(panel=True, column=None, **locals())


def _is_position(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= 0


def _is_key(value: object) -> bool:
    return isinstance(value, str) or _is_position(value)


def _are_keys(value: object) -> bool:
    return all(map(_is_key, value if isinstance(value, list | tuple) and value else [value]))


_RULES: dict[str, tuple[Any, str]] = {
    "column": (_is_key, "a name, or a position from 0"),
    "date_column": (_are_keys, "a name, a position from 0, or a list of them"),
    "where": (lambda v: isinstance(v, Mapping) and all(map(_is_key, v)), "{column: value}"),
    "encoding": (lambda v: isinstance(v, str), "a name such as 'cp1252'"),
    "sep": (lambda v: isinstance(v, str), "one character"),
    "decimal": (lambda v: v in (".", ","), "'.' or ','"),
    "dayfirst": (lambda v: isinstance(v, bool | np.bool_), "True or False"),
    "date_format": (lambda v: isinstance(v, str) and "%y" in v.lower(), "a format with %Y or %y"),
    "header": (lambda v: v is False or _is_position(v), "a row from 0, or False"),
    "sheet": (_is_key, "a name, or a position from 0"),
    "duplicates": (
        lambda v: v in ("first", "last", "mean", "error"),
        "'first', 'last', 'mean' or 'error'",
    ),
}


def _read(source: Source, panel: bool, **options: Any) -> pd.DataFrame:
    for name, (allows, expected) in _RULES.items():
        if options[name] is not None and not allows(options[name]):
            raise DataError(f"{name}={options[name]!r} cannot be used; it must be {expected}")
    if options["dayfirst"] is not None and options["date_format"] is not None:
        raise DataError("pass either dayfirst= or date_format=, not both")
    period = None if options["freq"] is None else periods.offset(options["freq"])
    start, end = (
        None if options[n] is None else periods.limit(n, options[n]) for n in ("start", "end")
    )

    content = read(source, options["sheet"], options["encoding"], options["decimal"])
    table = read_table(content, options["header"], options["sep"])
    del content  # as large as the file
    if (marks := options["na_values"]) is not None:
        marks = marks if isinstance(marks, Iterable) and not isinstance(marks, str) else [marks]
        marks = [" ".join(str(mark).split()) for mark in marks]
        table = replace(table, columns=[blank_out(cells, marks) for cells in table.columns])
    frame, audit = _extract(table, panel, options)

    if period is not None:
        frame = periods.last_of_each(frame, period)
    if start is not None or end is not None:
        frame = periods.between(frame, start, end)
    frame.attrs = {"dropped": dict(+audit.dropped)}
    for message in audit.warnings:
        warn(message, DataWarning)
    return frame


def _extract(whole: Table, panel: bool, options: dict[str, Any]) -> tuple[pd.DataFrame, Audit]:
    """The wanted columns by date, and the account of the rows that were left out."""
    rows = choose.matching_rows(whole, options["where"] or {})
    parts = choose.date_columns(whole, options["date_column"], options["date_format"])
    others = choose.dated_by(whole, parts)
    for name in ("freq", "start", "end", "dayfirst", "duplicates"):
        if not parts and options[name] is not None:
            raise DataError(f"{name}={options[name]!r} cannot be used: the file has no dates")
    table = whole.only(rows)
    audit = Audit(table)

    names, key = table.names, options["column"]
    wanted = others if key is None else [table.find(key, "column")]
    if not set(wanted) <= set(others) or not others:
        remedy = f"it dates {table.offer(others, 'column')}" if others else "check sep="
        raise DataError(f"the dates are in column {parts[0]}, which is not a rate; {remedy}")
    numbers = {j: read_numbers(table.columns[j], options["decimal"]) for j in wanted}
    if key is None:
        wanted = choose.rate_columns(table, numbers)
        wanted = wanted if panel else [choose.main_column(table, wanted, others)]
    elif key in map(str.strip, table.texts(wanted[0])):  # of its several names, the one asked for
        names = [str(key)] * len(names)

    dated = np.ones(len(rows), bool)
    if parts:
        cells = table.columns[parts[0]] if len(parts) == 1 else choose.joined(whole, parts)[rows]
        stamps = read_dates(cells, options["dayfirst"], options["date_format"])
        dated = ~np.isnat(stamps)
        has_quote = np.any([~np.isnan(numbers[j].values) for j in wanted], axis=0)
        audit.undated(cells, dated, has_quote, parts)

    values = [audit.quotes(j, numbers[j], dated) for j in wanted]
    kept = dated & ~np.all([np.isnan(column) for column in values], axis=0)
    if not kept.any():
        raise DataError(f"column {quoted(table.names[wanted[0]])} has no numbers; check column=")
    unread = np.any([numbers[j].unread for j in wanted], axis=0)[dated & ~kept]
    audit.dropped.update({"not a number": int(unread.sum()), "missing": int((~unread).sum())})
    frame = pd.DataFrame({names[j]: v[kept] for j, v in zip(wanted, values, strict=True)})
    labels = [j for j in others if panel or j not in wanted]
    if parts:
        frame.index = index = pd.DatetimeIndex(stamps[kept], name="date", copy=False)
        with suppress(ValueError):  # the unit that this pandas gives to text, so that dates align
            frame.index = index.as_unit(pd.to_datetime(["2000-01-01"]).unit)
        frame = audit.one_for_each_date(frame, kept, labels, options["duplicates"])
    elif any(j not in wanted and not choose.is_counter(table.columns[j]) for j in others):
        audit.warnings.append(
            "no column of dates was found, so the quotes are in the file's order; if there is "
            "one, pass date_column= and date_format="
        )
    if options["duplicates"] is None:
        audit.one_series(kept, labels)
    return frame, audit
