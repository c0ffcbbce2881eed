"""Paths of diffusions whose variance vanishes at zero."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import ratevol as rv

FELLER_FAILS = {"a": 0.1, "b": -0.1, "sigma2": 1.0}


def assert_mean(values, expected):
    assert values.mean() == pytest.approx(expected, abs=4 * values.std() / len(values) ** 0.5)


def assert_distribution(values, dist, least=0.0):
    """At the sample's own percentiles, above those that rounding blurs."""
    levels = np.linspace(0.01, 0.99, 99)
    points = np.quantile(values, levels)
    sharp = points > least
    assert sharp.sum() > 5
    assert_allclose(dist.cdf(points[sharp]), levels[sharp], atol=2.2 / len(values) ** 0.5)


@settings(max_examples=25)
@given(
    freedom=st.sampled_from([0.05, 0.4, 1.0, 3.0, 80.0]),
    b=st.sampled_from([-2.0, -0.1, 0.2]),
    start=st.sampled_from([1e-4, 0.05, 4.0]),
    dt=st.sampled_from([1 / 252, 1 / 12, 1.0]),
    shift=st.sampled_from([0.0, 1.0]),
    method=st.sampled_from(["gmm", "ml"]),
    options=st.sampled_from([{}, {"substeps": 3}, {"antithetic": True}, {"at_zero": "floor"}]),
)
def test_square_root_paths_are_exact(freedom, b, start, dt, shift, method, options):
    model = rv.CKLS(restriction="cir", method=method, shift=shift)
    params = {"a": freedom / 4 + b * shift, "b": b, "sigma2": 1.0}
    paths = model.simulate(params, 4, paths=20_000, start=start - shift, dt=dt, rng=0, **options)
    unit = np.expm1(4 * b * dt) / (4 * b)
    dist = stats.ncx2(freedom, start * np.exp(4 * b * dt) / unit, scale=unit)
    assert_distribution(paths.rates[:, -1] + shift, dist, least=1e-11)


@pytest.mark.parametrize("gamma", [0.1, 0.3, 0.5, 0.7, 1.0])
def test_any_power_has_the_mean_of_its_drift(gamma):
    params = FELLER_FAILS | {"gamma": gamma, "sigma2": 0.5}
    rates = rv.CKLS().simulate(params, 20, paths=50_000, start=0.05, dt=0.25, rng=0).rates
    assert rates.min() > 0
    assert_mean(rates[:, -1], 1 - 0.95 * (np.exp(-0.5) if gamma == 0.5 else 0.975**20))


def test_a_step_near_zero_has_eulers_mean_and_variance_under_a_price_of_risk():
    params, sd = FELLER_FAILS | {"gamma": 0.3}, 0.5 * 0.2**0.3
    paths = rv.CKLS().simulate(params, 1, paths=200_000, start=0.2, dt=0.25, rng=0, risk_price=0.4)
    residuals = paths.rates[:, 1] - (0.2 + 0.08 * 0.25 - 0.4 * 0.5 * sd)
    assert_mean(residuals, 0)
    assert_mean(residuals**2, sd**2)


def test_ait_sahalias_square_root_case_has_its_mean():
    params = dict.fromkeys(["alpha2", "alpha3", "beta0", "beta2", "beta3"], 0.0)
    params |= {"alpha0": 0.1, "alpha1": -0.1, "beta1": 1.0}
    paths = rv.AitSahalia().simulate(params, 60, paths=20_000, start=0.05, dt=1 / 12, rng=0)
    assert_mean(paths.rates[:, -1], 1 - 0.95 * np.exp(-0.5))


def test_simulated_prices_near_zero_are_the_closed_form():
    fit = rv.CKLS(restriction="cir").fix([3.0, 0.05], FELLER_FAILS, dt=1 / 12)
    simulated = rv.pricing.zero_coupon(fit, 10, unit="percent", paths=20_000, rng=0)
    price = fit.bond_price(10, unit="percent")
    assert simulated.price == pytest.approx(price, abs=3 * simulated.std_error)


def test_a_drift_that_points_below_zero_leaves_the_rate_there():
    params = {"a": -0.1, "b": -1.0, "sigma2": 1.0}
    paths = rv.CKLS(restriction="cir").simulate(params, 520, paths=500, start=0.1, dt=1 / 52, rng=0)
    assert paths.rates.min() >= 0
    assert np.quantile(paths.rates[:, -1], 0.99) < 0.1 / 52
    fit = rv.CKLS(restriction="cir").fix([3.1, 3.0], params, dt=1 / 52)
    assert 0.97 < fit.bond_price(1, unit="percent") < 1
    with pytest.raises(ValueError, match="takes the rate below 0 within 10 years"):
        fit.bond_price([1, 10], unit="percent")


@pytest.mark.parametrize("gamma", [0.3, 0.5])
def test_a_path_does_not_depend_on_which_others_are_near_zero(gamma):
    params, options = FELLER_FAILS | {"gamma": gamma}, {"start": 3.0, "dt": 1 / 12, "rng": 0}
    few, many = (rv.CKLS().simulate(params, 99, paths=n, **options).rates for n in (5, 300))
    assert_array_equal(few, many[:5])


@pytest.mark.parametrize("tau", [1.9, 8.0])
def test_fong_vasiceks_variance_keeps_its_gamma_distribution(tau):
    params = {"mu": 6.5, "kappa": 0.11, "nu": 2.6, "lam": 1.5, "tau": tau}
    model = rv.FongVasicek(tick=0)
    paths = model.simulate(params, 36, paths=20_000, start=5, dt=1 / 12, substeps=1, rng=0)
    dist = stats.gamma(2 * 1.5 * 2.6 / tau**2, scale=tau**2 / (2 * 1.5))
    assert_distribution(12 * paths.volatility[:, -1] ** 2, dist)
