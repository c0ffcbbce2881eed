"""Two series, matched date by date."""

from typing import Any

import numpy as np
import pandas as pd

from ratevol._kernels.types import Array
from ratevol.core.data import dates, inputs
from ratevol.core.errors import DataError


def column(data: Any, what: str) -> tuple[Array, "pd.Index[Any] | None"]:
    """Values, of which some may be missing, and their labels."""
    values = inputs.floats(data, what)
    if values.ndim != 1:
        raise DataError(f"{what} must be one series, not an array of shape {values.shape}")
    index = dates.as_dates(data.index) if isinstance(data, pd.Series) else None
    if index is not None:
        dates.check_order(index)
    inputs.check_finite(np.where(np.isnan(values), 0, values), index, what, "drop those rows")
    return values, index


def matched(data: Any, what: str, rows: int, index: "pd.Index[Any] | None") -> Array:
    """`data` at the labels `index`, missing where it lacks one; by position without labels."""
    values, own = column(data, what)
    if own is None or index is None or own.equals(index):
        if len(values) != rows:
            raise DataError(f"{what} must have {rows} values, or be a Series, not {len(values)}")
        return values
    if not own.is_unique:
        raise DataError(f"{what} has repeated labels, so it cannot be matched; make them distinct")
    places = own.get_indexer(index)
    if len(index) and (places < 0).all():
        raise DataError(
            f"{what} has none of the dates from {dates.show(index[0])} to {dates.show(index[-1])}"
        )
    return np.where(places < 0, np.nan, values[places])


def pair(
    first: Any, second: Any, names: tuple[str, str], least: int = 1
) -> tuple[Array, Array, "pd.Index[Any]"]:
    """Both series on the dates on which neither is missing, and those dates."""
    one, index = column(first, names[0])
    other = matched(second, names[1], len(one), index)
    both = ~np.isnan(one + other)
    if both.sum() < least:
        raise DataError(
            f"too few rows: {names[0]} and {names[1]} have {both.sum()} date(s) in common, and "
            f"this needs {least}"
        )
    return one[both], other[both], (pd.RangeIndex(len(one)) if index is None else index)[both]
