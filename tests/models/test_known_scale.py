"""A known scale multiplies one step's variance and leaves the recursion alone."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ratevol as rv
from tests.kernels.garch_cases import RATES, parameters

SCALE = np.where(np.arange(len(RATES)) % 12 == 11, 9.0, 1.0)
EQUATIONS = [rv.GARCH(drift="zero", asymmetric=True, start=0.1), rv.EGARCH(drift="zero", start=0.1)]


def with_scale(model, **options):
    return type(model)(**model._options() | {"known_scale": "k"} | options)


@pytest.mark.parametrize("model", EQUATIONS, ids=repr)
def test_it_is_the_plain_model_of_the_rescaled_changes(model):
    calm = np.append(0, np.cumsum(np.diff(RATES) / np.sqrt(SCALE[1:])))
    plain, fit = model.fit(calm), with_scale(model).fit(RATES, variance_x={"k": SCALE})
    assert_allclose(fit.params, plain.params, rtol=1e-4, atol=1e-6)
    assert_allclose(fit.volatility, plain.volatility * np.sqrt(SCALE[1:]), rtol=1e-4)
    assert fit.loglik == pytest.approx(plain.loglik - np.log(SCALE[1:]).sum() / 2)
    ahead = fit.forecast(4, variance_x={"k": [4, 1, 9, 1]})["volatility"]
    assert_allclose(ahead, plain.forecast(4)["volatility"] * [2, 1, 3, 1], rtol=1e-4)


@pytest.mark.parametrize(
    "model",
    [
        *EQUATIONS,
        rv.GARCH(level="additive", dist="t", tick=0.1),
        rv.GARCH(level="multiplicative"),
        rv.GARCH(level="multiplicative", shock="scaled"),
    ],
    ids=repr,
)
def test_paths_filter_and_predictive_agree(model):
    other = np.linspace(0, 1, len(RATES))
    params = parameters(model, {}) | {"variance_x[v]": 0.01}
    fit = with_scale(model).fix(RATES, params, variance_x={"k": SCALE, "v": other})
    assert_allclose(
        fit.predictive.logpdf(np.diff(RATES)), fit.loglik_obs, atol=0.2 if model.tick else 1e-9
    )
    ahead = {"k": [1, 16, 1, 4], "v": [0, 1, 0, 0]}
    paths = fit.simulate(4, paths=2, rng=0, variance_x=ahead)
    for rates, volatility in zip(paths.rates, paths.volatility, strict=True):
        assert_allclose(fit.update(rates[1:], variance_x=ahead).volatility[-4:], volatility)


def test_parameters_are_recovered_with_a_drift_and_a_tick():
    scale = np.where(np.arange(20_001) % 20 == 0, 25.0, 1.0)
    truth = {"const": 0.01, "slope": -0.002, "omega": 1e-4, "alpha": 0.1, "beta": 0.85}
    model = rv.GARCH(known_scale="k", tick=0.001)
    path = model.simulate(truth, 20_000, start=5, rng=0, variance_x={"k": scale[1:]}).rates[0]
    fit = model.fit(path.round(3), variance_x={"k": scale})
    assert (np.abs(fit.params - list(truth.values())) < 3.5 * fit.std_errors).all()


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        (None, "pass variance_x"),
        ({"c": SCALE}, "known_scale must be"),
        ({"k": SCALE - 1}, "positive"),
    ],
)
def test_refusals(columns, words):
    with pytest.raises(ValueError, match=words):
        rv.GARCH(known_scale="k").fit(RATES, variance_x=columns)
