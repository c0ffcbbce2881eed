import numpy as np
import pytest
from numpy.testing import assert_allclose

import ratevol as rv
from examples.danilov_mandal import TABLE_4

TODAY = {"unit": "decimal", "rate": 0.05, "variance": TABLE_4["nu"]}
curve = rv.FongVasicek().yield_curve


def test_yields_at_table_4():
    expected = [0.0544432244, 0.0502025371, 0.0507585249, 0.0527360463, 0.0538430319]
    assert_allclose(curve(TABLE_4, [30, 0.25, 1, 5, 10], **TODAY)["yield"], expected, atol=1e-10)


def test_units_change_nothing():
    sizes = {"mu": 100, "kappa": 1, "nu": 1e4, "lam": 1, "tau": 100}
    percent, premia = {k: v * sizes[k] for k, v in TABLE_4.items()}, {"theta1": 9, "theta2": -9}
    ours = curve(percent, [1, 10], unit="percent", rate=5, variance=percent["nu"], **premia)
    assert_allclose(ours, curve(TABLE_4, [1, 10], **TODAY, **premia) * [1, 100], rtol=1e-9)


def test_an_infinite_price_is_refused():
    assert curve(TABLE_4 | {"lam": 0.151}, 60, **TODAY)["price"].item() > 0
    with pytest.raises(ValueError, match=r"infinite from 7[45]"):
        curve(TABLE_4 | {"lam": 0.151}, [1, 80], **TODAY)


def test_premia_and_correlation_match_a_simulation():
    params = {"mu": 0.06, "kappa": 0.2, "nu": 0.01, "lam": 1.0, "tau": 0.1}
    premia, (mu, kappa, nu, lam, tau) = (
        {"theta1": -2.0, "theta2": 3.0, "rho": -0.9},
        params.values(),
    )
    rng, dt = np.random.default_rng(0), 0.02
    r, v, area = np.full(20_000, 0.05), np.full(20_000, 0.02), 0.0
    for _ in range(200):
        one, two = np.hstack([z := rng.standard_normal((2, 10_000)), -z]) * np.sqrt(v * dt)
        step = (kappa * (mu - r) - premia["theta1"] * v) * dt + one
        area, r = area + (r + step / 2) * dt, r + step
        shock = premia["rho"] * one + np.sqrt(1 - premia["rho"] ** 2) * two
        v = np.abs(v + (lam * (nu - v) - tau * premia["theta2"] * v) * dt + tau * shock)

    def price(**changes):
        options = {"unit": "decimal", "rate": 0.05, "variance": 0.02, **premia, **changes}
        return curve(params, 4, **options)["price"].item()

    pairs = np.exp(-area).reshape(2, -1).mean(axis=0)
    margin = 3 * pairs.std() / np.sqrt(len(pairs))
    assert price() == pytest.approx(pairs.mean(), abs=margin)
    for name in premia:  # so the comparison would notice a wrong sign in any of them
        assert abs(price(**{name: -premia[name]}) - price()) > 2 * margin


def test_the_result_agrees_with_monte_carlo(tbill):
    params = {"mu": 6.5, "kappa": 0.11, "nu": 2.6, "lam": 1.5, "tau": 1.9}
    fit = rv.FongVasicek().fix(tbill.loc[:"1980-06"], params)
    exact = fit.yield_curve([1, 5], unit="percent")
    drawn = rv.pricing.yield_curve(fit, [1, 5], unit="percent", antithetic=True, rng=0)
    assert_allclose(exact["yield"], drawn["yield"], atol=0.005)
    assert exact["price"][5] > 1.002 * fit.yield_curve(5, unit="percent", variance=0)["price"][5]


@pytest.mark.parametrize(
    ("maturities", "options", "message"),
    [([], {}, "empty"), (0, {}, "maturity"), (1, {"rho": 2}, "rho"), (1, {"variance": -1}, "vari")],
)
def test_refusals(maturities, options, message):
    with pytest.raises(ValueError, match=message):
        curve(TABLE_4, maturities, **TODAY | options)
