"""What a stochastic-volatility result offers: summaries, forecasts and paths."""

import json
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import ratevol as rv
from tests.twins import sv as twin

TWO = {"mu": -5.0, "phi": 0.8, "sigma2": 0.2, "gap": 1.5, "p01": 0.05, "p10": 0.2}


@pytest.fixture(scope="module")
def rates(tbill):
    return tbill.loc["1970":"1990"]


@pytest.fixture(scope="module")
def fit(rates):
    return rv.RegimeSV(draws=1000, priors={"gap": (2, 0.3), "p01": (5, 45), "p10": (10, 30)}).fit(
        rates, rng=0
    )


def test_draws_and_their_summaries(fit):
    draws, table = fit.draws, fit.posterior(0.9)
    assert draws.index.names == ["chain", "draw"]
    assert draws.index[-1] == (3, 999)
    assert list(draws) == list(TWO)
    assert (draws["gap"] > 0).all()
    assert_allclose(draws.mean(), fit.params[2:])
    assert_allclose(draws.cov(), fit.cov().iloc[2:, 2:])
    assert_allclose(fit.conf_int(0.9)[2:], draws.quantile([0.05, 0.95]).T)
    assert_allclose(table["5%"][:6], draws.quantile(0.05))
    assert table.loc["half_life", "median"] == pytest.approx(
        np.median(np.log(0.5) / np.log(draws["phi"]))
    )
    assert table.loc["duration[high]", "mean"] == pytest.approx((1 / draws["p10"]).mean())
    assert fit.durations["low"] == 1 / fit.params["p01"]
    assert fit.persistence**fit.half_life == pytest.approx(0.5)
    assert "r_hat" in fit.summary()
    draws.iloc[:] = 0
    assert fit.draws.all(axis=None)


def test_the_filter_is_that_at_the_posterior_mean(fit, rates):
    assert_array_equal(fit.loglik_obs, fit.model.fix(rates, fit.params).loglik_obs)


def test_latent_states_follow_an_update(fit, tbill):
    later = fit.update(tbill.loc["1991"])
    for result in (fit, later):
        chances = result.regime_probabilities
        assert chances.index.equals(result.volatility.index)
        assert_allclose(chances.sum(axis=1), 1)
        assert chances.loc["1980-05-01", "high"] > 0.7
    ratio = later.smoothed_volatility[: fit.nobs] / fit.smoothed_volatility
    assert ratio.median() == pytest.approx(1, abs=0.05)


def test_only_a_sampled_result_has_draws(fit, rates, monkeypatch):
    with pytest.raises(AttributeError, match="method='mcmc'"):
        _ = rv.RegimeSV().fix(rates, TWO).draws
    monkeypatch.setitem(sys.modules, "arviz", None)
    with pytest.raises(ImportError, match="pip install arviz"):
        fit.to_arviz()


def test_paths_have_the_closed_form_variances(rates):
    fixed = rv.RegimeSV(gamma=0).fix(rates[:"1980-05"], TWO | {"mu": -2.5})
    paths = fixed.simulate(12, paths=100_000, rng=0)
    assert_allclose((paths.volatility**2).mean(axis=0), fixed.forecast(12)["volatility"] ** 2, 0.02)


def test_paths_without_data_are_stationary():
    paths = rv.RegimeSV(gamma=1.0).simulate(TWO | {"mu": -9}, 6, start=4.0, paths=50_000, rng=0)
    h = np.log((paths.volatility / paths.rates[:, :-1]) ** 2)
    of_x, of_s = 0.2 / (1 - 0.8**2), 1.5**2 * 0.2 * 0.8
    assert_allclose(h.mean(axis=0), -9 + 1.5 * 0.2, atol=0.02)
    assert_allclose(h.var(axis=0), of_x + of_s, rtol=0.03)
    assert np.cov(h[:, 0], h[:, 5])[0, 1] == pytest.approx(of_x * 0.8**5 + of_s * 0.75**5, rel=0.06)


@pytest.mark.parametrize("nu", [0, 5])
def test_leverage_moves_the_next_log_variance(nu):
    params = {"mu": -9, "phi": 0.8, "sigma2": 0.2, "rho": 0.6} | ({"nu": nu} if nu else {})
    model = rv.SV(gamma=0, drift="zero", dist="t" if nu else "normal", leverage=True)
    paths = model.simulate(params, 2, start=4.0, paths=40_000, rng=0)
    z, x = np.diff(paths.rates)[:, 0] / paths.volatility[:, 0], 2 * np.log(paths.volatility) + 9
    shock = x[:, 1] - 0.8 * x[:, 0]
    assert shock.var() == pytest.approx(0.2, rel=0.03)
    assert np.corrcoef(twin.signal(z, nu), shock)[0, 1] == pytest.approx(0.6, abs=0.015)
    tail = 2 * (stats.t.sf(3 * np.sqrt(5 / 3), 5) if nu else stats.norm.sf(3))
    assert np.mean(abs(z) > 3) == pytest.approx(tail, rel=0.3)


