"""How much of the posterior lies where each chain is.

With regimes, a chain can settle in a mode that holds next to none of it, and then take a million
sweeps to leave. The grid filter integrates out the latent paths that hold it there.
"""

import numpy as np
from scipy import special

from ratevol._kernels.mcmc import PARAMS
from ratevol._kernels.types import Array
from ratevol.models.sv.likelihood import Problem
from ratevol.models.sv.priors import SVPriors
from ratevol.models.sv.setup import Scaled, Variance

_FIELDS = len(PARAMS)
# The draws of a chain at which the posterior density is taken.
_PROBES = 32


def log_height(data: Scaled, priors: SVPriors, draw: Array) -> float:
    """The posterior density, less a constant, in the coordinates of `SVPriors._log_density`."""
    at, loadings = Variance(*draw[:_FIELDS].tolist()), draw[_FIELDS:]
    prior = float(priors._log_density(dict(zip(PARAMS, draw, strict=False)), loadings))
    problem = Problem(data, regimes=True, rough=True)
    return problem.filter(problem.point(at, loadings))[1].loglik() + prior


def log_mass(data: Scaled, priors: SVPriors, draws: Array) -> float:
    """Of the mode that one chain sampled: its mean log height plus its entropy, as if normal."""
    points = draws.copy()
    points[:, 1], points[:, 2] = special.logit((1 + draws[:, 1]) / 2), np.log(draws[:, 2])
    points[:, 4:6] = special.logit(draws[:, 4:6])
    free = [*data.setup.free, *range(_FIELDS, draws.shape[1])]
    spread = np.linalg.slogdet(np.cov(points[:, free].T))[1] / 2
    heights = [log_height(data, priors, draw) for draw in draws[:: max(len(draws) // _PROBES, 1)]]
    return float(np.mean(heights) + spread)
