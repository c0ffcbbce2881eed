"""Auto, and its parts around GARCH, on simulated policy rates and on real ones."""

import functools
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import ratevol as rv
from ratevol.cli import main
from tests.data import read_shared, shared

DAYS = pd.bdate_range("2015-01-01", periods=900, name="date")
MEETINGS = pd.date_range("2015-01-28", periods=40, freq="42D")
MOVES = dict.fromkeys([3, 4, 5, 9, 10, 16, 17, 18, 19, 20, 21], 0.25)
EVE = MEETINGS[21]
LEVELS = [0.01, 0.1, 0.5, 0.9, 0.99]
LAYERED = [rv.Auto, functools.partial(rv.GARCH, dist="t", drift="zero", tick="auto")]


@functools.cache
def overnight(lag=1, dip=0.0):
    """A policy rate with noise of a tick, which dips on the last weekday of each month."""
    noise = np.random.default_rng(0).choice([-0.01, 0, 0.01], len(DAYS), p=[0.1, 0.8, 0.1])
    rates = pd.Series(1 + noise - dip * DAYS.is_month_end, DAYS)
    for meeting, move in MOVES.items():
        rates[MEETINGS[meeting] + pd.Timedelta(days=lag) :] += move
    return rates.round(2)


def moves(fit, horizon, **options):
    table = fit.forecast(horizon, quantiles=LEVELS, **options)
    return table.iloc[:, 2:-2] - fit.rates.iloc[-1]


@pytest.mark.parametrize("lag", [0, 1, 6])
@pytest.mark.parametrize("build", LAYERED)
def test_a_decision_is_forecast_on_the_day_that_it_reaches_the_rate(build, lag):
    fit = build(meetings=MEETINGS).fit(overnight(lag)[: EVE - pd.Timedelta(days=2)])
    assert_allclose(fit.jumps, [0.25] * 10, atol=0.021)
    assert f"{lag} day(s) after" in " ".join(fit.summary().split())
    median, landing = moves(fit, 10)["50%"], EVE + pd.Timedelta(days=lag)
    assert_allclose(median, 0.25 * (median.index >= landing), atol=0.03)


def test_without_dates_the_spacing_of_jumps_is_the_guide():
    rates = overnight()
    early, due = (rv.Auto().fit(rates[: EVE - pd.Timedelta(days=days)]) for days in (35, 5))
    assert moves(early, 10)["99%"].iloc[-1] < 0.05
    assert moves(due, 10)["50%"].iloc[-1] == pytest.approx(0.25, abs=0.02)
    assert rv.Auto(jumps="false").fit(rates).jumps.empty


@pytest.mark.parametrize("build", LAYERED)
@pytest.mark.parametrize("meetings", [None, MEETINGS])
def test_the_exact_first_step_is_that_of_the_paths(build, meetings):
    fit = build(meetings=meetings, jumps=True, calendar=True).fit(overnight()[:EVE])
    first = fit.forecast(1, quantiles=[0.1, 0.6, 0.95], confidence=0.8).iloc[0]
    step = fit.simulate(1, paths=40_000, rng=0).rates[:, 1]
    assert_allclose(first[2:5], np.quantile(step, [0.1, 0.6, 0.95]), atol=0.011)
    assert_allclose(first[:2], [step.mean(), step.std()], atol=0.003)
    worst = np.sort(step)[-8000:].mean() - fit.rates.iloc[-1]
    assert first["expected_shortfall"] == pytest.approx(worst, abs=0.01)
    later = fit.update(overnight()[EVE:].iloc[1:2])
    assert later.volatility.iloc[-1] == pytest.approx(first["volatility"], rel=1e-9)


def test_given_probabilities_are_the_forecast(tmp_path):
    file = tmp_path / "meetings.csv"
    rows = (f"{day:%Y-%m-%d}," + ("0.3,0.7" if day == EVE else ",") for day in MEETINGS)
    file.write_text("date,-0.5,0\n" + "\n".join(rows))
    model = rv.Auto(meetings=dict.fromkeys(MEETINGS) | {EVE: {-0.5: 0.3, 0: 0.7}})
    assert rv.Auto(meetings=file) == rv.Auto(meetings=pd.read_csv(file)) == model
    fit = model.fit(overnight()[: EVE - pd.Timedelta(days=2)])
    ends = fit.simulate(10, paths=20_000, rng=0).rates[:, -1] - fit.rates.iloc[-1]
    assert np.mean(ends < -0.4) == pytest.approx(0.3, abs=0.015)
    assert np.mean(ends > 0.1) < 0.005


def test_a_forecast_past_the_last_meeting_warns():
    fit = rv.Auto(meetings=MEETINGS[:22]).fit(overnight()[: EVE - pd.Timedelta(days=7)])
    fit.forecast(5)
    with pytest.warns(rv.DataWarning, match=f"runs past {EVE:%Y-%m-%d}"):
        assert fit.forecast(60)["volatility"].iloc[20:].max() > 0.1


@pytest.mark.parametrize("build", LAYERED)
def test_a_month_end_dip_is_expected_and_comes_back(build):
    fit = build(calendar=True, reversal=True).fit(overnight(dip=0.06)[:"2018-05-29"])
    assert_allclose(moves(fit, 3)["50%"], [0, -0.06, 0], atol=0.025)
    assert "at month ends" in fit.summary()


