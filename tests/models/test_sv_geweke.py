"""Geweke's (2004) test: sweeps that alternate with fresh data must leave the prior unchanged."""

import numpy as np
import pytest
from scipy import stats

import ratevol as rv
from ratevol._kernels.mcmc import PARAMS, Chain
from ratevol.core.system import parallel
from ratevol.models.sv.convergence import diagnose
from ratevol.models.sv.gibbs import SWEEPS
from ratevol.models.sv.independence import Sampler
from ratevol.models.sv.marginal import FIELDS, Posterior
from ratevol.models.sv.setup import Scaled, Variance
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


def z_scores(ranks):
    moments = ranks - 0.5, (ranks - 0.5) ** 2 - 1 / 12
    return np.abs([part.mean(axis=0) / diagnose(part[None]).mc_error for part in moments]).max(0)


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
    names = [*([*PARAMS, "drift"][k] for k in used), "first x", "a later shock"]
    return dict(zip(names, z_scores(ranks[300:]), strict=True))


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
    right, wrong = (scores("gibbs", regimes, False, 2000, 32, redraw_sigma2(k)) for k in (0, 8))
    assert max(right.values()) < 4, right
    assert wrong["sigma2"] > 6, wrong


def marginal_scores(model, steps, n=30, world=lambda at: at):
    """The same for the default sampler. `world` may change the parameters that make the data."""
    rng, setup = np.random.default_rng(0), model._setup
    priors = rv.SVPriors(
        **dict(zip(PARAMS, map(tuple, PRIOR), strict=True)), drift=DRIFT_SD, rho=(3, 6), nu=(3, 1)
    )
    dists = [*DISTRIBUTIONS[:7], stats.beta(3, 6, -1, 2), stats.gamma(3, 2), DISTRIBUTIONS[7]]
    level, basis = rng.normal(size=n), rng.normal(size=(int(model.drift == "constant"), n))

    def posterior_after(row):
        change = row[FIELDS:] @ basis + twin.simulate(rng, level, *world(Variance(*row[:FIELDS])))
        data = Scaled.__new__(Scaled)
        vars(data).update(
            setup=setup, change=change, rounding=np.zeros(n), level=level, basis=basis,
        )  # fmt: skip
        return Posterior(data, priors)

    start = np.r_[Variance(0.2, 0.3, 0.6), np.zeros(len(basis))]
    sampler = Sampler(posterior_after(start), 1, rng, parallel.progress_bar(0, "", False))
    draws = [start]
    for i in range(steps + 100):
        sampler.posterior = posterior_after(draws[-1])
        sampler.heights = sampler._log_density(sampler.points)
        draws.append(sampler.parameters(sampler.advance(1, thin=16))[0, 0])
        if i in (30, 60):
            sampler.adapt()
    used = [*setup.free, *range(FIELDS, len(start))]
    ranks = np.column_stack([dists[k].cdf(np.array(draws)[100:, k]) for k in used])
    return dict(zip((*setup.table.names, "drift"), z_scores(ranks), strict=False))


EVERYTHING = rv.RegimeSV(gamma=None, drift="constant", dist="t", leverage=True)


def test_the_default_sampler_keeps_the_prior():
    found = marginal_scores(EVERYTHING, 1000)
    assert max(found.values()) < 4, found


@pytest.mark.slow
@pytest.mark.parametrize(
    "model", [rv.SV(), rv.SV(dist="t"), rv.SV(leverage=True), rv.RegimeSV(), EVERYTHING], ids=repr
)
def test_the_default_sampler_keeps_the_prior_closely(model):
    found = marginal_scores(model, 8000)
    assert max(found.values()) < 4, found


@pytest.mark.slow
@pytest.mark.parametrize(("name", "wrong"), [("rho", 0.0), ("nu", 0.0)])
def test_a_likelihood_of_another_model_is_caught(name, wrong):
    model = rv.SV(dist="t", leverage=True)
    assert marginal_scores(model, 2000, world=lambda at: at._replace(**{name: wrong}))[name] > 5
