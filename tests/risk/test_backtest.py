import functools
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import ratevol as rv
from ratevol.models import NAMES
from ratevol.risk import _statistics

DATES = pd.bdate_range("2020-01-01", periods=700)
WALK = pd.Series(3 + 0.05 * np.random.default_rng(5).normal(size=700).cumsum(), DATES)


def walk_model(deviation, rates=WALK):
    return rv.Levels(gamma=0, drift="zero").fix(rates, {"omega": deviation**2})


@functools.cache
def walks():
    models = {"true": 0.05, "low": 0.035, "high": 0.1}
    return rv.risk.backtest({k: walk_model(v) for k, v in models.items()}, WALK, test=600)


@pytest.mark.parametrize("horizon", [1, 10])
def test_limits_and_scores_are_the_normals(horizon):
    table, deviation = walks().forecasts("true", horizon), 0.05 * horizon**0.5
    move = WALK.diff(horizon).shift(-horizon).iloc[99:-horizon]
    pd.testing.assert_series_equal(table["move"], move, check_names=False)
    limit, z = stats.norm.ppf(0.99) * deviation, move / deviation
    shortfall = stats.norm.pdf(stats.norm.ppf(0.975)) / 0.025 * deviation
    assert_allclose(table.filter(like="value_at_risk").mean(), limit, rtol=0.01)
    assert_allclose(table.filter(like="expected_shortfall").mean(), shortfall, rtol=0.01)
    assert_allclose(table["pit"], stats.norm.cdf(z), atol=0.05)
    crps = deviation * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5)
    assert table["crps"].mean() == pytest.approx(crps.mean(), rel=0.01)
    pinball = 0.01 * limit + (move.abs() - limit).clip(lower=0) / 2
    assert table["pinball"].mean() == pytest.approx(pinball.mean(), rel=0.05)
    assert_array_equal(table["fall_breach"], -table["move"] > table["fall_value_at_risk"])


def test_verdicts():
    verdicts = walks().verdicts()
    assert verdicts["verdict"]["true"] in ("holds", "watch")
    assert verdicts["verdict"][["low", "high"]].tolist() == ["fails", "too wide"]
    count = walks().summary().loc[("low", 1, "rise"), "breaches"]
    assert f"too many breaches in 1-day rises ({count}, against" in verdicts["reason"]["low"]
    worst = walks().forecasts("low", 1)["move"].idxmax()
    assert f"1-day rises (most of all from {worst.date()})" in verdicts["reason"]["low"]
    scores = walks().scores().loc[1]
    assert scores["crps"].idxmin() == "true"
    assert scores.loc["high", "crps_pvalue"] < 0.01
    assert pickle.loads(pickle.dumps(walks())).summary().equals(walks().summary())


def test_the_statistics_are_the_published_ones():
    rng = np.random.default_rng(0)
    breaches, pit = rng.random((400, 1)) < 0.1, rng.random((400, 1)) ** 1.2
    both = _statistics.kupiec(breaches, 0.05) + _statistics.independence(breaches, 1)
    assert both == pytest.approx(rv.evaluation.christoffersen(breaches[:, 0], 0.95).statistic)
    z = stats.norm.ppf(pit[:, 0])
    errors = z[3:] - np.polyval(np.polyfit(z[:-3], z[3:], 1), z[:-3])
    gain = stats.norm.logpdf(errors, scale=errors.std()) - stats.norm.logpdf(z[3:])
    assert _statistics.berkowitz(pit, 3) == pytest.approx(2 * gain.sum())


def test_a_move_exactly_at_the_limit_is_no_breach():
    ticks = np.resize([0, 0, 1, 0, 0, -1, 0, 1, -1, 0], 200)
    ticks[[150, 151]] = 2, -2
    rates = pd.Series(np.round(4.33 + 0.01 * ticks.cumsum(), 2), DATES[:200])
    table = rv.risk.backtest({"m": walk_model(0.0045, rates)}, rates, horizons=1, test=100)
    record = table.forecasts("m", 1)
    assert_allclose(record.filter(like="value_at_risk"), 0.01)
    assert table.summary()["breaches"].tolist() == [1, 1]
    assert (table.summary()["expected"] < 0.2).all()


