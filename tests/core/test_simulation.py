import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import ratevol as rv
from ratevol.core.system import memory
from tests.twins import garch as twin

GARCH = {"const": 0.05, "slope": -0.02, "omega": 0.004, "alpha": 0.08, "beta": 0.85}
DISTRIBUTIONS = [
    ("normal", {}),
    ("t", {"nu": 3.5}),
    ("t", {"nu": 60}),
    ("skewt", {"nu": 5, "skew": -0.4}),
]


@pytest.fixture(scope="module")
def fit(tbill):
    return rv.GARCH(level="additive", dist="t").fit(tbill[:"2006"])


@pytest.mark.parametrize(("dist", "shape"), DISTRIBUTIONS)
def test_a_million_draws_have_the_right_distribution(dist, shape):
    model = rv.Levels(gamma=0, drift="zero", dist=dist)
    draws = np.diff(model.simulate({"omega": 1} | shape, 100, paths=10_000, start=0, rng=0).rates)
    ordered = np.sort(draws, axis=None)
    # Every 50th point bounds the whole Kolmogorov-Smirnov distance, at a fiftieth of the cost.
    below = twin.tails(ordered[::50], **shape)[0]
    distance = np.abs(below - np.arange(0, 1, 50e-6)).max() + 50e-6
    assert distance < stats.kstwobign.isf(0.01) / 1000
    for count in (20, 1000):
        lower, upper = twin.tails(ordered[[count - 1, -count]], **shape)
        for chance in (lower[0], upper[1]):
            assert 0.001 < stats.gamma.cdf(1e6 * chance, count) < 0.999
    for one, other in ((draws[1:], draws[:-1]), (draws[:, 1:], draws[:, :-1])):
        assert abs(np.mean(np.sign(one) * np.sign(other)) - np.sign(draws).mean() ** 2) < 4e-3
        assert abs(np.corrcoef(np.abs(one).ravel() < 0.5, np.abs(other).ravel() < 0.5)[0, 1]) < 4e-3


@pytest.mark.parametrize(
    ("model", "more"),
    [
        (rv.GARCH(), {}),
        (rv.GARCH(p=2, lags=1), {"ar[1]": 0.3, "alpha[2]": 0.03}),
        (rv.GARCH(asymmetric=True, dist="skewt"), {"asym": 0.05, "nu": 12, "skew": -0.4}),
    ],
)
def test_means_and_variances_match_the_closed_forms(tbill, model, more):
    fit = model.fix(tbill[:"1982"], GARCH | more)
    forecast, paths = fit.forecast(24, paths=100), fit.simulate(24, paths=50_000, rng=0)
    for draws, exact in (
        (paths.rates[:, 1:], forecast["rate"]),
        (paths.volatility[:, 1:] ** 2, forecast["volatility"][1:] ** 2),
    ):
        assert (np.abs(draws.mean(axis=0) - exact) < 4 * stats.sem(draws)).all()


def test_the_garch_forecast_is_the_textbook_one(tbill):
    fit = rv.GARCH().fix(tbill, GARCH)
    first = 0.004 + 0.08 * fit.residuals.iloc[-1] ** 2 + 0.85 * fit.volatility.iloc[-1] ** 2
    forecast, steps = fit.forecast(20), np.arange(20)
    assert_allclose(
        forecast["volatility"] ** 2, 0.004 / 0.07 + 0.93**steps * (first - 0.004 / 0.07)
    )
    assert_allclose(forecast["rate"], 2.5 + 0.98 ** (steps + 1) * (tbill.iloc[-1] - 2.5))


@pytest.mark.parametrize("side", ["rise", "fall"])
def test_exact_and_simulated_risk_agree(side):
    model = rv.Levels(gamma=0)
    fit = model.fix([4.0, 4.1, 4.3, 4.2, 5.0], {"const": 0.1, "slope": -0.05, "omega": 0.04})
    exact = fit.forecast(10, side=side, confidence=0.95).iloc[-1]
    dist = stats.norm(2 + 3 * 0.95**10 - 5, np.sqrt(0.04 * (1 - 0.95**20) / (1 - 0.95**2)))
    loss = stats.norm(dist.mean() * (1 if side == "rise" else -1), dist.std())
    assert exact["value_at_risk"] == pytest.approx(loss.ppf(0.95))
    assert exact["expected_shortfall"] == pytest.approx(
        loss.expect(lb=loss.ppf(0.95), conditional=True)
    )
    # Far from zero the floor never acts, but asking for it forces simulation.
    drawn = fit.forecast(10, side=side, confidence=0.95, at_zero="floor", paths=100_000).iloc[-1]
    assert_allclose(drawn, exact, atol=0.015)


@pytest.mark.parametrize(("dist", "shape"), DISTRIBUTIONS[1::2])
def test_first_step_risk_is_exact(dist, shape):
    fit = rv.Levels(gamma=0, drift="zero", dist=dist).fix([0.5, 0.0], {"omega": 1} | shape)
    first = fit.forecast(1, quantiles=[0.1], confidence=0.98).iloc[0]
    assert twin.tails(first["10%"], **shape)[0] == pytest.approx(0.1)
    z = first["value_at_risk"] + np.r_[0, np.geomspace(1e-6, 1e5, 40_000)]
    weighted = z * np.exp(twin.logpdf(z, **shape))
    area = np.diff(z) @ (weighted[1:] + weighted[:-1]) / 2
    assert first["expected_shortfall"] == pytest.approx(area / 0.02, rel=1e-5)


