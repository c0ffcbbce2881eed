import numpy as np
import pytest
from numpy.testing import assert_allclose

from ratevol._kernels import emm
from tests.numerics import jacobian
from tests.twins import fong_vasicek as twin

FLOORS = (0.01, 0.002)


def setting(orders, rows, columns):
    rng, (lags, arch, degree) = np.random.default_rng(1), orders
    mean = np.r_[0.1, 0.9, np.full(lags - 1, 0.02)]
    theta = np.r_[mean, 0.7, rng.uniform(0, 0.3, arch), rng.normal(0, 0.1, degree)]
    return theta, np.cumsum(rng.standard_normal((rows, columns)), axis=0) / 2


@pytest.mark.parametrize("orders", [(2, 4, 6), (1, 0, 1), (3, 2, 0)])
def test_density_and_scores_match_the_twin(orders):
    theta, y = setting(orders, 300, 1)
    loglik, scores = emm.snp(orders, FLOORS, theta, y, each=True)
    assert_allclose(loglik, twin.snp(orders, FLOORS, theta, y[:, 0]).sum(), rtol=1e-12)
    expected = jacobian(lambda at: twin.snp(orders, FLOORS, at, y[:, 0]), theta, step=1e-6)
    assert_allclose(scores.T, expected, rtol=1e-5, atol=1e-6)


def test_each_column_is_a_series():
    theta, y = setting((2, 3, 4), 70, 5)
    apart = [emm.snp((2, 3, 4), FLOORS, theta, y[:, [k]].copy()) for k in range(5)]
    for whole, parts in zip(
        emm.snp((2, 3, 4), FLOORS, theta, y), zip(*apart, strict=True), strict=True
    ):
        assert_allclose(whole, sum(parts), rtol=1e-11)


def test_the_density_integrates_to_one():
    theta, points = np.array([0, 0, 1.3, 0.2, -0.3, 0.1, 0.25]), np.linspace(-16, 16, 161)
    logs = [emm.snp((1, 0, 4), FLOORS, theta, np.array([[0], [y]]))[0] for y in points]
    assert np.exp(logs).sum() * 0.2 == pytest.approx(1, abs=1e-12)


def test_simulation_matches_the_twin():
    starts = np.linspace(1, 2, emm.CHAINS), np.linspace(0, 0.1, emm.CHAINS)
    arguments = (0.001, 0.98, 0.01), 0.99, 1.5, 3, [5, 6, 7], *starts, 9
    assert_allclose(emm.simulate(*arguments), twin.simulate(*arguments), rtol=1e-9)


def test_shapes_are_checked():
    theta, y = setting((2, 4, 6), 6, 1)
    with pytest.raises(ValueError, match="do not fit"):
        emm.snp((2, 4, 6), FLOORS, theta, y)
    with pytest.raises(ValueError, match="out of range"):
        emm.snp((2, 99, 6), FLOORS, theta, y)
