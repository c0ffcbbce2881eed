"""The density of a residual given its variance, and its slope in the log of that variance."""

import math

import numpy as np

from ratevol._kernels.types import Array, Mask
from ratevol.core.parts.distributions import Distribution

# A tick narrower than this many standard deviations changes the density by under a millionth.
_NEGLIGIBLE = 1e-3


def _chance(dist: Distribution, z: Array, half: Array) -> tuple[Array, Mask]:
    """P(|Z - z| < half), taken in the nearer tail, and where it is worth using."""
    chance = np.empty_like(z)
    for side, mirrored in ((z <= 0, dist), (z > 0, Distribution(dist.nu, -dist.skew))):
        at, width = -np.abs(z[side]), half[side]
        chance[side] = (
            mirrored.partial_moments(at + width)[0] - mirrored.partial_moments(at - width)[0]
        )
    usable = (half > _NEGLIGIBLE) & (chance > 1e-290)
    return np.where(usable, chance, 1.0), usable


def log_density(dist: Distribution, residuals: Array, variance: Array, tick: float) -> Array:
    """With a tick, the density is the mean over the changes that round to the one observed."""
    deviation = np.sqrt(variance)
    z = residuals / deviation
    terms = dist.logpdf(z) - np.log(deviation)
    if not tick:
        return terms
    chance, usable = _chance(dist, z, tick / 2 / deviation)
    return np.where(usable, np.log(chance / tick), terms)


def scoring_step(dist: Distribution, residuals: Array, variance: Array, tick: float) -> Array:
    """The derivative of each log density by ln(variance), over the information in one."""
    if not dist.dist and not tick:
        return residuals * residuals / variance - 1
    deviation = np.sqrt(variance)
    z = residuals / deviation
    a, b = dist.constants
    y = b * z + a
    width = np.where(y < 0, 1 - dist.skew, 1 + dist.skew) ** 2 if dist.skew else 1.0
    if math.isinf(dist.nu):
        doubled = b * z * y / width - 1
    else:
        doubled = (dist.nu + 1) * b * z * y / ((dist.nu - 2) * width + y * y) - 1
    if tick:
        half = tick / 2 / deviation
        chance, usable = _chance(dist, z, half)
        low, high = (edge * np.exp(dist.logpdf(edge)) for edge in (z - half, z + half))
        doubled = np.where(usable, (low - high) / chance, doubled)
    return doubled * (1 + 3 / dist.nu)
