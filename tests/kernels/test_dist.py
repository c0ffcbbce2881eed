"""Every family in the table, against its own density by quadrature and against its twin."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import ratevol as rv
from ratevol._kernels.dist import Density
from ratevol.core.parts.distributions import FAMILIES
from tests.twins import garch as twin

SHAPES = [("normal", {}), ("t", {"nu": 4.0}), ("skewt", {"nu": 6.0, "skew": -0.3})]
SHAPES += [("ged", {"nu": nu}) for nu in (0.7, 1.3, 4.0)]
DISTRIBUTIONS = [FAMILIES[name].of(shape) for name, shape in SHAPES]
each = pytest.mark.parametrize("dist", DISTRIBUTIONS, ids=str)


def integral(dist, function, upper=np.inf):
    def weighted(z):
        return function(z) * np.exp(dist.logpdf(z))

    cut = min(upper, 0)
    return sum(integrate.quad(weighted, *ends)[0] for ends in ((-np.inf, cut), (cut, upper)))


def test_every_family_is_tested():
    assert {name for name, _ in SHAPES} == set(FAMILIES)


@pytest.mark.parametrize(("name", "shape"), SHAPES)
def test_the_density_is_the_twins(name, shape):
    z, dist = np.linspace(-30, 30, 501), FAMILIES[name].of(shape)
    assert_allclose(dist.logpdf(z), twin.logpdf(z, dist=name, **shape), rtol=1e-12)
    assert_allclose(dist.logpdf([np.inf, -np.inf, np.nan]), [-np.inf, -np.inf, np.nan])
    assert pickle.loads(pickle.dumps(dist)) == dist


@each
def test_moments_and_quantiles_belong_to_the_density(dist):
    assert_allclose([integral(dist, lambda z, k=k: z**k) for k in range(3)], [1, 0, 1], atol=1e-7)
    for bound in (-2.5, 0.0, 0.7):
        expected = [integral(dist, lambda z, k=k: z**k, bound) for k in range(3)]
        assert_allclose(dist.partial_moments(bound), expected, atol=1e-7)
    chances = np.array([1e-9, 0.01, 0.4, 0.5, 0.93])
    assert_allclose(dist.partial_moments(dist.ppf(chances))[0], chances, rtol=1e-8)
    assert dist.downside == pytest.approx(integral(dist, np.square, 0), abs=1e-7)


@each
@pytest.mark.parametrize("tick", [0.0, 0.5])
def test_the_score_is_the_derivative_of_the_density(dist, tick):
    residuals, variance = np.linspace(-9, 9, 37), np.full(37, 0.8)
    up, down = (dist.log_density(residuals, variance * np.exp(h), tick)[0] for h in (1e-5, -1e-5))
    score = dist.log_density(residuals, variance, tick)[1]
    assert_allclose(score, (up - down) / 2e-5, rtol=1e-5, atol=1e-7)
    grid = np.linspace(-60, 60, 60001)
    density = np.exp(dist.log_density(grid, np.full(len(grid), 0.8), tick)[0])
    assert integrate.trapezoid(density, grid) == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("normal", {}),
        *(("t", {"nu": nu}) for nu in (2.05, 3, 6, 100)),
        ("skewt", {"nu": 3, "skew": 0.5}),
    ],
)
def test_every_rule_for_a_tick_is_right_to_eight_digits(name, shape):
    dist = FAMILIES[name].of(shape)
    for reach in (1.5, 4, 12):
        z = np.linspace(-reach, reach, 157)
        for width in np.geomspace(1e-3, 20, 120):
            low, high = (twin.tails(z + half, **shape) for half in (-width / 2, width / 2))
            expected = np.log(np.where(z < 0, high[0] - low[0], low[1] - high[1]) / width)
            assert_allclose(dist.log_density(z, np.ones(len(z)), width)[0], expected, atol=1e-8)


@pytest.mark.parametrize("dist", [dist for dist in DISTRIBUTIONS if dist.symmetric], ids=str)
def test_the_information_is_the_variance_of_the_score(dist):
    squared = integral(dist, lambda z: dist.log_density(np.array([z]), np.ones(1))[1, 0] ** 2)
    assert dist.information == pytest.approx(squared, rel=1e-6)


@pytest.mark.parametrize(("name", "shape"), SHAPES)
@pytest.mark.parametrize("antithetic", [False, True])
def test_draws_have_the_distribution(name, shape, antithetic):
    model, dist = rv.Levels(drift="zero", gamma=0, dist=name), FAMILIES[name].of(shape)
    paths = model.simulate(
        {"omega": 1} | shape, 2, paths=50_000, start=0, rng=1, antithetic=antithetic
    )
    draws = np.diff(paths.rates)
    assert stats.kstest(dist.partial_moments(draws[1::2].ravel())[0], "uniform").pvalue > 0.01
    if antithetic and dist.symmetric:
        assert_allclose(draws[::2], -draws[1::2], atol=1e-12)


@pytest.mark.parametrize(("name", "shape"), [("cauchy", []), ("t", []), ("t", [0.6])])
def test_a_distribution_that_does_not_exist_is_refused(name, shape):
    with pytest.raises(ValueError, match="no distribution"):
        Density(name, np.array(shape, dtype=float))
