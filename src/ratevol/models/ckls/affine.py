"""Closed forms of the affine models: bond prices, and the distribution of a square-root process."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from ratevol._kernels.types import Array


def gaussian_log_price(a: float, b: float, sigma2: float, rate: float, years: Array) -> Array:
    """ln P for ``dr = (a + b r) dt + sigma dW``, in decimals; b may be zero."""
    y = b * years
    loading = special.exprel(y)
    # The two integrals of the loading cancel badly for small y, where their series take over.
    small = np.abs(y) < 0.02
    safe = np.where(small, 1.0, y)
    first = np.polyval([1 / 5040, 1 / 720, 1 / 120, 1 / 24, 1 / 6, 1 / 2], y)
    second = np.polyval([1 / 320, 31 / 2520, 1 / 24, 7 / 60, 1 / 4, 1 / 3], y)
    first = np.where(small, first, (loading - 1) / safe)
    second = np.where(small, second, (special.exprel(2 * y) - 2 * loading + 1) / safe**2)
    return years * (-loading * rate + years * (-a * first + years * sigma2 / 2 * second))


def square_root_log_price(a: float, b: float, sigma2: float, rate: float, years: Array) -> Array:
    """ln P for ``dr = (a + b r) dt + sigma sqrt(r) dW``, in decimals."""
    root = math.sqrt(b * b + 2 * sigma2)
    gap = root + b if b > 0 else 2 * sigma2 / (root - b)
    faded = -np.expm1(-root * years) / root
    loading = faded / (1 - gap * faded / 2)
    return -a / sigma2 * (gap * years + 2 * np.log1p(-gap * faded / 2)) - loading * rate


@dataclass(frozen=True)
class NoncentralChiSquare:
    """The distribution of ``unit X - shift``, where X is noncentral chi-square."""

    freedom: float
    noncentrality: float
    unit: float
    shift: float

    @property
    def mean(self) -> float:
        return self.unit * (self.freedom + self.noncentrality) - self.shift

    @property
    def variance(self) -> float:
        return 2 * self.unit**2 * (self.freedom + 2 * self.noncentrality)

    def ppf(self, probability: float) -> float:
        from scipy.stats import ncx2  # slow to import, and only this forecast needs it

        quantile = float(ncx2.ppf(probability, self.freedom, self.noncentrality))
        return self.unit * quantile - self.shift

    def partial_mean(self, bound: float) -> float:
        from scipy.stats import ncx2

        at = (bound + self.shift) / self.unit
        mass, two_more, four_more = ncx2.cdf(at, self.freedom + np.r_[0, 2, 4], self.noncentrality)
        below = self.freedom * two_more + self.noncentrality * four_more
        return float(self.unit * below - self.shift * mass)