def test_a_spike_is_no_policy_jump_and_the_next_is_expected_to_reverse():
    rates = overnight().copy()
    rates[["2018-02-07", "2018-03-20"]] += 0.6
    fit = rv.Auto().fit(rates[:"2018-03-20"])
    assert pd.Timestamp("2018-02-07") not in fit.jumps.index
    assert moves(fit, 1)["10%"].iloc[0] == pytest.approx(-0.6, abs=0.05)
    assert len(fit.update(rates["2018-03-21":]).jumps) == len(MOVES)


def test_no_cut_is_forecast_through_zero():
    rates = (3.8 - overnight()[: MEETINGS[22]]).round(2)
    assert rv.Auto(meetings=MEETINGS).fit(rates).forecast(5, quantiles=[0.01])["1%"].min() > 0


@pytest.mark.parametrize("build", LAYERED)
def test_momentum_carries_a_trend_on(build):
    drift = np.repeat([0.01, -0.01, 0.01], 300)
    rates = pd.Series(2 + np.cumsum(drift + np.random.default_rng(1).normal(0, 0.02, 900)), DAYS)
    on, off = (build(momentum=m, reversal=False).fit(rates.round(3)) for m in (True, False))
    assert 0.04 < moves(on, 10)["50%"].iloc[-1] < 0.15
    assert off.forecast(10)["rate"].iloc[-1] == pytest.approx(rates.iloc[-1], abs=0.01)


@pytest.mark.parametrize("build", LAYERED)
def test_it_is_saved_with_its_meetings(build, tmp_path):
    meetings = dict.fromkeys(MEETINGS) | {EVE: {0.25: 1.0}}
    fit = build(meetings=meetings, calendar=True).fit(overnight()[:EVE])
    fit.save(tmp_path / "model.json")
    for copy in (rv.load(tmp_path / "model.json"), pickle.loads(pickle.dumps(fit))):
        assert copy.model == fit.model
        assert_array_equal(copy.forecast(3, paths=200), fit.forecast(3, paths=200))


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(510, 890), st.floats(-1, 1))
def test_later_quotes_change_no_earlier_forecast(row, shift):
    rates = overnight(dip=0.06)
    fit, changed = rv.Auto(meetings=MEETINGS).fit(rates[:500]), rates[500:].copy()
    changed.iloc[row - 500 :] += round(shift, 2)
    one, other = (fit.update(later, on_slip="allow") for later in (rates[500:], changed))
    assert_array_equal(one.volatility[:row], other.volatility[:row])
    assert_allclose(one.predictive.ppf(0.99)[:row], other.predictive.ppf(0.99)[:row], atol=1e-12)


@pytest.mark.parametrize("name", ["effr", "corra", "jgb_1y"])
def test_the_unit_changes_nothing(name):
    rates = pd.read_csv(shared(f"league/{name}.csv"), index_col=0, parse_dates=True).iloc[-1200:, 0]
    percent, *others = (
        rv.Auto().fit(rates * unit).forecast(10, paths=2000) / unit for unit in (1, 0.01, 100)
    )
    for other in others:
        assert_allclose(other, percent, rtol=1e-5, atol=1e-7)


def test_the_funds_rate_on_the_eve_of_a_meeting():
    rates = read_shared("effr.csv")[:"2023-05-02"][-2500:]
    fit = rv.Auto(meetings=shared("league/meetings/fed.csv")).fit(rates)
    assert 0.25 <= fit.forecast(10)["value_at_risk"].iloc[-1] <= 0.55


@pytest.mark.parametrize("name", ["effr.csv", "dtb3.csv"])
def test_ten_years_ahead_is_sane(name):
    paths = rv.Auto().fit(read_shared(name)[-2500:]).simulate(2520, paths=256, rng=0)
    low, median, high = np.quantile(paths.rates[:, -1], [0.05, 0.5, 0.95])
    assert -5 < low < high - 3
    assert paths.rates[0, 0] < high < 16
    assert median == pytest.approx(paths.rates[0, 0], abs=2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"meetings": []}, "no dates"),
        ({"meetings": ["01/02/2020"]}, "not a date"),
        ({"meetings": 3}, "list of dates"),
        ({"meetings": {"2020-01-29": {0.25: 60, 0: 40}}}, "probability"),
        ({"meetings": {"2020-01-29": {0.25: 0.6}}}, "sum to 0.6"),
        ({"calendar": "maybe"}, "True or False"),
        ({"step": 0}, "above 0"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        rv.Auto(**options)


def test_meetings_need_frequent_dated_rates_and_no_lags():
    for rates, message in ((overnight().to_numpy(), "dates"), (rv.datasets.tbill(), "weekly")):
        with pytest.raises(rv.DataError, match=message):
            rv.Auto(meetings=MEETINGS).fit(rates)
    with pytest.raises(ValueError, match="exclude lags"):
        rv.GARCH(jumps=True, lags=1)


def test_the_command_line_names_auto_for_such_a_rate(tmp_path, capsys):
    overnight().to_csv(file := tmp_path / "rate.csv")
    for line, named in ((f"fit {file}", True), (f"fit {file} --model auto", False), ("fit", False)):
        main(line.split())
        assert ("--model auto" in capsys.readouterr().err) == named
