"""The series of a batch, in a form that is cheap to send to a worker."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pickle import PickleBuffer
from typing import Any, NamedTuple, SupportsIndex

import numpy as np
import pandas as pd

from ratevol._kernels.types import Array
from ratevol.core.data import dates, inputs, weekends
from ratevol.core.data.inputs import Quotes
from ratevol.core.data.sample import Sample
from ratevol.core.errors import DataError
from ratevol.core.system.lazy import cached_property

# Columns are copied out of a frame this many at a time: pandas is slow to hand over one, and a
# copy of them all would double the input.
_SLAB = 32


class Calendar:
    """The labels of one or many series. Checking them takes a good part of the time of a fit."""

    def __init__(self, labels: "pd.Index[Any]", *, of_frame: bool = False) -> None:
        self.labels = dates.as_dates(labels)
        # The dates of a frame are those of all its columns, so each may lack some.
        self.may_have_holes = of_frame and dates.is_dated(self.labels)

    @cached_property
    def warnings(self) -> list[str]:
        """Raises if the dates cannot be used at all."""
        dates.check_order(self.labels)
        return list(filter(None, [dates.spacing_problem(self.labels)]))


class Source(NamedTuple):
    """A series that has not been checked yet, or the reason why there is none."""

    name: str
    values: Array
    calendar: Calendar | None = None
    error: str = ""

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[Any, ...]:
        # joblib inspects and copies every array that it sends, which a plain buffer is spared.
        values = self.values.ravel()
        content = PickleBuffer(values.data) if int(protocol) >= 5 else values.tobytes()
        return _received, (content, self.values.shape, self.name, *self[2:])

    def sample(self, dt: float | None) -> tuple[Sample, list[str]]:
        """The checked rates without their padding, and any warnings about them."""
        if self.error:
            raise DataError(self.error)
        values, calendar, warnings = self.values, self.calendar, []
        if values.ndim == 1 and (missing := np.isnan(values)).any():
            rows = np.flatnonzero(~missing)
            if not len(rows):
                raise DataError("the series has only missing values")
            # Positions stay those of the input, so that a message points at the right row.
            calendar = calendar or Calendar(pd.RangeIndex(len(values)))
            kept: Any = slice(rows[0], rows[-1] + 1)
            if calendar.may_have_holes and (holes := rows[-1] + 1 - rows[0] - len(rows)):
                kept = rows
                warnings.append(f"{holes} inner date(s) without a quote were dropped")
            values, calendar = values[kept], Calendar(calendar.labels[kept])
        labels = None
        if calendar:
            labels = calendar.labels
            warnings += calendar.warnings
        try:
            values = Quotes.of(values).values
        except DataError:
            if labels is not None:
                inputs.series(pd.Series(values, index=labels))  # the same refusal, with the date
            raise
        quotes = weekends.dropped(Quotes(values, labels, self.name), dt)
        sample = Sample.of_quotes(quotes, None, None, dt)
        if sample.nobs > 0:
            warnings += replace(sample, index=None).warnings()  # the calendar has checked the dates
        return sample, [*warnings, *quotes.notes]


def _received(content: bytes, shape: tuple[int, ...], name: str, *rest: Any) -> Source:
    return Source(name, np.frombuffer(content).reshape(shape), *rest)


def _source(name: Hashable, data: Any, known: Calendar | None) -> Source:
    """Whatever `Model.fit` takes as rates. What it would refuse fails later, and alone.

    If the series has the labels of `known`, it shares that calendar.
    """
    try:
        data = inputs.one_column(data)
        values, marks = inputs.numbers_and_marks(data, "rates")
    except DataError as error:
        return Source(str(name), np.empty(0), error=str(error))
    labels = data.index if isinstance(data, pd.Series) else None
    if marks is not None:
        marked = Calendar(pd.RangeIndex(len(values)) if labels is None else labels)
        marked.may_have_holes = True
        return Source(str(name), values, marked)
    if labels is None:
        return Source(str(name), values)
    if known is None or not (labels is known.labels or labels.identical(known.labels)):
        known = Calendar(labels)
    return Source(str(name), values, known)


def sources(named: Iterable[tuple[Hashable, Any]]) -> Iterator[Source]:
    calendar = None
    for name, data in named:
        made = _source(name, data, calendar)
        if made.calendar and not made.calendar.may_have_holes:
            calendar = made.calendar
        yield made


def _columns(frame: pd.DataFrame) -> Iterator[Source]:
    calendar = Calendar(frame.index, of_frame=True)
    for start in range(0, frame.shape[1], _SLAB):
        slab = frame.iloc[:, start : start + _SLAB]
        if all(isinstance(dtype, np.dtype) and dtype.kind in "fiu" for dtype in slab.dtypes):
            rows = np.ascontiguousarray(slab.to_numpy(dtype=np.float64).T)
            for name, values in zip(slab.columns, rows, strict=True):
                yield Source(str(name), values, calendar)
        else:
            for made in sources(slab.items()):
                yield made._replace(calendar=calendar) if calendar.may_have_holes else made


def unpack(series: Any) -> tuple[list[Any], Iterator[Source]]:
    """The names of the series, and the series themselves one at a time."""
    series = inputs.as_pandas(series)
    if isinstance(series, pd.Series):
        series = series.to_frame()
    elif isinstance(series, np.ndarray) and series.ndim == 2:
        series = pd.DataFrame(series, copy=False)
    elif isinstance(series, Sequence) and len(series) and np.ndim(series[0]) == 1:
        series = dict(enumerate(series))

    if isinstance(series, pd.DataFrame):
        names, each = list(series.columns), _columns(series)
    elif isinstance(series, Mapping):
        names, each = list(series), sources(series.items())
    else:
        raise TypeError(
            "series must be a DataFrame with a column for each, or a mapping from names to series, "
            f"not {series!r:.60}; read_panel reads such a frame from a file"
        )
    if len(set(map(str, names))) < len(names):
        repeated = Counter(map(str, names)).most_common(1)[0][0]
        raise DataError(f"more than one series is named {repeated!r}; make the names distinct")
    return names, each
