"""The series of a batch, in a form that is cheap to send to a worker."""

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ratevol._kernels.types import Array
from ratevol.core import dates, inputs
from ratevol.core.errors import DataError
from ratevol.core.sample import Sample

# Columns are copied out of a frame this many at a time: pandas is slow to hand over one, and a
# copy of them all would double the input.
_SLAB = 32


class Source(NamedTuple):
    """A series that has not been checked yet, or the reason why there is none."""

    name: str
    values: Array
    labels: "pd.Index[Any] | None" = None
    shares_calendar: bool = False
    error: str = ""

    def sample(self, dt: float | None) -> tuple[Sample, int]:
        """The checked rates without their padding, and the number of inner rows dropped."""
        if self.error:
            raise DataError(self.error)
        values, labels, dropped = self.values, self.labels, 0
        if values.ndim == 1 and (missing := np.isnan(values)).any():
            rows = np.flatnonzero(~missing)
            if not len(rows):
                raise DataError("the series has only missing values")
            # Positions stay those of the input, so that a message points at the right row.
            labels = pd.RangeIndex(len(values)) if labels is None else dates.as_dates(labels)
            kept: Any = slice(rows[0], rows[-1] + 1)
            if self.shares_calendar and dates.is_dated(labels):
                kept, dropped = rows, int(rows[-1] + 1 - rows[0] - len(rows))
            values, labels = values[kept], labels[kept]
        rates = values if labels is None else pd.Series(values, index=labels, copy=False)
        return replace(Sample.of(rates, dt=dt), name=self.name), dropped


def source(name: Hashable, data: Any, *, shares_calendar: bool = False) -> Source:
    """Whatever `Model.fit` takes as rates. What it would refuse fails later, and alone."""
    try:
        if isinstance(data, Mapping):
            data = pd.Series(data)
        if isinstance(data, pd.DataFrame):
            values, labels, _ = inputs.series(data)
        else:
            values = inputs.floats(data, "rates")
            labels = data.index if isinstance(data, pd.Series) else None
    except DataError as error:
        return Source(str(name), np.empty(0), error=str(error))
    return Source(str(name), values, labels, shares_calendar)


def _columns(frame: pd.DataFrame) -> Iterator[Source]:
    labels = dates.as_dates(frame.index)
    for start in range(0, frame.shape[1], _SLAB):
        slab = frame.iloc[:, start : start + _SLAB]
        if all(isinstance(dtype, np.dtype) and dtype.kind in "fiu" for dtype in slab.dtypes):
            rows = np.ascontiguousarray(slab.to_numpy(dtype=np.float64).T)
            for name, values in zip(slab.columns, rows, strict=True):
                yield Source(str(name), values, labels, shares_calendar=True)
        else:
            for name, column in slab.items():
                yield source(name, column, shares_calendar=True)


def unpack(series: Any) -> tuple[list[Hashable], Iterator[Source]]:
    """The names of the series, and the series themselves one at a time."""
    if isinstance(series, pd.Series):
        series = series.to_frame()
    elif isinstance(series, np.ndarray) and series.ndim == 2:
        series = pd.DataFrame(series, copy=False)
    elif isinstance(series, Sequence) and len(series) and np.ndim(series[0]) == 1:
        series = dict(enumerate(series))

    if isinstance(series, pd.DataFrame):
        names, sources = list(series.columns), _columns(series)
    elif isinstance(series, Mapping):
        names = list(series)
        sources = (source(name, series[name]) for name in names)
    else:
        raise TypeError(
            "series must be a DataFrame with a column for each, or a mapping from names to series, "
            f"not {series!r:.60}; read_panel reads such a frame from a file"
        )
    if len(set(map(str, names))) < len(names):
        repeated = Counter(map(str, names)).most_common(1)[0][0]
        raise DataError(f"more than one series is named {repeated!r}; make the names distinct")
    return names, sources
