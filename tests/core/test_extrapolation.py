"""`update` says when a fit no longer speaks for the quotes, and is quiet otherwise."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ratevol as rv
from tests.data import read_shared

SAVED = Path(__file__).parents[1] / "saved" / "format-1"
WITH_LEVEL = "levels garch egarch tvp garch-x swarch semiparametric kernel ckls ait-sahalia sv"
RATES = 5 + 0.05 * np.random.default_rng(0).standard_normal(200).cumsum()


def test_the_range_is_the_fitted_one_through_small_updates_and_saving(tbill, tmp_path):
    fit = rv.Levels().fit(tbill["1954":"1965"])
    for day, rate in tbill["1966":"1973-06"].items():
        fit = fit.update({day: rate})
    fit.save(tmp_path / "fit.json")
    with pytest.warns(rv.DataWarning, match=r"8.67 at 1973-08-01 is far outside.*0.64 to 4.49"):
        rv.load(tmp_path / "fit.json").update(tbill["1973-07":"1973"])


def test_a_level_effect_does_not_reach_down_to_zero(tbill):
    with pytest.warns(rv.DataWarning, match="0.19 at 2008-11-01 is far outside"):
        rv.Levels().fit(tbill["1985":"2007"]).update(tbill["2008"])


def test_a_model_that_ignores_the_level_has_no_range(tbill):
    assert rv.GARCH(drift="zero").fit(tbill["1954":"1965"]).update(tbill["1966":"1985"]).converged


@pytest.mark.parametrize("name", WITH_LEVEL.split())
def test_every_model_that_depends_on_the_level_is_judged(name):
    fit = rv.load(SAVED / f"{name}.json")
    days = pd.date_range(fit.rates.index[-1], periods=61, freq="MS")[1:]
    rising = pd.Series(fit.rates.iloc[-1] + np.linspace(0.2, 50, 60), days)
    fit.update(rising[:3], on_slip="allow")
    with pytest.warns(rv.DataWarning, match="far outside|run away"):
        fit.update(rising, on_slip="allow")


def test_a_filter_that_runs_away_is_named_at_once_and_in_the_forecast():
    params = {"omega": 1e-4, "alpha": 400.0, "beta": 0.0}
    fit = rv.GARCH(drift="zero", stationary=False).fix(RATES, params)
    with pytest.warns(rv.DataWarning, match="after row 200 the filter has run away.* of 20,"):
        spiked = fit.update([RATES[-1] + 1])
    with pytest.warns(rv.SimulationWarning, match="filter has run away"):
        spiked.forecast(1)
    assert "the filter ran away, to a volatility of" in fit.summary()


def test_a_volatility_that_collapses_is_named():
    fit = rv.GARCH(drift="zero").fix(RATES, {"omega": 1e-14, "alpha": 0.2, "beta": 0.8})
    fit.update([RATES[-1]] * 20)
    with pytest.warns(rv.DataWarning, match="volatility has collapsed"):
        fit.update([RATES[-1]] * 80)


@pytest.mark.parametrize("name", ["garch", "egarch", "garch-x", "tvp"])
def test_ordinary_years_pass_quietly(name):
    rates = read_shared("dtb3.csv")
    assert rv.model(name, dist="t").fit(rates["1985":"1999"]).update(rates["2000":"2007"]).converged
