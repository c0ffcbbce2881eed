import numpy as np
import pytest

from ratevol._kernels.smooth import GaussianSmoother
from tests.twins.smooth import gaussian_kernel, local_fit


def sample(kind, n=400):
    rng = np.random.default_rng(3)
    x = {
        "normal": rng.normal(size=n),
        "heavy": rng.standard_t(1.5, n),
        "tied": rng.normal(size=n).round(1),
        "outlier": np.append(rng.normal(size=n - 1), 1e7),
    }[kind]
    return x, np.sin(x) + rng.normal(size=(2, n)), rng.exponential(size=n)


@pytest.mark.parametrize("kind", ["normal", "heavy", "tied", "outlier"])
@pytest.mark.parametrize("degree", [0, 1])
@pytest.mark.parametrize("bandwidth", [0.25, 5.0])
def test_matches_the_direct_sum(kind, degree, bandwidth):
    x, y, w = sample(kind)
    points = np.random.default_rng(0).uniform(-3, 3, 300)
    fits, mass = GaussianSmoother(x, y, bandwidth, w).evaluate(points, degree)
    kernel = gaussian_kernel(x, points, bandwidth, w)
    np.testing.assert_allclose(mass, kernel.sum(axis=1), rtol=1e-10)
    for fit, response in zip(fits, y, strict=True):
        direct = local_fit(x, response, points, kernel, degree)
        assert np.abs(fit - direct).max() < 1e-5 * np.ptp(direct)


@pytest.mark.parametrize("degree", [0, 1])
@pytest.mark.parametrize("gap", [0, 7, 150])
def test_leaves_out_the_neighbouring_rows(degree, gap):
    x, y, w = sample("normal")
    fits, mass = GaussianSmoother(x, y, 0.7, w).leave_out(gap, degree)
    rows = np.arange(len(x))
    kernel = gaussian_kernel(x, x, 0.7, w) * (np.abs(rows - rows[:, None]) > gap)
    np.testing.assert_allclose(mass, kernel.sum(axis=1), rtol=1e-9)
    np.testing.assert_allclose(fits[1], local_fit(x, y[1], x, kernel, degree), atol=1e-6)


@pytest.mark.parametrize("degree", [0, 1])
def test_says_where_there_are_no_data(degree):
    x, y, w = sample("outlier")
    smoother = GaussianSmoother(x, y, 0.3, w)
    fits, mass = smoother.evaluate(np.array([-np.inf, 50.0, 1e300, 1e7 + 0.5]), degree)
    assert (mass[:3] == 0).all()
    np.testing.assert_allclose(fits[:, :3].T, [y @ w / w.sum()] * 3)
    np.testing.assert_allclose(fits[:, 3], y[:, -1])
    assert smoother.leave_out(0, degree)[1][-1] == 0
    assert not smoother.leave_out(10**9, degree)[1].any()
    assert smoother.evaluate(np.empty(0), degree)[0].shape == (2, 0)


def test_refuses_what_it_cannot_smooth():
    x, y, w = sample("normal")
    for arguments, cause in [
        ((x[1:], y, 1.0), "same, positive length"),
        ((x, y, 0.0), "bandwidth"),
        ((x, y, np.nan), "bandwidth"),
        ((x, y, 1.0, -w), "weights"),
        ((x * np.nan, y, 1.0), "finite"),
        ((x, y * np.inf, 1.0), "finite"),
    ]:
        with pytest.raises(ValueError, match=cause):
            GaussianSmoother(*arguments)
    with pytest.raises(ValueError, match="NaN"):
        GaussianSmoother(x, y, 1.0).evaluate(np.array([np.nan]))
    with pytest.raises(ValueError, match="degree"):
        GaussianSmoother(x, y, 1.0).leave_out(1, 2)


@pytest.mark.parametrize("responses", [0, 1, 3, 4])
def test_takes_any_number_of_responses(responses):
    x, _, w = sample("normal")
    y = np.random.default_rng(1).normal(size=(responses, len(x)))
    fits, mass = GaussianSmoother(x, y, 0.5, w).evaluate(x[:50], 1)
    kernel = gaussian_kernel(x, x[:50], 0.5, w)
    np.testing.assert_allclose(mass, kernel.sum(axis=1), rtol=1e-10)
    np.testing.assert_allclose(fits.T, local_fit(x, y.T, x[:50], kernel, 1), atol=1e-7)
