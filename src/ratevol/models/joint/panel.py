"""Several rates on one calendar, and their changes on the one scale that every model has."""

import functools
import math
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ratevol._kernels.types import Array
from ratevol.core import checks
from ratevol.core.data import dates, inputs
from ratevol.core.errors import DataError
from ratevol.core.result import Result
from ratevol.core.system.lazy import cached_property

# A rate that misses more rows in a row than this was suspended, and not on holiday.
LONGEST_HOLIDAY = 20
# The least probability that a change is given. It keeps one outlier from setting a correlation.
_RAREST = 1e-9


@contextmanager
def naming(column: Hashable) -> Iterator[None]:
    """Makes a refusal say which rate it is about."""
    try:
        yield
    except DataError as error:
        raise DataError(f"{column}: {error}") from error


def require_known(what: str, names: Iterable[Hashable], columns: Collection[Hashable]) -> None:
    for name in names:
        if name not in columns:
            raise ValueError(
                f"{what} has {name!r}, which is not among the rates"
                f"{checks.suggest(name, columns)}; they are {', '.join(map(repr, columns))}"
            )


def frame_of(data: Any, first: int = 0) -> pd.DataFrame:
    """Floats, NaN where there is no quote. Rows without dates are numbered from `first`."""
    data = inputs.as_pandas(data)
    if isinstance(data, Mapping | list) or np.ndim(data) == 2:
        data = pd.DataFrame(data)
    if not isinstance(data, pd.DataFrame):
        raise DataError("Joint takes a DataFrame with a column for each rate and a row a date")
    columns = [each if isinstance(each, str | int | float) else str(each) for each in data]
    if repeated := [each for i, each in enumerate(columns) if each in columns[:i]]:
        raise DataError(f"two columns are named {repeated[0]!r}")
    index = dates.meant(dates.as_dates(data.index))
    if index is not None:
        dates.check_order(index)
    values = {}
    for column, (_, given) in zip(columns, data.items(), strict=True):
        numbers, marks = inputs.numbers_and_marks(given, f"the column {column}")
        values[column] = numbers if marks is None else np.where(marks, np.nan, numbers)
    return pd.DataFrame(values, pd.RangeIndex(first, first + len(data)) if index is None else index)


def stretches(frame: pd.DataFrame) -> tuple[dict[Hashable, "pd.Series[float]"], list[str]]:
    """Each column's quotes since it was last suspended, and a note on each that was."""
    frame, found, notes = frame.dropna(how="all"), {}, []
    for column, rates in frame.items():
        rows = np.flatnonzero(rates.notna())
        if not len(rows) or len(frame) - 1 - rows[-1] > LONGEST_HOLIDAY:
            since = f" after {dates.show(frame.index[rows[-1]])}" if len(rows) else ""
            raise DataError(f"{column} has no quote{since}; drop it, or end the rates there")
        if len(gaps := np.flatnonzero(np.diff(rows) > LONGEST_HOLIDAY + 1)):
            rows = rows[gaps[-1] + 1 :]
            notes.append(f"{column} is taken from {dates.show(frame.index[rows[0]])}, after a gap.")
        found[column] = rates.iloc[rows]
    return found, notes


def normal_scores(fit: Result) -> Array:
    """Where each change fell in its predictive distribution, as a standard normal.

    A rounded change gets the mean of the scores that round to it. A random one among them would
    hide part of the correlation.
    """
    sample, changes = fit._sample, fit._predictive()
    width = fit._tick or 1e-12 * float(np.abs(sample.rates).max())
    low, high = (
        changes.cdf(sample.changes + side * width / 2).clip(_RAREST, 1 - _RAREST)
        for side in (-1, 1)
    )
    first, last = special.ndtri(low), special.ndtri(high)
    wide = last - first > 1e-3
    mass = np.where(wide, high - low, 1) * math.sqrt(2 * math.pi)
    mean = (np.exp(-first * first / 2) - np.exp(-last * last / 2)) / mass
    return np.where(wide, mean, (first + last) / 2)


class Panel:
    """Fits on the calendar of all their dates. Arrays have a row for each step of that."""

    def __init__(self, members: Mapping[Hashable, Result]) -> None:
        self.members, self.columns = dict(members), pd.Index(list(members))
        self.fits = list(members.values())
        self.index = functools.reduce(pd.Index.union, (fit._sample.labels for fit in self.fits))

    @cached_property
    def places(self) -> Any:
        """Which of a member's changes spans each step. It is -1 at and just after a holiday."""
        places = np.full((len(self.index) - 1, len(self.fits)), -1)
        for own, fit in zip(places.T, self.fits, strict=True):
            rows = self.index.get_indexer(fit._sample.labels)
            single = np.flatnonzero(np.diff(rows) == 1)
            own[rows[single]] = single
        return places

    @cached_property
    def scores(self) -> Array:
        own = [np.append(normal_scores(fit), np.nan) for fit in self.fits]
        return np.column_stack([each[rows] for each, rows in zip(own, self.places.T, strict=True)])
