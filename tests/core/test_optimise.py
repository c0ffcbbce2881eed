import numpy as np
import pytest
from numpy.testing import assert_allclose

from ratevol.core.estimation import driver
from ratevol.core.estimation.likelihood import Likelihood
from ratevol.core.estimation.parameters import Parameter, Parameters

CURVATURE, PEAK = np.array([[4.0, 1.0], [1.0, 2.0]]), np.array([0.5, 2.0])
TABLE = Parameters([Parameter("a", (0, 3)), Parameter("b", (0, 1))])


class Bowl(Likelihood):
    """The user's b is the second coordinate times exp(the first)."""

    def __init__(self, **held):
        self.table = TABLE.holding(held)

    def gradient(self, point):
        slope = CURVATURE @ (PEAK - point)
        return slope @ (point - PEAK) / 2, slope

    def outer(self, point):
        return CURVATURE

    def to_user(self, point):
        a, b = point
        return np.array([a, b * np.exp(a)]), np.array([[1, 0], [b * np.exp(a), np.exp(a)]])

    def from_user(self, values):
        return np.array([values[0], values[1] * np.exp(-values[0])])


def test_a_maximum_on_a_limit_is_found_and_named():
    found = driver.maximum(Bowl(), np.array([2.0, 0.1]))
    assert_allclose(found.point, [0.75, 1.0], atol=1e-4)
    assert found.top.gain < 1e-8
    assert_allclose(found.top.hessian, -CURVATURE, rtol=1e-6)
    estimate = driver.estimate(found, TABLE.names)
    assert (estimate.bounds, estimate.warnings) == (("b is at its upper limit",), ())


def test_a_held_parameter_may_bend_the_surface_and_pass_its_limits():
    estimate = driver.estimate(driver.maximum(Bowl(b=9.0), np.array([2.0, 0.1])), TABLE.names)
    a = np.linspace(0, 3, 300_001)
    gaps = np.column_stack([a, 9 * np.exp(-a)]) - PEAK
    values = -np.einsum("ti,ij,tj->t", gaps, CURVATURE, gaps) / 2
    top = values.argmax()
    assert_allclose(estimate.values, [a[top], 9], atol=1e-4)
    curvature = (2 * values[top] - values[top - 100] - values[top + 100]) / 1e-6
    assert_allclose(estimate.covariances["hessian"], np.diag([1 / curvature, 0]), rtol=1e-3)


def test_the_nearest_point_meets_the_constraints():
    assert_allclose(TABLE.constraints.nearest(np.array([-1.0, 4.0])), [0, 1], atol=1e-12)
    crossed = TABLE.constraints.plus([(np.ones(2), 5.0, "the sum is 5")])
    with pytest.raises(ValueError, match="the sum is 5"):
        crossed.nearest(np.zeros(2))


def test_differences_never_leave_the_constraints():
    def inside(point):
        assert (point == TABLE.clip(point)).all()
        return Bowl().gradient(point)[1]

    rows = TABLE.constraints.differences(inside, np.array([0.0, 1.0]), np.full(2, 1e-3))
    assert_allclose(rows, -CURVATURE)
