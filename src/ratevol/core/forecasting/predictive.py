"""The distribution of each change, given earlier data only."""

from dataclasses import dataclass
from typing import Any, Protocol, Self

import numpy as np
import numpy.typing as npt
import pandas as pd
from scipy import special

from ratevol._kernels.types import Array, Mask
from ratevol.core.data import inputs
from ratevol.core.errors import DataError

# Below this, a difference of two distribution functions has lost half of its digits.
_FAINT = 1e-8


class Changes(Protocol):
    """A distribution for each of some dates. Arguments and values have an item for each."""

    def __getitem__(self, rows: slice | Mask) -> Self: ...
    def cdf(self, x: Array) -> Array: ...
    def ppf(self, probability: Array) -> Array: ...
    def logpdf(self, x: Array) -> Array: ...


@dataclass(frozen=True, eq=False)
class Rounded:
    """Any changes, rounded to the nearest multiple of a tick."""

    exact: Changes
    tick: float

    def __getitem__(self, rows: slice | Mask) -> "Rounded":
        return Rounded(self.exact[rows], self.tick)

    def cdf(self, x: Array) -> Array:
        # The margin is for the arithmetic that made a change from two quotes.
        return self.exact.cdf((np.floor(x / self.tick + 0.01) + 0.5) * self.tick)

    def ppf(self, probability: Array) -> Array:
        return np.ceil(self.exact.ppf(probability) / self.tick - 0.5) * self.tick + 0.0

    def logpdf(self, x: Array) -> Array:
        """The log of the mean density within half a tick."""
        chance = self.exact.cdf(x + self.tick / 2) - self.exact.cdf(x - self.tick / 2)
        logs = np.log(np.maximum(chance, _FAINT) / self.tick)
        if (faint := chance < _FAINT).any():
            tail, (nodes, weights) = self.exact[faint], special.roots_legendre(32)
            terms = [tail.logpdf(x[faint] + node * self.tick / 2) for node in nodes]
            logs[faint] = special.logsumexp(terms, axis=0, b=weights[:, None] / 2)
        return logs


def rounded(exact: Changes, tick: float) -> Changes:
    return Rounded(exact, tick) if tick else exact


def bisect(changes: Changes, probability: Array, low: Array, high: Array) -> Array:
    """The quantiles of a mixture, which lie between the least and the greatest of its parts'."""
    for _ in range(60 if (low < high).any() else 0):
        middle = (low + high) / 2
        short = changes.cdf(middle) < probability
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return high


def transform(exact: Changes, x: Array, width: float, uniforms: Array) -> Array:
    """The probability integral transform of changes that are known to within `width`.

    Each is drawn evenly between the ends of its interval, which makes it uniform however much of
    the probability lies there.
    """
    low, high = exact.cdf(x - width / 2), exact.cdf(x + width / 2)
    return np.clip(low + uniforms * (high - low), 0, 1)


class Predictive:
    """The distribution of each change given earlier data only, as `Result.predictive` gives it.

    Each method takes one number, or one for each change, and returns a Series by the date on which
    the change ends. If the model allows for a tick, changes are whole multiples of it.
    """

    def __init__(self, changes: Changes, index: "pd.Index[Any]") -> None:
        self._changes, self._index = changes, index

    def cdf(self, x: npt.ArrayLike) -> "pd.Series[float]":
        """The probability of a change of `x` or less."""
        return pd.Series(self._changes.cdf(self._each(x, "x")), self._index, name="cdf")

    def ppf(self, probability: npt.ArrayLike) -> "pd.Series[float]":
        """The least change at which `cdf` reaches `probability`, which lies between 0 and 1."""
        levels = self._each(probability, "probability")
        if not ((levels > 0) & (levels < 1)).all():
            raise ValueError("probability must be above 0 and below 1")
        return pd.Series(self._changes.ppf(levels), self._index, name="ppf")

    def logpdf(self, x: npt.ArrayLike) -> "pd.Series[float]":
        """The log density at `x`; with a tick, the log of its mean within half a tick of `x`."""
        return pd.Series(self._changes.logpdf(self._each(x, "x")), self._index, name="logpdf")

    def _each(self, given: npt.ArrayLike, what: str) -> Array:
        if isinstance(given, pd.Series) and self._index.isin(given.index).all():
            given = given if given.index.equals(self._index) else given.loc[self._index]
        values, count = inputs.floats(given, what), len(self._index)
        if values.shape not in ((), (count,)) or np.isnan(values).any():
            raise DataError(f"{what} must be a number, or one for each of the {count:,} changes")
        return np.broadcast_to(values.clip(-1e100, 1e100), count)
