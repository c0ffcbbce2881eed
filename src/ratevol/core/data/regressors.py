"""Regressors, matched to the rates by label and to each other by name."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ratevol._kernels.types import Array
from ratevol.core.data import dates, inputs
from ratevol.core.errors import DataError, DataWarning, warn


@dataclass(frozen=True, eq=False)
class Regressors:
    """Named columns of regressors; there may be none."""

    values: Array
    names: tuple[str, ...]

    @classmethod
    def of(
        cls, data: Any, what: str, rows: int, index: "pd.Index[Any] | None", kept: Any = None
    ) -> "Regressors":
        """Check `data` against a series of `rows` rates, and take the rows `kept`, or all."""
        kept = slice(None) if kept is None else kept
        if data is None:
            return cls(np.empty((rows, 0))[kept], ())
        data = _table(data, rows, index)
        values = np.atleast_1d(inputs.floats(data, what))
        if values.ndim == 1:
            values = values[None, :] if rows == 1 else values[:, None]
        if values.ndim != 2 or len(values) != rows:
            raise DataError(f"{what} must have {rows} rows, one for each rate, not {values.shape}")
        labels: list[Any] = list(range(values.shape[1]))
        if isinstance(data, pd.DataFrame):
            labels = list(data.columns)
            values = values[_aligned(dates.as_dates(data.index), index, what)]
        names = tuple(map(str, labels))
        if len(set(names)) != len(names):
            raise DataError(f"{what} has repeated column names; make them distinct")
        remedy = "fill them, or drop those rows from the rates too"
        inputs.check_finite(values[kept], None if index is None else index[kept], what, remedy)
        return cls(values[kept], names)

    def more(
        self, data: Any, what: str, rows: int, index: "pd.Index[Any] | None", kept: Any = None
    ) -> Array:
        """Further rows of the same regressors, in this order of columns."""
        if data is None and self.names:
            raise DataError(
                f"the model was fitted with {what} ({', '.join(self.names)}); "
                f"pass {what}= with a row for each of the {rows} new step(s)"
            )
        if data is not None and not self.names:
            raise DataError(f"the model was fitted without {what}, so it cannot use one now")
        new = Regressors.of(data, what, rows, index, kept)
        if set(new.names) == set(self.names):
            return new.values[:, [new.names.index(name) for name in self.names]]
        positions = tuple(map(str, range(len(self.names))))
        if len(new.names) != len(self.names) or positions not in (new.names, self.names):
            raise DataError(f"{what} must have the columns {self.names}, not {new.names}")
        return new.values

    def ahead(self, data: Any, what: str, horizon: int, history: "pd.Index[Any] | None") -> Array:
        """The rows of the coming steps. Rows labelled by later dates, or by step, are sorted."""
        if data is None or not isinstance(data := _table(data, horizon, None), pd.DataFrame):
            return self.more(data, what, horizon, None)
        own = dates.as_dates(data.index)
        when, past = dates.meant(own), dates.meant(history)
        if when is not None and (past is None or dates.stamps(when).min() > dates.stamps(past)[-1]):
            data = data.iloc[when.argsort()]
        elif set(own) == set(range(1, horizon + 1)):
            data = data.sort_index()
        elif len(own) > 1 and own.is_monotonic_decreasing and own.is_unique:
            warn(
                f"the labels of {what} run backwards and are not those of the coming steps, so its "
                f"rows are taken as they stand; pass {what}.sort_index() if they are newest first",
                DataWarning,
            )
        return self.more(data.reset_index(drop=True), what, horizon, None)


def _table(data: Any, rows: int, index: "pd.Index[Any] | None") -> Any:
    """A frame, if `data` has labels or names of any kind."""
    data = inputs.as_pandas(data)
    if isinstance(data, Mapping):
        one_row = rows == 1 and not any(isinstance(item, pd.Series) for item in data.values())
        return pd.DataFrame(data, index=([0] if index is None else index) if one_row else None)
    if isinstance(data, pd.Series):
        is_row = rows == 1 and len(data) > 1  # as frame.iloc[-1] gives, labelled by column
        return data.to_frame().T.reset_index(drop=True) if is_row else data.to_frame()
    return data


def _aligned(own: "pd.Index[Any]", index: "pd.Index[Any] | None", what: str) -> Any:
    """Which of the rows labelled `own` belongs to each rate."""
    if index is None:
        if len(own) > 1 and dates.is_dated(own) and own.is_monotonic_decreasing:
            raise DataError(f"{what} is newest first; put it and the rates in order of date")
        return slice(None)
    if own.equals(index) or own.equals(pd.RangeIndex(len(own))):
        return slice(None)
    if own.is_unique and ((found := own.get_indexer(index)) >= 0).all():
        return found
    row = next((i for i, (a, b) in enumerate(zip(own, index, strict=True)) if a != b), None)
    if row is None:
        return slice(None)
    raise DataError(
        f"{what} is not aligned with the rates: it has {dates.show(own[row])} where they have "
        f"{dates.show(index[row])}; use {what}.reindex(rates.index)"
    )
