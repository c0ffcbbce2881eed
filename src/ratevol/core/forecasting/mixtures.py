"""Exact distributions of a future rate, from which forecasts take quantiles and shortfalls."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from scipy import special

from ratevol._kernels.types import Array, Mask
from ratevol.core.parts.distributions import NORMAL, Distribution
from ratevol.core.system.lazy import cached_property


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
    """``mean + sd Z``, where sd^2 is one of `variances`, with the chances `weights`.

    For many dates at once, `mean` has an item for each and the other two have a row. So do
    the `offsets`, if there are any: how far each component's own mean lies from `mean`.
    """

    mean: Any
    variances: Array
    weights: Array
    distribution: Distribution = NORMAL
    offsets: Any = 0.0

    @classmethod
    def single(cls, mean: Any, variance: Any, distribution: Distribution = NORMAL) -> "Mixture":
        variances = np.asarray(variance, dtype=np.float64)[..., None]
        return cls(mean, variances, np.ones_like(variances), distribution)

    def __getitem__(self, rows: slice | Mask) -> "Mixture":
        offsets = self.offsets[rows] if np.ndim(self.offsets) else self.offsets
        own = self.mean[rows], self.variances[rows], self.weights[rows]
        return Mixture(*own, self.distribution, offsets)

    @property
    def variance(self) -> Any:
        return self._average(self.variances + self.offsets**2)

    @cached_property
    def _sd(self) -> Array:
        return np.sqrt(np.maximum(self.variances, 1e-200))

    def _average(self, values: Array) -> Any:
        return np.einsum("...k,...k->...", self.weights, values)

    def _scores(self, x: Any) -> Array:
        return np.clip(
            (np.asarray(x - self.mean)[..., None] - self.offsets) / self._sd, -1e50, 1e50
        )

    def cdf(self, x: Any) -> Any:
        z, dist = self._scores(x), self.distribution
        return self._average(special.ndtr(z) if dist == NORMAL else dist.partial_moments(z)[0])

    def logpdf(self, x: Any) -> Any:
        logs = self.distribution.logpdf(self._scores(x)) - np.log(self._sd)
        logs[self.weights == 0] = -np.inf
        top = logs.max(axis=-1, keepdims=True)
        return top[..., 0] + np.log(self._average(np.exp(logs - top)))

    def ppf(self, probability: Any) -> Any:
        """By Newton's method, which bisects where it would leave the interval that is left."""
        z, spread = self.distribution.ppf(probability), np.sqrt(self.variance)
        at, ends = self.mean + z * spread, z[..., None] * self._sd + self.offsets
        low, high = self.mean + ends.min(axis=-1), self.mean + ends.max(axis=-1)
        for _ in range(200 if ends.shape[-1] > 1 else 0):
            excess = self.cdf(at) - probability
            low, high = np.where(excess < 0, at, low), np.where(excess < 0, high, at)
            new = at - excess * np.exp(np.minimum(-self.logpdf(at), 600))
            at, old = np.where((low <= new) & (new <= high), new, (low + high) / 2), at
            if np.all(np.isclose(at, old, 1e-15, 1e-12 * spread) | (np.abs(excess) < 1e-15)):
                break
        return at[()]

    def partial_mean(self, bound: float) -> float:
        mass, first, _ = self.distribution.partial_moments(self._scores(bound))
        spread = self._average(self.offsets * mass + self._sd * first)
        return float(self.mean * self._average(mass) + spread)
