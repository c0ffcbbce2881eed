"""The distribution of a change, read from the shocks that came before it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from ratevol._kernels import history
from ratevol._kernels.types import Array, Mask

_LOWER = np.array([1, 10, 25, 50, 75, 100, 150, 200, 250, 350, 500, 750, *range(1000, 5000, 500)])
# The probabilities at which quantiles are tabulated. They include all that risk desks use.
LEVELS = np.concatenate([_LOWER, [5e3], 1e4 - _LOWER[::-1]]) / 1e4
# The shocks that stand in while a series has shown fewer: a t distribution, in no particular order.
_SEEDS = 0.8 * special.stdtrit(4, (np.arange(20) * 9 % 20 + 0.5) / 20)


@dataclass(frozen=True, eq=False)
class Tabulated:
    """For each date, ``centre + scale Z``, where Z has a row of `knots` as its quantiles.

    The distribution function is linear between the knots. The last axis of an argument is the date.
    """

    centre: Array
    scale: Array
    knots: Array

    def __getitem__(self, rows: slice | Mask) -> "Tabulated":
        knots = np.ascontiguousarray(self.knots[rows])
        return replace(self, centre=self.centre[rows], scale=self.scale[rows], knots=knots)

    def _evaluate(self, x: Array) -> Array:
        z = (x - self.centre) / self.scale
        return history.evaluate(LEVELS, self.knots, z.ravel()).reshape(2, *z.shape)

    def cdf(self, x: Array) -> Array:
        values: Array = self._evaluate(x)[0]
        return values

    def logpdf(self, x: Array) -> Array:
        logs: Array = np.log(self._evaluate(x)[1]) - np.log(self.scale)
        return logs

    def ppf(self, probability: Array) -> Array:
        levels = probability + np.zeros(len(self.scale))
        z = history.invert(LEVELS, self.knots, levels.ravel()).reshape(levels.shape)
        return self.centre + self.scale * z


@dataclass(frozen=True, eq=False)
class PastShocks:
    """The quantiles, mean and variance of the latest shocks before each date.

    Attributes
    ----------
    latest
        The shocks of the last date's window, oldest first.
    """

    knots: Array
    mean: Array
    variance: Array
    latest: Array

    @classmethod
    def of(cls, shocks: Array, known: Any, window: int) -> "PastShocks":
        """`known` has, for each date, the number of `shocks` that came before it."""
        shocks, last = np.concatenate([_SEEDS, shocks]), known + len(_SEEDS)
        first = last - np.clip(known, len(_SEEDS), window)
        return cls(*history.roll(shocks, first, last, LEVELS), shocks[first[-1] : last[-1]])
