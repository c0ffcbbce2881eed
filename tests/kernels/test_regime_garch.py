import numpy as np
import pytest
from numpy.testing import assert_allclose

import ratevol as rv
from ratevol.core.data.sample import Sample
from ratevol.models.regime_garch.estimation import Problem
from tests.kernels.garch_cases import RATES
from tests.numerics import jacobian
from tests.twins import regime_garch as twin

PAIRS = {
    "const": (0.0117, 0.083),
    "slope": (-0.002, -0.012),
    "omega": (0.002, 0.03),
    "alpha": (0.15, 0.3),
    "beta": (0.5, 0.6),
    "level": (0.004, 0.02),
    "gamma": (0.4, 0.8),
}
VALUES = {f"{name}[low]": low for name, (low, _) in PAIRS.items()}
VALUES |= {f"{name}[high]": high for name, (_, high) in PAIRS.items()}
VALUES |= {"p01": 0.04, "p10": 0.1, "nu": 6.0, "skew": 0.2, "ar[1]": 0.2}
OPTIONS = [
    {"tick": None},
    {"tick": 0.125, "lags": 1},
    {"tick": None, "gamma": None, "dist": "skewt", "start": "unconditional", "shift": -3.5},
    {"tick": None, "gamma": None, "dist": "t", "level": "multiplicative"},
    {"tick": None, "gamma": None, "level": "multiplicative", "start": "unconditional"},
    {"tick": 0.01, "level": None, "drift": "zero", "start": 0.3},
]
pytestmark = [
    pytest.mark.parametrize("options", OPTIONS, ids=str),
    pytest.mark.parametrize("form", ["gray", "haas"]),
]


def fixed(form, options):
    model = rv.RegimeGARCH(form=form, **options)
    return model.fix(RATES, {name: VALUES[name] for name in model._names(Sample.of(RATES))})


def test_filter_and_smoother_match_the_twin(form, options):
    fit = fixed(form, options)
    model, p, extra, changes = fit.model, fit.params, fit._estimate.extra, np.diff(RATES)
    common = changes - p.get("ar[1]", 0) * np.r_[0, changes[:-1]]
    drifts = [
        p.get(f"const[{k}]", 0) + p.get(f"slope[{k}]", 0) * RATES[:-1] for k in ("low", "high")
    ]
    terms, variances, high = twin.run(
        (common - drifts).T,
        (RATES + model.shift) / extra["level_scale"],
        p,
        gray=form == "gray",
        level=model.level,
        start=extra["start_variance"],
        tick=extra["tick"],
    )
    slack = 1e4 if model.tick else 1  # for the quadrature
    assert_allclose(fit.loglik_obs, terms, atol=1e-11 * slack)
    assert_allclose(fit.volatility**2, variances, rtol=1e-11 * slack)
    assert_allclose(fit.regime_probabilities["high"], high, atol=1e-11 * slack)


def test_scores_match_finite_differences(form, options):
    fit = fixed(form, options)
    problem = Problem(fit.model._setup, fit._sample, fit._estimate.extra, {}, True)
    point = problem.from_user(fit.params.to_numpy())
    back, derivatives = problem.to_user(point)
    assert_allclose(back, fit.params)
    assert_allclose(derivatives, jacobian(lambda at: problem.to_user(at)[0], point), atol=1e-8)
    rows, scores, gather = problem.run(point)
    assert_allclose(rows[0] - np.log(problem.fit.scale), fit.loglik_obs, atol=1e-9)
    differences = jacobian(lambda at: problem.run(at)[0][0], point)
    assert_allclose(scores @ gather.T, differences, atol=2e-5)


def test_paths_take_the_filters_step(form, options):
    """Each step's volatility is that of one of the regimes, as the filter has them on that path."""
    fit = fixed(form, options | {"tick": None})
    paths = fit.simulate(12, paths=4, rng=0)
    for rates, volatility in zip(paths.rates, paths.volatility, strict=True):
        variances = fit.update(rates[1:])._run[0][3:, -12:]
        assert np.abs(variances / volatility**2 - 1).min(axis=0).max() < 1e-9
