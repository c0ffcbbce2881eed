"""The model's drift, variance and stationary density at given parameters."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from ratevol._kernels.types import Array
from ratevol.core import checks

_MOST_POWER = 8.0
# The density is sought within this many e-folds of a typical level.
_FOLDS = 40.0
_PANELS = 800
_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(6)


class Curves(NamedTuple):
    """The parameters. Every method takes positive levels."""

    alpha0: float
    alpha1: float
    alpha2: float
    alpha3: float
    beta0: float
    beta1: float
    beta2: float
    beta3: float

    def drift(self, x: Array) -> Array:
        return self.alpha0 + x * (self.alpha1 + self.alpha2 * x) + self.alpha3 / x

    def variance(self, x: Array) -> Array:
        return self.beta0 + self.beta1 * x + self.beta2 * x**self.beta3

    def stiffness(self, x: Array) -> Array:
        """Per year, how fast the drift and the variance change along a path at these levels."""
        by_level = self.beta1 + self.beta2 * self.beta3 * x ** (self.beta3 - 1)
        pull = np.abs(self.alpha1 + 2 * self.alpha2 * x - self.alpha3 / (x * x))
        return np.maximum(pull, by_level * by_level / (16 * self.variance(x)))

    def check(self) -> None:
        """Refuse a drift that runs away, or a variance that is not positive at every level."""
        checks.number("alpha2", self.alpha2, most=0)
        checks.number("alpha3", self.alpha3, least=0)
        beta0 = checks.number("beta0", self.beta0, least=0)
        power = checks.number("beta3", self.beta3, least=0, most=_MOST_POWER)
        beta1, beta2 = self.beta1, self.beta2
        if min(beta1, beta2) >= 0:
            positive = beta0 + beta1 + beta2 > 0
        elif power == 1:
            positive = beta1 + beta2 >= 0 and beta0 + beta1 + beta2 > 0
        elif power > 1:
            positive = beta2 > 0 and -beta1 < deepest_slope(beta0, beta2, power)
        elif power > 0:  # the same case, in terms of x^power
            positive = beta1 > 0 and -beta2 < deepest_slope(beta0, beta1, 1 / power)
        else:
            positive = beta1 >= 0 and beta0 + beta2 > 0
        if not positive:
            raise ValueError("the variance beta0 + beta1 r + beta2 r^beta3 must be positive, r > 0")


def deepest_slope(constant: float, scale: float, power: float) -> float:
    """The largest s at which ``constant - s x + scale x^power`` is nowhere negative."""
    return float(power * scale ** (1 / power) * (constant / (power - 1)) ** (1 - 1 / power))


class StationaryDensity:
    """``exp(integral of 2 drift / variance) / variance``, scaled to a total of one.

    All integrals are over u = ln x, in which the integrands are smooth at both ends.
    """

    def __init__(self, curves: Curves, typical: float) -> None:
        self._curves = curves
        self._edges = edges = math.log(typical) + np.linspace(-_FOLDS, _FOLDS, _PANELS + 1)
        panels = self._integral(edges[:-1], edges[1:])
        # Summed outwards, since the panels at the ends can be huge enough to swamp the rest.
        below, above = panels[: _PANELS // 2], panels[_PANELS // 2 :]
        self._exponent = np.concatenate([-np.cumsum(below[::-1])[::-1], [0], np.cumsum(above)])
        self._log_total, self._extent = self._measure()

    def _integral(self, start: Array, end: Array) -> Array:
        half = (end - start) / 2
        x = np.exp((start + half)[:, None] + half[:, None] * _GAUSS_NODES)
        heights = 2 * x * self._curves.drift(x) / self._curves.variance(x)
        return half * (heights * _GAUSS_WEIGHTS).sum(axis=1)

    def _log_height(self, u: Array) -> Array:
        """The density of u, up to a constant."""
        edges = self._edges
        nearest = np.rint(np.interp(u, edges, np.arange(len(edges)))).astype(np.intp)
        exponent = self._exponent[nearest] + self._integral(edges[nearest], u)
        return exponent + u - np.log(self._curves.variance(np.exp(u)))

    def _measure(self) -> tuple[float, Array]:
        """The log of the total, and the ends of the range of u that holds it."""
        u = self._edges
        heights = self._log_height(u)
        rates = (heights[[1, -2]] - heights[[0, -1]]) / (u[1] - u[0])
        if not (np.isfinite(heights).all() and (rates > 1e-3).all()):
            cause = "is absorbed at zero" if rates[1] > 1e-3 else "does not come back from above"
            raise ValueError(f"these parameters have no stationary density: the rate {cause}")
        # Beyond the range the density is a power of x, or negligible.
        tails = heights[[0, -1]] - np.log(rates)
        for _ in range(4):
            inside = np.flatnonzero(heights > heights.max() - 45)
            u = np.linspace(u[max(inside[0] - 1, 0)], u[min(inside[-1] + 1, len(u) - 1)], 2001)
            heights = self._log_height(u)
            if len(inside) > 50:
                break
        peak = float(heights.max())
        mass = np.exp(heights - peak)
        simpson = (u[1] - u[0]) / 3 * (mass[:-1:2] + 4 * mass[1::2] + mass[2::2]).sum()
        return peak + math.log(simpson + np.exp(tails - peak).sum()), u[[0, -1]]

    def atoms(self) -> tuple[Array, Array]:
        """Many levels with their probabilities, which stand for the distribution."""
        u = np.linspace(self._extent[0], self._extent[1], 10_001)
        return np.exp(u), special.softmax(self._log_height(u))

    def __call__(self, x: Array) -> Array:
        """The density at any levels; it is zero outside the range that it was sought in."""
        density = np.zeros(len(x))
        inside = (x > math.exp(self._edges[0])) & (x < math.exp(self._edges[-1]))
        u = np.log(x[inside])
        density[inside] = np.exp(self._log_height(u) - u - self._log_total)
        return density
