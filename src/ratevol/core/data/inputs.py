"""From what users pass to checked arrays of floats."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ratevol._kernels.types import Array, Mask
from ratevol.core.data import dates
from ratevol.core.errors import DataError

# Fourth powers of anything smaller than this stay finite.
_LARGEST = 1e60
# What data sites write for a day without a quote.
_NO_QUOTE = frozenset({".", "..", "", "-", "--", "nd", "na", "n/a", "#n/a", "n.a.", "null"})


def as_pandas(data: Any) -> Any:
    """A frame of polars or Arrow as one of pandas. A frame's column of dates becomes its index."""
    library = type(data).__module__.partition(".")[0]
    if library in ("polars", "pyarrow") and hasattr(data, "columns"):
        names = data.column_names if library == "pyarrow" else data.columns
        data = pd.DataFrame({name: np.asarray(data[name]) for name in names})
    if isinstance(data, pd.DataFrame) and data.shape[1] > 1 and not dates.is_dated(data.index):
        dated = [
            name
            for place, (name, dtype) in enumerate(data.dtypes.items())
            if dtype.kind == "M"
            or (dtype.kind == "O" and dates.is_dated(dates.as_dates(pd.Index(data.iloc[:, place]))))
        ]
        if len(dated) == 1:
            return data.set_index(dated[0])
    return data


def one_column(data: Any) -> Any:
    """A Series, if the rates are a mapping or a frame."""
    if isinstance(data, Mapping):
        return pd.Series(data)
    if not isinstance(data := as_pandas(data), pd.DataFrame):
        return data
    if data.shape[1] != 1:
        raise DataError(f"rates must be one series; pick a column of {list(data.columns)}")
    return data.iloc[:, 0]


def floats(data: Any, what: str) -> Array:
    """A private copy, so that the caller may change their own array later."""
    return numbers_and_marks(data, what)[0]


def numbers_and_marks(data: Any, what: str) -> tuple[Array, Mask | None]:
    """As `floats`, and where text such as "." says that there is no quote; those are NaN."""
    try:
        if isinstance(data, pd.Series | pd.DataFrame):
            raw = data.to_numpy()
            if raw.dtype == object:
                raw = data.to_numpy(na_value=np.nan)
        elif isinstance(data, np.ma.MaskedArray):
            raw = np.ma.filled(data.astype(np.float64), np.nan)
        else:
            raw = np.asarray(data)
        if raw.dtype.kind not in "fiubOU" or isinstance(data, str):
            raise TypeError(f"found values of type {raw.dtype}")
        if raw.dtype.kind not in "OU" or raw.ndim != 1:
            return np.array(raw, dtype=np.float64, order="C"), None
        values, marks = np.full(len(raw), np.nan), np.zeros(len(raw), dtype=bool)
        for row, cell in enumerate(raw.tolist()):
            marks[row] = isinstance(cell, str) and cell.strip().lower() in _NO_QUOTE
            try:
                values[row] = np.nan if marks[row] else cell
            except ValueError:
                label = dates.as_dates(data.index)[row] if isinstance(data, pd.Series) else row
                raise ValueError(
                    f"{cell!r:.40} at {dates.show(label)} is not one; correct or drop that row"
                ) from None
        return values, marks if marks.any() else None
    except (TypeError, ValueError, OverflowError) as error:
        hint = "; read a file with read_rates first" if isinstance(data, str) else ""
        raise DataError(f"{what} must be numbers ({error}){hint}") from None


def check_finite(values: Array, index: "pd.Index[Any] | None", what: str, remedy: str) -> None:
    if not values.size or -_LARGEST < values.min() <= values.max() < _LARGEST:
        return
    bad = ~(np.abs(values) < _LARGEST)
    rows = bad.reshape(len(values), -1).any(axis=1)
    row = int(np.argmax(rows))
    value = values[bad][0]
    kind = "a missing value (NaN)" if np.isnan(value) else f"an infinite or absurd value ({value})"
    raise DataError(
        f"{what} has {kind} at {dates.show(row if index is None else index[row])}, "
        f"{rows.sum()} such row(s) in all; {remedy}"
    )


def require_length(count: int, least: int, purpose: object, what: str = "values") -> None:
    if count < least:
        raise DataError(
            f"too few rows: {purpose} needs at least {least} {what}, and there are {count}; "
            "use a longer series"
        )


@dataclass(frozen=True, eq=False)
class Quotes:
    """A series as it was given, and which of its rows are quotes."""

    given: Array
    given_index: "pd.Index[Any] | None"
    name: str | None
    kept: Any = None  # the positions of the quotes; None if every row is one
    notes: tuple[str, ...] = ()  # why the others are not

    @classmethod
    def of(cls, data: Any) -> "Quotes":
        data = one_column(data)
        values, marks = numbers_and_marks(data, "rates")
        values = np.atleast_1d(values)
        if values.ndim == 2 and values.shape[1] == 1:
            values = values[:, 0]
        if values.ndim != 1:
            raise DataError(f"rates must be one series, not an array of shape {values.shape}")
        index, name = None, None
        if isinstance(data, pd.Series):
            index = dates.as_dates(data.index)
            name = None if data.name is None else str(data.name)
            dates.check_order(index)
        quotes = cls(values, index, name)
        if marks is not None:
            row = int(np.argmax(marks))
            where = dates.show(row if index is None else index[row])
            note = f'{marks.sum():,} row(s), the first at {where}, have a mark such as "." '
            quotes = quotes.without(marks, note + "for no quote")
        remedy = "drop or fill them, as rates.dropna() does"
        check_finite(quotes.values, quotes.index, "the series", remedy)
        return quotes

    @property
    def values(self) -> Array:
        return self.given if self.kept is None else self.given[self.kept]

    @property
    def index(self) -> "pd.Index[Any] | None":
        index = self.given_index
        return index if index is None or self.kept is None else index[self.kept]

    def without(self, rows: Mask, reason: str) -> "Quotes":
        """Less these of the rows that are left."""
        kept = np.arange(len(self.given)) if self.kept is None else self.kept
        return replace(self, kept=kept[~rows], notes=(*self.notes, f"{reason}, and were dropped"))


def series(data: Any) -> tuple[Array, "pd.Index[Any] | None", str | None]:
    """The values, index and name of a series of rates."""
    quotes = Quotes.of(data)
    return quotes.values, quotes.index, quotes.name
