import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ratevol._kernels import diffusion
from ratevol.models.ckls.likelihood import CirStep
from tests.numerics import jacobian
from tests.twins import diffusion as twin

RATES = np.random.default_rng(0).uniform(-2, 9, 301)


@pytest.mark.parametrize("power", [0, 0.7, 1, 2, 3, 4.2])
def test_power_stepper(power):
    stepper = diffusion.PowerStepper(
        shift=1, constant=0.3, linear=-0.01, scale=0.2, power=power, repulsion=0.5, nearest=0.25
    )
    x = np.maximum(RATES + 1, 0)
    drift, variance = stepper.trace(RATES)
    assert_allclose(drift, 0.5 / np.maximum(x, 0.25), rtol=1e-15)
    assert_allclose(variance, 0.3 - 0.01 * x + 0.2 * x**power, rtol=1e-13)
    assert stepper.first_variances(RATES[5]) == variance[5]
    assert_array_equal(stepper.trace(RATES[3:20])[1], variance[3:20])


@pytest.mark.parametrize("size", [4, 30])
def test_table_stepper(size):
    table = 2 + np.random.default_rng(1).uniform(size=(2, size))
    points = np.append(RATES[:25], [0.0, 0.25 * (size - 3), 0.1, -1e300, 1e300])
    traced = diffusion.TableStepper(0.0, 0.25, table).trace(points)
    for row, values in zip(traced, table, strict=True):
        assert_allclose(row, twin.cubic(0.0, 0.25, values, points), rtol=1e-12)


@pytest.mark.parametrize("drift", [1.0, -1.0])
def test_only_an_outward_drift_fades(drift):
    stepper = diffusion.TableStepper(0.0, 1.0, np.array([[drift] * 6, [2.0] * 6]), 1, 2, 0.5)
    found = stepper.trace(drift * np.array([-9, 0, 0.5, 1.5, 2.5, 9]) + 1.5)
    assert_allclose(found, [drift * np.array([1, 1, 1, 0.5, 0, 0]), [2] * 6])


def test_a_kink_leaves_the_interpolated_variance_positive():
    table = np.array([[100, 1e-6, 1e-6, 100]] * 2)
    drift, variance = diffusion.TableStepper(0.0, 1.0, table).trace(np.array([0.5]))
    assert drift < 0 < variance


@pytest.mark.parametrize(("n", "lags"), [(1, 0), (9, 8), (301, 0), (301, 7)])
def test_moments(n, lags):
    residual, z, log_level = rows = np.random.default_rng(n).normal(size=(3, n))
    moments = diffusion.Moments(rows)
    power = np.exp(1.4 * log_level)
    means = moments.power_means(0.7)
    assert_allclose(means[:2], [power.mean(), (power * z).mean()], rtol=1e-12)
    derivatives = jacobian(lambda gamma: moments.power_means(gamma[0])[:2], [0.7])
    assert_allclose(means[2:], derivatives[:, 0], rtol=1e-8)

    e = residual - 0.1 + 0.2 * z
    u = e * e - 0.9 * power
    assert_allclose(
        moments.long_run_covariance(np.array([0.1, -0.2, 0.9, 0.7]), lags),
        twin.newey_west(np.array([e, e * z, u, u * z]), lags),
        rtol=1e-10,
    )


@pytest.mark.parametrize("shape", [0.05, 0.8, 1, 7, 60, 300])
@pytest.mark.parametrize("scale", [0.01, 10, 35, 5000])
def test_cir_density(shape, scale):
    """The cases lie on both sides of the change from the series to Debye's expansion."""
    rng, levels = np.random.default_rng(2), [max(1.0, shape / scale)]
    for _ in range(18):
        levels.append(rng.noncentral_chisquare(2 * shape, 1.8 * scale * levels[-1]) / (2 * scale))
    levels = np.maximum(levels, 1e-12)
    rows = CirStep(shape, scale, 0.9).densities(levels)
    assert_allclose(rows[0], twin.cir_log_density(levels, shape, scale, 0.9), atol=1e-9)
    derivatives = jacobian(
        lambda at: CirStep(at[0], *np.exp(at[1:])).densities(levels)[0],
        [shape, np.log(scale), np.log(0.9)],
    )
    assert_allclose(rows[1:], derivatives.T, rtol=1e-6, atol=1e-6)


