"""The next rate, where its distribution has jumps, ties or whole ticks."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize

from ratevol._kernels.types import Array
from ratevol.core.forecasting.predictive import Changes
from ratevol.core.system.lazy import cached_property

# The midpoint rule in the square root of a tail's probability, which resolves its far end.
_ROOTS = (np.arange(400) + 0.5) / 400


@dataclass(frozen=True, eq=False)
class NextRate:
    """The last rate plus a change, which is rounded to the tick if there is one.

    Attributes
    ----------
    change
        Its distribution, for one date.
    points
        Changes in increasing order, between which the distribution function is nearly linear.
    mean, variance
        Of the next rate.
    """

    rate: float
    change: Changes
    points: Array
    mean: float
    variance: float
    tick: float = 0.0

    @cached_property
    def _levels(self) -> Array:
        return np.maximum.accumulate(self.change.cdf(self.points[:, None])[:, 0])

    def _rounded(self, changes: Any) -> Any:
        return np.ceil(changes / self.tick - 0.5) * self.tick if self.tick else changes

    def ppf(self, probability: float) -> float:
        def excess(at: float) -> float:
            return float(self.change.cdf(np.array([at]))[0]) - probability

        points, levels = self.points, self._levels
        at, above = np.interp(probability, levels, points), np.searchsorted(levels, probability)
        if not 0 < above < len(points):
            at = self.change.ppf(np.array([probability]))[0]
        elif abs(excess(float(at))) > 1e-11:
            low, high = points[above - 1 : above + 1].tolist()
            if excess(low) < 0 < excess(high):
                at = optimize.brentq(excess, low, high, xtol=1e-10 * self.variance**0.5)
        return self.rate + float(self._rounded(at))

    def tail_mean(self, probability: float, upper: bool) -> float:
        """The mean of the quantiles above or below this one."""
        share = (1 - probability if upper else probability) * _ROOTS**2
        changes = np.interp(1 - share if upper else share, self._levels, self.points)
        return self.rate + float(np.average(self._rounded(changes), weights=_ROOTS))
