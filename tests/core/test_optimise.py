import numpy as np
import pytest
from numpy.testing import assert_allclose

from ratevol.core.estimation import optimise

CURVATURE, PEAK = np.array([[4.0, 1.0], [1.0, 2.0]]), np.array([0.5, 2.0])
BOX = optimise.Box(np.zeros(2), np.array([3.0, 1.0]), [optimise.limit_labels(n) for n in "ab"])


def bowl(point):
    slope = CURVATURE @ (PEAK - point)
    return slope @ (point - PEAK) / 2, slope


def test_a_maximum_on_a_limit_is_found_and_named():
    point, value, ended = optimise.maximise(bowl, np.array([2.0, 0.1]), np.eye(2), BOX.constraints)
    assert ended
    assert_allclose(point, [0.75, 1.0], atol=1e-4)
    assert value == bowl(point)[0]
    sides, bounds = BOX.binding(point, 1e-6)
    assert bounds == ("b is at its upper limit",)
    assert optimise.expected_gain(bowl(point)[1], CURVATURE, ~sides.any(axis=0)) < 1e-8


def test_the_expected_gain_is_exact_on_a_quadratic():
    value, slope = bowl(np.zeros(2))
    assert optimise.expected_gain(slope, CURVATURE, np.ones(2, bool)) == pytest.approx(-value)


def test_differences_never_leave_the_box():
    def inside(point):
        assert (point == BOX.clip(point)).all()
        return bowl(point)

    assert_allclose(BOX.hessian(inside, np.array([0.0, 1.0]), np.full(2, 1e-3)), -CURVATURE)
