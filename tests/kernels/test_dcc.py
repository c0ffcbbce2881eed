import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from ratevol._kernels import dcc
from ratevol.models.joint.estimation import Problem
from tests.numerics import jacobian
from tests.twins import dcc as twin


def case(size, missing, seed=0, dates=40):
    rng = np.random.default_rng(seed)
    target = 0.8 ** np.abs(np.subtract.outer(range(size), range(size)))
    scores = twin.simulate(target, 0.05, 0.9, dates, rng)
    scores[rng.random(scores.shape) < missing] = np.nan
    return scores, target


@settings(max_examples=8, derandomize=True, deadline=None)
@given(st.integers(1, 11), st.sampled_from([0, 0.1, 0.6]), st.integers(0, 99))
def test_the_filter_matches_the_twin(size, missing, seed):
    scores, target = case(size, missing, seed)
    points = np.array([[0.04, 0.9], [0.0, 0.0], [0.2, 0.7999]])
    terms, _, states = dcc.run(scores, target, points, 7)
    expected = [twin.run(scores, target, *point) for point in points]
    assert_allclose(terms.T, [own for own, _ in expected], rtol=1e-6, atol=1e-7)
    assert_allclose(states, expected[0][1][-8:], atol=1e-8)


def test_the_scores_match_the_twins_differences():
    (scores, target), point = case(3, 0.1), np.array([0.05, 0.85])
    differences = jacobian(lambda at: twin.run(scores, target, *at)[0], point)
    assert_allclose(Problem("dcc", scores, target, {}).scores(point)[1].T, differences, atol=1e-6)


def test_revalue_sums_interpolations():
    rng = np.random.default_rng(0)
    knots = np.sort(rng.normal(size=dcc.KNOTS))
    values, draws = rng.normal(size=(3, dcc.KNOTS)), 2 * rng.normal(size=(3, 700))
    expected = sum(np.interp(x, knots, y) for x, y in zip(draws, values, strict=True))
    assert_allclose(dcc.revalue(knots, values, draws), expected, atol=1e-11)


def test_wrong_shapes_are_refused():
    scores, target = case(3, 0)
    for arguments in [(np.eye(2), np.zeros((1, 2))), (target, np.zeros((9, 2)))]:
        with pytest.raises(ValueError, match="fit"):
            dcc.run(scores, *arguments)
    with pytest.raises(ValueError, match="fit"):
        dcc.revalue(np.zeros(3), np.zeros((1, 3)), np.zeros((1, 5)))
