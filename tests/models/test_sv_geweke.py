"""Geweke's (2004) test: sweeps that alternate with fresh data must leave the prior unchanged."""

import numpy as np
import pytest
from scipy import stats

from ratevol._kernels.mcmc import PARAMS, Chain
from ratevol.models.sv.convergence import diagnose
from ratevol.models.sv.sampling import SWEEPS
from tests.twins import sv as twin

PRIOR = np.array([[0.2, 0.4], [6, 3], [4, 6], [0.6, 0.6], [3, 7], [4, 6], [0.3, 0.3]])
DRIFT_SD = 0.3
DISTRIBUTIONS = [
    stats.norm(*PRIOR[0]),
    stats.beta(*PRIOR[1], loc=-1, scale=2),
    stats.gamma(PRIOR[2, 0], scale=1 / PRIOR[2, 1]),
    stats.truncnorm(-PRIOR[3, 0] / PRIOR[3, 1], np.inf, *PRIOR[3]),
    stats.beta(*PRIOR[4]),
    stats.beta(*PRIOR[5]),
    stats.norm(*PRIOR[6]),
    stats.norm(0, DRIFT_SD),
]


def scores(sampler, regimes, extras, sweeps, n=20, after_sweep=None):
    """For each quantity, z-scores of the first two moments of its rank in the prior."""
    rng = np.random.default_rng(0)
    level, basis = rng.normal(size=n) * extras, rng.normal(size=(int(extras), n))
    chain = Chain(
        n, regimes=regimes, levels=extras, terms=len(basis), prior=PRIOR, drift_sd=DRIFT_SD,
        key=[4, 5, 6], number=0,
    )  # fmt: skip
    start = np.array([dist.median() for dist in DISTRIBUTIONS[: 7 + len(basis)]])
    x, s = twin.latent(rng, n, *start[[1, 2, 4, 5]])
    chain.put(start, x, s * regimes)
    draws, shocks, zeros = np.empty((sweeps, len(start))), np.empty((sweeps, 2)), np.zeros(n)
    for i, noise in enumerate(rng.standard_normal((sweeps, n))):
        p, x, s = chain.get()
        draws[i] = p
        shocks[i] = x[0] * np.sqrt(1 - p[1] ** 2), x[10] - p[1] * x[9]
        shocks[i] /= np.sqrt(p[2])
        change = p[7:] @ basis + np.exp((p[0] + p[3] * s + p[6] * level + x) / 2) * noise
        chain.observe(change, zeros, level, basis)
        chain.run(SWEEPS[sampler], p[None], adapt=i < 300)
        if after_sweep:
            after_sweep(chain, rng)
    used = [*range(6 if regimes else 3), *([6, 7] if extras else [])]
    ranks = np.column_stack(
        [*(DISTRIBUTIONS[k].cdf(draws[:, k]) for k in used), stats.norm.cdf(shocks)]
    )
    moments = np.stack([ranks - 0.5, (ranks - 0.5) ** 2 - 1 / 12])[:, 300:]
    z = [part.mean(axis=0) / diagnose(part[None]).mc_error for part in moments]
    names = [*([*PARAMS, "drift"][k] for k in used), "first x", "a later shock"]
    return dict(zip(names, np.abs(z).max(axis=0), strict=True))


@pytest.mark.parametrize("sweeps", [3000, pytest.param(50_000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("sampler", SWEEPS)
@pytest.mark.parametrize(
    ("regimes", "extras"),
    [(False, False), pytest.param(True, False, marks=pytest.mark.slow), (True, True)],
)
def test_the_samplers_keep_the_prior(sampler, regimes, extras, sweeps):
    found = scores(sampler, regimes, extras, sweeps)
    assert max(found.values()) < 4, found


def redraw_sigma2(missing):
    """One more update of sigma2 given x, right if no dates are `missing` from its count."""

    logs = np.linspace(-5, 2, 500)
    values = np.exp(logs)

    def update(chain, rng):
        params, x, s = chain.get()
        phi, (shape, rate) = params[1], PRIOR[2]
        total = (1 - phi**2) * x[0] ** 2 + np.sum((x[1:] - phi * x[:-1]) ** 2)
        density = (shape - (len(x) - missing) / 2) * logs - rate * values - total / 2 / values
        chances = np.exp(density - density.max()).cumsum()
        params[2] = values[chances.searchsorted(rng.random() * chances[-1])]
        chain.put(params, x, s)

    return update


@pytest.mark.parametrize("regimes", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_one_broken_conditional_is_caught(regimes):
    right, wrong = (scores("full", regimes, False, 2000, 32, redraw_sigma2(k)) for k in (0, 8))
    assert max(right.values()) < 4, right
    assert wrong["sigma2"] > 6, wrong
