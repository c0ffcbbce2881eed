"""A mean that is no price is refused, in every family, and the remedy gives one."""

import itertools
from pathlib import Path

import numpy as np
import pytest

import ratevol as rv
from ratevol import pricing
from ratevol.models import NAMES

SAVED = Path(__file__).parents[1] / "saved" / "format-1"
TERMS = {"unit": "percent", "paths": 4000, "rng": 0}
REMEDY = {"rate_floor": 0, "rate_cap": 25, "mean_reversion": 0.2}


@pytest.fixture(scope="module")
def heavy(tbill):
    return rv.GARCH(level="additive", dist="t").fit(tbill)


def walk(tbill, **params):
    return rv.Levels(gamma=0).fix(tbill["1990":"2005"], {"const": 0, "slope": 0} | params)


@pytest.mark.parametrize("seed", range(3))
def test_a_price_that_a_few_paths_carry_is_refused(heavy, seed):
    with pytest.raises(ValueError, match=r"a few paths carry it.*below zero.*rate_floor="):
        pricing.zero_coupon(heavy, 10, unit="percent", rng=seed)


@pytest.mark.parametrize(
    "claim",
    [
        lambda fit, **terms: pricing.yield_curve(fit, [1, 15], **terms),
        lambda fit, **terms: pricing.floor(fit, 2, 15, notional=1e6, **terms),
        lambda fit, **terms: pricing.swap(fit, 2, 15, antithetic=True, **terms),
        lambda fit, **terms: pricing.monte_carlo(fit, lambda p: p.discount[:, -1], 15, **terms),
    ],
)
def test_every_contract_is_judged(heavy, claim):
    with pytest.raises(ValueError, match="has not settled"):
        claim(heavy, **TERMS)
    claim(heavy, **TERMS, **REMEDY)


def test_an_own_payoff_with_an_infinite_mean_is_refused(tbill):
    def reciprocal(paths):
        return 1 / (paths.rates[:, -1] - paths.rates[:, 0]) ** 2

    with pytest.raises(ValueError, match="the true mean may be infinite"):
        pricing.monte_carlo(walk(tbill, omega=0.01), reciprocal, 1, **TERMS)


@pytest.mark.parametrize("strike", [4, 8, 12, 20, 99])
def test_a_cap_that_seldom_pays_is_priced(heavy, strike):
    cap = pricing.cap(heavy, strike, 1, **TERMS)
    assert 0 <= cap.price < 0.005


def test_seeds_agree_under_the_remedy(heavy):
    for claim, terms in ((pricing.zero_coupon, [10]), (pricing.cap, [4, 5])):
        prices = [claim(heavy, *terms, **TERMS | {"rng": seed}, **REMEDY) for seed in range(3)]
        for one, other in itertools.combinations(prices, 2):
            assert abs(one.price - other.price) < 3 * np.hypot(one.std_error, other.std_error)


@pytest.mark.parametrize("path", [SAVED / f"{name}.json" for name in NAMES], ids=NAMES)
def test_every_family_prices_under_the_remedy(path):
    fit, terms = rv.load(path), TERMS | REMEDY | {"paths": 1000, "long_run_rate": 6}
    gap, years = fit.rates.iloc[-1] - 6, np.array([0.5, 5])
    expected = 6 + gap * -np.expm1(-0.2 * years) / (0.2 * years)
    curve = pricing.yield_curve(fit, years, **terms)
    assert (np.abs(curve["yield"] - expected) < [0.15, 0.7]).all()
    cap, floor, swap = (
        claim(fit, 7, 2, **terms).price for claim in (pricing.cap, pricing.floor, pricing.swap)
    )
    assert min(cap, floor) > 0
    assert cap - floor == pytest.approx(swap, abs=1e-12)


def test_a_reverting_drift_gives_vasiceks_price(tbill):
    fit, speed, years = walk(tbill, slope=0.05, omega=0.09), 0.4, 5
    bond = pricing.zero_coupon(fit, years, mean_reversion=speed, long_run_rate=6, **TERMS)
    b, variance = -np.expm1(-speed * years) / speed, 12 * 0.09e-4
    a = (0.06 - variance / (2 * speed**2)) * (b - years) - variance * b**2 / (4 * speed)
    assert abs(bond.price - np.exp(a - b * fit.rates.iloc[-1] / 100)) < 3 * bond.std_error


@pytest.mark.parametrize(
    ("params", "cause"),
    [
        ({"slope": 0.02}, "drift is explosive.*typical path"),
        ({"const": -0.12}, "drift is extrapolated"),
        ({"omega": 1.5}, "far below zero"),
    ],
)
def test_a_settled_mean_that_is_no_price_is_refused(tbill, params, cause):
    with pytest.raises(ValueError, match=cause):
        pricing.zero_coupon(walk(tbill, **{"omega": 0.001} | params), 12, **TERMS)


def test_an_explosive_drift_that_stays_in_range_gets_a_warning(tbill):
    fit = walk(tbill, const=-0.038, slope=0.01, omega=0.001)
    with pytest.warns(rv.SimulationWarning, match="drift is explosive.*decides this price"):
        assert 0.6 < pricing.zero_coupon(fit, 10, **TERMS).price < 0.7


def test_a_drift_that_the_user_gives_is_not_judged(tbill):
    assert pricing.zero_coupon(walk(tbill, omega=0.001), 12, drift=-0.12, **TERMS).price > 1.5


@pytest.mark.parametrize(
    ("model", "params"),
    [
        (rv.CKLS(restriction="vasicek"), {"a": 0, "b": 0.25, "sigma2": 0.01}),
        (rv.FongVasicek(), {"mu": 200, "kappa": 0.02, "nu": 0.5, "lam": 1, "tau": 0.5}),
    ],
)
def test_a_closed_form_warns_of_a_yield_far_from_the_sample(tbill, model, params):
    fit = model.fix(tbill["1990":"2005"], params)
    fit.yield_curve([1, 2], unit="percent")
    with pytest.warns(rv.SimulationWarning, match="yield at 12 years.*drift reverts too weakly"):
        fit.yield_curve([1, 12], unit="percent")


def test_a_bond_that_is_vague_on_many_paths_gets_a_warning(tbill):
    fit = walk(tbill, const=0.05, omega=1.5)
    with pytest.warns(rv.SimulationWarning, match="standard error passes 2% of the price"):
        pricing.zero_coupon(fit, 10, **TERMS | {"paths": 1000})
