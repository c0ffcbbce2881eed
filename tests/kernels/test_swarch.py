import numpy as np
import pytest
from numpy.testing import assert_allclose

import ratevol as rv
from ratevol.core.data.sample import Sample
from ratevol.models.swarch.estimation import Problem
from tests.kernels.garch_cases import RATES
from tests.numerics import jacobian
from tests.twins import swarch as twin

OWN = {"omega": 0.004, "alpha": 0.05, "ratio": 9.0, "p01": 0.03, "p10": 0.1}
DRIFT = {"const": 0.0317, "slope": -0.004}
each_case = pytest.mark.parametrize(
    ("model", "own"),
    [
        (rv.SWARCH(), OWN),
        (rv.SWARCH(drift="linear", gamma=None, dist="t"), OWN | {"gamma": 0.7, "nu": 7.0}),
        (
            rv.SWARCH(drift="linear", gamma=None, dist="skewt", shock="scaled", shift=1.0),
            OWN | {"gamma": 0.3, "nu": 5.0, "skew": 0.2},
        ),
    ],
)


@each_case
def test_filter_and_smoother_match_the_twin(model, own):
    fit = model.fix(RATES, DRIFT | own)
    levels, scaled = RATES[:-1] + model.shift, model.shock == "scaled"
    terms, variance, high, smoothed = twin.run(fit.residuals.to_numpy(), levels, scaled, **own)
    assert_allclose(fit.loglik_obs, terms, atol=1e-12)
    assert_allclose(fit.volatility**2, variance, rtol=1e-12)
    assert_allclose(fit.regime_probabilities["high"], high, atol=1e-12)
    assert_allclose(fit.smoothed_volatility**2, smoothed, rtol=1e-11)


@each_case
def test_scores_match_finite_differences(model, own):
    problem = Problem(model._setup, Sample.of(RATES), {})
    values = np.array(list((DRIFT | own).values()))
    point = problem.from_user(values[-len(problem.table) :])
    back, derivatives = problem.to_user(point)
    assert_allclose(back, values[-len(back) :])
    assert_allclose(derivatives, jacobian(lambda at: problem.to_user(at)[0], point), atol=1e-8)

    def terms(at):
        params = np.r_[problem.fit.coefficients, problem.to_user(at)[0]][-len(values) :]
        return model.fix(RATES, dict(zip(DRIFT | own, params, strict=True))).loglik_obs.to_numpy()

    assert_allclose(problem.scores(point)[1].T, jacobian(terms, point), atol=1e-6)