def test_later_rates_and_workers_change_no_limit():
    changed = WALK.where(WALK.index < DATES[670], 2 * WALK)
    one, other = (
        rv.risk.backtest("garch", rates, test=60, refit=25, n_jobs=jobs).forecasts("garch", 10)
        for rates, jobs in ((WALK, None), (changed, 2))
    )
    limits = [table.filter(regex="risk|shortfall") for table in (one, other)]
    assert limits[0][: DATES[669]].equals(limits[1][: DATES[669]])
    assert not limits[0][: DATES[670]].equals(limits[1][: DATES[670]])


def test_regressors_are_known_in_advance():
    event = pd.Series(np.arange(700) % 20 == 0, DATES, dtype=float)
    rates = WALK + event.cumsum()
    result = rv.risk.backtest({"m": rv.Levels(gamma=0)}, rates, x=event, horizons=1, test=100)
    limits = result.forecasts("m", 1)["rise_value_at_risk"]
    assert_array_equal(limits > 0.5, event.shift(-1)[limits.index])


def test_a_failure_costs_only_its_own_dates():
    rates = WALK.where(WALK.index < DATES[650], WALK - WALK.max())
    with pytest.warns(rv.ConvergenceWarning, match="cir: 1 of 1 fits.*positive"):
        result = rv.risk.backtest({"cir": rv.Levels(gamma=0.5), "plain": "garch"}, rates, test=150)
    assert result.forecasts("cir", 1).index[-1] == DATES[649]
    assert len(result.forecasts("plain", 1)) == 150
    assert "failed" in result.verdicts()["reason"]["cir"]
    assert result.scores().notna().all(axis=None)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::ratevol.ConvergenceWarning")
@pytest.mark.parametrize("name", NAMES)
def test_every_model(name):
    rates = rv.datasets.tbill()["1965":"2000"]
    result = rv.risk.backtest(name, rates, horizons=(1, 3), test=60)
    assert result.summary().notna().all(axis=None)
    exact = rv.model(name).fit(rates[:-60], rng=0).update(rates[-60:]).predictive.ppf(0.99)
    ratios = result.forecasts(name, 1)["rise_value_at_risk"].to_numpy() / exact[-60:]
    assert ratios.median() == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"horizons": []}, ValueError, "empty"),
        ({"horizons": 0}, ValueError, "horizon"),
        ({"confidence": 99}, ValueError, "confidence"),
        ({"test": 30}, rv.DataError, "too few rows"),
        ({"paths": 10}, ValueError, "paths"),
        ({"models": rv.Levels().fit(WALK)}, TypeError, "fit.model"),
        ({"rates": -WALK, "models": "levels"}, rv.DataError, "no model has a forecast"),
    ],
)
def test_bad_arguments(options, error, message):
    with pytest.raises(error, match=message):
        rv.risk.backtest(**{"models": "garch", "rates": WALK} | options)


def test_the_traffic_light_is_basels():
    zones = [rv.risk.traffic_light(np.arange(300)[::-1] < k).zone for k in (0, 4, 5, 9, 10)]
    assert zones == ["green", "green", "amber", "amber", "red"]
    assert rv.risk.traffic_light(np.arange(300) < 50).breaches == 0
    with pytest.raises(rv.DataError, match="True and False"):
        rv.risk.traffic_light([0.5])


def test_overlapping_moves_get_wider_zones_of_the_same_probability():
    light = rv.risk.traffic_light(np.zeros(250), horizon=10)
    walks = np.random.default_rng(1).normal(size=(20_000, 260)).cumsum(axis=1)
    counts = (walks[:, 10:] - walks[:, :-10] > stats.norm.ppf(0.99) * 10**0.5).sum(axis=1)
    assert (counts <= light.green_to).mean() < 0.953
    assert (counts <= light.green_to + 1).mean() > 0.947
    assert 0 < (counts > light.amber_to).sum() < 10
