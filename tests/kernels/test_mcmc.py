"""The sampler's kernels against dense linear algebra and plain recursions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from ratevol._kernels.mcmc import UPDATES, Chain, SVStepper
from tests.twins import sv as twin

PRIOR = np.array([[0.3, 2], [5, 1], [0.5, 0.5], [1, 3], [1, 4], [1, 4], [0.5, 1.5]])
PARAMS = np.array([-0.4, 0.9, 0.2, 1.5, 0.05, 0.2, 0.3])


def chain_on(n, params=PARAMS, *, regimes=True, levels=True, terms=0, number=0):
    """A chain at a state drawn from the model, with its data."""
    rng = np.random.default_rng(n)
    x, s = twin.latent(rng, n, *params[[1, 2, 4, 5]])
    level, basis = rng.normal(size=n) * levels, rng.normal(size=(terms, n))
    h = params[0] + params[3] * s * regimes + params[6] * level + x
    # Kept off zero, where the kernel shows the mixture a larger residual.
    change = np.exp(h / 2) * rng.choice([-1, 1], n) * (0.1 + np.abs(rng.normal(size=n)))
    chain = Chain(
        n, regimes=regimes, levels=levels, terms=terms, prior=PRIOR, drift_sd=2.0, key=[1, 2, 3],
        number=number,
    )  # fmt: skip
    chain.observe(change, np.zeros(n), level, basis)
    chain.put(np.append(params, np.zeros(terms)), x, s * regimes)
    return chain, change, level, basis, h


def check_densities(n, params, regimes, levels):
    chain, change, level, _, h = chain_on(n, params, regimes=regimes, levels=levels)
    _, x, s = chain.get()
    (exact, mixed, switching, linear), precision, target = chain.densities()
    assert exact == pytest.approx(twin.loglik_given(change, h), rel=1e-11)
    z = np.log(change**2) - h
    assert mixed == pytest.approx(np.log(twin.components(z).sum(axis=1)).sum(), abs=1e-5 * n)
    if regimes:
        low = h - params[3] * s
        expected = twin.hamilton(change, low, *params[3:6])[0] + low.sum() / 2
        assert switching == pytest.approx(expected, rel=1e-10)
    component = np.abs(1 / precision[:, None] - twin.VARIANCES).argmin(axis=1)
    assert_allclose(target, z + x - twin.MEANS[component], atol=1e-5)
    used = np.array([True, regimes, levels])
    columns, (means, sds) = np.array([np.ones(n), s, level])[used], PRIOR[[0, 3, 6]][used].T
    means = means - params[[0, 3, 6]][used]
    expected = twin.integrated(target, precision, columns, means, sds, *params[1:3])
    assert linear == pytest.approx(expected, rel=1e-8, abs=1e-7)


@pytest.mark.parametrize("n", [1, 2, 17, 32, 33, 150])
@pytest.mark.parametrize("regimes", [False, True])
@pytest.mark.parametrize("levels", [False, True])
def test_likelihoods_match_the_twin(n, regimes, levels):
    check_densities(n, PARAMS, regimes, levels)


def test_spans_longer_than_a_product():
    check_densities(560, PARAMS, True, True)


@given(
    st.integers(1, 70), st.floats(-0.9, 0.999), st.floats(1e-8, 0.3), st.floats(0.01, 3),
    st.floats(1e-6, 0.99), st.floats(1e-6, 0.99),
)  # fmt: skip
def test_likelihoods_at_any_parameters(n, phi, sigma2, gap, p01, p10):
    check_densities(n, np.array([0.5, phi, sigma2, gap, p01, p10, 0.1]), True, True)


def test_components_are_drawn_with_their_chances():
    chain, change, _, _, h = chain_on(100)
    chances = twin.components(np.log(change**2) - h)
    expected = 300 * (chances / chances.sum(axis=1, keepdims=True)).sum(axis=0)
    variances = 1 / np.concatenate([chain.densities()[1] for _ in range(300)])
    counts = np.isclose(variances[:, None], twin.VARIANCES).sum(axis=0)
    assert counts.sum() == 30_000
    assert (np.abs(counts - expected) < 4 * np.sqrt(expected) + 2).all()


def test_paths_have_the_posterior_distribution():
    n, count = 40, 5000
    chain, change, *_ = chain_on(n, regimes=False, levels=False)
    sums = np.zeros((2, n))
    accepted = chain.run(["latent"], np.empty((count, 7)), sums=sums)
    assert accepted > 0.9 * count
    # The exact means, by forward and backward passes on a dense grid.
    mu, phi, sigma2 = PARAMS[:3]
    x = np.linspace(-8, 8, 120)
    moves = np.exp(-0.5 * (x - phi * x[:, None]) ** 2 / sigma2)
    seen = np.exp(-0.5 * (mu + x + change[:, None] ** 2 * np.exp(-mu - x)))
    ahead, behind = [np.exp(-0.5 * x * x * (1 - phi**2) / sigma2)], [np.ones(len(x))]
    for t in range(n - 1):
        ahead.append(ahead[-1] * seen[t] @ moves)
        behind.append(moves @ (behind[-1] * seen[-1 - t]))
    dists = np.array(ahead) * seen * behind[::-1]
    assert_allclose(sums[0] / count, dists @ np.exp(mu + x) / dists.sum(axis=1), rtol=0.07)


def test_regimes_have_the_smoothed_chances():
    n, count = 50, 1500
    chain, change, _, _, h = chain_on(n)
    low = h - PARAMS[3] * chain.get()[2] - PARAMS[0]
    draws, sums = np.empty((count, 7)), np.zeros((2, n))
    chain.run(["regimes given x"], draws, sums=sums)
    expected = [twin.hamilton(change, low + row[0], *row[3:6])[1] for row in draws[::10]]
    assert_allclose(sums[1] / count, np.mean(expected, axis=0), atol=0.07)


@pytest.mark.parametrize(("n", "gap"), [(48, 0.8), (32, 30.0)])
def test_regimes_given_h_have_the_smoothed_chances(n, gap):
    # Whole spans, since h at the unobserved dates that pad a sample would count as evidence.
    count, params = 1500, np.r_[PARAMS[:3], gap, PARAMS[4:]]
    chain = chain_on(n, params)[0]
    _, x, s = chain.get()
    draws, sums = np.empty((count, 7)), np.zeros((2, n))
    chain.run(["regimes given h"], draws, sums=sums)
    expected = [twin.regimes_given(x + gap * s, *row[1:6]) for row in draws[::25]]
    assert_allclose(sums[1] / count, np.mean(expected, axis=0), atol=0.07)
    _, new_x, new_s = chain.get()
    assert_allclose(new_x + gap * new_s, x + gap * s, atol=1e-10)


@pytest.mark.parametrize("update", ["regimes given x", "regimes given h"])
def test_regimes_follow_overwhelming_evidence_against_their_chances(update):
    n, params = 320, np.array([0, 0.5, 1e-12, 39, 2e-12, 2e-12, 0])
    s = np.random.default_rng(0).integers(2, size=n).astype(float)
    chain = chain_on(n)[0]
    chain.observe(np.exp(39 * s / 2), np.zeros(n), np.zeros(n), np.zeros((0, n)))
    chain.put(params, np.zeros(n), s)
    chain.run([update], np.empty((1, 7)))
    drawn = chain.get()[2]
    # Given x, a calm date could be in either regime.
    assert drawn[s == 1].all()
    assert update == "regimes given x" or not drawn[s == 0].any()


def test_drift_is_weighted_least_squares():
    chain, change, _, basis, h = chain_on(60, terms=3)
    draws = np.empty((8000, 10))
    chain.run(["drift"], draws)
    weighted = basis * np.exp(-h)
    factor = np.linalg.cholesky(precision := weighted @ basis.T + np.eye(3) / 4)
    white = (draws[:, 7:] - np.linalg.solve(precision, weighted @ change)) @ factor
    assert_allclose(white.mean(axis=0), 0, atol=0.045)
    assert_allclose(np.cov(white.T), np.eye(3), atol=0.06)


def test_slices_and_thinning_change_nothing():
    whole, sliced, other = np.empty((3, 12, 9))
    chain_on(45, terms=2)[0].run(UPDATES, whole, thin=2, adapt=True)
    chain = chain_on(45, terms=2)[0]
    for row in sliced:
        for _ in range(2):
            chain.run(UPDATES, row[None], adapt=True, sums=np.zeros((2, 45)))
    chain_on(45, terms=2, number=1)[0].run(UPDATES, other, thin=2, adapt=True)
    assert_array_equal(sliced, whole)
    assert (other[-1] != whole[-1]).all()


def test_wrong_shapes_are_refused():
    chain, short, right = chain_on(30)[0], np.zeros(29), np.zeros(30)
    for call in (
        lambda: chain.observe(short, right, right, np.zeros((0, 30))),
        lambda: chain.observe(right, right, right, np.zeros((1, 30))),
        lambda: chain.put(PARAMS, right, short),
        lambda: chain.put(PARAMS[:6], right, right),
        lambda: chain.run(["latent"], np.empty((2, 6))),
        lambda: chain.run(["latent"], np.empty((2, 7)), sums=np.zeros((2, 29))),
        lambda: SVStepper(np.zeros((1, 5)), None, regimes=0, levels=0, shift=0, anchor=1),
    ):
        with pytest.raises(ValueError, match="not fit"):
            call()
