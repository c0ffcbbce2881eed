"""Metropolis-Hastings chains on the parameters alone, whose proposals are independent draws.

The likelihood integrates the latent state out, so nothing ties one draw to the last but a
rejection. Proposals do not depend on where a chain is, so they fill vector lanes and threads.
"""

import math
from typing import Any

import numpy as np

from ratevol._kernels.mcmc import independence_chain
from ratevol._kernels.types import Array
from ratevol.core.model import FitOptions
from ratevol.models.sv import peaks
from ratevol.models.sv.convergence import diagnose
from ratevol.models.sv.marginal import Posterior
from ratevol.models.sv.plan import ENOUGH, Plan, Run, shortfall
from ratevol.models.sv.proposal import Proposal
from ratevol.models.sv.setup import Scaled
from ratevol.models.sv.warp import Warp

# In states times dates: what an automatic run spends on draws beyond the fewest, and at most.
_AMPLE, _BUDGET = 1e9, 1e11
# The steps of all the chains of an automatic run.
_FEWEST_STEPS, _MOST_STEPS = 1000, 128_000
# The points that are drawn at once, and the latest that a proposal is fitted to.
_SLICE, _REMEMBERED = 4096, 8192
_MOST_COMPONENTS, _ADDED = 24, 2
# The effective number of a proposal's weighted points, over their count.
_POOR = 0.1
# The quick likelihood must have the grid filter's shape to within this, in logarithms.
_FAITHFUL = 0.1


