"""Quotes that stay unchanged for weeks."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ratevol as rv
from ratevol.core.model import FitOptions
from tests.data import read_shared

TRUTH = {"omega": 2e-6, "alpha": 0.1, "beta": 0.88}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("dist", "shape"), [("normal", {}), ("t", {"nu": 6})])
def test_rounding_is_seen_through(seed, dist, shape):
    plain = rv.GARCH(drift="zero", dist=dist)
    paths = plain.simulate(TRUTH | shape, 5000, start=2.0, rng=seed)
    changes, truth = np.diff(paths.rates[0]), paths.volatility[0]
    tick = 2 * np.quantile(np.abs(changes), 0.6)
    rates = 2 + tick * np.r_[0, np.round(changes / tick)].cumsum()
    assert np.mean(np.diff(rates) == 0) == pytest.approx(0.6, abs=0.001)

    fit = rv.GARCH(drift="zero", dist=dist, tick="auto").fit(rates)
    assert fit.converged
    assert fit.tick == pytest.approx(tick, rel=1e-3)
    assert np.mean(fit.volatility**2) == pytest.approx(np.mean(truth**2), rel=0.15)
    naive = plain._fit(fit._sample, FitOptions())
    assert np.mean((fit.volatility - truth) ** 2) < np.mean((naive.volatility - truth) ** 2)


@pytest.mark.parametrize("name", ["garch-x", "egarch", "levels"])
def test_a_vanishing_tick_gives_the_plain_fit(tbill, name):
    rates = tbill[:"2007"]
    plain = rv.model(name, dist="t").fit(rates)
    fits = [rv.model(name, dist="t", tick=tick).fit(rates) for tick in (0.1, 0.01, 1e-4)]
    misses = [np.abs((fit.params - plain.params) / plain.std_errors).max() for fit in fits]
    assert misses[0] > misses[1] > misses[2]
    assert misses[2] < 1e-3
    assert fits[2].loglik == pytest.approx(plain.loglik, abs=1e-3)


def test_a_failure_on_sticky_quotes_names_the_remedy():
    with pytest.warns(rv.ConvergenceWarning, match="quotes are unchanged.*tick='auto'"):
        assert not rv.EGARCH().fit(read_shared("effr.csv")["2016":]).converged


def test_a_degenerate_likelihood_is_never_converged():
    rates = read_shared("effr.csv")["2016":]
    with pytest.warns(rv.ConvergenceWarning, match="87% of the quotes are unchanged.*tick='auto'"):
        assert not rv.GARCH(level="additive", dist="t").fit(rates).converged
    fit = rv.GARCH(level="additive", dist="t", tick="auto").fit(rates)
    assert fit.converged
    assert fit.tick == 0.01
    assert (fit.loglik_obs <= -np.log(0.01) + 1e-9).all()
    assert 1e-3 < fit.volatility.median() < 0.1


def test_a_proper_maximum_on_sticky_quotes_is_accepted(daily):
    fit = rv.GARCH(level="additive", dist="t", stationary=False).fit(daily["2009":"2015"])
    assert fit.converged
    assert fit.loglik == pytest.approx(5477.37, abs=0.01)


@pytest.mark.parametrize("unit", [1, 0.01, 100])
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_the_tick_is_found(tbill, unit, dtype):
    fit = rv.Levels(tick="auto").fit((tbill * unit).astype(dtype))
    assert_allclose(fit.tick, 0.01 * unit)


def test_unrounded_rates_have_no_tick():
    rates = np.random.default_rng(0).normal(size=500).cumsum() + 100
    assert rv.Levels(tick="auto").fit(rates).tick == 0
