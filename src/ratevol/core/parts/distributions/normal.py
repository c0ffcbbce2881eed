"""The standard normal distribution."""

import math

import numpy as np
import numpy.typing as npt
from scipy import special

from ratevol._kernels.types import Array
from ratevol.core.parts.distributions.base import Distribution


class Normal(Distribution):
    name = "normal"
    information = 0.5

    def partial_moments(self, z: npt.ArrayLike) -> tuple[Array, Array, Array]:
        x = np.asarray(z, dtype=np.float64)
        mass, first = special.ndtr(x), -np.exp(-x * x / 2) / math.sqrt(2 * math.pi)
        return mass, first, mass + x * first

    def ppf(self, probability: npt.ArrayLike) -> Array:
        return special.ndtri(probability)


NORMAL = Normal()
