"""Every model in the name table keeps the same interface, in percent and in decimals."""

import functools
import json
import math
import pickle
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

import ratevol as rv
from ratevol.cli import main
from ratevol.models import NAMES
from tests.data import read_shared

RATES = rv.datasets.tbill().loc["1965":"2006"]
HISTORY, LATER = RATES.iloc[:-12], RATES.iloc[-12:]
UNITS = {"percent": 1.0, "decimal": 0.01}

pytestmark = [
    pytest.mark.parametrize("name", NAMES),
    pytest.mark.filterwarnings("ignore::ratevol.SimulationWarning"),
]
in_each_unit = pytest.mark.parametrize("unit", UNITS)


@functools.cache
def fitted(name, unit):
    return rv.model(name).fit(HISTORY * UNITS[unit], rng=0)


def assert_same(one, other):
    assert one.model == other.model
    pd.testing.assert_series_equal(one.params, other.params, check_exact=True)
    pd.testing.assert_series_equal(
        one.volatility, other.volatility, check_exact=True, check_freq=False
    )
    pd.testing.assert_frame_equal(
        one.forecast(3, paths=500), other.forecast(3, paths=500), check_exact=True
    )
    assert one.summary() == other.summary()


@in_each_unit
def test_fit(name, unit):
    fit = fitted(name, unit)
    assert fit.converged
    assert fit.nobs == len(HISTORY) - 1
    assert np.isfinite(fit.params).all()
    for series in (fit.volatility, fit.residuals, fit.std_residuals, fit.loglik_obs):
        assert series.index.equals(HISTORY.index[1:])
        assert np.isfinite(series).all()
    assert fit.loglik == pytest.approx(fit.loglik_obs.sum())
    assert -2 * fit.loglik < fit.aic < fit.bic
    assert_allclose(fit.std_residuals * fit.volatility, fit.residuals, atol=1e-12)
    assert 0.6 < fit.residuals.std() / np.sqrt((fit.volatility**2).mean()) < 1.5
    assert repr(fit.model) in fit.summary()
    assert "<table>" in fit._repr_html_()


def test_units_change_nothing(name):
    percent, decimal = (fitted(name, unit) for unit in UNITS)
    assert decimal.loglik - decimal.nobs * math.log(100) == pytest.approx(percent.loglik, abs=0.01)
    assert_allclose(100 * decimal.volatility, percent.volatility, rtol=2e-3)
    assert_allclose(100 * decimal.forecast(3), percent.forecast(3), rtol=0.02)


@in_each_unit
def test_forecast_agrees_with_update_and_simulation(name, unit):
    fit = fitted(name, unit)
    forecast = fit.forecast(12)
    assert forecast.index.equals(LATER.index)
    assert np.isfinite(forecast).all(axis=None)
    first = forecast.iloc[0]
    assert first["volatility"] == pytest.approx(
        fit.update(LATER * UNITS[unit]).volatility.iloc[-12], rel=1e-9
    )
    step = fit.simulate(1, paths=40_000, rng=1).rates[:, 1]
    expected = first[["5%", "50%", "95%"]].to_numpy()
    assert_allclose(np.quantile(step, [0.05, 0.5, 0.95]), expected, atol=0.15 * first["volatility"])


def test_simulation_repeats_at_any_n_jobs(name):
    fit = fitted(name, "percent")
    one, two = (fit.simulate(40, paths=30_000, rng=7, n_jobs=jobs) for jobs in (1, 2))
    assert one.rates.shape == (30_000, 41)
    assert one.volatility.shape == (30_000, 40)
    assert np.isfinite(one.rates).all()
    assert_array_equal(one.rates, two.rates)
    assert (one.rates[:, 0] == HISTORY.iloc[-1]).all()


@in_each_unit
def test_update_keeps_the_past(name, unit):
    fit, later = fitted(name, unit), LATER * UNITS[unit]
    at_once, stepwise = fit.update(later), fit.update(later[:1]).update(later[1:])
    assert_array_equal(at_once.params, fit.params)
    assert_allclose(at_once.volatility[: fit.nobs], fit.volatility, rtol=1e-12)
    assert_allclose(stepwise.volatility, at_once.volatility, rtol=1e-12)
    changed = later.copy()
    changed.iloc[-1] *= 1.5
    assert_allclose(fit.update(changed).volatility, at_once.volatility, rtol=1e-12)
    with pytest.raises(rv.DataError, match="overlap or precede"):
        at_once.update(later)


@in_each_unit
def test_save_load_and_pickle(name, unit, tmp_path):
    fit = fitted(name, unit).update(LATER[:2] * UNITS[unit])
    fit.save(tmp_path / "model.json")
    assert_same(rv.load(tmp_path / "model.json"), fit)
    assert_same(pickle.loads(pickle.dumps(fit)), fit)


@in_each_unit
def test_plot_and_diagnose(name, unit):
    fit = fitted(name, unit)
    axes = fit.plot(ax=Figure().subplots())
    assert any(np.array_equal(line.get_ydata(), fit.volatility) for line in axes.lines)
    assert fit.diagnose()["pvalue"].dropna().between(0, 1).all()


@in_each_unit
def test_command_line(name, unit, tmp_path, monkeypatch, capsys):
    def run(line):
        assert main([*line.split(), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    monkeypatch.chdir(tmp_path)
    fit, later = fitted(name, unit), LATER * UNITS[unit]
    fit.rates.to_csv("old.csv")
    later.to_csv("new.csv")
    normal = " --dist normal" * (NAMES[name][0] == "garch")
    report = run(f"fit old.csv --model {name}{normal} --save model.json")
    assert report["loglik"] == pytest.approx(fit.loglik, abs=0.01)
    assert run("update model.json new.csv")["nobs"] == len(RATES) - 1
    expected = fit.update(later).forecast(1)["volatility"].iloc[0]
    assert run("forecast model.json --horizon 1")[0]["volatility"] == pytest.approx(expected, 0.01)
    assert len(run("simulate model.json --horizon 3 --paths 50")) == 4


def test_sticky_quotes_never_pass_with_a_collapsed_density(name):
    rates = read_shared("effr.csv")["2017":"2018"]
    with warnings.catch_warnings(record=True, action="always") as caught:
        fit = rv.model(name).fit(rates, rng=0)
    unchanged = fit.loglik_obs[rates.diff().iloc[1:] == 0]
    if np.mean(np.exp(unchanged) * 0.01 > 5) >= 0.05:
        assert not fit.converged
        assert re.search(r"\d+% of the quotes are unchanged.*tick=", str(caught[-1].message))
    assert np.isfinite(fit.volatility).all()


def test_pricing(name):
    percent, decimal = (
        rv.pricing.zero_coupon(fitted(name, unit), 1.0, unit=unit, paths=2000, rng=0)
        for unit in UNITS
    )
    assert percent.price == pytest.approx(math.exp(-HISTORY.iloc[-1] / 100), abs=0.01)
    assert decimal.price == pytest.approx(percent.price, abs=3 * percent.std_error)


@pytest.mark.parametrize(
    ("rates", "message"),
    [
        (np.full(300, 2.5), "constant"),
        (HISTORY[:4], "too few"),
        (HISTORY.mask(HISTORY > 16), "NaN"),
    ],
)
def test_bad_data_is_refused(name, rates, message):
    with pytest.raises(rv.DataError, match=message):
        rv.model(name).fit(rates, dt=1 / 12)
