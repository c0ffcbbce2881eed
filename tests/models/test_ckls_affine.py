"""Exact likelihoods, forecasts and bond prices of the Vasicek and Cox-Ingersoll-Ross models."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import ratevol as rv
from tests.numerics import jacobian
from tests.twins import diffusion as twin

FREE = ["a", "b", "sigma2"]
PARAMS = {"a": 1.5, "b": -0.3, "sigma2": 0.4}
each_model = pytest.mark.parametrize(
    ("restriction", "shift"), [("vasicek", 0), ("cir", 0), ("cir", 1.5)]
)


def exact(restriction, shift=0):
    return rv.CKLS(restriction=restriction, method="ml", shift=shift)


def dist(restriction, shift, params, start, years):
    a, b, sigma2 = params
    decay = np.exp(b * years)
    if restriction == "vasicek":
        variance = sigma2 * (decay**2 - 1) / (2 * b)
        return stats.norm(start * decay + a * (decay - 1) / b, np.sqrt(variance))
    unit = sigma2 * (decay - 1) / (4 * b)
    return stats.ncx2(4 * (a - b * shift) / sigma2, (start + shift) * decay / unit, -shift, unit)


@each_model
def test_the_fit_is_the_maximum_of_the_exact_likelihood(tbill, restriction, shift):
    rates = tbill["1975":"1990"].to_numpy()
    fit = exact(restriction, shift).fit(rates, dt=1 / 12)
    at, errors = fit.params[FREE].to_numpy(), fit.std_errors[FREE].to_numpy()

    def densities(params):
        return dist(restriction, shift, params, rates[:-1], 1 / 12).logpdf(rates[1:])

    assert_allclose(fit.loglik_obs, densities(at), atol=1e-9)
    assert_allclose(fit.volatility, dist(restriction, shift, at, rates[:-1], 1 / 12).std())
    scores = jacobian(densities, at)
    assert np.abs(scores.sum(axis=0) * errors).max() < 1e-3
    hessian = jacobian(lambda p: jacobian(lambda q: densities(q).sum(), p, 1e-3), at, 1e-3)
    bread, outer = np.linalg.inv(-hessian), scores.T @ scores
    expected = {"hessian": bread, "opg": np.linalg.inv(outer), "robust": bread @ outer @ bread}
    for kind, matrix in expected.items():
        assert_allclose(fit.cov(kind).loc[FREE, FREE], matrix, rtol=2e-3)
    decimal = exact(restriction, shift / 100).fit(rates / 100, dt=1 / 12)
    assert_allclose(100 * decimal.volatility, fit.volatility, rtol=1e-5)


@pytest.mark.parametrize(
    ("restriction", "simulate", "truth"),
    [
        ("vasicek", twin.exact_vasicek, [4.0, -2.0, 3.0]),
        ("cir", twin.exact_cir, [8.0, -2.0, 1.0]),
        ("cir", twin.exact_cir, [0.5, -1.0, 2.0]),  # Feller's condition fails
    ],
)
def test_it_recovers_the_truth_at_steps_too_long_for_euler(restriction, simulate, truth):
    fit = exact(restriction).fit(simulate(*truth, 20_000, 0.25, 1), dt=0.25)
    assert (np.abs(fit.params[FREE] - truth) < 3 * fit.std_errors[FREE]).all()
    assert_allclose(fit.params[FREE], truth, rtol=0.06)


@each_model
def test_forecasts_are_exact_and_paths_agree(tbill, restriction, shift, tmp_path):
    exact(restriction, shift).fix(tbill, PARAMS).save(tmp_path / "fit.json")
    fit = rv.load(tmp_path / "fit.json")
    ahead, start = fit.forecast(24).iloc[-1], tbill.iloc[-1]
    expected = dist(restriction, shift, PARAMS.values(), start, 2.0)
    assert ahead["rate"] == pytest.approx(expected.mean())
    assert_allclose(ahead[["5%", "95%"]], expected.ppf([0.05, 0.95]))
    tail = expected.ppf(1 - 0.01 * (np.arange(400) + 0.5) / 400).mean()
    assert ahead["expected_shortfall"] == pytest.approx(tail - start, rel=1e-3)
    paths = fit.simulate(24, paths=20_000, rng=0)
    assert stats.kstest(paths.rates[:, -1], expected.cdf).statistic < 0.012
    simulated = np.sqrt(np.mean(paths.volatility[:, -1] ** 2))
    assert simulated == pytest.approx(ahead["volatility"], rel=0.02)


@pytest.mark.parametrize("b", [-0.8, -1e-3, -1e-9, 0, 0.05])
@each_model
def test_bond_prices_solve_the_riccati_equations(tbill, restriction, shift, b):
    fit = rv.CKLS(restriction=restriction, shift=shift).fix(tbill, PARAMS | {"b": b})
    constant, linear = (0.4e-4, 0) if restriction == "vasicek" else (0.4e-4 * shift, 0.4e-2)

    def derivatives(_, state):
        loading = state[1]
        return loading * (constant * loading / 2 - 0.015), 1 + loading * (b - linear * loading / 2)

    years = np.array([0.01, 1, 10, 30])
    level, loading = integrate.solve_ivp(
        derivatives, (0, 30), [0, 0], "DOP853", years, rtol=1e-12, atol=1e-14
    ).y
    curve = fit.yield_curve(years, unit="percent", rate=3)
    assert_allclose(curve["yield"], -100 * (level - 0.03 * loading) / years, rtol=1e-8)
    assert_allclose(fit.bond_price(years, unit="percent", rate=3), curve["price"])
    assert fit.bond_price(0, unit="percent") == 1


@pytest.mark.parametrize(("restriction", "risk_price"), [("vasicek", -0.5), ("cir", 0)])
def test_bond_prices_agree_with_simulation(tbill, restriction, risk_price):
    fit, options = exact(restriction).fix(tbill, PARAMS), {"risk_price": risk_price}
    simulated = rv.pricing.zero_coupon(fit, 5, unit="percent", paths=4000, rng=0, **options)
    price = fit.bond_price(5, unit="percent", **options)
    assert price == pytest.approx(simulated.price, abs=3 * simulated.std_error)


def test_a_drift_at_its_bound_is_reported():
    falling = twin.euler(lambda r: -0.3 - 0.2 * r, lambda r: 0.05 * r**0.5, 8.0, 100, 1 / 12, 0)
    fit = exact("cir").fit(falling, dt=1 / 12)
    assert fit.converged
    assert fit.active_bounds == ("the drift at zero is not negative",)


def test_what_has_no_closed_form_is_refused(tbill):
    with pytest.raises(ValueError, match="no closed-form bond price; use"):
        rv.CKLS().fit(tbill).bond_price(1, unit="percent")
    cir = exact("cir").fix(tbill, PARAMS)
    with pytest.raises(ValueError, match="with a price of risk"):
        cir.bond_price(1, unit="percent", risk_price=0.1)
    with pytest.raises(ValueError, match="not negative"):
        cir.bond_price([1, -1], unit="percent")
    with pytest.raises(ValueError, match="rate must be"):
        cir.bond_price(1, unit="percent", rate=-1)
    with pytest.raises(ValueError, match="out of range at 900 years"):
        exact("vasicek").fix(tbill, PARAMS | {"b": 1}).bond_price([1, 900], unit="percent")
    with pytest.raises(ValueError, match="a must be"):
        exact("cir").fix(tbill, PARAMS | {"a": 0})
    with pytest.raises(rv.DataError, match="not positively correlated"):
        exact("vasicek").fit(5 + np.diff(np.random.default_rng(0).normal(size=99)), dt=1)
