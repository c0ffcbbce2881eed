"""Student's t, and Hansen's skewed form of it."""

import math
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt
from scipy import special

from ratevol._kernels.types import Array
from ratevol.core.estimation.parameters import RECIPROCAL, Parameters, within
from ratevol.core.parts.distributions.base import Distribution
from ratevol.core.system.lazy import cached_property

# The likelihood is nearer to a quadratic in 1 / nu.
_NU = within("nu", 2.05, 500, allowed={"above": 2}, start=1 / 0.18, transform=RECIPROCAL)


@dataclass(frozen=True)
class Student(Distribution):
    nu: float

    name = "t"
    table = Parameters([_NU])

    @property
    def information(self) -> float:
        return self.nu / (2 * self.nu + 6)

    def partial_moments(self, z: npt.ArrayLike) -> tuple[Array, Array, Array]:
        nu, x = self.nu, np.asarray(z, dtype=np.float64)
        mass = special.stdtr(nu, x * math.sqrt(nu / (nu - 2)))
        height = math.sqrt(nu - 2) / (nu - 1) / special.beta(0.5, nu / 2)
        first = -height * np.exp((1 - nu) / 2 * np.log1p(x * x / (nu - 2)))
        return mass, first, mass + x * first * (nu - 1) / (nu - 2)

    def ppf(self, probability: npt.ArrayLike) -> Array:
        return special.stdtrit(self.nu, probability) * math.sqrt((self.nu - 2) / self.nu)


@dataclass(frozen=True)
class SkewedT(Student):
    """With T a t of unit variance, a draw is ``(w T - a) / b``, where w is ``1 - skew`` for a
    negative T and ``1 + skew`` otherwise, and each side is taken with probability w / 2."""

    skew: float

    name = "skewt"
    table = Parameters([_NU, within("skew", -0.99, 0.99, allowed={"above": -1, "below": 1})])
    symmetric = False

    @cached_property
    def _constants(self) -> tuple[float, float]:
        """Hansen's a and b."""
        a = 2 * self.skew * Student(self.nu).mean_absolute
        return a, math.sqrt(1 + 3 * self.skew**2 - a * a)

    def partial_moments(self, z: npt.ArrayLike) -> tuple[Array, Array, Array]:
        (a, b), of_t = self._constants, super().partial_moments
        y = b * np.asarray(z, dtype=np.float64) + a
        left, right = 1 - self.skew, 1 + self.skew
        parts = of_t(np.minimum(y, 0) / left), of_t(np.maximum(y, 0) / right), of_t(0.0)
        m0, m1, m2 = (
            left**k * below + right**k * (above - middle)
            for k, (below, above, middle) in enumerate(zip(*parts, strict=True), 1)
        )
        return m0, (m1 - a * m0) / b, (m2 - 2 * a * m1 + a * a * m0) / b**2

    def ppf(self, probability: npt.ArrayLike) -> Array:
        p, (a, b) = np.asarray(probability, dtype=np.float64), self._constants
        on_left = p < (1 - self.skew) / 2
        width = np.where(on_left, 1 - self.skew, 1 + self.skew)
        t = super().ppf(np.where(on_left, p, 1 - p) / width)
        return (np.where(on_left, t, -t) * width - a) / b