def test_more_paths_only_add_to_the_first(fit):
    few, many = (fit.simulate(9, paths=count, rng=1).rates for count in (5, 300))
    assert_array_equal(few, many[:5])
    generator = np.random.default_rng(1)
    assert_array_equal(fit.simulate(9, paths=5, rng=generator).rates, few)
    assert (fit.simulate(9, paths=5, rng=generator).rates[:, 1:] != few[:, 1:]).all()


def test_a_constant_drift_a_start_and_antithetic_pairs(fit):
    paths = fit.simulate(1, paths=200, drift=0.25, start=9.0, antithetic=True, rng=0)
    assert_allclose(paths.rates[::2] + paths.rates[1::2], np.tile([18, 18.5], (100, 1)))
    assert paths.volatility[0, 0] > fit.forecast(1)["volatility"].iloc[0]


def test_resampled_innovations_come_from_the_residuals(fit):
    paths = fit.simulate(1, paths=20_000, drift=0, innovations="resampled", rng=0)
    drawn = np.unique((np.diff(paths.rates) / paths.volatility).round(9))
    assert_allclose(drawn, np.unique(stats.zscore(fit.std_residuals.to_numpy())), atol=1e-8)


def test_exploded_paths_are_kept_and_counted(tbill):
    fit = rv.Levels(drift="zero").fix(tbill, {"omega": 0.01, "gamma": 1.6})
    with pytest.warns(rv.SimulationWarning, match=r"\d+ of 2,000 simulated paths exploded"):
        paths = fit.simulate(100, paths=2000, rng=0)
    assert paths.rates.shape == (2000, 101)
    assert np.isfinite(paths.rates).all()
    assert_array_equal(paths.exploded, np.abs(paths.rates[:, -1]) == 100 * tbill.max())
    assert paths.n_exploded > 0


def test_future_regressors(tbill):
    x = pd.DataFrame(
        {"meeting": tbill.index.month % 3 == 0, "trend": np.arange(len(tbill))}, tbill.index
    )
    fit = rv.GARCH().fit(tbill, x=x, variance_x=x["meeting"])
    with pytest.raises(rv.DataError, match="pass x= with a row for each of the 2"):
        fit.forecast(2)
    quiet, busy = (
        fit.forecast(1, x=pd.DataFrame({"trend": [900], "meeting": [on]}), variance_x=[on]).iloc[0]
        for on in (0, 1)
    )
    assert busy["rate"] - quiet["rate"] == pytest.approx(fit.params["x[meeting]"])
    rise = busy["volatility"] ** 2 - quiet["volatility"] ** 2
    assert rise == pytest.approx(fit.params["variance_x[meeting]"])


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"paths": 10**12}, rv.TooLargeError, "GB of memory"),
        ({"paths": 0}, ValueError, "paths must be"),
        ({"paths": 3, "antithetic": True}, ValueError, "even"),
        ({"substeps": 4}, ValueError, "discrete-time"),
        ({"at_zero": "absorb"}, ValueError, "at_zero must be"),
        ({"seed": 1}, TypeError, "unknown option 'seed'"),
        ({"x": np.ones(50)}, rv.DataError, "fitted without x"),
    ],
)
def test_bad_requests(fit, options, error, message):
    with pytest.raises(error, match=message):
        fit.simulate(50, **options)


@pytest.mark.parametrize("name", ["garch", "agarch-x", "tvp", "egarch"])
def test_update_equals_filtering_the_whole_series(tbill, name):
    fit = rv.model(name, dist="t", lags=2).fit(tbill[:-30])
    options = {"level_scale": fit.level_scale} if fit.level_scale else {}
    model = rv.model(name, dist="t", lags=2, start=fit.start_variance, **options)
    whole, stepwise = model.fix(tbill, fit.params), fit
    for day, rate in tbill[-30:].items():
        stepwise = stepwise.update({day: rate})
    for updated in (stepwise, fit.update(tbill[-30:])):
        assert updated.volatility.index.equals(whole.volatility.index)
        assert_allclose(updated.volatility, whole.volatility, rtol=1e-12)
        assert_allclose(updated.loglik, whole.loglik, rtol=1e-12)


def test_update_checks_its_dates(fit):
    with pytest.raises(rv.DataError, match="2006-12-01 is not after 2006-12-01"):
        fit.update({"2006-12-01": 5.0, "2007-01-01": 5.1})
    with pytest.raises(rv.DataError, match="labelled by dates"):
        fit.update([5.0])
    for quotes in ({"2007-04-01": 5.0}, {"2006-12-02": 5.0, "2006-12-03": 5.1}):
        with pytest.warns(rv.DataWarning, match="every 31 day"):
            fit.update(quotes)


@pytest.mark.parametrize("shape", [(3, 0), (7, 11), (181, 5000)])
def test_an_array_for_paths_has_its_shape_and_a_large_one_starts_a_huge_page(shape):
    array = memory.empty(*shape)
    assert (array.shape, array.flags.c_contiguous) == (shape, True)
    assert array.nbytes < 2**22 or array.ctypes.data % 2**21 == 0
