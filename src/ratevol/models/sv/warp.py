"""Coordinates in which the posterior is nearly a ball, so that a proposal can fit it.

Those of `Posterior` have two faults. Where a limit such as ``phi = 1`` or ``gap = 0`` is plausible,
a logarithm has a long tail; here each is a root, which ends at that limit. And the spread of the
typical log variance grows as ``phi`` nears 1; here it is measured in units of that spread.
"""

import numpy as np

from ratevol._kernels.types import Array, Mask
from ratevol.models.sv.marginal import Posterior

# Those with a limit on one side, and on both. For nu, the normal distribution is the second.
_LOGS, _ODDS = ("sigma2", "gap"), ("phi", "p01", "p10", "rho", "nu")


class Warp:
    """`peak` is a point of the posterior near which most of its mass lies."""

    def __init__(self, posterior: Posterior, peak: Array) -> None:
        self._size, self._centre = len(posterior.data.change), peak[0]
        priors, names = posterior.priors, posterior.names
        self._prior_sd = priors.mu[1]
        self._logs = [i for i, name in enumerate(names) if name in _LOGS]
        self._odds = [i for i, name in enumerate(names) if name in _ODDS]
        # Each power is small enough that the prior's density falls to zero at the limits.
        shapes = {name: min(getattr(priors, name)) for name in _ODDS}
        shapes |= {"sigma2": priors.sigma2[0], "gap": 1.0, "nu": priors.nu[0]}
        powers = np.array([min(shapes.get(name, 1) / 2, 0.5) for name in names])
        self._log_powers, self._odds_powers = powers[self._logs], powers[self._odds]

    def _spread(self, points: Array) -> Array:
        """Roughly the standard deviation of the first coordinate, given phi and sigma2."""
        phi, sigma2 = np.tanh(points[:, 1].clip(-30, 30) / 2), np.exp(points[:, 2].clip(-99, 99))
        variance = sigma2 / ((1 - phi) * (self._size * (1 - phi) + 2)) + 4 / self._size + 0.01
        return 1 / np.sqrt(1 / variance + 1 / self._prior_sd**2)

    def forward(self, points: Array) -> tuple[Array, Array]:
        """The new coordinates, and the derivative of each by its own old one."""
        new, derivatives = points.copy(), np.ones_like(points)
        derivatives[:, 0] = 1 / self._spread(points)
        new[:, 0] = (points[:, 0] - self._centre) * derivatives[:, 0]
        new[:, self._logs] = np.exp(self._log_powers * points[:, self._logs])
        derivatives[:, self._logs] = self._log_powers * new[:, self._logs]
        roots = np.exp(self._odds_powers * points[:, self._odds])
        new[:, self._odds] = np.arctan(roots)
        derivatives[:, self._odds] = self._odds_powers / (roots + 1 / roots)
        return new, derivatives

    def holds(self, new: Array) -> Mask:
        """Whether each point lies within the limits."""
        inside = (new[:, self._logs + self._odds] > 1e-100).all(axis=1)
        return np.logical_and(inside, (new[:, self._odds] < np.pi / 2).all(axis=1))

    def back(self, new: Array) -> Array:
        """The inverse of `forward`, within the limits."""
        points = new.copy()
        points[:, self._logs] = np.log(new[:, self._logs]) / self._log_powers
        points[:, self._odds] = np.log(np.tan(new[:, self._odds])) / self._odds_powers
        points[:, 0] = self._centre + new[:, 0] * self._spread(points)
        return points
