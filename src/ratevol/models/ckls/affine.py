"""Closed forms of the affine models: bond prices, and the distribution of a square-root process."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from ratevol._kernels.types import Array, Mask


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


@dataclass(frozen=True, eq=False)
class NoncentralChiSquare:
    """The distribution of ``unit X - shift``, where X is noncentral chi-square.

    For many dates at once, `noncentrality` and `shift` have an item for each.
    """

    freedom: float
    noncentrality: Any
    unit: float
    shift: Any

    def __getitem__(self, rows: slice | Mask) -> "NoncentralChiSquare":
        return replace(self, noncentrality=self.noncentrality[rows], shift=self.shift[rows])

    @property
    def mean(self) -> float:
        return self.unit * (self.freedom + self.noncentrality) - self.shift

    @property
    def variance(self) -> float:
        return 2 * self.unit**2 * (self.freedom + 2 * self.noncentrality)

    def _scipy(self, method: str, at: Any, more: Any = 0) -> Any:
        from scipy.stats import ncx2  # slow to import, and only this model needs it

        shape = self.freedom + more, self.noncentrality
        return getattr(ncx2, method)(at, *shape, -self.shift, self.unit)

    def cdf(self, x: Any) -> Any:
        return self._scipy("cdf", x)

    def ppf(self, probability: Any) -> Any:
        return self._scipy("ppf", probability)

    def logpdf(self, x: Any) -> Any:
        return self._scipy("logpdf", x)

    def partial_mean(self, bound: float) -> float:
        mass, two_more, four_more = self._scipy("cdf", bound, np.r_[0, 2, 4])
        below = self.freedom * two_more + self.noncentrality * four_more
        return float(self.unit * below - self.shift * mass)
