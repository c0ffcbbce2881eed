"""From what users pass to checked arrays of floats."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ratevol._kernels.types import Array
from ratevol.core.data import dates
from ratevol.core.errors import DataError

# Fourth powers of anything smaller than this stay finite.
_LARGEST = 1e60


def floats(data: Any, what: str) -> Array:
    """A private copy, so that the caller may change their own array later."""
    try:
        if isinstance(data, pd.Series | pd.DataFrame):
            raw = data.to_numpy()
            if raw.dtype == object:
                raw = data.to_numpy(na_value=np.nan)
        elif isinstance(data, np.ma.MaskedArray):
            raw = np.ma.filled(data.astype(np.float64), np.nan)
        else:
            raw = np.asarray(data)
        if raw.dtype.kind not in "fiubO":
            raise TypeError(f"found values of type {raw.dtype}")
        return np.array(raw, dtype=np.float64, order="C")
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


def series(data: Any) -> tuple[Array, "pd.Index[Any] | None", str | None]:
    """The values, index and name of a series of rates."""
    if isinstance(data, Mapping):
        data = pd.Series(data)
    if isinstance(data, pd.DataFrame):
        if data.shape[1] != 1:
            raise DataError(f"rates must be one series; pick a column of {list(data.columns)}")
        data = data.iloc[:, 0]
    values = np.atleast_1d(floats(data, "rates"))
    if values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0]
    if values.ndim != 1:
        raise DataError(f"rates must be one series, not an array of shape {values.shape}")
    index, name = None, None
    if isinstance(data, pd.Series):
        index = dates.as_dates(data.index)
        name = None if data.name is None else str(data.name)
        dates.check_order(index)
    check_finite(values, index, "the series", "drop or fill them, as rates.dropna() does")
    return values, index, name


@dataclass(frozen=True, eq=False)
class Regressors:
    """Named columns of regressors; there may be none."""

    values: Array
    names: tuple[str, ...]

    @classmethod
    def of(cls, data: Any, what: str, rows: int, index: "pd.Index[Any] | None") -> "Regressors":
        """Check `data` against a series of `rows` rates."""
        if data is None:
            return cls(np.empty((rows, 0)), ())
        if isinstance(data, Mapping):
            data = pd.DataFrame(data, index=None if rows != 1 or index is None else index)
        values = np.atleast_1d(floats(data, what))
        if values.ndim == 1:
            values = values[None, :] if rows == 1 else values[:, None]
        if values.ndim != 2 or len(values) != rows:
            raise DataError(f"{what} must have {rows} rows, one for each rate, not {values.shape}")
        labels: list[Any] = list(range(values.shape[1]))
        if isinstance(data, pd.Series | pd.DataFrame) and len(data) == rows:
            _check_alignment(dates.as_dates(data.index), index, what)
            if isinstance(data, pd.DataFrame):
                labels = list(data.columns)
            elif data.name is not None:
                labels = [data.name]
        names = tuple(map(str, labels))
        if len(set(names)) != len(names):
            raise DataError(f"{what} has repeated column names; make them distinct")
        check_finite(values, index, what, "fill them, or drop those rows from the rates too")
        return cls(values, names)

    def more(self, data: Any, what: str, rows: int, index: "pd.Index[Any] | None") -> Array:
        """Further rows of the same regressors, in this order of columns."""
        if not self.names:
            if data is not None:
                raise DataError(f"the model was fitted without {what}, so it cannot use one now")
            return np.empty((rows, 0))
        if data is None:
            raise DataError(
                f"the model was fitted with {what} ({', '.join(self.names)}); "
                f"pass {what}= with a row for each of the {rows} new step(s)"
            )
        new = Regressors.of(data, what, rows, index)
        if set(new.names) == set(self.names):
            return new.values[:, [new.names.index(name) for name in self.names]]
        positions = tuple(map(str, range(len(self.names))))
        if len(new.names) != len(self.names) or positions not in (new.names, self.names):
            raise DataError(f"{what} must have the columns {self.names}, not {new.names}")
        return new.values


def _check_alignment(own: "pd.Index[Any]", index: "pd.Index[Any] | None", what: str) -> None:
    if index is None or own.equals(index) or own.equals(pd.RangeIndex(len(own))):
        return
    row = next((i for i, (a, b) in enumerate(zip(own, index, strict=True)) if a != b), None)
    if row is not None:
        raise DataError(
            f"{what} is not aligned with the rates: it has {dates.show(own[row])} where they have "
            f"{dates.show(index[row])}; use {what}.reindex(rates.index)"
        )
