"""The states from which simulated paths start."""

import math

import numpy as np

from ratevol._kernels.mcmc import SVStepper
from ratevol._kernels.types import Array
from ratevol.core.data.sample import Sample
from ratevol.core.parts.drift import TERMS
from ratevol.models.sv.grid import Grid
from ratevol.models.sv.setup import Setup

# The posterior draws that paths follow, the states for each, and the changes that each filters:
# a filter has long forgotten earlier ones.
_DRAWS, _STATES, _RECENT = 128, 64, 250


class Starts:
    """Paths after a sample, at whose end the filter on `grid` predicts the state by `dist`."""

    def __init__(self, setup: Setup, sample: Sample, grid: Grid, dist: Array) -> None:
        self.setup, self.sample, self.grid, self.dist = setup, sample, grid, dist
        # The step refers its log variances to this level, so that they do not depend on gamma.
        self.anchor = 1.0 if setup.gamma == 0 else float(sample.rates[-1]) + setup.drift.shift

    def _states(self, grid: Grid) -> Array:
        """A row for each regime and node, as the compiled step takes it."""
        at = grid.at
        mu = at.mu + 2 * at.gamma * math.log(self.anchor)
        regime, node = np.indices(grid.chain.variance.shape).reshape(2, -1)
        states = np.zeros((len(node), 15))
        states[:, 1], states[:, 2] = mu + grid.sd * grid.nodes[node], regime
        states[:, 0] = states[:, 1] + at.gap * regime
        states[:, 3:11] = at._replace(mu=mu, sigma2=math.sqrt(at.sigma2))[:8]
        return states

    def _at_ranks(self, grid: Grid, dist: Array, ranks: Array) -> Array:
        """The states at these quantiles of the variance."""
        states = self._states(grid)
        order = np.argsort(states[:, 0], kind="stable")
        below = dist.ravel()[order].cumsum()
        return states[order[below.searchsorted(ranks * below[-1])]]

    def _stepper(self, states: Array, weights: Array | None) -> SVStepper:
        setup = self.setup
        return SVStepper(
            states,
            weights,
            regimes=setup.regimes,
            levels=setup.gamma != 0,
            shift=setup.drift.shift,
            anchor=self.anchor,
            leverage=setup.leverage,
            tail=self.grid.at.tail,
        )

    def from_filter(self) -> SVStepper:
        return self._stepper(self._states(self.grid), self.dist.ravel())

    def from_posterior(
        self, draws: Array, coefficients: Array, residuals: Array, sizes: Array
    ) -> SVStepper:
        """Each path follows one draw, from a state that this draw's own filter predicts.

        The first step takes its variance from the same quantile of `dist`, so that it agrees with
        what `update` will report.
        """
        setup = self.setup
        chosen = draws[np.linspace(0, len(draws) - 1, min(_DRAWS, len(draws))).astype(np.intp)]
        count = _STATES * len(chosen)
        ranks = ((np.arange(count) + 0.5) / count).reshape(_STATES, -1).T
        recent = residuals[-_RECENT:], sizes[-_RECENT:]
        log_levels = setup.log_levels(self.sample)[-_RECENT:]
        terms = 0 if setup.holds_drift else len(TERMS[setup.drift.kind])
        blocks = []
        for draw, its_ranks in zip(chosen, ranks, strict=True):
            drift, at = setup.split(draw)
            grid = self.grid.for_draw(at)
            dist = grid.filter(*recent, np.exp(at.gamma * log_levels)).run().next
            blocks.append(self._at_ranks(grid, dist, its_ranks))
            blocks[-1][:, 11 : 11 + terms] = drift[:terms] - coefficients[:terms]
        states = np.concatenate(blocks)
        states[:, 0] = self._at_ranks(self.grid, self.dist, ranks.ravel())[:, 0]
        return self._stepper(states, None)
