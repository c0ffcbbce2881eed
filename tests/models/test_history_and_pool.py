"""Historical simulation, shocks from history, and mixtures of models."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ratevol as rv

RATES = rv.datasets.tbill().loc["1965":"2006"]
LEVELS = [0.025, 0.25, 0.5, 0.975]


def heavy_tailed():
    return 50 + 0.05 * np.random.default_rng(0).standard_t(4, 1600).cumsum()


@pytest.mark.parametrize("name", ["hs", "fhs"])
def test_it_is_the_quantiles_of_rescaled_overlapping_moves(name):
    rates = heavy_tailed()
    squares = np.diff(rates) ** 2
    variance = pd.Series(np.r_[squares[:50].mean(), squares]).ewm(alpha=0.03, adjust=False).mean()
    scale = np.sqrt(variance.to_numpy()) if name == "fhs" else np.ones(len(rates))
    table = rv.model(name).fit(rates).forecast(10, quantiles=LEVELS, paths=40_000)
    for h, tolerance in ((1, 1e-9), (10, 0.02)):
        past = ((rates[h:] - rates[:-h]) / scale[:-h])[-1000:]
        expected = rates[-1] + scale[-1] * np.quantile(past, LEVELS, method="weibull")
        assert_allclose(table.iloc[h - 1, 2:-2], expected, rtol=0, atol=tolerance)


def test_shocks_from_history_come_singly_or_in_blocks():
    fit = rv.GARCH(drift="zero").fit(heavy_tailed())
    pool = fit.std_residuals.to_numpy()
    pool = (pool - pool.mean()) / pool.std()
    for block in (1, 4):
        paths = fit.simulate(8, paths=50, rng=0, shocks="history", block=block)
        drawn = np.diff(paths.rates) / paths.volatility
        places = np.abs(drawn[..., None] - pool).argmin(axis=-1)
        assert_allclose(drawn, pool[places], atol=1e-9)
        follows = (np.diff(places) % len(pool) == 1).all(axis=0)
        assert_array_equal(follows, np.arange(1, 8) % block > 0)
    old = fit.simulate(8, paths=50, rng=0, innovations="resampled")
    assert_array_equal(old.rates, fit.simulate(8, paths=50, rng=0, shocks="history").rates)
    first = fit.forecast(1, confidence=0.9, shocks="history", paths=40_000).iloc[0]
    assert first["value_at_risk"] / first["volatility"] == pytest.approx(
        np.quantile(pool, 0.9), 0.03
    )
    with pytest.raises(ValueError, match="needs shocks='history'"):
        fit.simulate(3, block=2)


def test_a_pool_gives_its_weight_to_the_better_model():
    truth = {"omega": 1e-5, "alpha": 0.2, "beta": 0.79}
    garch = rv.GARCH(drift="zero")
    rates = garch.simulate(truth, 3000, start=20.0, rng=0).rates[0]
    assert rv.Pool(models=["hs", garch]).fit(rates).params["weight[2]"] > 0.8


def test_a_pools_forecast_and_paths_are_the_mixture_of_its_members(tmp_path):
    fit = rv.Pool(models="hs, garch-x", weights=[0.3, 0.7]).fit(RATES)
    own = [member.predictive.cdf(0.1) for member in fit.members]
    assert_allclose(fit.predictive.cdf(0.1), 0.3 * own[0] + 0.7 * own[1])
    paths = fit.simulate(3, paths=40_000, rng=0).rates
    ends = [member.simulate(3, paths=40_000, rng=1).rates[:, -1] for member in fit.members]
    above = [np.mean(rates > RATES.iloc[-1] + 0.5) for rates in (paths[:, -1], *ends)]
    assert above[0] == pytest.approx(0.3 * above[1] + 0.7 * above[2], abs=0.008)
    first = fit.forecast(1, quantiles=LEVELS).iloc[0]
    assert_allclose(first[2:-2], np.quantile(paths[:, 1], LEVELS), atol=0.03)
    later = fit.update({"2007-01-01": 4.98})
    assert later.volatility.iloc[-1] == pytest.approx(first["volatility"])
    assert_array_equal(fit.simulate(3, paths=300, rng=0, n_jobs=2).rates, paths[:300])
    later.save(tmp_path / "pool.json")
    assert rv.load(tmp_path / "pool.json").summary() == later.summary()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"models": ["auto"]}, "two or more"),
        ({"models": ["auto", 3]}, "their names"),
        ({"weights": [0.5, 0.6]}, "sum to 1"),
    ],
)
def test_bad_pools(options, message):
    with pytest.raises(ValueError, match=message):
        rv.Pool(**options)
