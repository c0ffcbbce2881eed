"""Gibbs sweeps, which draw the latent paths along with the parameters."""

import math
from typing import Any

import numpy as np

from ratevol._kernels.mcmc import PARAMS, Chain
from ratevol._kernels.types import Array
from ratevol.core.model import FitOptions
from ratevol.core.simulation import stream_key
from ratevol.core.system import parallel
from ratevol.models.sv import modes
from ratevol.models.sv.convergence import diagnose
from ratevol.models.sv.plan import ENOUGH, Plan, Run, shortfall
from ratevol.models.sv.setup import Scaled, Variance

SWEEPS = {
    "gibbs": ("drift", "regimes given x", "integrated", "centred", "noncentred"),
    "plain": ("drift", "latent", "regimes given h", "means", "centred"),
}
# Dates swept by a chain in one call of the kernel, and by all in the longest automatic run.
_SLICE, _BUDGET = 2_000_000, 1e9
_LEAST_ACCEPTANCE = 0.2
_UNSETTLED = 1.1
# In log posterior density. Draws from one mode are seldom half as far apart.
_FAR_BELOW = 12.0
# In log posterior mass: a mode with under a fiftieth of the best one's.
_SLIGHT = 4.0


class Chains:
    """Chains that advance together, in slices between which Ctrl-C and the progress bar work."""

    def __init__(self, data: Scaled, plan: Plan, options: FitOptions, bar: Any) -> None:
        self.updates = SWEEPS.get(plan.sampler, SWEEPS["gibbs"])
        self.n_jobs, self.bar = options.n_jobs, bar
        self.data, self.plan = data, plan
        self._can_stick = data.setup.regimes and plan.sampler != "plain"
        self.size, self.width = len(data.change), len(PARAMS) + data.terms
        rng = np.random.default_rng(options.rng)
        key = stream_key(rng)
        self.chains = []
        for number in range(plan.chains):
            chain = Chain(
                self.size,
                regimes=data.setup.regimes,
                levels=data.setup.gamma is None,
                terms=data.terms,
                prior=plan.priors._table(),
                drift_sd=plan.priors.drift,
                key=key,
                number=number,
            )
            chain.observe(data.change, data.rounding, data.level, data.basis)
            chain.put(*_dispersed_start(data, rng))
            self.chains.append(chain)

    def advance(
        self, count: int, thin: int = 1, *, exact: bool, adapt: bool = False
    ) -> tuple[Array, Array, float]:
        """The draws, the means of the variances and regimes, and the lowest rate of acceptance."""
        numbers = range(len(self.chains))
        draws = np.empty((len(numbers), count, self.width))
        sums, accepted = np.zeros((len(numbers), 2, self.size)), np.zeros(len(numbers))
        step = max(_SLICE // ((self.size + 200) * thin), 1)
        for first in range(0, count, step):

            def work(i: int, rows: slice = slice(first, first + step)) -> int:
                kept = None if adapt else sums[i]
                return self.chains[i].run(
                    self.updates, draws[i, rows], thin=thin, adapt=adapt, exact=exact, sums=kept
                )

            accepted += list(parallel.in_threads(work, numbers, self.n_jobs))
            self.bar.update(min(step, count - first) * thin * len(numbers))
        return draws, sums.mean(axis=0) / max(count, 1), accepted.min() / max(count * thin, 1)

    def burn_in(self, sweeps: int) -> bool:
        """Tune the walks, and find whether the chains can afford to correct the mixture."""
        # Far from the posterior the mixture is a poor proposal, so the correction starts later.
        self.advance(sweeps // 2, exact=False, adapt=True)
        is_long = sweeps >= 40
        if is_long and self._can_stick:
            places = (chain.get()[0] for chain in self.chains)
            heights = [modes.log_height(self.data, self.plan.priors, place) for place in places]
            self._restart(heights, _FAR_BELOW + self.data.terms / 2)
        acceptance = self.advance(sweeps - sweeps // 2, exact=True, adapt=True)[2]
        return not is_long or acceptance >= _LEAST_ACCEPTANCE

    def leave_slight_modes(self, draws: Array) -> bool:
        """Move any chain whose draws show it in a mode of little mass; say whether one was.

        Chains in modes of like mass stay where they are, for R-hat to find.
        """
        if not self._can_stick:
            return False
        masses = [modes.log_mass(self.data, self.plan.priors, own) for own in draws]
        return self._restart(masses, _SLIGHT)

    def _restart(self, standings: list[float], margin: float) -> bool:
        """Put each chain that is this far below the best in the best one's state."""
        best = int(np.argmax(standings))
        behind = [i for i, own in enumerate(standings) if own < standings[best] - margin]
        for i in behind:
            self.chains[i].put(*self.chains[best].get())
        return bool(behind)


def _dispersed_start(data: Scaled, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """Parameters drawn over far wider ranges than a posterior's, and a flat path."""
    params = np.zeros(len(PARAMS) + data.terms)
    params[:3] = rng.uniform(-2, 1), 1 - 10 ** rng.uniform(-2, -0.3), 10 ** rng.uniform(-2, 0)
    if data.setup.regimes:
        params[3:6] = rng.uniform(0.5, 3), *10 ** rng.uniform(-2, -0.3, size=2)
    if data.setup.gamma is None:
        params[6] = rng.uniform(0, 1.5)
    high = (data.change**2 > math.exp(params[0] + params[3])) & data.setup.regimes
    return params, np.zeros(len(high)), high.astype(float)


def run(data: Scaled, plan: Plan, options: FitOptions, bar: Any) -> Run:
    """Unless a length is set, the run doubles until it has enough."""
    regimes, size, count = data.setup.regimes, len(data.change), plan.kept
    thin = plan.thin or (1 if plan.draws else 6 if regimes else 3)
    burn = (600 if regimes else 400) if plan.burn is None else plan.burn
    most_thin = min(_BUDGET / (plan.chains * count * (size + 200)), 32 * thin) * plan.automatic
    lacking = [len(PARAMS)] * (len(Variance._fields) - len(PARAMS))

    chains, burnt, afresh, moved = Chains(data, plan, options, bar), 0, True, False
    while True:
        if afresh:
            bar.total += plan.chains * (burn + count * thin)
            exact, burnt = chains.burn_in(burn), burnt + burn
            raw, means, acceptance = chains.advance(count, thin, exact=exact)
        else:
            bar.total += plan.chains * count // 2 * thin
            later, later_means, acceptance = chains.advance(count // 2, thin, exact=exact)
            raw, means = np.concatenate([raw[:, 1::2], later], axis=1), (means + later_means) / 2
        draws = np.insert(raw, lacking, 0, axis=2)
        found = diagnose(data.in_user_units(draws))
        if 2 * thin > most_thin or not shortfall(found, data.sampled, ENOUGH):
            break
        # Chains that are far apart have not settled, so their draws count as burn-in.
        if afresh := found.r_hat.max() > _UNSETTLED:
            burnt += count * thin
        # Chains that have only just been brought together get another try at this length.
        moved = afresh and not moved and chains.leave_slight_modes(raw)
        thin *= 1 if moved else 2

    smoothed = {"smoothed_variance": means[0] * data.scale**2}
    smoothed |= {"high_regime": means[1]} if regimes else {}
    return Run(draws, burnt, thin, float(acceptance) if exact else None, smoothed)
