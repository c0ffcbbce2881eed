import numpy as np
import pytest
from numpy.testing import assert_allclose

import ratevol as rv
from ratevol import pricing

KAPPA, MEAN, NOW, DT = 0.4, 0.06, 0.03, 1 / 52
DECIMAL = {"unit": "decimal", "rng": 0}


def levels(gamma, sigma, unit=1.0):
    params = {"const": KAPPA * MEAN * DT * unit, "slope": -KAPPA * DT}
    params["omega"] = sigma**2 * DT * unit ** (2 - 2 * gamma)
    return rv.Levels(gamma=gamma).fix([NOW * unit] * 2, params, dt=DT)


def vasicek(years, sigma, risk_price=0.0):
    b, mean = (1 - np.exp(-KAPPA * years)) / KAPPA, MEAN - risk_price * sigma / KAPPA
    a = (mean - sigma**2 / (2 * KAPPA**2)) * (b - years) - sigma**2 * b**2 / (4 * KAPPA)
    return np.exp(a - b * NOW)


def cox_ingersoll_ross(years, sigma):
    root = np.sqrt(KAPPA**2 + 2 * sigma**2)
    below = (root + KAPPA) * np.expm1(root * years) + 2 * root
    a = (2 * root * np.exp((KAPPA + root) * years / 2) / below) ** (2 * KAPPA * MEAN / sigma**2)
    return a * np.exp(-2 * np.expm1(root * years) / below * NOW)


def discretisation(years):
    """The bound on the relative error that docs/forecasting.md states."""
    return DT * abs(NOW - MEAN) / 2 + DT * years * 0.02**2 / KAPPA


@pytest.mark.parametrize("years", [0.3, 2, 10])
@pytest.mark.parametrize(
    ("gamma", "sigma", "formula"), [(0, 0.02, vasicek), (0.5, 0.08, cox_ingersoll_ross)]
)
def test_zero_coupon_matches_the_formula(years, gamma, sigma, formula):
    bond = pricing.zero_coupon(levels(gamma, sigma), years, **DECIMAL)
    assert 0 < bond.std_error < 1e-3
    assert abs(bond.price - formula(years, sigma)) < 3 * bond.std_error + discretisation(years)


def test_the_price_of_risk_moves_the_drift():
    bond = pricing.zero_coupon(levels(0, 0.02), 5, risk_price=-0.3, antithetic=True, **DECIMAL)
    assert abs(bond.price - vasicek(5, 0.02, -0.3)) < 3 * bond.std_error + discretisation(5)
    assert bond.price < vasicek(5, 0.02) - 0.02


@pytest.mark.parametrize("antithetic", [False, True])
def test_the_standard_error_is_the_spread_over_seeds(antithetic):
    fit, options = levels(0.5, 0.08), {"unit": "decimal", "paths": 256, "antithetic": antithetic}
    caps = [pricing.cap(fit, 0.04, 1, rng=seed, **options) for seed in range(150)]
    spread = np.std([cap.price for cap in caps])
    assert np.mean([cap.std_error for cap in caps]) == pytest.approx(spread, rel=0.2)


def test_the_yield_curve_in_each_unit():
    years, expected = np.array([0.5, 1, 5]), []
    for unit, size in (("decimal", 1), ("percent", 100), ("bp", 1e4)):
        curve = pricing.yield_curve(levels(0, 0.02, size), years, unit=unit, rng=0, antithetic=True)
        expected.append(curve["yield"] / size)
    assert_allclose(expected, [expected[0]] * 3, rtol=1e-9)
    assert_allclose(expected[0], -np.log(vasicek(years, 0.02)) / years, atol=1e-4)


def test_cap_minus_floor_is_the_swap():
    terms = {"tenor": 0.5, "first_reset": 0.25, "notional": 100, "paths": 3000, **DECIMAL}
    cap, floor, swap = (
        claim(levels(0.5, 0.08), 0.045, 3.1, **terms).price
        for claim in (pricing.cap, pricing.floor, pricing.swap)
    )
    assert min(cap, floor) > 0.1
    assert cap - floor == pytest.approx(swap, abs=1e-12)


def test_amortisation_on_a_flat_path():
    flat = rv.Levels(gamma=0, drift="zero").fix([4.0, 4.0], {"omega": 1e-30}, dt=1 / 12)
    coupons = 0.01 * np.exp(-0.04 * np.arange(1, 5))

    def value(**terms):
        options = {"unit": "percent", "tenor": 1, "paths": 4, "rng": 0}
        return pricing.amortising_swap(flat, 3.0, 4, {3: 1.0, 5: 0.0}, **options, **terms).price

    assert value() == pytest.approx(coupons @ [1, 0.5, 0.25, 0.125])
    assert value(lockout=2) == pytest.approx(coupons @ [1, 1, 0.5, 0.25])
    assert value(cleanup=0.3) == pytest.approx(coupons @ [1, 0.5, 0, 0])
    assert value(lockout=9) == pytest.approx(coupons.sum())


def test_a_users_payoff_sees_the_simulated_paths_at_any_n_jobs():
    fit, chunks = levels(0.5, 0.08), []

    def highest(paths):
        chunks.append(len(paths.rates))
        return paths.rates.max(axis=1) * paths.discount[:, -1]

    one, two = (
        pricing.monte_carlo(fit, highest, 2, paths=25_000, n_jobs=jobs, **DECIMAL)
        for jobs in (1, 2)
    )
    rates = fit.simulate(104, paths=25_000, rng=0).rates
    values = rates.max(axis=1) * np.exp(-DT * (rates[:, 1:] + rates[:, :-1]).sum(axis=1) / 2)
    assert one == two
    assert max(chunks) < 25_000
    assert_allclose([one.price, one.std_error], [values.mean(), values.std(ddof=1) / 25_000**0.5])


def test_exploded_paths_are_reported(tbill):
    fit = rv.Levels(drift="zero").fix(tbill, {"omega": 0.01, "gamma": 1.6})
    with pytest.warns(rv.SimulationWarning, match="left out of the price"):
        bond = pricing.zero_coupon(fit, 8, unit="percent", paths=2000, rng=0)
    assert 0 < bond.exploded < bond.paths


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda fit: pricing.zero_coupon(fit, 1), TypeError, "unit"),
        (lambda fit: pricing.zero_coupon(fit, 1, unit="%"), ValueError, "unit must be"),
        (lambda fit: pricing.zero_coupon(fit, -1, **DECIMAL), ValueError, "maturity"),
        (lambda fit: pricing.zero_coupon(fit.model, 1, **DECIMAL), TypeError, "fitted model"),
        (lambda fit: pricing.amortising_swap(fit, 0, 1, {1: 2}, **DECIMAL), ValueError, "share"),
        (lambda fit: pricing.monte_carlo(fit, lambda _: 1, 1, **DECIMAL), ValueError, "one a path"),
        (
            lambda fit: pricing.zero_coupon(fit.model.fix([1, 2], fit.params), 1, **DECIMAL),
            rv.DataError,
            "pass dt=",
        ),
    ],
)
def test_bad_requests(call, error, message):
    with pytest.raises(error, match=message):
        call(levels(0, 0.02))