class Sampler:
    """Chains that share a proposal. It changes only in `adapt`, between runs."""

    def __init__(
        self, posterior: Posterior, chains: int, rng: np.random.Generator, bar: Any
    ) -> None:
        self.posterior, self.rng, self.bar = posterior, rng, bar
        found = peaks.find(posterior)
        self.warp = Warp(posterior, found[0].point)
        centres, derivatives = self.warp.forward(np.array([peak.point for peak in found]))
        scales = np.linalg.inv([peak.information for peak in found])
        shares = np.exp([peak.log_mass - found[0].log_mass for peak in found]) + 0.05
        self.fit = Proposal(
            shares / shares.sum(),
            centres,
            1.3 * derivatives[:, None] * scales * derivatives[..., None],
        )
        self.proposal = self.fit.guarded()
        self.points = np.tile(centres[0], (chains, 1))
        self.heights = np.repeat(self._log_density(centres[:1]), chains)
        self.steps = self.accepted = 0
        self._seen: list[tuple[Array, Array, Array]] = []

    def _log_density(self, points: Array) -> Array:
        old = self.warp.back(points)
        logs = self.posterior.log_density(old)
        inside = logs > -np.inf
        logs[inside] -= np.log(self.warp.forward(old[inside])[1]).sum(axis=1)
        return logs

    def _draw(self, count: int) -> Array:
        """From the proposal, cut at the limits. That scales its density by a constant."""
        points = np.empty((0, self.posterior.size))
        while len(points) < count:
            more = self.proposal.draw(self.rng, count + 16)
            points = np.vstack([points, more[self.warp.holds(more)]])
        return points[:count]

    def _propose(self, count: int) -> tuple[Array, Array, Array]:
        """Points, their log posterior densities, and their log importance weights."""
        points = self._draw(count)
        heights = self._log_density(points)
        self._seen.append((points, heights, heights - self.proposal.log_density(points)))
        while sum(len(each[0]) for each in self._seen[1:]) >= _REMEMBERED:
            del self._seen[0]
        self.bar.update(count)
        return self._seen[-1]

    def advance(self, count: int, thin: int = 1) -> Array:
        """So many draws of each chain, as points."""
        chains = len(self.points)
        draws = np.empty((chains, count, self.posterior.size))
        stride = max(_SLICE // (chains * thin), 1)
        for first in range(0, count, stride):
            steps = min(stride, count - first) * thin
            points, heights, weights = (
                each.reshape(chains, steps, -1) for each in self._propose(chains * steps)
            )
            thresholds = -self.rng.standard_exponential((chains, steps))
            current = self.heights - self.proposal.log_density(self.points)
            for i in range(chains):
                places = independence_chain(current[i], weights[i, :, 0], thresholds[i])
                visited = np.vstack([self.points[i], points[i]])[places]
                draws[i, first : first + stride] = visited[thin - 1 :: thin]
                self.points[i] = visited[-1]
                self.heights[i] = np.append(self.heights[i], heights[i])[places[-1]]
                self.accepted += int(np.count_nonzero(np.diff(places, prepend=0)))
            self.steps += chains * steps
        return draws

    def parameters(self, draws: Array) -> Array:
        """The draws as `Run` holds them."""
        points = self.warp.back(draws.reshape(-1, self.posterior.size))
        return self.posterior.parameters(points).reshape(*draws.shape[:2], -1)

    def adapt(self) -> float:
        """Fit the proposal to the points seen lately. Returns the efficiency of the last one."""
        latest, latest_heights, logs = self._seen[-1]
        efficiency = _counts(logs, 1).sum() / len(logs)
        if efficiency < _POOR:  # these points found mass to which the earlier ones were blind
            del self._seen[:-1]
        least = max(4 * self.posterior.size, len(logs) / 30)
        weights = np.concatenate([_counts(each[2], least) for each in self._seen])
        points, heights = (np.concatenate([each[i] for each in self._seen]) for i in (0, 1))
        for _ in range(min(_ADDED, _MOST_COMPONENTS - len(self.fit.shares))):
            lack = latest_heights - self.fit.guarded().log_density(latest)
            self.fit = self.fit.covering(latest[lack.argmax()])
        used = weights > 1e-3
        self.fit = self.fit.fitted(points[used], weights[used], heights[used])
        self.proposal = self.fit.guarded()
        return float(efficiency)

    def burn_in(self, steps: int | None) -> int:
        """Adapt for so many steps of each chain, or while that pays. Returns the steps."""
        chains, done = len(self.points), 0
        stride = math.ceil(64 * self.posterior.size / chains)
        while done < (8 * stride if steps is None else steps):
            count = stride if steps is None else min(max(stride, steps // 8), steps - done)
            self.bar.total += chains * count
            self.advance(count)
            done += count
            is_good = self.adapt() > 0.6 - 0.05 * done / stride
            if steps is None and (is_good or self.posterior.work > _BUDGET / 3):
                break
        self.steps = self.accepted = 0
        return done

    def is_faithful(self) -> bool:
        """Whether the quick likelihood is the grid filter's, at draws of the proposal.

        It is not where an outlier needs a move or a density that it leaves out.
        """
        # The grid filter may see mass where the quick likelihood has none, so weights play no part.
        drawn = self._draw(32)
        points = self.warp.back(drawn[np.argsort(-self.fit.log_density(drawn))[4:17:6]])
        exact = [terms.sum() for terms in self.posterior.exact_terms(points)]
        errors = self.posterior.loglik(points) - exact
        return bool(np.ptp(errors) < _FAITHFUL and np.abs(errors).max() < 10 * _FAITHFUL)


def _counts(logs: Array, least: float) -> Array:
    """Importance weights that add up to their effective number, flattened until that is `least`."""
    if logs.max() == -np.inf:
        return np.zeros(len(logs))
    for power in 0.7 ** np.arange(30):
        weights = np.exp(power * (logs - logs.max()))
        weights *= weights.sum() / np.sum(weights * weights)
        if weights.sum() >= min(least, len(logs) / 4):
            break
    return weights


def _automatic(sampler: Sampler, kept: int, burnt: int, cost: float) -> tuple[Array, int, int]:
    """Lengthen the run until it has enough. Returns its draws, its burn-in and its thinning."""
    posterior, chains = sampler.posterior, len(sampler.points)
    data = posterior.data
    count = min(max(int(_AMPLE / cost / chains), _FEWEST_STEPS // chains, 250), kept)
    path = np.empty((chains, 0, posterior.size))
    while True:
        sampler.bar.total += chains * count
        path = np.concatenate([path, sampler.advance(count)], axis=1)
        length = path.shape[1]
        thin = math.ceil(length / kept)
        draws = sampler.parameters(path[:, (length - 1) % thin :: thin])
        found = diagnose(data.in_user_units(draws))
        room = min((_BUDGET - posterior.work) / cost, _MOST_STEPS - sampler.steps) / chains
        if room < length / 8 or not shortfall(found, data.sampled, ENOUGH):
            return draws, burnt, thin
        sampler.adapt()
        count = length // 3
        # A chain that stuck shows what the proposal lacked, so its draws count as burn-in.
        if found.ess.min() < ENOUGH[1] / 4 and room > 3 * length:
            path, burnt, count = path[:, :0], burnt + length, length + count
        count = min(count, int(room))


def run(data: Scaled, plan: Plan, options: FitOptions, bar: Any) -> Run:
    posterior, rng = (
        Posterior(data, plan.priors, options.n_jobs),
        np.random.default_rng(options.rng),
    )
    sampler = Sampler(posterior, plan.chains, rng, bar)
    if not sampler.is_faithful():
        posterior = Posterior(data, plan.priors, options.n_jobs, exact=True)
        sampler = Sampler(posterior, plan.chains, rng, bar)
    before = posterior.work
    burnt = sampler.burn_in(plan.burn)
    if plan.automatic:
        cost = (posterior.work - before) / (plan.chains * burnt) if burnt else before / 100
        draws, burnt, thin = _automatic(sampler, plan.kept, burnt, cost)
    else:
        count, thin = plan.draws or plan.kept, plan.thin or 1
        bar.total += plan.chains * count * thin
        draws = sampler.parameters(sampler.advance(count, thin))
    return Run(draws, burnt, thin, sampler.accepted / sampler.steps, {})
