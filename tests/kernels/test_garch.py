import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import ratevol as rv
from ratevol._kernels.garch import Filter
from ratevol.core.data.sample import Sample
from ratevol.models.garch.form import Form
from ratevol.models.garch.problem import Problem, Scaled
from tests.kernels.garch_cases import CASES, IDS, RATES, parameters
from tests.numerics import jacobian
from tests.twins import garch as twin

each_case = pytest.mark.parametrize(("model", "regressors"), CASES, ids=IDS)


def scaled_problem(model, regressors):
    sample = Sample.of(RATES, **regressors)
    problem = Problem(Scaled(model._setup, sample), model._setup.form_on(sample))
    values = np.array(list(parameters(model, regressors).values()))
    return problem, problem.from_user(values), values


@each_case
def test_filter_matches_the_twin(model, regressors):
    params = parameters(model, regressors)
    fit = model.fix(RATES, params, **regressors)
    residuals, variance, terms = twin.run(model, RATES, params, **regressors)
    assert_allclose(fit.residuals, residuals, rtol=1e-12, atol=1e-14)
    assert_allclose(fit.volatility**2, variance, rtol=1e-12)
    assert_allclose(fit.loglik_obs, terms, atol=1e-8 if model.tick else 1e-11, rtol=1e-12)


@each_case
def test_the_scaled_problem_is_the_same_model(model, regressors):
    problem, theta, values = scaled_problem(model, regressors)
    expected = model.fix(RATES, parameters(model, regressors), **regressors).loglik
    change_of_units = (len(RATES) - 1) * np.log(problem.data.scale)
    assert problem.kernel.value(theta) - change_of_units == pytest.approx(expected, abs=1e-8)
    back, derivatives = problem.to_user(theta)
    assert_allclose(back, values, rtol=1e-10)
    assert_allclose(derivatives, jacobian(lambda at: problem.to_user(at)[0], theta), atol=1e-7)


@each_case
def test_derivatives_match_finite_differences(model, regressors):
    problem, theta, _ = scaled_problem(model, regressors)
    likelihood, here = problem.kernel, problem.maximise(theta, 0.0, max_steps=0)
    scores = jacobian(lambda at: likelihood.filter(at)[0][2], theta, 1e-6)
    hessian = jacobian(lambda at: likelihood.gradient(at)[1], theta, 1e-6)
    size = np.sqrt(here.outer.diagonal())
    sizes = np.outer(size, size)
    assert_allclose(here.gradient / size, scores.sum(axis=0) / size, atol=1e-6)
    assert_allclose(here.outer / sizes, scores.T @ scores / sizes, atol=1e-6)
    assert_allclose(here.hessian / sizes, hessian / sizes, atol=1e-6)
    by_variance = jacobian(lambda at: np.log(likelihood.filter(at)[0][1]), theta, 1e-6).T
    sensitivity = likelihood.sensitivity(theta)
    assert_allclose(sensitivity, by_variance[: len(sensitivity)], atol=1e-6, rtol=1e-6)


@each_case
def test_the_simulated_step_is_the_filtered_one(model, regressors):
    fit = model.fix(RATES, parameters(model, regressors), **regressors)
    ahead = {name: rows[:7] for name, rows in regressors.items()}
    paths = fit.simulate(7, paths=3, rng=1, **ahead)
    for rates, volatility in zip(paths.rates, paths.volatility, strict=True):
        assert_allclose(fit.update(rates[1:], **ahead).volatility[-7:], volatility, rtol=1e-11)


@each_case
@pytest.mark.filterwarnings("ignore::ratevol.DataWarning")
def test_going_on_from_the_last_state_is_filtering_anew(model, regressors):
    def part(rows):
        return {name: columns[rows] for name, columns in regressors.items()}

    fit = model.fix(RATES[:330], parameters(model, regressors), **part(slice(330)))
    for rows in (slice(330, 331), slice(331, 340), slice(340, None)):
        fit = fit.update(RATES[rows], **part(rows), on_slip="allow")
    anew = model._restore(fit._sample, fit._estimate)
    assert_array_equal(fit.volatility, anew.volatility)
    assert_array_equal(fit._run[1], anew._run[1])
    assert_allclose(fit.loglik_obs, anew.loglik_obs, atol=1e-8)


@given(st.integers(1, 600), st.integers(1, 4), st.integers(0, 4), st.booleans())
def test_any_length_and_order(n, p, q, exponential):
    model = (rv.EGARCH if exponential else rv.GARCH)(p=p, q=q, asymmetric=True, start=0.1)
    params, rates = parameters(model, {}), np.resize(RATES[:80], n + 1)
    params |= {name: value / 2 for name, value in params.items() if name.startswith("beta")}
    assert_allclose(model.fix(rates, params).volatility ** 2, twin.run(model, rates, params)[1])


@given(
    st.integers(1000, 6000),
    st.sampled_from([(0.3, 0.5), (0.2, 0.98), (0.002, 0.9999), (0.0, -1.0), (0.1, -0.9)]),
    st.sampled_from(["raw", "scaled"]),
)
def test_egarch_in_stretches_is_egarch_in_order(n, weights, shock):
    """The value runs parts of a long sample side by side, however slowly the state forgets."""
    model = rv.EGARCH(level="multiplicative", gamma=0.5, shock=shock)
    rng = np.random.default_rng(n)
    sample = Sample.of(np.exp(np.cumsum(0.01 * rng.standard_t(5, n))))
    likelihood = Problem(Scaled(model._setup, sample), model._setup.form_on(sample)).kernel
    theta = np.array([0.01, -0.01, 1e-4, weights[0], 0.1 * weights[0], weights[1]])
    assert likelihood.value(theta) == pytest.approx(likelihood.filter(theta)[0][2].sum(), rel=1e-12)


@each_case
@pytest.mark.parametrize("steps", [0, 1, 50])
def test_a_search_from_afar_ends_with_the_true_hessian(model, regressors, steps):
    problem, theta, _ = scaled_problem(model, regressors)
    top = problem.maximise(theta, 1.0, steps, from_afar=True)
    there = problem.maximise(top.theta, 0.0, max_steps=0)
    assert top.loglik == there.loglik >= problem.kernel.value(theta)
    assert_allclose(top.hessian, there.hessian)


@pytest.mark.parametrize("theta", [[-1, 0, 0], [1, 0, 50], [np.nan, 0, 0], [np.inf, 0, 0]])
def test_an_impossible_variance_has_no_likelihood(theta):
    changes, none = np.diff(RATES), np.empty((0, len(RATES) - 1))
    likelihood = Filter(
        Form(p=1, q=1), changes, none, none, np.empty(0), np.empty(0), start="given"
    )
    assert likelihood.value(np.array(theta, dtype=float)) == -np.inf


def test_shapes_are_checked():
    changes, none = np.ones(5), np.empty((0, 5))
    with pytest.raises(ValueError, match="drift"):
        Filter(Form(means=("const",)), changes, none, none, np.empty(0), np.empty(0), start="given")
    with pytest.raises(ValueError, match="levels"):
        Filter(Form(level="additive"), changes, none, none, np.ones(4), np.empty(0), start="given")
    with pytest.raises(ValueError, match="1 parameters"):
        Filter(Form(), changes, none, none, np.empty(0), np.empty(0), start="given").value(
            np.ones(2)
        )
