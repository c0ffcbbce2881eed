import numpy as np
import pytest
from numpy.testing import assert_allclose

import ratevol as rv

RATES = rv.datasets.tbill().loc["1965":"2006"]
HORIZONS = np.array([1, 3, 12, 60])


def test_vasicek():
    fit = rv.CKLS(restriction="vasicek", method="ml").fit(RATES)
    table, years = fit.term_structure(HORIZONS, unit="percent"), HORIZONS / 12
    speed, sigma2 = -fit.params["b"], fit.params["sigma2"]
    deviation = np.sqrt(sigma2 * -np.expm1(-2 * speed * years) / (2 * speed))
    assert_allclose(table["years"], years)
    assert_allclose(table["std"], deviation, rtol=1e-10)
    assert_allclose(table["normal_vol_bp"], 100 * deviation / np.sqrt(years), rtol=1e-10)


def test_vasicek_compounded_daily_is_its_integral():
    a, b, sigma, years = 1.5, -0.5, 1.0, 2.0
    params = {"a": a, "b": b, "sigma2": sigma**2, "gamma": 0.0}
    fit = rv.CKLS(restriction="vasicek", method="ml").fix([3.0, 3.0], params, dt=1 / 252)
    loading = np.expm1(b * years) / b
    variance = (sigma / 100 / b) ** 2 * (years - loading + b * loading**2 / 2)
    deviation = np.exp(0.03 * years + variance / 2) * np.sqrt(np.expm1(variance)) / years
    found = fit.term_structure(504, unit="percent")["compounded_std"].item()
    assert found == pytest.approx(100 * deviation, rel=2e-3)


def test_plain_garch():
    params = {"omega": 0.01, "alpha": 0.1, "beta": 0.85}
    fit = rv.GARCH(drift="zero").fix(RATES, params)
    first, level = fit.forecast(1)["volatility"].item() ** 2, 0.01 / 0.05
    variance = HORIZONS * level + (first - level) * (1 - 0.95**HORIZONS) / 0.05
    assert_allclose(fit.term_structure(HORIZONS, unit="percent")["std"], np.sqrt(variance), 1e-10)


@pytest.mark.parametrize("period", [None, 3])
@pytest.mark.parametrize(
    "model",
    [
        rv.Levels(gamma=0, lags=2),
        rv.Levels(gamma=0.5),
        rv.Levels(gamma=0.5, drift="nonlinear"),
        rv.CKLS(restriction="cir", method="ml"),
        rv.KernelDiffusion(),
    ],
    ids=repr,
)
def test_it_is_the_spread_of_the_paths(model, period):
    fit = model.fit(RATES)
    table = fit.term_structure([1, 24], unit="percent", period=period)
    rates = fit.simulate(24, paths=40_000, rng=1).rates[:, 1:]
    fixings = rates[:, -(period or 24) :]
    compounded = ((1 + fixings / 1200).prod(axis=1) - 1) * 1200 / fixings.shape[1]
    assert_allclose(table["std"], rates[:, [0, -1]].std(axis=0), rtol=0.025)
    assert_allclose(table["compounded_std"], [rates[:, 0].std(), compounded.std()], rtol=0.025)


def test_the_unit_changes_no_quote():
    quotes = [
        rv.GARCH().fit(RATES * factor).term_structure([1, 12], unit=unit).filter(like="_bp")
        for unit, factor in {"percent": 1, "decimal": 0.01, "bp": 100}.items()
    ]
    assert_allclose(quotes[1:], [quotes[0]] * 2, rtol=1e-4)


@pytest.mark.parametrize(
    ("horizons", "options", "message"),
    [([], {}, "empty"), ([0], {}, "horizon"), (0.5, {}, "whole"), (1, {"period": 0}, "period")],
)
def test_bad_arguments(horizons, options, message):
    with pytest.raises(ValueError, match=message):
        rv.Levels().fit(RATES).term_structure(horizons, unit="percent", **options)


def test_it_needs_the_length_of_a_step():
    with pytest.raises(rv.DataError, match="dt="):
        rv.Levels().fit(RATES.to_numpy()).term_structure(1, unit="percent")
