"""Forecasts far ahead: exact where a recursion exists, robust where not, never silently wild."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

import ratevol as rv
from ratevol.core.forecasting import robust
from ratevol.core.forecasting.forecast import forecast
from ratevol.core.simulation import Simulation
from tests.data import read_shared

DRIFT = {"const": 0.1, "slope": -0.02}
GARCH = {"omega": 1e-4, "alpha": 0.08, "beta": 0.85}


@pytest.fixture(scope="module")
def rates(tbill):
    return tbill["1985":"1998"]


def levels_before(fit, table):
    return np.append(fit.rates.iloc[-1], table["rate"][:-1])


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.floats(0.3, 6), st.floats(-30, 30), st.integers(0, 20))
def test_the_cap_is_the_highest_that_keeps_the_spread(seed, index, log_unit, exploded):
    values = np.random.default_rng(seed).pareto(index, 500) * 10**log_unit
    values[:exploded] = np.inf
    cap = robust.cap(np.append(values, np.zeros(seed)))
    spread = stats.variation(np.minimum(values, cap) / 10**log_unit)
    assert spread <= 3 if cap == math.inf else spread == pytest.approx(3)
    assert robust.mean(values) == pytest.approx(np.minimum(values, cap).mean())


def test_no_cap_serves_once_a_tenth_is_infinite():
    values = np.append(np.ones(900), np.full(100, np.inf))
    assert robust.mean(values) == math.inf
    assert robust.centre(-values)[0] == -math.inf
    assert robust.mean(np.zeros(5)) == 0


def test_an_integrated_variance_follows_its_recursion_under_heavy_tails(rates):
    params = {"omega": 1e-6, "alpha": 0.9, "beta": 0.1, "level": 2e-6, "gamma": 0.5, "nu": 2.5}
    fit = rv.GARCH(level="additive", dist="t", level_scale=5).fix(rates, DRIFT | params)
    table = fit.forecast(40, paths=2000)
    variance = table["volatility"].to_numpy() ** 2
    assert_allclose(np.diff(variance), 1e-6 + 2e-6 * levels_before(fit, table)[1:] / 5, rtol=0.01)
    # A mean over paths would have found a fraction of it.
    assert np.mean(fit.simulate(40, paths=2000, rng=0).volatility[:, -1] ** 2) < variance[-1] / 3


def test_a_variance_that_is_linear_in_the_level_is_exact(rates):
    fit = rv.Levels(gamma=0.5).fix(rates, DRIFT | {"omega": 0.002})
    table = fit.forecast(30, paths=200)
    assert_allclose(table["volatility"] ** 2, 0.002 * levels_before(fit, table), rtol=1e-12)


@pytest.mark.parametrize(
    ("model", "params"),
    [
        (rv.Levels(gamma=1, drift="zero"), {"omega": 0.02}),
        (rv.CKLS(), {"a": 0, "b": 0, "sigma2": 12 * 0.02, "gamma": 1}),
    ],
)
def test_a_variance_that_is_quadratic_in_the_level_is_exact(rates, model, params):
    fit = model.fix(rates, params)
    expected = 0.02 * rates.iloc[-1] ** 2 * 1.02 ** np.arange(40)
    assert_allclose(fit.forecast(40, paths=2000)["volatility"] ** 2, expected, rtol=1e-12)


def test_the_exponential_model_with_normal_errors_is_exact(rates):
    params = {"omega": -0.2, "alpha": 0.3, "asym": -0.1, "beta": 0.9}
    variance = rv.EGARCH().fix(rates, DRIFT | params).forecast(3, paths=10)["volatility"] ** 2

    def news(weight):
        def term(z):
            return math.exp(
                weight * (0.3 * (abs(z) - math.sqrt(2 / math.pi)) - 0.1 * z) - z * z / 2
            )

        return integrate.quad(term, -12, 12, points=[0])[0] / math.sqrt(2 * math.pi)

    first, second, third = variance
    assert second == pytest.approx(math.exp(-0.2) * first**0.9 * news(1))
    assert third == pytest.approx(math.exp(-0.2 * 1.9) * first**0.81 * news(1) * news(0.9))


@pytest.mark.parametrize(
    ("model", "params"),
    [
        (
            rv.GARCH(level="additive", p=2, asymmetric=True, lags=1),
            GARCH | {"alpha[2]": 0.02, "asym": 0.04, "asym[2]": -0.01, "ar[1]": 0.2}
            | {"level": 0.002, "gamma": 1.3},
        ),
        (rv.GARCH(level="multiplicative", shock="scaled"), GARCH | {"gamma": 0.8}),
        (rv.GARCH(level="multiplicative"), GARCH | {"alpha": 0.02, "gamma": 0.4}),
        (rv.Levels(gamma=1, shift=2), {"omega": 0.01}),
        (
            rv.EGARCH(p=2, q=2),
            {"omega": -0.3, "alpha": 0.2, "alpha[2]": 0.1, "asym": 0.1, "asym[2]": -0.15}
            | {"beta": 0.6, "beta[2]": 0.3},
        ),
        (rv.SV(method="ml"), {"mu": -5, "phi": 0.9, "sigma2": 0.1}),
        (
            rv.SWARCH(shock="scaled"),
            {"omega": 0.002, "alpha": 0.2, "ratio": 5, "p01": 0.05, "p10": 0.1},
        ),
    ],
    ids=repr,
)  # fmt: skip
def test_recursions_agree_with_many_paths_where_tails_are_light(rates, model, params):
    fit = model.fix(rates, DRIFT | params)
    drawn = np.mean(fit.simulate(15, paths=60_000, rng=1).volatility ** 2, axis=0)
    assert_allclose(fit.forecast(15)["volatility"] ** 2, drawn, rtol=0.025)


def test_a_variance_that_does_not_exist_is_no_accident_of_the_seed():
    fit = rv.EGARCH(dist="t").fit(read_shared("dtb3.csv")["2000":"2019"])
    last = [fit.forecast(60, rng=seed)["volatility"].iloc[-1] for seed in range(5)]
    assert max(last) < 1.1 * min(last)
    assert np.median(fit.simulate(60, rng=0).volatility[:, -1]) < min(last)


@pytest.mark.parametrize("side", ["rise", "fall"])
@pytest.mark.filterwarnings("ignore::ratevol.SimulationWarning")
def test_no_figure_depends_on_the_limit(rates, side):
    params = DRIFT | {"omega": 1e-3, "alpha": 0.2, "beta": 0.7, "level": 0.03, "gamma": 2, "nu": 4}
    fit, tables = rv.GARCH(level="additive", dist="t").fix(rates, params), []
    for limit in (1e4, 1e40):
        simulation = Simulation(fit, 60, 10_000, 0, {"limit": limit})
        tables.append(forecast(simulation, fit._exact(simulation.future), [0.5], 0.99, side, None))
    assert 0 < fit.simulate(60, paths=10_000, rng=0).n_exploded < 100
    both = np.isfinite(tables[0]) & np.isfinite(tables[1])
    assert both.to_numpy().mean() > 0.9
    # A path that is let run may end in the other tail, which moves a shortfall by one path in 100.
    assert_allclose(tables[0][both], tables[1][both], rtol=0.1)


def test_an_explosive_variance_is_named_and_bounds_are_the_remedy(rates):
    fit = rv.Levels(drift="zero").fix(rates, {"omega": 0.003, "gamma": 1.8})
    with pytest.warns(rv.SimulationWarning, match="explosive variance.* exploded.*rate_cap="):
        table = fit.forecast(100, paths=2000)
    assert table["expected_shortfall"].iloc[-1] == math.inf
    assert not table.isna().any(axis=None)
    bounded = fit.forecast(100, paths=2000, rate_floor=0, rate_cap=12)
    assert bounded["expected_shortfall"].max() <= 12 - rates.iloc[-1] + 1e-9


@pytest.mark.parametrize("lags", [{}, {"ar[1]": 0.5}])
def test_an_explosive_drift_is_named_once_it_decides(rates, lags):
    fit = rv.Levels(gamma=0, lags=len(lags)).fix(
        rates, {"const": 0, "slope": 0.01, "omega": 0.01} | lags
    )
    fit.forecast(30)
    doubling = 36 if lags else 70
    with pytest.warns(rv.SimulationWarning, match=f"drift is explosive.* in {doubling} steps"):
        fit.forecast(80)
    with pytest.warns(rv.SimulationWarning, match="drift is explosive.*median path"):
        fit.simulate(200, paths=20, rng=0)
    reverting = fit.forecast(80, mean_reversion=0.3, long_run_rate=2, paths=100)
    fade = np.exp(-0.3 * np.arange(1, 81) / 12)
    assert_allclose(reverting["rate"], 2 + (rates.iloc[-1] - 2) * fade)


def test_a_trend_that_leaves_the_sample_far_behind_is_named(rates):
    fit = rv.Levels(gamma=0, drift="constant").fix(rates, {"const": -0.1, "omega": 0.01})
    fit.forecast(50)
    with pytest.warns(rv.SimulationWarning, match="drift takes the median rate to -5.6"):
        fit.forecast(100)


@pytest.mark.parametrize("name", ["garch", "egarch", "garch-x", "levels"])
def test_ordinary_forecasts_do_not_warn(name):
    fit = rv.model(name, dist="t").fit(read_shared("dtb3.csv")["1983":"2006"])
    assert np.isfinite(fit.forecast(250, paths=2000)).all(axis=None)


def test_bounded_paths_match_a_plain_scheme(rates):
    fit = rv.GARCH(drift="zero").fix(rates, {"omega": 0.02, "alpha": 0.3, "beta": 0.6})
    free, bounded = (
        fit.simulate(30, paths=50, rng=0, **options)
        for options in ({}, {"rate_floor": 4, "rate_cap": 5})
    )
    rate, variance = free.rates[:, 0], free.volatility[:, 0] ** 2
    for step, shock in enumerate((np.diff(free.rates) / free.volatility).T, 1):
        before, rate = rate, np.clip(rate + np.sqrt(variance) * shock, 4, 5)
        variance = 0.02 + 0.3 * (rate - before) ** 2 + 0.6 * variance
        assert_allclose(bounded.rates[:, step], rate, rtol=1e-10)
    assert (bounded.rates.min(), bounded.rates.max()) == (4, 5)
    assert_array_equal(fit.simulate(30, paths=50, rng=0, rate_cap=1e3).rates, free.rates)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rate_floor": 6}, "paths start at 4.39, which must lie between"),
        ({"rate_floor": 1, "rate_cap": 1}, "rate_cap must be"),
        ({"mean_reversion": -1}, "mean_reversion must be"),
        ({"mean_reversion": 1, "drift": 0}, "give only one"),
        ({"long_run_rate": 3}, "needs mean_reversion"),
    ],
)
def test_bad_remedies(rates, options, message):
    with pytest.raises(ValueError, match=message):
        rv.GARCH().fix(rates, DRIFT | GARCH).simulate(5, **options)


def test_quantiles_on_one_atom_do_not_cross():
    fit = rv.model("fhs").fit(read_shared("effr.csv")["2020":])
    table = fit.forecast(1, quantiles=np.linspace(0.95, 0.05, 19)).filter(like="%")
    assert (np.diff(table) <= 0).all()
