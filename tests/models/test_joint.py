import functools
import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy import stats

import ratevol as rv
from tests.data import shared
from tests.twins import dcc as twin

TARGET = np.array([[1, 0.8, 0.5], [0.8, 1, 0.7], [0.5, 0.7, 1]])
SIZES = np.array([0.02, 0.04, 0.05])
PLAIN = rv.Levels(gamma=0, drift="zero")
TIES = ["dcc", "ewma", "constant", "history"]
SPREAD = {"3m": 100.0, "10y": -60.0}


@functools.cache
def simulated(dates=1200, alpha=0.04, nu=None):
    scores = twin.simulate(TARGET, alpha, 0.93, dates, np.random.default_rng(0), nu)
    index = pd.bdate_range("2000-01-03", periods=dates)
    return pd.DataFrame(8 + (SIZES * scores).cumsum(axis=0), index, ["3m", "2y", "10y"])


def ragged(frame):
    """One tenor starts late, and another has holidays of its own."""
    frame = frame.copy()
    frame.iloc[: len(frame) // 3, 0] = frame.iloc[7::25, 1] = np.nan
    return frame


@functools.cache
def fitted(correlation="dcc"):
    copula = {} if correlation == "history" else {"copula": "normal"}
    return rv.Joint(PLAIN, correlation=correlation, **copula).fit(simulated())


@pytest.mark.parametrize("spoil", [pd.DataFrame.copy, ragged])
def test_dcc_recovers_simulated_parameters(spoil):
    fit = rv.Joint(PLAIN).fit(spoil(simulated(5000)))
    errors = np.sqrt(fit._estimate.covariances["robust"].diagonal())
    assert fit.converged
    assert (errors < 0.012).all()
    assert (np.abs(fit.params[["alpha", "beta"]] - [0.04, 0.93]) < 3 * errors).all()
    assert_allclose(fit._estimate.extra["target"], TARGET, atol=0.04)
    assert fit.params["nu"] > 30


def test_it_finds_the_copulas_tails():
    assert rv.Joint(PLAIN).fit(simulated(nu=5)).params["nu"] == pytest.approx(5, abs=1.3)


def test_the_correlation_and_covariance_are_the_textbooks():
    fit = fitted()
    shocks = np.column_stack([member.std_residuals for member in fit.members.values()])
    states = twin.run(shocks, shocks.T @ shocks / len(shocks), *fit.params)[1]
    assert_allclose(fit.correlation(), twin.correlation(states[-1]), atol=1e-5)
    assert_allclose(fit.correlation("2000-01-18"), twin.correlation(states[10]), atol=1e-5)
    sizes = fit.forecast().xs("volatility", axis=1, level=1).iloc[0]
    assert_allclose(fit.covariance(), fit.correlation() * np.outer(sizes, sizes))
    parts = fit.principal_components()
    loadings = parts[fit.rates.columns]
    assert_allclose(loadings.T * parts["volatility"] ** 2 @ loadings, fit.covariance())
    assert parts["share"].is_monotonic_decreasing
    assert (loadings.loc["level"] > 0).all()
    assert loadings.at["slope", "10y"] > 0 > loadings.at["slope", "3m"]


@pytest.mark.parametrize("horizon", [1, 10])
@pytest.mark.parametrize("correlation", TIES[:3])
def test_normal_rates_have_the_normal_value_at_risk(correlation, horizon):
    fit = fitted(correlation)
    risk = fit.value_at_risk(SPREAD, unit="percent", horizon=horizon)
    held = 100 * risk.table["dv01"]
    moves = fit.covariance(horizon) @ held
    deviation, z = np.sqrt(held @ moves), stats.norm.ppf(0.99)
    assert risk.value_at_risk == pytest.approx(z * deviation, rel=0.03)
    assert risk.expected_shortfall == pytest.approx(100 * stats.norm.pdf(z) * deviation, rel=0.03)
    assert_allclose(risk.table["share"], held * moves / deviation**2, atol=0.04)
    totals = risk.table[["value_at_risk", "expected_shortfall"]].sum()
    assert_allclose(totals, [risk.value_at_risk, risk.expected_shortfall])


def test_history_replays_the_same_dates():
    fit = fitted("history")
    past = 100 * simulated().diff().iloc[-1000:] @ pd.Series({"2y": 0.0} | SPREAD)
    risk = fit.value_at_risk(SPREAD, unit="percent")
    assert risk.value_at_risk == pytest.approx(past.quantile(0.99), rel=0.1)
    moves = np.diff(fit.simulate(12, paths=4000, rng=0).rates, axis=1)
    assert_allclose(np.corrcoef(moves[:, -1].T), fit.correlation(), atol=0.04)


def test_any_model_keeps_its_own_distribution_at_every_step():
    models = {"3m": "auto", "2y": rv.SV(method="ml"), "10y": rv.SWARCH()}
    fit = rv.Joint(models, correlation="constant").fit(simulated().iloc[-500:].round(2), rng=0)
    paths = fit.simulate(5, paths=6000, rng=1)
    assert_array_equal(paths.rates, fit.simulate(5, paths=6000, rng=1, n_jobs=2).rates)
    assert paths.index[1:].equals(fit.forecast(5, paths=100).index)
    for column, member in fit.members.items():
        own = member.simulate(5, paths=6000, rng=2).rates.round(9)
        assert stats.ks_2samp(paths[column].round(9), own).pvalue.min() > 1e-3
        assert_allclose(np.diff(paths[column]).std(axis=0), np.diff(own).std(axis=0), rtol=0.1)
    assert_allclose(np.corrcoef(np.diff(paths.rates, axis=1)[:, 3].T), fit.correlation(), atol=0.06)


def test_paths_revert_as_their_models_do():
    paths = fitted().simulate(60, paths=3000, rng=0, mean_reversion=25.0)["2y"]
    assert np.corrcoef(paths[:, -1], paths[:, -11])[0, 1] == pytest.approx(0.37, abs=0.06)


@pytest.mark.parametrize("correlation", TIES)
def test_updates_keep_the_past_and_the_backtest_is_the_forecast(correlation):
    frame = ragged(simulated())
    fit = rv.Joint(PLAIN, correlation=correlation).fit(frame.iloc[:-30])
    later = fit.update(frame.iloc[-30:])
    assert_frame_equal(later.rates, frame, check_freq=False)
    assert_frame_equal(later.correlation(frame.index[-30]), fit.correlation())
    late_column = fit.update(frame.iloc[-30:-25, 1:]).update(frame.iloc[-30:-25, :1])
    assert_frame_equal(late_column.update(frame.iloc[-25:]).covariance(), later.covariance())
    past = later.past_value_at_risk(SPREAD, unit="percent", last=30, paths=50_000)
    then = fit.value_at_risk(SPREAD, unit="percent").value_at_risk
    assert past["value_at_risk"].iloc[0] == pytest.approx(then, rel=0.04)
    assert_allclose(past["loss"], 100 * frame[list(SPREAD)].diff()[-30:] @ pd.Series(SPREAD))


@pytest.mark.parametrize("correlation", TIES)
def test_save_load_and_pickle(correlation, tmp_path):
    frame = ragged(simulated()).iloc[-700:].set_axis([0.25, 2, 10], axis=1)
    models = {0.25: "fhs", 2.0: PLAIN, 10.0: "garch"} if correlation == "dcc" else PLAIN
    fit = rv.Joint(models, correlation=correlation).fit(frame)
    fit.save(path := tmp_path / "curve.json")
    for copy in (rv.load(path), pickle.loads(pickle.dumps(fit))):
        assert copy.model == fit.model
        assert copy.summary() == fit.summary()
        assert_array_equal(copy.simulate(2, rng=0).rates, fit.simulate(2, rng=0).rates)
    document = json.loads(path.read_text())
    document["data"]["members"].pop()
    for _ in range(2):
        path.write_text(json.dumps(document))
        with pytest.raises(rv.FormatError, match="damaged"):
            rv.load(path)
        document.pop("checksum", None)


def test_a_file_of_format_1_opens_whole():
    fit = rv.load(Path(__file__).parents[1] / "saved" / "format-1" / "joint" / "dcc.json")
    assert_allclose(
        fit.covariance().iloc[0],
        [0.0003211317992650839, 0.0006219003466917899, 0.0004825855064030812],
        rtol=1e-8,
    )


def test_rates_without_dates():
    rates = ragged(simulated()).to_numpy()
    fit = rv.Joint(PLAIN).fit(rates[:-10]).update(rates[-10:])
    assert_array_equal(fit.rates, rates)
    assert list(fit.simulate(2).index) == [0, 1, 2]


def test_a_suspended_rate_is_taken_from_its_return():
    frame = simulated().copy()
    frame.iloc[100:300, 2] = np.nan
    fit = rv.Joint(PLAIN).fit(frame.iloc[:-30])
    assert fit.members["10y"].rates.index[0] == frame.index[300]
    assert "after a gap" in fit.summary()
    with pytest.warns(rv.DataWarning, match="10y has no quote after"):
        fit.update(frame.iloc[-30:, :2])


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda f: f["2y"], "takes a DataFrame"),
        (lambda f: f[["2y"]], "at least two"),
        (lambda f: f.assign(new=np.nan), "new has no quote"),
        (lambda f: f.assign(old=f["2y"][:"2002"]), "old has no quote after 2002-12-31"),
        (lambda f: f.assign(copy=f["2y"] + 1), "2y and copy move as one"),
        (lambda f: f.assign(flat=1.0), "flat: the series is constant"),
        (lambda f: f.assign(weekly=f["2y"][::5]), "one frequency"),
        (lambda f: f.set_axis(["a", "a", "b"], axis=1), "two columns"),
        (lambda f: f[::-1], "order|newest"),
    ],
)
def test_bad_data(spoil, message):
    with pytest.raises(rv.DataError, match=message):
        rv.Joint(PLAIN).fit(spoil(simulated()))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rv.Joint(correlation="bekk"), "correlation"),
        (lambda: rv.Joint(decay=0.94), "cannot use the option decay"),
        (lambda: rv.Joint({"3m": PLAIN}).fit(simulated()), "none for 2y, 10y"),
        (lambda: fitted().value_at_risk({"5y": 1}, unit="bp"), "not among the rates"),
        (lambda: fitted().value_at_risk([1, 2], unit="bp"), "2 values for 3"),
        (lambda: fitted().value_at_risk(0, unit="bp"), "no position"),
        (lambda: fitted().correlation("2000"), "no single step"),
        (lambda: fitted().update(simulated()[-1:]), "3m: .*overlap"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.slow
def test_the_treasury_curves_limits_hold_out_of_sample():
    frame = rv.read_panel(shared("files/fed_h15_cmt.csv"))
    fit = rv.Joint(rv.Auto()).fit(frame.iloc[:-1500]).update(frame.iloc[-1500:])
    spread = pd.Series({"RIFLGFCM03_N.B": 1, "RIFLGFCY02_N.B": -1})
    for position in (1, spread, -spread):
        past = fit.past_value_at_risk(position, unit="percent", last=1500)
        assert len(past) == 1500
        assert 0.005 <= past["breach"].mean() <= 0.018
    assert fit.principal_components()["share"].sum() > 0.95
