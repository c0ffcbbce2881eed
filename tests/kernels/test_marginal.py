"""The single-precision likelihood of the default sampler, against a dense grid."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import ratevol as rv
from ratevol._kernels.mcmc import independence_chain
from ratevol.models.sv.marginal import Posterior
from ratevol.models.sv.setup import Scaled, Variance
from tests.twins import sv as twin

TRUTH = Variance(-0.5, 0.9, 0.2, 1.5, 0.05, 0.2, 0.3, -0.4, 6.0)


def posterior_of(model, n):
    rng = np.random.default_rng(n)
    level, basis = rng.normal(size=n), rng.normal(size=(2, n))
    data = Scaled.__new__(Scaled)
    vars(data).update(
        setup=model._setup, change=twin.simulate(rng, level, *TRUTH), level=level, basis=basis,
        rounding=0.01 * (rng.random(n) < 0.2),
    )  # fmt: skip
    return Posterior(data, rv.SVPriors())


def dense(posterior, point):
    data, row = posterior.data, posterior.parameters(point[None])[0]
    at = Variance(*row[:-2])._asdict()
    scale = np.exp(at.pop("gamma") * data.level)
    residuals = data.change - row[-2:] @ data.basis
    return twin.grid_filter(residuals, scale, **at, rounding=data.rounding, nodes=141)[0]


@pytest.mark.parametrize("model", [rv.SV, rv.RegimeSV])
@pytest.mark.parametrize("dist", ["normal", "t"])
@pytest.mark.parametrize("leverage", [False, True])
def test_unlike_lanes_each_match_the_twin(model, dist, leverage):
    posterior = posterior_of(model(gamma=None, dist=dist, leverage=leverage), 21)
    changes = [{}, {"phi": -0.6, "sigma2": 1.0}, {"phi": 0.0, "rho": 0.6}, {"phi": 0.95, "nu": 2.5}]
    points = np.array([posterior.point(TRUTH._replace(**c), [0.1, -0.05]) for c in changes])
    terms = np.array([dense(posterior, point) for point in points])
    assert_allclose(posterior.loglik(points), terms.sum(axis=1), atol=0.01)
    by_block = posterior.loglik(np.tile(points, (3, 1)), by_block=True)
    assert_allclose(by_block[-4:], np.add.reduceat(terms, [0, 8, 16], axis=1), atol=0.01)


@settings(max_examples=25)
@given(
    st.integers(1, 40), st.floats(-0.9, 0.95), st.floats(0.05, 1), st.floats(0.01, 3),
    st.floats(1e-4, 0.99), st.floats(1e-4, 0.99),
)  # fmt: skip
def test_at_any_parameters(n, phi, sigma2, gap, p01, p10):
    posterior = posterior_of(rv.RegimeSV(dist="t"), n)
    point = posterior.point(Variance(0.0, phi, sigma2, gap, p01, p10, nu=5.0))
    assert posterior.loglik(point[None])[0] == pytest.approx(
        dense(posterior, point).sum(), abs=0.02
    )


@pytest.mark.parametrize("leverage", [False, True])
def test_absurd_points_are_far_below_a_good_one(leverage):
    posterior = posterior_of(rv.RegimeSV(gamma=None, leverage=leverage), 40)
    good = posterior.point(TRUTH)
    points = good + 8 * np.random.default_rng(0).normal(size=(100, len(good)))
    assert (posterior.log_density(points) < posterior.log_density(good[None])).all()


@pytest.mark.parametrize(("column", "value"), [(-1, 1e6), (-2, -1), (-1, 2.5), (1, -0.5), (2, 0)])
def test_nodes_that_do_not_fit_are_refused(column, value):
    posterior = posterior_of(rv.SV(), 10)
    table = posterior._with_nodes(posterior.parameters(posterior.point(TRUTH)[None]))
    table[0, -2:] = 3, 4
    table[0, column] = value
    with pytest.raises(ValueError, match="not fit"):
        posterior._kernel.loglik(table, np.zeros((1, 2)))


def test_a_chain_moves_to_each_proposal_that_passes():
    weights, thresholds = np.array([-1, 2, 1, -np.inf, np.nan, 1.5]), np.full(6, -0.7)
    assert_array_equal(independence_chain(0.0, weights, thresholds), [0, 2, 2, 2, 2, 6])