@pytest.mark.filterwarnings("ignore::ratevol.ConvergenceWarning")
@pytest.mark.parametrize("model", [rv.SV, pytest.param(rv.RegimeSV, marks=pytest.mark.slow)])
@pytest.mark.parametrize("options", [{"method": "ml"}, {"draws": 50, "burn": 50}])
def test_t_errors_and_leverage_have_every_workflow(tbill, tmp_path, model, options):
    rates = tbill.loc["1975":"1984"].round(1)
    fit = model(dist="t", leverage=True, tick=0.1, **options).fit(rates[:-6], rng=0)
    fit.save(tmp_path / "fit.json")
    later = rv.load(tmp_path / "fit.json").update(rates[-6:])
    assert_allclose(later.loglik_obs[:-6], fit.loglik_obs)
    assert fit.forecast(3, rng=0)["volatility"].iloc[0] == pytest.approx(later.volatility.iloc[-6])
    paths = fit.simulate(1, paths=40_000, rng=0)
    assert np.mean(paths.volatility**2) == pytest.approx(later.volatility.iloc[-6] ** 2, rel=0.05)
    assert stats.kstest(later.pit, "uniform").pvalue > 0.01
    assert (later.smoothed_volatility / later.volatility).median() == pytest.approx(1, abs=0.2)
    assert "rho" in later.summary()


def test_each_path_follows_one_posterior_draw(rates):
    model = rv.SV(gamma=0, drift="constant")
    fixed = model.fix(rates, {"const": 0.0, "mu": -5.0, "phi": 0.5, "sigma2": 0.1})
    draws = np.tile([[-0.5, -7, 0, 1e-12], [0.5, -3, 0, 1e-12]], (2, 4, 1))
    estimate = replace(fixed._estimate, extra={"tick": 0.0, "draws": draws})
    paths = model._result(fixed._sample, estimate).simulate(21, paths=4000, rng=0)
    is_second = paths.volatility[:, 1] > 0.1
    assert is_second.mean() == pytest.approx(0.5, abs=0.03)
    expected = np.where(is_second, -3, -7)[:, None] + np.zeros(20)
    assert_allclose(2 * np.log(paths.volatility[:, 1:]), expected, atol=1e-4)
    moves = paths.rates[:, -1] - paths.rates[:, 1]
    assert_allclose([moves[~is_second].mean(), moves[is_second].mean()], [-10, 10], atol=0.1)


def test_parameter_uncertainty_widens_forecasts(rates):
    sampled = rv.SV(gamma=0).fit(rates[:100], rng=0)
    spreads = [
        np.log(result.simulate(60, paths=10_000, rng=0, limit=1e30).volatility[:, -1]).std()
        for result in (sampled, sampled.model.fix(rates[:100], sampled.params))
    ]
    assert spreads[0] > 1.1 * spreads[1]


def test_draws_near_infinite_variance_keep_their_scale(rates):
    model = rv.SV(gamma=0, drift="zero", dist="t")
    fixed = model.fix(rates, {"mu": -1.0, "phi": 0.0, "sigma2": 1e-10, "nu": 2.5})
    draws = [[-1 + np.log(0.2 * nu / (nu - 2)), 0, 1e-10, nu] for nu in (2.001, 3)]
    estimate = replace(fixed._estimate, extra={"tick": 0.0, "draws": np.tile(draws, (2, 4, 1))})
    sampled = model._result(fixed._sample, estimate)
    assert_allclose(sampled.simulate(3, paths=200, rng=0).volatility, np.exp(-0.5), rtol=1e-3)
    assert_allclose(sampled.smoothed_volatility, np.exp(-0.5), rtol=1e-3)


def test_each_draw_starts_from_its_own_state():
    """Draws that put one variance in different regimes must all forecast that variance."""
    calm = 5 + np.cumsum(0.1 * np.random.default_rng(0).standard_normal(300))
    level = np.log(0.01)
    low = [level, 0.5, 1e-4, 4, 1e-6, 0.5]
    high = [level - 4, 0.5, 1e-4, 4, 0.5, 1e-6]
    model = rv.RegimeSV(gamma=0)
    fixed = model.fix(calm, dict(zip(TWO, np.mean([low, high], axis=0), strict=True)))
    estimate = replace(
        fixed._estimate, extra={"tick": 0.0, "draws": np.tile([low, high], (2, 4, 1))}
    )
    paths = model._result(fixed._sample, estimate).simulate(5, paths=500, rng=0)
    assert_allclose(paths.volatility[:, 1:], 0.1, rtol=0.05)


def test_regressors_enter_the_drift(rates):
    x = pd.DataFrame({"event": 1.0 * (rates.index == "1980-05-01")}, index=rates.index)
    fitted = rv.SV(method="ml", drift="linear").fit(rates, x=x)
    assert fitted.params["x[event]"] == pytest.approx(rates.diff()["1980-05-01"], abs=0.3)
    quiet, event = (fitted.forecast(x=[[value]])["rate"].iloc[0] for value in (0.0, 1.0))
    assert event - quiet == pytest.approx(fitted.params["x[event]"])


def test_priors_and_draws_are_saved_and_checked(fit, tmp_path):
    path = tmp_path / "fit.json"
    fit.save(path)
    loaded = rv.load(path)
    assert loaded.model == fit.model
    pd.testing.assert_frame_equal(loaded.draws, fit.draws)
    pd.testing.assert_frame_equal(loaded.regime_probabilities, fit.regime_probabilities)
    document = json.loads(path.read_text())
    document["estimate"]["fields"]["extra"]["items"]["draws"]["shape"] = [4, 2000, 3]
    path.write_text(json.dumps(document))
    with pytest.raises(rv.FormatError, match="draws"):
        rv.load(path)
