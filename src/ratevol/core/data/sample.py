"""A checked series of rate levels, with its dates and regressors."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ratevol._kernels.types import Array, Mask
from ratevol.core import checks
from ratevol.core.data import dates, inputs, joining, ticks, unfinished, weekends
from ratevol.core.data.inputs import Quotes
from ratevol.core.data.regressors import Regressors
from ratevol.core.errors import DataError, DataWarning, warn
from ratevol.core.system.lazy import cached_property

_CHANGES = (
    "the series looks like changes or returns, but ratevol takes rate levels; "
    "pass the levels, or the cumulative sum of the changes"
)


@dataclass(frozen=True, eq=False)
class Sample:
    """Rates that are finite and in order. Row t of a regressor enters the change that ends at t."""

    rates: Array
    index: "pd.Index[Any] | None"
    name: str | None
    given_dt: float | None
    x: Regressors
    variance_x: Regressors
    added: int = 0  # how many of the last rates came after the parameters were estimated

    @classmethod
    def of(cls, rates: Any, x: Any = None, variance_x: Any = None, dt: Any = None) -> "Sample":
        """What a user passes. Rows that are no quotes are dropped, with a warning."""
        dt = None if dt is None else checks.number("dt", dt, above=0)
        quotes = weekends.dropped(Quotes.of(rates), dt)
        sample = cls.of_quotes(quotes, x, variance_x, dt)
        for note in quotes.notes:
            warn(note, DataWarning)
        return sample

    @classmethod
    def of_quotes(cls, quotes: Quotes, x: Any, variance_x: Any, dt: float | None) -> "Sample":
        rows = len(quotes.given), quotes.given_index, quotes.kept
        regressors = Regressors.of(x, "x", *rows), Regressors.of(variance_x, "variance_x", *rows)
        return cls(quotes.values, quotes.index, quotes.name, dt, *regressors)

    @property
    def nobs(self) -> int:
        """The number of changes."""
        return len(self.rates) - 1

    @property
    def levels(self) -> Array:
        """The rate before each change."""
        return self.rates[:-1]

    @cached_property
    def changes(self) -> Array:
        return self.rates[1:] - self.rates[:-1]

    @cached_property
    def range(self) -> tuple[float, float]:
        return float(self.rates.min()), float(self.rates.max())

    @cached_property
    def labels(self) -> "pd.Index[Any]":
        """A label for each rate: its date, or its position."""
        return pd.RangeIndex(len(self.rates)) if self.index is None else self.index

    @cached_property
    def dt(self) -> float | None:
        """Years in a step, if it was given or the dates tell."""
        return self.given_dt or dates.years_per_step(self.index)

    @cached_property
    def tick(self) -> float:
        """The step in which the rates are quoted; 0 if they are not rounded."""
        return ticks.detect(self.rates)

    @cached_property
    def unchanged(self) -> Mask:
        return np.abs(self.changes) <= 1e-12 * max(self.range[1], -self.range[0])

    def where(self, row: int) -> str:
        return dates.show(self.labels[row])

    def by_change(self, values: Array, name: str) -> "pd.Series[float]":
        """A value for each change, labelled by the date on which it ends."""
        return pd.Series(values, index=self.labels[1:], name=name, copy=True)

    def require_dt(self, purpose: str) -> float:
        if self.dt is None:
            raise DataError(
                f"{purpose} needs the length of a step, and the rates have no dates; "
                "pass dt= in years when fitting (1/252 for daily, 1/52 for weekly rates)"
            )
        return self.dt

    def require_rows(self, least: int, purpose: object) -> None:
        inputs.require_length(len(self.rates), least, purpose, "rates")

    def require_positive(self, shift: float, purpose: str) -> None:
        lowest = self.range[0]
        if lowest + shift > 0:
            return
        if self._looks_like_changes():
            raise DataError(f"{purpose} needs positive rates, and {_CHANGES}")
        row = int(np.argmax(self.rates + shift <= 0))
        margin = float(np.std(self.rates)) / 4 or abs(lowest) or 1.0
        unit = 10.0 ** math.floor(math.log10(margin - lowest))
        raise DataError(
            f"{purpose} needs positive rates, but the rate is {self.rates[row]:g} at "
            f"{self.where(row)}{f' and the shift only {shift:g}' if shift else ''}; "
            f"shift={math.ceil((margin - lowest) / unit) * unit:g} would serve"
        )

    def require_variation(self) -> None:
        changes, (low, high) = self.changes, self.range
        if low == high:
            raise DataError(f"the series is constant at {low:g}, so it has no volatility to fit")
        noise = 1e-13 * max(high, -low) + 1e-60
        if abs(changes[-1] - changes[0]) <= noise and changes.max() - changes.min() <= noise:
            raise DataError("the series changes by a constant amount, so it has no volatility")

    def _looks_like_changes(self) -> bool:
        low, high = self.range
        return bool(low < 0 < high and self.nobs > 8 and self.changes.var() > self.rates.var())

    def warnings(self) -> list[str]:
        """Why the series is probably not what a model expects."""
        found = [_CHANGES] if self._looks_like_changes() else []
        if problem := dates.spacing_problem(self.index):
            found.append(problem)
        return found

    def issue_warnings(self) -> None:
        for warning in self.warnings():
            warn(warning, DataWarning)

    def window(self, start: int, stop: int, *, labelled: bool = True) -> "Sample":
        """The rates in rows `start` up to `stop`. Slicing their labels is the slow part."""
        rows = slice(start, stop)
        x, variance_x = (
            Regressors(own.values[rows], own.names) for own in (self.x, self.variance_x)
        )
        labels = self.labels[rows] if labelled else None
        return Sample(self.rates[rows], labels, self.name, self.dt, x, variance_x)

    def continues(self, other: "Sample") -> bool:
        """Whether this is `other`, unrevised, with further rows."""
        rows = len(other.rates)
        pairs = [(self.rates, other.rates), (self.x.values, other.x.values)]
        pairs.append((self.variance_x.values, other.variance_x.values))
        return len(self.rates) > rows and all((own[:rows] == old).all() for own, old in pairs)

    def extended(self, rates: Any, x: Any = None, variance_x: Any = None) -> "Sample":
        """This sample followed by newer quotes, with the same length of step."""
        finished = unfinished.dropped(rates)
        quotes = Quotes.of(rates)
        if finished is not rates:
            quotes = replace(quotes, kept=np.arange(len(quotes.given) - 1))
        if not len(quotes.given):
            return self
        quotes = weekends.dropped_after(quotes, self.index, self.rates[-1])
        for note in quotes.notes:
            warn(note, DataWarning)
        if not len(quotes.values):
            return self

        def longer(old: Regressors, new: Any, what: str) -> Regressors:
            rows = old.more(new, what, len(quotes.given), quotes.given_index, quotes.kept)
            return replace(old, values=np.concatenate([old.values, rows]))

        return replace(
            self,
            rates=np.concatenate([self.rates, quotes.values]),
            index=joining.appended(self.index, quotes.index, len(quotes.values)),
            given_dt=self.dt,
            added=self.added + len(quotes.values),
            x=longer(self.x, x, "x"),
            variance_x=longer(self.variance_x, variance_x, "variance_x"),
        )


@dataclass(frozen=True, eq=False)
class Future:
    """The steps after a sample: how many, and their regressors (a row for each step)."""

    horizon: int
    x: Array
    variance_x: Array

    @classmethod
    def unchanged(cls, sample: Sample) -> "Future":
        """One step, with any regressors as they last were."""
        return cls(1, sample.x.values[-1:], sample.variance_x.values[-1:])

    @classmethod
    def after(cls, sample: Sample, horizon: int, x: Any = None, variance_x: Any = None) -> "Future":
        return cls(
            horizon,
            sample.x.ahead(x, "x", horizon, sample.index),
            sample.variance_x.ahead(variance_x, "variance_x", horizon, sample.index),
        )
