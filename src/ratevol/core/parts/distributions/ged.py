"""The generalised error distribution: the normal at nu = 2, and Laplace's at nu = 1."""

import math
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt
from scipy import special

from ratevol._kernels.types import Array
from ratevol.core.estimation.parameters import RECIPROCAL, Parameters, within
from ratevol.core.parts.distributions.base import Distribution

# Below nu = 1 the density has a cusp, and the likelihood a peak wherever one residual is zero.
_NU = within("nu", 1.01, 50, allowed={"least": 0.1, "most": 500}, start=1.4, transform=RECIPROCAL)


@dataclass(frozen=True)
class GED(Distribution):
    """The density is proportional to ``exp(-|z / width|^nu)``."""

    nu: float

    name = "ged"
    table = Parameters([_NU])
    smooth = False

    @property
    def information(self) -> float:
        return self.nu / 4

    @property
    def _width(self) -> float:
        return math.exp((math.lgamma(1 / self.nu) - math.lgamma(3 / self.nu)) / 2)

    def partial_moments(self, z: npt.ArrayLike) -> tuple[Array, Array, Array]:
        x, nu = np.asarray(z, dtype=np.float64), self.nu
        with np.errstate(over="ignore"):
            power = (np.abs(x) / self._width) ** nu
        mass, first, second = (special.gammaincc(k / nu, power) / 2 for k in (1, 2, 3))
        first = -first * self._width * math.exp(math.lgamma(2 / nu) - math.lgamma(1 / nu))
        return np.where(x < 0, mass, 1 - mass), first, np.where(x < 0, second, 1 - second)

    def ppf(self, probability: npt.ArrayLike) -> Array:
        p = np.asarray(probability, dtype=np.float64)
        power = special.gammainccinv(1 / self.nu, 2 * np.minimum(p, 1 - p))
        return np.sign(p - 0.5) * self._width * power ** (1 / self.nu)
