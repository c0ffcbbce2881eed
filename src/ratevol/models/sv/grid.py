"""The latent state on a grid, for the integrated likelihood and its score."""

import math

import numpy as np

from ratevol._kernels.types import Array
from ratevol.models._grid import Chain, Derivatives, GridFilter, Leverage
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
        # The part of a move that the last residual leaves unexplained.
        self._noise = self.move * math.sqrt(1 - at.rho * at.rho)
        self._spacing = (1.25 if rough else 1) * self._noise / math.sqrt(1.4 + 2.8 * at.sigma2)
        # In standard deviations. A narrow state gets more, since later quotes may be far outside.
        reach, self._longest = (6.0, 6.5) if rough else (8 / min(max(self.sd, 0.5), 1), 9.0)
        half = math.ceil(min(reach, _WIDEST / max(self.sd, 1.0)) / self._spacing)
        # Nodes are in stationary standard deviations, so that sigma2 may be zero.
        self.nodes: Array = self._spacing * np.arange(-half, half + 1, dtype=np.float64)
        size = len(self.nodes)
        # Leverage takes the place of the band.
        width = 1 if at.rho else 2 * math.ceil(self._longest * self.move / self._spacing) + 1
        width = min(width, size)
        middle = np.rint(at.phi * self.nodes / self._spacing).astype(np.intp) + half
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

    def for_draw(self, at: Variance) -> "Grid":
        """A rough grid for one of many posterior draws, with this grid's innovations.

        The draw keeps the scale of its own t distribution, which the data fix best.
        """
        mu = at.mu + math.log((1 - 2 * at.tail) / (1 - 2 * self.at.tail))
        at = at._replace(mu=mu, phi=min(max(at.phi, -0.9999), 0.9999), nu=self.at.nu)
        return Grid(at, self.regimes, rough=True)

    def filter(self, residuals: Array, sizes: Array, scale: Array | None) -> GridFilter:
        """`sizes` are those of the residuals, with any allowance for rounding."""
        at, spread, leverage = self.at, self._noise / self._spacing, None
        if at.rho:
            push = at.rho * self.move / self._spacing
            leverage = Leverage(residuals, at.phi, push, spread, self._longest * spread, at.tail)
        return GridFilter(self.chain, sizes, scale, dist=at.distribution, leverage=leverage)

    def score(self, derivatives: Derivatives) -> dict[str, float]:
        """The gradient by mu, phi, rho and the regimes' parameters; for sigma2, by its root."""
        at, move, shocks = self.at, self.move, self.shocks
        by_sd = float((derivatives.variance * self.nodes).sum())
        score = {"mu": float(derivatives.variance.sum()), "sigma2": by_sd / move}
        if at.rho:
            by_keep, by_push, by_spread = derivatives.leverage.tolist()
            by_push *= move / self._spacing
            by_phi = by_keep - at.phi / move**2 * (at.rho * by_push + by_spread)
            score["rho"] = by_push - by_spread * at.rho / (1 - at.rho * at.rho)
        else:
            by_entry = shocks * (self.nodes[:, None] - at.phi * shocks / move) / move
            by_entry -= (self.chain.band * by_entry).sum(axis=1, keepdims=True)
            by_phi = (derivatives.band * by_entry).sum()
        score["phi"] = by_phi + by_sd * self.sd * at.phi / move**2
        if self.regimes:
            moves, (low, high) = derivatives.switching, derivatives.initial.sum(axis=1)
            start = 1 / (at.p01 + at.p10)
            score["gap"] = derivatives.variance[1].sum()
            score["p01"] = (moves[0, 1] + high) / at.p01 - moves[0, 0] / (1 - at.p01) - start
            score["p10"] = (moves[1, 0] + low) / at.p10 - moves[1, 1] / (1 - at.p10) - start
        return score


def _normal_weights(z: Array) -> Array:
    weights = np.exp(-0.5 * z * z)
    return weights / weights.sum(axis=-1, keepdims=True)
