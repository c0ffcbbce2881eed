"""The latent state on a grid, for the integrated likelihood and its score."""

import math

import numpy as np

from ratevol._kernels.types import Array
from ratevol.models._grid import Chain, Derivatives
from ratevol.models.sv.setup import Variance

# No node lies further than this from mu.
_WIDEST = 60.0


class Grid:
    """Equally spaced nodes, which depend on the parameters alone.

    The trapezoid rule converges geometrically on smooth densities, so a spacing near the width of
    the narrowest one (a move of x, or an observation's likelihood) is right to about 1e-6. A
    `rough` grid takes a third of the time, and is good enough to search on.
    """

    def __init__(self, at: Variance, regimes: bool, rough: bool = False) -> None:
        self.at, self.regimes = at, regimes
        self.move = math.sqrt(1 - at.phi * at.phi)
        self.sd = math.sqrt(at.sigma2) / self.move
        spacing = (1.25 if rough else 1) * self.move / math.sqrt(1.4 + 2.8 * at.sigma2)
        # In standard deviations. A narrow state gets more, since later quotes may be far outside.
        reach, longest = (6.0, 6.5) if rough else (8 / min(max(self.sd, 0.5), 1), 9.0)
        half = math.ceil(min(reach, _WIDEST / max(self.sd, 1.0)) / spacing)
        # Nodes are in stationary standard deviations, so that sigma2 may be zero.
        self.nodes: Array = spacing * np.arange(-half, half + 1, dtype=np.float64)
        size = len(self.nodes)
        width = min(2 * math.ceil(longest * self.move / spacing) + 1, size)
        middle = np.rint(at.phi * self.nodes / spacing).astype(np.intp) + half
        first = np.clip(middle - width // 2, 0, size - width)
        reached = self.nodes[first[:, None] + np.arange(width)]
        self.shocks: Array = (reached - at.phi * self.nodes[:, None]) / self.move
        self.levels = at.mu + self.sd * self.nodes

        band, initial = _normal_weights(self.shocks), _normal_weights(self.nodes)[None]
        if regimes:
            variance = np.exp([self.levels, self.levels + at.gap])
            shares = np.array([[at.p10], [at.p01]]) / (at.p01 + at.p10)
            switching = np.array([[1 - at.p01, at.p01], [at.p10, 1 - at.p10]])
            self.chain = Chain(first, band, variance, shares * initial, switching)
        else:
            self.chain = Chain(first, band, np.exp(self.levels)[None], initial)

    def score(self, derivatives: Derivatives) -> Array:
        """The gradient by mu, phi, sigma, gap, p01 and p10."""
        at, move, shocks = self.at, self.move, self.shocks
        by_sd = float((derivatives.variance * self.nodes).sum())
        by_entry = shocks * (self.nodes[:, None] - at.phi * shocks / move) / move
        by_entry -= (self.chain.band * by_entry).sum(axis=1, keepdims=True)
        by_phi = (derivatives.band * by_entry).sum() + by_sd * self.sd * at.phi / move**2
        score = np.array([derivatives.variance.sum(), by_phi, by_sd / move, 0, 0, 0])
        if self.regimes:
            moves, (low, high) = derivatives.switching, derivatives.initial.sum(axis=1)
            score[3] = derivatives.variance[1].sum()
            score[4] = (moves[0, 1] + high) / at.p01 - moves[0, 0] / (1 - at.p01)
            score[5] = (moves[1, 0] + low) / at.p10 - moves[1, 1] / (1 - at.p10)
            score[4:] -= 1 / (at.p01 + at.p10)
        return score


def _normal_weights(z: Array) -> Array:
    weights = np.exp(-0.5 * z * z)
    return weights / weights.sum(axis=-1, keepdims=True)
