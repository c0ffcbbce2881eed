"""Exact distributions of a future rate, from which forecasts take quantiles and shortfalls."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import optimize

from ratevol._kernels.types import Array
from ratevol.core.parts.distributions import NORMAL, Distribution


class RateDistribution(Protocol):
    @property
    def mean(self) -> float: ...

    @property
    def variance(self) -> float: ...

    def ppf(self, probability: float) -> float: ...

    def partial_mean(self, bound: float) -> float:
        """E[X; X < bound]."""
        ...


@dataclass(frozen=True, eq=False)
class Mixture:
    """``mean + sd Z``, where sd^2 is one of `variances`, with the chances `weights`."""

    mean: float
    variances: Array
    weights: Array
    distribution: Distribution = NORMAL

    @classmethod
    def single(cls, mean: float, variance: float, distribution: Distribution = NORMAL) -> "Mixture":
        return cls(mean, np.array([variance]), np.ones(1), distribution)

    @property
    def variance(self) -> float:
        return float(self.weights @ self.variances)

    def _below(self, distance: float) -> tuple[float, float]:
        sd = np.sqrt(np.maximum(self.variances, 1e-200))
        mass, first, _ = self.distribution.partial_moments(np.clip(distance / sd, -1e50, 1e50))
        return float(self.weights @ mass), float(self.weights @ (sd * first))

    def ppf(self, probability: float) -> float:
        ends = np.sqrt(self.variances) * self.distribution.ppf(probability)
        low, high, tolerance = ends.min(), ends.max(), 1e-13 * self.variance**0.5
        if high - low <= tolerance:
            return self.mean + float(low)
        margin = 1e-6 * (high - low)
        return self.mean + optimize.brentq(
            lambda at: self._below(at)[0] - probability, low - margin, high + margin, xtol=tolerance
        )

    def partial_mean(self, bound: float) -> float:
        mass, first = self._below(bound - self.mean)
        return self.mean * mass + first
