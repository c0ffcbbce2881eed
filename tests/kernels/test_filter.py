import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from ratevol.models._grid import Chain, GridFilter
from tests.twins import grid as twin


def random_chain(rng, regimes, nodes, width):
    first = np.clip(np.arange(nodes) - width // 2, 0, nodes - width)
    variance = np.exp(np.linspace(-3, 2, nodes) + 0.7 * np.arange(regimes)[:, None])
    return Chain(
        first,
        rng.dirichlet(np.ones(width), nodes),
        variance,
        rng.dirichlet(np.ones(regimes * nodes)).reshape(regimes, nodes),
        rng.dirichlet(np.ones(regimes), regimes),
    )


CASES = [
    (1, 1, 1, 3, False, 0.0),
    (1, 21, 5, 80, False, 0.02),
    (1, 16, 16, 1, True, 0.0),
    (2, 37, 11, 75, True, 0.0),
    (2, 9, 4, 40, True, 0.05),
]


# Too many states to keep, so these are smoothed block by block.
LONG_CASES = [(1, 1000, 3, 1010, False, 0.0), (2, 500, 3, 1010, True, 0.0)]


@pytest.fixture
def case(request):
    regimes, nodes, width, n, scaled, rounding = request.param
    rng = np.random.default_rng(nodes)
    scale = rng.uniform(0.5, 2, n) if scaled else None
    return random_chain(rng, regimes, nodes, width), rng.standard_t(4, n), scale, rounding


@pytest.mark.parametrize("case", CASES, ids=str, indirect=True)
def test_filter_and_smoother_match_the_twin(case):
    chain, _, scale, rounding = case
    terms, predicted, filtered, smoothed = twin.smooth(*case)
    grid, values = GridFilter(*case), chain.variance.ravel()
    run = grid.run()
    assert_allclose(run.loglik, terms, rtol=1e-12)
    assert_allclose(grid.loglik(), terms.sum(), rtol=1e-12)
    scale = 1 if scale is None else scale
    assert_allclose(run.variance, scale * (predicted[:-1] @ values) + rounding, rtol=1e-12)
    assert_allclose(run.last.ravel(), filtered[-1], atol=1e-14)
    assert_allclose(run.next.ravel(), predicted[-1], atol=1e-14)
    by_node = filtered.reshape(-1, *chain.variance.shape).sum(axis=1)
    assert_allclose(run.edges, by_node[:, [0, -1]], atol=1e-14)
    for pmfs, flag in [(filtered, False), (smoothed, True)]:
        means = grid.summary([chain.variance, np.ones(1)], smoothed=flag).means
        assert_allclose(means, np.c_[pmfs @ values, pmfs.sum(axis=1)], rtol=1e-11)


@pytest.mark.parametrize("case", CASES + LONG_CASES, ids=str, indirect=True)
def test_derivatives_match_finite_differences(case):
    chain, residuals, scale, rounding = case
    scale = np.ones(len(residuals)) if scale is None else scale
    derivatives, rng = GridFilter(*case).derivatives(), np.random.default_rng(0)
    names = ["band", "variance", "initial", "residuals", "scale"]
    for name in names + ["switching"] * (len(chain.switching) > 1):
        direction = rng.standard_normal(getattr(derivatives, name).shape)

        def moved(step, name=name, direction=direction):
            parts = {**chain._asdict(), "residuals": residuals, "scale": scale}
            move = step * direction
            parts[name] = parts[name] + move if name == "residuals" else parts[name] * np.exp(move)
            e, s = parts.pop("residuals"), parts.pop("scale")
            return GridFilter(Chain(**parts), e, s, rounding).loglik()

        expected = (moved(1e-5) - moved(-1e-5)) / 2e-5
        assert_allclose(
            np.vdot(getattr(derivatives, name), direction), expected, rtol=1e-6, atol=1e-7
        )


def test_an_outlier_beyond_every_node_keeps_its_density():
    chain = random_chain(np.random.default_rng(1), 2, 30, 5)
    residuals = np.array([0.1, 0.0, 900.0, 0.2, -60.0, 0.01])
    terms, _, _, smoothed = twin.smooth(chain, residuals)
    grid = GridFilter(chain, residuals)
    assert_allclose(grid.run().loglik, terms, rtol=1e-12)
    means = grid.summary([chain.variance], smoothed=True).means
    assert_allclose(means[:, 0], smoothed @ chain.variance.ravel(), rtol=1e-10)


def test_quantiles_are_those_of_a_mixture_of_lognormals():
    x, gap = np.linspace(-6, 6, 81), 1.234
    pmf = np.outer([0.7, 0.3], stats.norm.pdf(x) * (x[1] - x[0]))
    still = Chain(np.arange(81), np.ones((81, 1)), np.exp([x, x + gap]), pmf, np.eye(2))
    # So much rounding leaves the observation with nothing to say.
    grid, levels = GridFilter(still, np.zeros(1), rounding=1e12), [0.025, 0.5, 0.9]
    q = np.log(grid.summary([], levels, smoothed=True).quantiles[0])
    assert_allclose(0.7 * stats.norm.cdf(q) + 0.3 * stats.norm.cdf(q - gap), levels, atol=5e-4)


def test_no_observations_leave_the_initial_distribution():
    chain = random_chain(np.random.default_rng(2), 2, 10, 3)
    grid = GridFilter(chain, np.empty(0))
    assert grid.loglik() == grid.derivatives().loglik == 0
    assert_allclose(grid.run().next, chain.initial)
    assert grid.summary([chain.variance], [0.5], smoothed=True).quantiles.shape == (0, 1)


def test_memory_does_not_grow_with_nodes_times_observations():
    rng = np.random.default_rng(3)
    grid = GridFilter(random_chain(rng, 1, 200, 5), rng.standard_normal(10_000))
    for work, limit in [
        (grid.loglik, 30e3),
        (grid.derivatives, 1e6),
    ]:  # all the distributions would take 16e6
        tracemalloc.start()
        work()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < limit


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"first": np.full(10, 8)}, "leaves the grid"),
        ({"initial": np.ones((1, 9))}, "matching shapes"),
        (
            {"variance": np.ones((3, 10)), "initial": np.ones((3, 10)), "switching": np.eye(3)},
            "two",
        ),
        ({"variance": np.zeros((1, 10))}, "variances"),
        ({"band": np.full((10, 3), np.nan)}, "chances"),
    ],
)
def test_a_malformed_chain_is_refused(change, message):
    chain = random_chain(np.random.default_rng(4), 1, 10, 3)._replace(**change)
    with pytest.raises(ValueError, match=message):
        GridFilter(chain, np.ones(4))
