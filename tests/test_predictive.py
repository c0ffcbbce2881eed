"""Every model's predictive distribution, and the one footing on which likelihoods compare."""

import dataclasses
import functools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import ratevol as rv
from ratevol.core.forecasting.mixtures import Mixture
from ratevol.core.forecasting.predictive import Rounded, transform
from ratevol.models import NAMES

RATES = rv.datasets.tbill().loc["1965":"2006"]
RATES += np.random.default_rng(0).uniform(-0.005, 0.005, len(RATES))
LATER = rv.datasets.tbill().loc["2007":"2008"].index
CHANGES = RATES.diff().iloc[1:]
MODELS = {name: rv.model(name) for name in NAMES}
MODELS |= {name: rv.model(name, method="ml") for name in ("sv", "regime-sv")}
MODELS |= {"cir": rv.CKLS(restriction="cir", method="ml"), "skewt": rv.GARCH(dist="skewt")}
TICKED = [name for name, model in MODELS.items() if hasattr(model, "tick")]

pytestmark = [
    pytest.mark.filterwarnings("ignore::ratevol.SimulationWarning"),
    pytest.mark.filterwarnings("ignore::ratevol.ConvergenceWarning"),
]


@functools.cache
def fitted(name, tick=0.0):
    """On rates that are rounded to the tick, or else on rates that have none."""
    rates, model = (RATES / tick).round() * tick if tick else RATES, MODELS[name]
    if tick and name in TICKED:
        model = dataclasses.replace(model, tick=tick)
    return model.fit(rates, rng=0)


@pytest.mark.parametrize("name", MODELS)
def test_the_predictive_is_the_likelihood_and_the_forecast(name):
    fit = fitted(name)
    predictive = fit.predictive
    pd.testing.assert_series_equal(
        predictive.logpdf(CHANGES), fit.loglik_obs, check_names=False, atol=1e-5
    )
    assert_allclose(fit.pit, predictive.cdf(RATES.diff()), atol=1e-7)
    assert_allclose(predictive.cdf(predictive.ppf(0.01)), 0.01, atol=1e-7)
    later = fit.update({LATER[0]: 5.0})
    expected = fit.forecast(1, quantiles=[0.99])["99%"].iloc[0] - RATES.iloc[-1]
    assert later.predictive.ppf(0.99).iloc[-1] == pytest.approx(expected, rel=1e-6)
    assert_allclose(later.pit.iloc[:-1], fit.pit, atol=1e-7)


@pytest.mark.parametrize("count", [15, pytest.param(150, marks=pytest.mark.slow)])
@pytest.mark.parametrize("tick", [0.0, 0.125])
@pytest.mark.parametrize("name", MODELS)
def test_the_pit_of_a_models_own_paths_is_uniform(name, tick, count):
    """The paths are short, so that few reach zero, where a rule and not the model moves them."""
    fit, horizon, rng = fitted(name, tick), len(LATER), np.random.default_rng(1)
    moves = np.diff(fit.simulate(horizon, paths=count, rng=3).rates)
    moves = np.round(moves / tick) * tick if tick else moves
    paths = fit.rates.iloc[-1] + moves.cumsum(axis=1)
    pits = []
    for longer in (fit.update(pd.Series(path, LATER)) for path in paths if path.min() > 0):
        pit = longer.pit.to_numpy()
        if tick and not longer._tick:  # the model has no such option, but the wrapper serves
            pit = transform(
                longer._predictive(), longer._sample.changes, tick, rng.random(len(pit))
            )
        pits.append(pit[-horizon:])
    assert stats.kstest(np.concatenate(pits), "uniform").pvalue > 0.001


def test_a_rounded_distribution_is_that_of_whole_ticks():
    fit = fitted("garch-x", 0.125)
    predictive, changes = fit.predictive, fit.rates.diff().iloc[1:]
    assert_allclose(predictive.logpdf(changes), fit.loglik_obs, atol=1e-6)
    mass = predictive.cdf(changes) - predictive.cdf(changes - 0.125)
    assert_allclose(mass, 0.125 * np.exp(fit.loglik_obs), atol=1e-7)
    assert_array_equal(predictive.cdf(0.0), predictive.cdf(0.1))
    limits = predictive.ppf(0.99)
    assert_array_equal(limits % 0.125, 0)
    assert (predictive.cdf(limits) >= 0.99).all()
    assert (predictive.cdf(limits - 0.125) < 0.99).all()
    assert fit.pit.between(predictive.cdf(changes - 0.125), predictive.cdf(changes)).all()


def test_a_rounded_change_far_in_either_tail_keeps_its_probability():
    x = np.array([-30.0, -9.0, 9.0, 30.0])
    near, far = stats.norm.logsf(np.abs(x) - 1.5), stats.norm.logsf(np.abs(x) + 1.5)
    logs = Rounded(Mixture.single(np.zeros(4), np.ones(4)), 3.0).logpdf(x)
    assert_allclose(logs, near + np.log1p(-np.exp(far - near)) - np.log(3), rtol=1e-9)


@pytest.mark.parametrize(
    ("method", "at", "message"),
    [("ppf", 1.0, "below 1"), ("cdf", [0.0, 1.0], "one for each"), ("logpdf", np.nan, "number")],
)
def test_bad_arguments(method, at, message):
    with pytest.raises(ValueError, match=message):
        getattr(fitted("garch").predictive, method)(at)


def test_a_density_that_piles_onto_zero_does_not_beat_a_rounded_likelihood():
    sticky = RATES.round()
    models = {"density": rv.GARCH(dist="t"), "rounded": rv.GARCH(dist="t", tick=1.0)}
    density, rounded = fits = [model.fit(sticky) for model in models.values()]
    assert density.loglik > 0 > rounded.loglik
    table = rv.compare(dict(zip(models, fits, strict=True)), by="loglik")
    assert list(table.index) == ["rounded", "density"]
    assert table.loc["rounded", "loglik"] == pytest.approx(rounded.loglik)
    assert rv.evaluation.posterior_odds(density, rounded) == pytest.approx(table["log_odds"].min())
    assert rv.diagnostics.vuong(rounded, density).statistic > 2
    with pytest.raises(ValueError, match="different ticks"):
        rv.diagnostics.likelihood_ratio(density, rounded, df=1)
    scores = rv.backtest(models, sticky, test=100, refit=50).losses("log_score")
    assert (scores > -1e-9).all(axis=None)
    assert scores["rounded"].mean() < scores["density"].mean()
