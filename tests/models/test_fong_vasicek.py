"""The filter, maximum likelihood and the result."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import ratevol as rv
from examples.danilov_mandal import TABLE_4
from ratevol.core.data.sample import Sample
from ratevol.models.fong_vasicek.likelihood import Problem
from ratevol.models.fong_vasicek.process import Coordinates, Parameters
from tests.numerics import jacobian
from tests.twins import fong_vasicek as twin

DT = 1 / 52
MAXIMUM = {"mu": 0.05995, "kappa": 0.0625, "nu": 0.00021229, "lam": 0.5375, "tau": 0.017674}


def simulated(n, params=TABLE_4, seed=0):
    paths = rv.FongVasicek().simulate(params, n, start=params["mu"], dt=DT, rng=seed)
    return paths.rates[0]


@pytest.fixture(scope="module")
def bill(weekly):
    return weekly.loc["1954-01-08":"1995-04-21"] / 100


@pytest.fixture(scope="module")
def short():
    return rv.FongVasicek().fix(simulated(300), TABLE_4, dt=DT)


@pytest.mark.parametrize(
    ("transition", "expected", "margin"),
    [("exact", 11196.3273, 1e-4), ("gaussian", 11178.475, 1e-3)],
)
def test_likelihood_at_table_4(bill, transition, expected, margin):
    fit = rv.FongVasicek(transition=transition, tick=0).fix(bill, TABLE_4)
    assert fit.loglik == pytest.approx(expected, abs=margin)


def test_smoothed_variance_at_table_4(bill):
    variance = rv.FongVasicek(tick=0).fix(bill, TABLE_4).latent_variance()["variance"]
    starts = pd.to_datetime(["1954-01-08", "1964-07-03", "1974-09-06", "1980-05-02", "1987-10-23"])
    expected = [0.735211, 0.120999, 8.623861, 18.850426, 4.348860]
    assert_allclose(1e4 * variance[starts + pd.Timedelta(weeks=1)], expected, rtol=1e-5)


@pytest.mark.parametrize("initial", [None, TABLE_4 | {"mu": 0.2, "lam": 20.0, "tau": 0.003}])
def test_maximum(bill, initial):
    fit = rv.FongVasicek().fit(bill, initial=initial)
    assert fit.tick == pytest.approx(1e-4)
    assert fit.loglik == pytest.approx(11296.389, abs=0.01)
    assert_allclose(fit.params, list(MAXIMUM.values()), rtol=0.003)
    assert fit.feller_ratio < 1


def test_doubling_the_automatic_grid_changes_nothing(bill, daily):
    on_daily = {"mu": 2.15, "kappa": 0.000233, "nu": 1.59e-4, "lam": 1.385, "tau": 0.0283}
    cases = [(bill, TABLE_4), (bill, MAXIMUM), (daily / 100, TABLE_4), (daily / 100, on_daily)]
    for rates, params in cases:
        fit = rv.FongVasicek().fix(rates, params)
        change = abs(rv.FongVasicek(nodes=2 * fit.nodes).fix(rates, params).loglik - fit.loglik)
        assert change < 1e-3
        assert fit.grid_error == pytest.approx(change, abs=1e-8)


@pytest.mark.slow
def test_fit_on_all_daily_quotes(daily):
    fit = rv.FongVasicek().fit(daily)
    finer = rv.FongVasicek(nodes=2 * fit.nodes).fix(daily, fit.params)
    assert finer.loglik == pytest.approx(fit.loglik, abs=1e-3)


@pytest.mark.parametrize("tick", [0.0, 5e-4])
def test_likelihood_matches_the_dense_twin_through_an_outlier(tick):
    rates, params = simulated(150), TABLE_4 | {"lam": 3.0}
    rates[90:] += 0.04
    expected = twin.loglik(rates, params, DT, tick=tick, nodes=250, top=0.01)
    fit = rv.FongVasicek(tick=tick).fix(rates, params, dt=DT)
    assert fit.loglik == pytest.approx(expected, abs=2e-4)


@settings(max_examples=15)
@given(st.floats(-3, 8), st.floats(-6, 1))
def test_the_chain_keeps_the_stationary_mean(log_freedom, log_decay):
    """With a huge tick the data say nothing, so the predicted variance must stay at nu."""
    lam = np.exp(log_decay)
    params = {
        "mu": 0,
        "kappa": 1e-9,
        "nu": 1,
        "lam": lam,
        "tau": 2 * (lam / np.exp(log_freedom)) ** 0.5,
    }
    fit = rv.FongVasicek(tick=1e5).fix(np.zeros(40), params, dt=1)
    assert_allclose(fit.latent_variance(smoothed=False)["variance"], 1, rtol=1e-5)


@pytest.mark.parametrize("transition", ["exact", "gaussian"])
@pytest.mark.parametrize("lam", [0.2, 5.0])
def test_gradient_matches_finite_differences(transition, lam):
    space = Coordinates(Sample.of(simulated(120), dt=DT), DT)
    likelihood = Problem(space, transition, 1e-8)
    theta = space.from_user(Parameters(**TABLE_4 | {"lam": lam}))
    lattice = likelihood.filtering(theta).first_lattice
    expected = jacobian(lambda at: likelihood.filtering(at).on(lattice)[1].loglik(), theta)
    assert_allclose(likelihood.on(lattice).gradient(theta)[1], expected, rtol=1e-5, atol=1e-5)
    expected = jacobian(lambda at: np.array(space.to_user(at)), theta)
    assert_allclose(space.jacobian(theta), expected, rtol=1e-6, atol=1e-11)


@pytest.mark.slow
def test_a_long_sample_gives_its_parameters_back():
    fit = rv.FongVasicek().fit(simulated(10_000), dt=DT)
    assert fit.tick == 0
    assert (abs(fit.params - pd.Series(TABLE_4)) < 3 * fit.std_errors).all()
    for kind in ("hessian", "opg"):
        assert_allclose(np.diag(fit.cov(kind)) ** 0.5, fit.std_errors, rtol=0.25)


def test_unrounded_rates_get_a_tick_where_fellers_condition_fails():
    rates = simulated(1000, TABLE_4 | {"lam": 0.3})
    fit = rv.FongVasicek().fit(rates, dt=DT)
    assert fit.feller_ratio < 1
    assert 0 < fit.tick < 0.2 * np.diff(rates).std()
    assert fit.model.fix(rates, fit.params, dt=DT).loglik == fit.loglik


def test_sticky_quotes_need_their_tick(tbill):
    rates = (tbill.loc["2009":"2016"] * 20).round() / 20
    assert rv.FongVasicek().fit(rates).tick == 0.05
    with pytest.warns(rv.ConvergenceWarning, match="tick='auto'"):
        rv.FongVasicek(tick=0).fit(rates)


def test_a_constant_variance_ends_on_a_limit():
    fit = rv.FongVasicek().fit(5 + np.cumsum(np.tile([1, -1.1, -1, 1.1], 15)), dt=DT)
    assert any("nearly constant" in bound for bound in fit.active_bounds)


def test_a_coarse_grid_gets_a_warning(tbill):
    with pytest.warns(rv.ConvergenceWarning, match="too coarse"):
        rv.FongVasicek(nodes=16).fit(tbill.loc["1970":"1990"])


def test_an_update_widens_the_grid_and_keeps_the_past(short):
    storm = short.rates.iloc[-1] + 0.08 * np.tile([1.0, 0.0], 5)
    later = short.update(storm)
    assert later.nodes > short.nodes
    assert_allclose(later.volatility[:301], short.update(storm[:1]).volatility, rtol=1e-15)
    assert_allclose(later.loglik_obs[:300], short.loglik_obs, rtol=1e-15)
    afresh = short.model.fix(later.rates, TABLE_4, dt=DT)
    assert later.loglik == pytest.approx(afresh.loglik, abs=1e-3)


def test_bands_cover_the_true_variance():
    model = rv.FongVasicek()
    paths = model.simulate(TABLE_4, 8000, start=0.06, dt=DT, substeps=1, rng=2)
    fit, truth = model.fix(paths.rates[0], TABLE_4, dt=DT), paths.volatility[0] ** 2 / DT
    for smoothed in (True, False):
        band = fit.latent_variance(smoothed=smoothed, level=0.8)
        inside = (band["lower"] < truth) & (truth < band["upper"])
        assert inside.mean() == pytest.approx(0.8, abs=0.04)
    exposure = DT * np.exp(-2 * TABLE_4["kappa"] * DT)
    assert_allclose(fit.smoothed_volatility**2, exposure * fit.latent_variance()["variance"])


@pytest.mark.parametrize("estimator", ["kitagawa", "kalman", "moments"])
def test_filtered_estimates_ignore_later_quotes(short, estimator):
    now = short.latent_variance(estimator, smoothed=False)
    later = short.update([0.07, 0.08]).latent_variance(estimator, smoothed=False)
    assert_allclose(later[:300], now, rtol=1e-9)
    assert ((now["lower"] < now["variance"]) & (now["variance"] < now["upper"])).all()


def test_moments_are_equation_16(short):
    rates, kappa, mu = short.rates, TABLE_4["kappa"], TABLE_4["mu"]
    squares = (np.exp(kappa * DT) * (rates - mu) - (rates.shift() - mu)).dropna() ** 2 / DT
    for window, terms in [(None, 41), (3, 7)]:
        means = squares.rolling(terms, center=True, min_periods=1).mean()
        assert_allclose(short.latent_variance("moments", window=window)["variance"], means)
    band = short.latent_variance("moments", window=3).iloc[100]
    assert 7 * band["variance"] / band["upper"] == pytest.approx(stats.chi2.ppf(0.05, 7))


def test_paths_have_the_moments_of_the_forecast(short):
    forecast, paths = short.forecast(52, paths=100), short.simulate(52, paths=20_000, rng=0)
    assert_allclose(paths.rates[:, 1:].mean(axis=0), forecast["rate"], atol=4e-4)
    assert_allclose((paths.volatility**2).mean(axis=0) ** 0.5, forecast["volatility"], rtol=0.015)


def test_paths_without_data_keep_the_stationary_gamma_distribution():
    paths = rv.FongVasicek().simulate(
        TABLE_4, 100, paths=5000, start=0.05, dt=1 / 252, substeps=1, rng=0
    )
    shape = 2 * TABLE_4["lam"] * TABLE_4["nu"] / TABLE_4["tau"] ** 2
    dist = stats.gamma(shape, scale=TABLE_4["nu"] / shape)
    assert stats.kstest(252 * paths.volatility[:, -1] ** 2, dist.cdf).pvalue > 0.01


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: rv.FongVasicek(nodes=3), "nodes must be"),
        (lambda fit: rv.FongVasicek(tick=-1), "tick must be"),
        (lambda fit: rv.FongVasicek(orders=(2, 4, 6)), "belongs to method='emm'"),
        (lambda fit: rv.FongVasicek(method="emm", orders=(1, 1, 0)), "too few moments"),
        (lambda fit: rv.FongVasicek(method="emm", orders="aic"), "three whole numbers"),
        (lambda fit: fit.model.fit(fit.rates), "pass dt="),
        (lambda fit: fit.model.fit(fit.rates, dt=DT, n_jobs=2), "cannot use"),
        (lambda fit: fit.model.fix(fit.rates, TABLE_4 | {"tau": 0}, dt=DT), "tau must be"),
        (lambda fit: fit.model.fix(1e4 * fit.rates, TABLE_4, dt=DT), "same units"),
        (lambda fit: fit.latent_variance("kalman", window=3), "window belongs"),
        (lambda fit: fit.latent_variance("ekf"), "estimator must be"),
    ],
)
def test_refusals(short, call, message):
    with pytest.raises(ValueError, match=message):
        call(short)