def density_data():
    x = np.geomspace(1e-3, 30, 101)
    weight = np.exp(-(np.log(x) ** 2)) / 17
    smoother = np.random.default_rng(0).uniform(size=(7, 101)) * weight
    rows = np.array([x, np.log(x), weight, weight * np.sin(x) / 9, weight * x])
    return rows, 0.05, smoother, smoother @ np.exp(-x)


THETA = np.array([0.3, 0.2, -0.4, 0.1, 0.2, -0.1, 0.5, 2.3])


@pytest.mark.parametrize("anchor", [0, 0.3])
def test_density_gap(anchor):
    data = density_data()
    value, gradient, _, density = diffusion.density_gap(*data, THETA, anchor, False)
    expected, expected_density = twin.density_gap(*data, THETA, anchor)
    assert value == pytest.approx(expected, rel=1e-12)
    assert_allclose(density, expected_density, rtol=1e-10, atol=1e-60)
    derivatives = jacobian(lambda theta: twin.density_gap(*data, theta, anchor)[0], THETA)
    assert_allclose(gradient, derivatives, rtol=1e-6, atol=1e-9)


def test_the_curvature_is_the_hessian_at_a_perfect_fit():
    rows, span, smoother, target = data = density_data()
    x, _, weight = rows[:3]
    drift = 0.3 + 0.2 * x - 0.4 * x * x + 0.1 / x
    target[:] = smoother @ twin.density_gap(*data, THETA, 0)[1]
    rows[3] = span * weight * drift
    rows[4] = weight * (0.2 - 0.1 * x + 0.5 * x**2.3 + span * drift**2)
    hessian = jacobian(lambda theta: diffusion.density_gap(*data, theta, 0.3, False)[1], THETA)
    assert_allclose(diffusion.density_gap(*data, THETA, 0.3, True)[2], hessian, atol=1e-7)


def test_a_negative_variance_has_an_infinite_gap():
    theta = THETA * [1, 1, 1, 1, 1, 20, 1, 1]
    assert diffusion.density_gap(*density_data(), theta, 0.3, True)[0] == np.inf


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: diffusion.TableStepper(0, 1, np.ones((2, 3))), "four nodes"),
        (lambda: diffusion.TableStepper(0, 0, np.ones((2, 4))), "a step apart"),
        (lambda: diffusion.LevelStepper().trace(RATES), "no curves"),
        (lambda: diffusion.Moments(np.ones((2, 5))), "three rows"),
        (lambda: diffusion.Moments(np.ones((3, 5))).long_run_covariance(np.ones(4), 5), "lags"),
        (lambda: diffusion.cir_density(np.empty(0), 1, 1, 1, 0, 0), "no levels"),
        (lambda: diffusion.density_gap(*density_data(), np.ones(7), 0, False), "eight"),
        (lambda: diffusion.density_gap(*density_data()[:3], RATES, THETA, 0, False), "each target"),
    ],
)
def test_wrong_shapes_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(("n", "lags"), [(2000, 0), (2001, 0), (2025, 7), (4057, 7), (7000, 300)])
def test_newey_west_across_blocks(n, lags):
    e, z, log_level = rows = np.random.default_rng(n).normal(size=(3, n))
    e = e - 0.1 - 0.2 * z
    u = e * e - 0.5 * np.exp(2 * 0.3 * log_level)
    found = diffusion.Moments(rows).long_run_covariance(np.array([0.1, 0.2, 0.5, 0.3]), lags)
    expected = twin.newey_west(np.array([e, e * z, u, u * z]), lags)
    assert_allclose(found, expected, rtol=1e-9, atol=1e-11)
