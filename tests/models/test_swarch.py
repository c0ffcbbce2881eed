import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import ratevol as rv

TRUTH = {"omega": 0.0004, "alpha": 0.25, "ratio": 8.0, "p01": 0.01, "p10": 0.03}


def test_kalimipalli_and_susmel_table_4(weekly):
    fit = rv.SWARCH().fit(weekly["1960-01-08":"1998-06-05"])
    expected = {
        "omega": 0.00123129,
        "alpha": 0.04429,
        "ratio": 11.611,
        "p01": 0.00693,
        "p10": 0.02081,
    }
    assert fit.loglik == pytest.approx(1250.479, abs=0.01)
    assert_allclose(fit.params[list(expected)], list(expected.values()), rtol=0.01)
    assert fit.regime_probabilities.loc["1980":"1981", "high"].mean() > 0.95


@pytest.mark.parametrize("shock", ["raw", "scaled"])
def test_recovers_the_truth(shock):
    model = rv.SWARCH(drift="linear", gamma=None, dist="t", shock=shock)
    truth = {"const": 0.004, "slope": -0.002} | TRUTH | {"gamma": 0.5, "nu": 9.0}
    fit = model.fit(model.simulate(truth, 12_000, start=2.0, rng=4).rates[0])
    assert fit.converged
    assert (np.abs(fit.params - list(truth.values())) < 3.5 * fit.std_errors).all()
    assert_allclose(np.diag(fit.cov("hessian")), np.diag(fit.cov("opg")), rtol=0.3)
    assert model.fit(fit.rates, initial=truth).loglik == pytest.approx(fit.loglik, abs=1e-4)


def test_the_likelihood_sums_over_every_path_of_regimes():
    changes, g = np.array([0.01, -0.09, 0.06, 0.0, 0.02]), [1, 8]
    moves, joint = [[0.99, 0.01], [0.03, 0.97]], {}
    for path in itertools.product((0, 1), repeat=6):
        weight = (0.75, 0.25)[path[0]]
        for e, last, i, j in zip(changes, [0, *changes], path, path[1:], strict=False):
            sd = np.sqrt(g[j] * (0.0004 + 0.25 * last**2 / g[i]))
            weight *= moves[i][j] * np.exp(-((e / sd) ** 2) / 2) / sd / np.sqrt(2 * np.pi)
        joint[path] = weight
    fit = rv.SWARCH(gamma=0, drift="zero").fix(np.r_[0, changes].cumsum(), TRUTH)
    assert fit.loglik == pytest.approx(np.log(sum(joint.values())))
    high = np.average(list(joint), axis=0, weights=list(joint.values()))[1:]
    assert_allclose(fit.regime_probabilities["high"], high)


def test_the_exact_variance_forecast_agrees_with_simulation(tbill):
    fit = rv.SWARCH(gamma=0, drift="zero").fix(tbill[:"1982"], TRUTH | {"omega": 0.02})
    variances = fit.simulate(30, paths=60_000, rng=0).volatility ** 2
    misses = (variances.mean(axis=0) - fit.forecast(30)["volatility"] ** 2) / stats.sem(variances)
    assert np.abs(misses).max() < 4


@pytest.mark.parametrize(
    ("name", "value"), [("p01", 1.0), ("ratio", 0.5), ("omega", 0), ("alpha", -1)]
)
def test_bad_parameters_are_refused(tbill, name, value):
    with pytest.raises(ValueError, match=name):
        rv.SWARCH(drift="zero").fix(tbill, TRUTH | {name: value})


def test_levels_must_be_positive(tbill):
    with pytest.raises(rv.DataError, match="shift="):
        rv.SWARCH().fit(tbill - 1)


@pytest.mark.parametrize("model", [rv.SWARCH(), rv.GARCH(drift="ols")])
def test_fix_fits_a_held_drift_that_is_left_out(tbill, model):
    fit = model.fit(tbill[:"2007"])
    assert_allclose(model.fix(fit.rates, fit.params.drop(["const", "slope"])).params, fit.params)
