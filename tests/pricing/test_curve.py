"""Prices on today's curve, and the normal volatility that caps imply."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import norm

import ratevol as rv
from ratevol import pricing
from ratevol.pricing import _bachelier

KAPPA, SIGMA, DT = 0.3, 0.012, 1 / 52
# The exact transition of Vasicek's model over a week, in percent, around 6%.
SLOPE, OMEGA = math.expm1(-KAPPA * DT), -1e4 * SIGMA**2 * math.expm1(-2 * KAPPA * DT) / (2 * KAPPA)
VASICEK = rv.Levels(gamma=0).fix(
    [3.1, 3.0, 3.05, 3.0], {"const": -6 * SLOPE, "slope": SLOPE, "omega": OMEGA}, dt=DT
)


def discount(years):
    """A curve that rises from 3% and has nothing to do with the model's own."""
    return np.exp(-0.045 * years - 0.03 * np.expm1(-0.5 * years))


YEARS = np.arange(1, 41) / 4
CURVE = pd.Series(discount(YEARS), YEARS)
TERMS = {"unit": "percent", "curve": CURVE, "rng": 0, "paths": 4000}
RESETS, PAYMENTS = YEARS[:19], YEARS[1:20]


def bachelier(weights, moneyness, deviations):
    z = moneyness / deviations
    return weights @ (moneyness * norm.cdf(z) + deviations * norm.pdf(z))


@pytest.mark.parametrize("name", ["vasicek", "garch-x"])
def test_zeros_and_par_swaps_reprice_the_curve(name):
    bounds = {"rate_floor": 0, "rate_cap": 25, "mean_reversion": 0.2}
    fit = VASICEK if name == "vasicek" else rv.model(name, dist="t").fit(rv.datasets.tbill())
    terms = TERMS | ({} if name == "vasicek" else bounds)
    table = pricing.yield_curve(fit, [0.25, 1, 2.6, 10], **terms)
    assert_allclose(table["price"], discount(table.index), rtol=2e-6)
    par = 100 * (1 - CURVE[5.0]) / (CURVE[:5.0].sum() / 4)
    assert pricing.swap(fit, par, 5, **terms).price == pytest.approx(0, abs=1e-12)
    cap, floor = (claim(fit, par, 5, **terms) for claim in (pricing.cap, pricing.floor))
    assert cap.price == pytest.approx(floor.price, rel=1e-10)
    assert cap.implied_volatility == pytest.approx(floor.implied_volatility, rel=1e-8)


def test_a_payoff_sees_the_shifted_paths():
    def price(payoff):
        return pricing.monte_carlo(VASICEK, payoff, 3, **TERMS).price

    assert price(lambda paths: paths.discount_at(1.37)) == pytest.approx(discount(1.37), rel=2e-6)
    forward = price(lambda paths: paths.rate_at(2.0) * paths.discount_at(2.0)) / discount(2.0)
    assert forward == pytest.approx(4.5 - 1.5 * math.exp(-1), abs=0.002)
    by_hand = price(lambda paths: np.exp(-np.trapezoid(paths.rates, paths.times) / 100))
    assert by_hand == pytest.approx(discount(3.0), rel=1e-5)


@pytest.mark.parametrize("strike", [3.0, 4.0, 5.5])
def test_vasiceks_caps_are_hull_and_whites(strike):
    """Each caplet is a put on a zero-coupon bond."""
    spread = np.sqrt(-np.expm1(-2 * KAPPA * RESETS) / (2 * KAPPA))
    deviation = SIGMA * spread * -math.expm1(-KAPPA / 4) / KAPPA
    near, far = discount(RESETS), discount(PAYMENTS) * (1 + strike / 400)
    h = np.log(far / near) / deviation + deviation / 2
    exact = (near * norm.cdf(deviation - h) - far * norm.cdf(-h)).sum()
    terms = TERMS | {"paths": 60_000, "antithetic": True}
    cap = pricing.cap(VASICEK, strike, 5, first_reset=0.25, **terms)
    assert cap.price == pytest.approx(exact, abs=3 * cap.std_error)
    assert cap.std_error < 0.012 * exact

    forwards = 400 * (near / discount(PAYMENTS) - 1)
    deviations = cap.implied_volatility * np.sqrt(RESETS)
    assert bachelier(discount(PAYMENTS) / 400, forwards - strike, deviations) == pytest.approx(
        cap.price, rel=1e-9
    )


def test_without_a_curve_a_caplet_implies_the_models_own_volatility():
    terms = {"unit": "percent", "rng": 0, "first_reset": 2, "notional": -5}
    own = 100 * SIGMA * math.sqrt(-math.expm1(-4 * KAPPA) / (4 * KAPPA))
    for claim in (pricing.cap, pricing.floor):
        assert claim(VASICEK, 4.5, 2.25, **terms).implied_volatility == pytest.approx(own, rel=0.02)
    assert pricing.swap(VASICEK, 4.5, 2.25, **terms).implied_volatility is None
    assert pricing.cap(VASICEK, 2, 0.25, unit="percent").implied_volatility is None
    assert pricing.cap(VASICEK, 40, 2.25, **terms).implied_volatility == 0


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.floats(0.2, 300), st.lists(st.floats(-1, 1), min_size=1, max_size=6))
def test_the_implied_volatility_inverts_bacheliers_formula(volatility, moneyness):
    gaps, expiries = np.array(moneyness), 1.0 + np.arange(len(moneyness))
    price = bachelier(1 / expiries, gaps, volatility * np.sqrt(expiries))
    assert _bachelier.implied(price, 1 / expiries, gaps, expiries) == pytest.approx(volatility)


@pytest.mark.parametrize(
    "text",
    [
        "maturity,discount\n0,1\n0.5,0.985\n2,0.93\n",
        "2 0.93\n0.5 0.985\n",
        "# today\nTenor;Zero;DF\n6M;3,02;0,985\n2 Yr;3,63;0,93\n",
    ],
)
def test_a_curve_in_a_file(text, tmp_path):
    (path := tmp_path / "curve.csv").write_text(text)
    table = pricing.yield_curve(VASICEK, [0.5, 2], **TERMS | {"curve": path})
    assert_allclose(table["price"], [0.985, 0.93])


@pytest.mark.parametrize(
    ("curve", "message"),
    [
        ({1: 0.97}, "ends at 1 years"),
        ({1: 3.1, 2: 3.4}, "discount factors"),
        ({1: 0.031, 2: 0.034}, "discount factors"),
        ({0: 0.99, 2: 0.93}, "0.99 at 0 years"),
        ({1: math.nan, 2: 0.93}, "nan at 1 years"),
        ({"24M": 0.93, 2: 0.93}, "twice"),
        ({pd.Timestamp("2030-01-01"): 0.8}, "years from today"),
        ({}, "no maturity"),
    ],
)
def test_bad_curves(curve, message):
    with pytest.raises(rv.DataError, match=message):
        pricing.zero_coupon(VASICEK, 2, **TERMS | {"curve": curve})


def test_a_curve_does_not_hide_discount_factors_that_have_no_mean():
    fit = rv.GARCH(level="additive", dist="t").fit(rv.datasets.tbill())
    with pytest.raises(ValueError, match="has not settled"):
        pricing.cap(fit, 4, 10, **TERMS | {"paths": 20_000})
