"""The innovations' distributions, each with mean zero and variance one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

import numpy as np
import numpy.typing as npt
from scipy import special

from ratevol._kernels.types import Array
from ratevol.core import checks
from ratevol.core.system.lazy import cached_property

Name: TypeAlias = Literal["normal", "t", "skewt"]
_NAMES = get_args(Name)
# What estimates are kept within.
NU_RANGE = (2.05, 500.0)
SKEW_LIMIT = 0.99


def dist_of(name: str) -> int:
    """The kernels' number for a distribution, which is also how many parameters it has."""
    return _NAMES.index(checks.choice("dist", name, _NAMES))


@dataclass(frozen=True)
class Distribution:
    """Hansen's skewed t, of which Student's t (no skew) and the normal (infinite nu) are cases.

    With T a t of unit variance, a draw is ``(w T - a) / b``, where w is ``1 - skew`` for a negative
    T and ``1 + skew`` otherwise, and each side is taken with probability w / 2.
    """

    nu: float = math.inf
    skew: float = 0.0

    @classmethod
    def of(cls, shape: Sequence[float]) -> "Distribution":
        """From nu and the skew, as far as they are given."""
        if len(shape) > 0:
            checks.number("nu", shape[0], above=2)
        if len(shape) > 1:
            checks.number("skew", shape[1], above=-1, below=1)
        return cls(*shape)

    @property
    def dist(self) -> int:
        """The kernels' number for it."""
        return 0 if math.isinf(self.nu) else 2 if self.skew else 1

    @cached_property
    def constants(self) -> tuple[float, float]:
        """Hansen's a and b."""
        a = -4 * self.skew * float(self._moments(np.array(0.0))[1])
        return a, math.sqrt(1 + 3 * self.skew**2 - a * a)

    def _moments(self, x: Array) -> tuple[Array, Array, Array]:
        """E[T^k; T < x] for k = 0, 1, 2."""
        nu = self.nu
        if math.isinf(nu):
            mass = special.ndtr(x)
            first = -np.exp(-x * x / 2) / math.sqrt(2 * math.pi)
            return mass, first, mass + x * first
        mass = special.stdtr(nu, x * math.sqrt(nu / (nu - 2)))
        height = math.sqrt(nu - 2) / (nu - 1) / special.beta(0.5, nu / 2)
        first = -height * np.exp((1 - nu) / 2 * np.log1p(x * x / (nu - 2)))
        return mass, first, mass + x * first * (nu - 1) / (nu - 2)

    def partial_moments(self, z: npt.ArrayLike) -> tuple[Array, Array, Array]:
        """E[Z^k; Z < z] for k = 0, 1, 2; the first is the distribution function."""
        a, b = self.constants
        y = b * np.asarray(z, dtype=np.float64) + a
        left, right = 1 - self.skew, 1 + self.skew
        below, above = (
            self._moments(np.minimum(y, 0) / left),
            self._moments(np.maximum(y, 0) / right),
        )
        middle = self._moments(np.array(0.0))
        m0, m1, m2 = (
            left ** (k + 1) * below[k] + right ** (k + 1) * (above[k] - middle[k]) for k in range(3)
        )
        return m0, (m1 - a * m0) / b, (m2 - 2 * a * m1 + a * a * m0) / b**2

    def ppf(self, probability: npt.ArrayLike) -> Array:
        p = np.asarray(probability, dtype=np.float64)
        on_left = p < (1 - self.skew) / 2
        width = np.where(on_left, 1 - self.skew, 1 + self.skew)
        tail = np.where(on_left, p, 1 - p) / width
        if math.isinf(self.nu):
            t = special.ndtri(tail)
        else:
            t = special.stdtrit(self.nu, tail) * math.sqrt((self.nu - 2) / self.nu)
        a, b = self.constants
        return (np.where(on_left, t, -t) * width - a) / b

    def logpdf(self, z: npt.ArrayLike) -> Array:
        a, b = self.constants
        y = b * np.asarray(z, dtype=np.float64) + a
        square = (y / np.where(y < 0, 1 - self.skew, 1 + self.skew)) ** 2
        if math.isinf(self.nu):
            return math.log(b / math.sqrt(2 * math.pi)) - square / 2
        constant = math.log(b / math.sqrt(self.nu - 2)) - special.betaln(0.5, self.nu / 2)
        return constant - (self.nu + 1) / 2 * np.log1p(square / (self.nu - 2))

    @property
    def mean_absolute(self) -> float:
        return -2 * float(self.partial_moments(0.0)[1])


NORMAL = Distribution()
