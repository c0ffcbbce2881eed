import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special

from ratevol._kernels import square_root
from tests.twins import fong_vasicek as twin


@pytest.mark.parametrize("freedom", [0.02, 1.0, 4.2, 30.0, 49.0, 51.0, 200.0])
@pytest.mark.parametrize("keep", [0.3, 0.99])
def test_transition_is_the_noncentral_chi_density(freedom, keep):
    root, order = np.geomspace(0.6, 30, 60), freedom / 2 - 1
    zeros, centre = np.zeros(60, dtype=np.intp), np.sqrt(keep) * root[:, None]
    band = square_root.transition(
        freedom, keep, root, freedom * np.log(root), zeros, zeros, zeros + 60, 60
    )
    logs = np.log(special.ive(order, centre * root)) + (order + 2) * np.log(root)
    expected = special.softmax(logs - (root - centre) ** 2 / 2, axis=1)
    assert_allclose(band, expected, rtol=2e-10, atol=1e-60)
    assert_allclose(band.sum(axis=1), 1, rtol=1e-14)


def test_a_row_is_zero_outside_its_range():
    root, first = np.arange(1.0, 7), np.array([0, 0, 1, 2, 3, 3])
    band = square_root.transition(3.0, 0.9, root, 3 * np.log(root), first, first + 1, first + 3, 3)
    assert not band[:, 0].any()
    assert_allclose(band[:, 1:].sum(axis=1), 1)
    with pytest.raises(ValueError, match="leaves the grid"):
        square_root.transition(3.0, 0.9, root, root, first, first, first + 4, 3)


@pytest.mark.parametrize("rounding", [0.0, 0.01])
def test_kalman_matches_the_twin_where_the_floor_binds(rounding):
    rng = np.random.default_rng(0)
    squares = rng.chisquare(1, 200) * np.repeat([1, 1e-4, 5, 1], 50)
    rows = square_root.kalman((0.03, 0.97, 0.1), squares, rounding)
    assert_allclose(rows, twin.kalman((0.03, 0.97, 0.1), squares, rounding), rtol=1e-9)
    assert rows[0].min() == pytest.approx(0.01)


@given(st.integers(0, 30), st.integers(0, 40), st.integers(0, 40))
def test_window_means_keep_their_digits_after_a_storm(n, before, after):
    values = np.random.default_rng(n).uniform(1, 2, n)
    values[:2] = 1e20
    expected = [values[max(t - before, 0) : t + after + 1].mean() for t in range(n)]
    assert_allclose(square_root.window_means(values, before, after), expected, rtol=1e-13)
