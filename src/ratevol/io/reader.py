"""Reading interest rates from the files that central banks and data sites publish."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache, partial
from numbers import Integral
from typing import Any, Literal

import numpy as np
import pandas as pd

from ratevol.core.errors import DataError, DataWarning, warn
from ratevol.io import choose, formats, periods
from ratevol.io.advice import Adviser, Options, Refusal, as_list
from ratevol.io.series import Reading
from ratevol.io.source import Source, content_of, is_plain_text
from ratevol.io.table import Table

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
    """Read one series of rates from a text table, a workbook, JSON or Parquet.

    Whatever is left as None is worked out from the file. What the file leaves ambiguous raises an
    error that lists the choices, with options that have been tried on the file.

    Parameters
    ----------
    source : path or file object
        It may be compressed, and hold up to 500 MB unpacked. ``"-"`` is standard input.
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
        The name or position of a workbook's sheet, a file in an archive, or a list in JSON.
    na_values : str, number or list of them, optional
        Further marks of a missing quote.
    duplicates : {"first", "last", "mean", "error"}, optional
        What to do with a repeated date. By default only exact repeats are dropped.

    Returns
    -------
    pandas.Series
        The quotes in the file's units, by increasing date, or by row if the file has no dates.
        ``attrs["dropped"]`` counts the rows left out, by reason. ``attrs["unfinished"]`` is there
        if `freq` has made a last period that is still running; an update leaves that one out.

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
    r"""Read every column of rates from a text table, a workbook, JSON or Parquet.

    Columns of text, volumes, counts and changes are left out.

    Parameters
    ----------
    source : str, path or file object
        As for :func:`read_rates`, whose errors this shares.
    date_column, where, freq, start, end, encoding, sep : optional
        As for :func:`read_rates`.
    decimal, dayfirst, date_format, header, sheet, na_values, duplicates : optional
        As for :func:`read_rates`.

    Returns
    -------
    pandas.DataFrame
        A row for each date on which any column has a quote, with NaN where another has none.

    Examples
    --------
    >>> import io
    >>> import ratevol as rv
    >>> file = io.StringIO("Date,3 Mo,6 Mo,Volume\n2024-01-30,5.42,5.19,1200")
    >>> list(rv.read_panel(file))
    ['3 Mo', '6 Mo']
    """
    return _read(panel=True, column=None, **locals())


def _is_position(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= 0


def _is_key(value: object) -> bool:
    return isinstance(value, str) or _is_position(value)


_RULES: dict[str, tuple[Any, str]] = {
    "column": (_is_key, "a name, or a position from 0"),
    "date_column": (
        lambda v: all(map(_is_key, as_list(v) or [None])),
        "a name, a position from 0, or a list of them",
    ),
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
    if options["freq"] is not None:
        periods.offset(options["freq"])
    start, end = (periods.limit(name, options[name]) for name in ("start", "end"))
    options["na_values"] = as_list(options["na_values"])  # which may be an iterator
    content = content_of(source)
    if isinstance(content, bytes) and not options["encoding"] and is_plain_text(content):
        content = content.decode()  # so that a long file is not held twice

    @lru_cache(maxsize=2)  # advice asks for the same tables many times
    def parsed(given: tuple[Any, ...], hidden: bool) -> list[Table]:
        return formats.tables(content, dict(zip(formats.OPTIONS, given, strict=True)), hidden)

    def tables(options: Options, hidden: bool) -> list[Table]:
        return parsed(tuple(options[name] for name in formats.OPTIONS), hidden)

    def hidden_sheets() -> list[str]:
        with suppress(DataError):
            return [
                t.address["sheet"] for t in tables(options, True) if choose.is_dated(t, options)
            ]
        return []

    def attempt(options: Options) -> tuple[pd.DataFrame, list[Refusal]]:
        reading = Reading(choose.table_for(partial(tables, options), options), options)
        frame = reading.frame(panel)
        frame = frame if start is None and end is None else periods.between(frame, start, end)
        frame.attrs = {"dropped": dict(+reading.dropped)}
        frame.attrs.update(reading.notes)
        return frame, reading.warnings

    adviser = Adviser(options, lambda options: attempt(options)[1])
    try:
        frame, warnings = attempt(options)
    except DataError as error:
        raise DataError(adviser.message(error, hidden_sheets)) from None
    for warning in warnings:
        warn(adviser.advice(warning) or warning.cause, DataWarning)
    return frame
