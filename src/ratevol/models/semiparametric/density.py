"""The density of a residual given its variance, and its slope in the log of that variance."""

import math

import numpy as np

from ratevol._kernels.types import Array
from ratevol.core.forecasting.mixtures import Mixture
from ratevol.core.forecasting.predictive import rounded
from ratevol.core.parts.distributions import Distribution


def log_density(dist: Distribution, residuals: Array, variance: Array, tick: float) -> Array:
    """With a tick, the density is the mean over the changes that round to the one observed."""
    return rounded(Mixture.single(np.zeros(len(variance)), variance, dist), tick).logpdf(residuals)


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
        log_chance = log_density(dist, residuals, variance, tick) + math.log(tick)
        low, high = (edge * np.exp(dist.logpdf(edge) - log_chance) for edge in (z - half, z + half))
        doubled = low - high
    return doubled * (1 + 3 / dist.nu)
