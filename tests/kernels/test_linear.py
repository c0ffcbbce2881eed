import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from ratevol._kernels import linear


@given(st.integers(0, 6), st.integers(8, 300), st.floats(0, 5))
def test_regression_matches_numpy(terms, n, offset):
    rng = np.random.default_rng(n)
    design, y = rng.normal(size=(terms, n)) + 10**offset, rng.normal(size=n)
    rows = np.vstack([design, y])
    done, triangle, loadings, variance = linear.regress(rows)
    basis, residuals = rows[:-1], rows[-1]
    assert done == terms
    assert_allclose(basis @ basis.T / n, np.eye(terms), atol=1e-10)
    assert_allclose(np.triu(triangle).T @ basis, design, atol=1e-12 * 10**offset)
    assert not np.tril(triangle, -1).any()
    assert_allclose(loadings @ basis + residuals, y, atol=1e-12)
    expected = y - np.linalg.lstsq(design.T, y, rcond=None)[0] @ design
    assert_allclose(residuals, expected, atol=1e-8)
    assert variance == pytest.approx(np.mean(expected**2))


@pytest.mark.parametrize("weights", [(0, 0), (2, -1)])
def test_regression_stops_at_a_collinear_term(weights):
    rows = np.random.default_rng(0).normal(size=(5, 40))
    rows[2] = weights @ rows[:2]
    assert linear.regress(rows)[0] == 2


@given(st.integers(1, 9), st.integers(1, 9))
def test_covariances_match_numpy(k, m):
    rng = np.random.default_rng(10 * k + m)
    a, b = rng.normal(size=(2, k, 3 * k))
    hessian, outer, jacobian = -a @ a.T, b @ b.T, rng.normal(size=(m, k))
    bread = np.linalg.inv(-hessian)
    inner = np.array([bread @ outer @ bread, bread, np.linalg.inv(outer)])
    expected = jacobian @ inner @ jacobian.T
    assert_allclose(linear.covariances(hessian, outer, jacobian), expected, atol=1e-9, rtol=1e-9)
    assert linear.covariances(-hessian, outer, jacobian) is None
    assert linear.covariances(hessian, 0 * outer, jacobian) is None


def test_shapes_are_checked():
    with pytest.raises(ValueError, match="observations"):
        linear.regress(np.empty((2, 0)))
    with pytest.raises(ValueError, match="do not fit"):
        linear.covariances(np.eye(2), np.eye(3), np.eye(2))
