"""The grid likelihood of the stochastic-volatility models, and its maximum."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import ratevol as rv
from ratevol.core.data.sample import Sample
from ratevol.models.sv.likelihood import Problem
from ratevol.models.sv.setup import Scaled, Variance
from tests.numerics import jacobian
from tests.twins import sv as twin

ONE = {"mu": -6.4, "phi": 0.95, "sigma2": 0.19}
TWO = {"mu": -6.6, "phi": 0.63, "sigma2": 0.93, "gap": 2.75, "p01": 0.006, "p10": 0.034}


@pytest.fixture(scope="module")
def paper(weekly):
    return weekly.loc["1960-01-08":"1998-06-05"]


def test_reference_likelihoods(paper):
    assert rv.SV().fix(paper, ONE).loglik == pytest.approx(1358.6268, abs=2e-4)
    assert rv.RegimeSV().fix(paper, TWO).loglik == pytest.approx(1297.5558, abs=2e-4)


@pytest.mark.parametrize(
    ("model", "loglik", "values"),
    [
        (rv.SV, 1365.997, [-6.0752, 0.97571, 0.09182]),
        (rv.RegimeSV, 1385.571, [-6.2517, 0.99196, 0.0278, 1.6881, 0.04878, 0.41383]),
    ],
)
def test_reference_maxima(paper, model, loglik, values):
    fit = model(method="ml").fit(paper)
    assert fit.converged
    assert not fit.active_bounds
    assert fit.loglik == pytest.approx(loglik, abs=1e-3)
    assert_allclose(fit.params[2:], values, rtol=1e-3)


@given(
    st.floats(-0.8, 0.98), st.floats(0.05, 1.0), st.floats(0, 3), st.floats(0.001, 0.9),
    st.floats(0.001, 0.9), st.sampled_from([0, 0.5, 1.0]),
)  # fmt: skip
def test_filter_matches_a_dense_grid(tbill, phi, sigma2, gap, p01, p10, gamma):
    rates = tbill.loc["1984":"1986"]
    params = {"mu": -3 - 4 * gamma, "phi": phi, "sigma2": sigma2 * (1 - phi**2) * 3}
    params |= {"gap": gap, "p01": p01, "p10": p10}
    fit = rv.RegimeSV(gamma=gamma).fix(rates, params)
    loglik, variance = twin.grid_filter(fit.residuals, rates[:-1] ** (2 * gamma), **params)
    assert_allclose(fit.loglik_obs, loglik, atol=1e-4)
    assert_allclose(fit.volatility**2, variance, rtol=1e-4)


def test_no_volatility_of_volatility_is_the_levels_model(tbill):
    fit = rv.SV().fix(tbill, {"mu": -3.0, "phi": 0.5, "sigma2": 0.0})
    assert_allclose(fit.volatility**2, np.exp(-3) * tbill[:-1].to_numpy(), rtol=1e-12)


@pytest.mark.parametrize(
    "more", [{"nu": 4.0}, {"rho": -0.6}, {"rho": 0.8, "nu": 2.5}, {"rho": 0.4, "phi": -0.5}]
)
def test_t_errors_and_leverage_match_a_dense_grid(tbill, more):
    rates, params = tbill.loc["1979":"1981"], TWO | {"mu": -4.0, "sigma2": 0.5} | more
    model = rv.RegimeSV(dist="t" if "nu" in more else "normal", leverage="rho" in more)
    fit = model.fix(rates, params)
    loglik, variance = twin.grid_filter(fit.residuals, rates[:-1], **params)
    assert_allclose(fit.loglik_obs, loglik, atol=1e-4)
    assert_allclose(fit.volatility**2, variance, rtol=1e-4)
    assert_allclose(fit.predictive.logpdf(rates.diff()[1:]), loglik, atol=1e-4)


def test_the_plain_model_is_the_limit_of_both(paper):
    fit = rv.SV(dist="t", leverage=True).fix(paper, ONE | {"rho": 1e-9, "nu": 1e9})
    plain = rv.SV().fix(paper, ONE)
    assert fit.loglik == pytest.approx(plain.loglik, abs=1e-4)
    assert_allclose(fit.smoothed_volatility, plain.smoothed_volatility, rtol=1e-5)


@pytest.mark.parametrize("model", [rv.SV, rv.RegimeSV])
@pytest.mark.parametrize(
    ("dist", "rho"), [("normal", None), ("t", None), ("normal", 0.0), ("normal", -0.5), ("t", 0.4)]
)
def test_score_matches_finite_differences(tbill, model, dist, rho):
    setup = model(gamma=None, drift="linear", lags=1, dist=dist, leverage=rho is not None)._setup
    problem = Problem(Scaled(setup, Sample.of(tbill.loc["1975":"1984"])), setup.regimes)
    at = Variance(-1.0, 0.9, 0.2, 1.2, 0.04, 0.2, 0.8, rho, 6.0)
    point = problem.point(at, [0.05, -0.02, 0.1])
    expected = jacobian(lambda at: problem.gradient(at)[0], point, 1e-4)
    assert_allclose(problem.gradient(point)[1], expected, rtol=1e-4, atol=1e-3)


@pytest.mark.parametrize("method", ["ml", pytest.param("mcmc", marks=pytest.mark.slow)])
def test_t_errors_and_leverage_are_recovered(method):
    truth = {"mu": -7.0, "phi": 0.9, "sigma2": 0.15, "rho": 0.6, "nu": 5.0}
    model = rv.SV(dist="t", leverage=True, drift="zero", method=method)
    fit = model.fit(model.simulate(truth, 800, start=5.0, rng=1).rates[0], rng=0)
    assert fit.converged
    assert list(fit.params.index) == list(truth)
    assert (abs(fit.params - list(truth.values())) < 3 * fit.std_errors).all()
    assert fit.std_errors["rho"] < 0.15


def test_nu_and_rho_can_be_held(tbill):
    rates, held = tbill.loc["1975":"1990"], {"nu": 400.0, "rho": 0.0}
    fit = rv.SV(method="ml", dist="t", leverage=True, fixed=held).fit(rates)
    assert fit.params[list(held)].to_dict() == held
    assert fit.loglik == pytest.approx(rv.SV(method="ml").fit(rates).loglik, abs=0.1)


def test_errors_are_those_of_the_models_own_parameters(tbill):
    rates, model = tbill.loc["1965":"1995"], rv.SV(method="ml", gamma=None, drift="linear")
    fit = model.fit(rates)

    def by_change(values):
        return model.fix(rates, dict(zip(fit.params.index, values, strict=True))).loglik_obs

    scores = jacobian(by_change, fit.params, 1e-4)
    assert np.abs(scores.sum(axis=0) * fit.std_errors).max() < 0.01
    assert_allclose(fit.cov("opg"), np.linalg.inv(scores.T @ scores), rtol=0.02, atol=1e-7)
    # A step of one standard error, with the others at their best, costs half a point.
    covariance = fit.cov("hessian")
    step = 0.1 * covariance["gamma"] / covariance.loc["gamma", "gamma"] ** 0.5
    loss = fit.loglik - (by_change(fit.params + step) + by_change(fit.params - step)).sum() / 2
    assert loss == pytest.approx(0.005, rel=0.02)


def test_units_and_a_warm_start_change_nothing(tbill):
    rates, model = tbill.loc["1965":"1995"], rv.SV(method="ml", gamma=None)
    percent, points = model.fit(rates), model.fit(100 * rates, n_jobs=2)
    assert_allclose(points.volatility, 100 * percent.volatility, rtol=1e-4)
    warm = model.fit(rates, initial=percent.params * 0.98)
    assert warm.loglik == pytest.approx(percent.loglik, abs=1e-5)


def test_constant_variance_ends_on_the_bounds():
    rates = 5 + np.cumsum(0.05 * np.random.default_rng(0).standard_normal(201))
    one, two = (model(method="ml").fit(rates) for model in (rv.SV, rv.RegimeSV))
    assert one.active_bounds == ("sigma2 is at its lower limit",)
    assert "gap is at its lower limit" in two.summary()
    assert two.loglik == pytest.approx(one.loglik, abs=1e-3)
    assert one.std_errors["mu"] == pytest.approx(0.1, rel=0.2)
    assert one.std_errors["phi"] == two.std_errors["p01"] == np.inf


@pytest.mark.parametrize(
    ("change", "message"),
    [({"phi": 1.0}, "phi"), ({"sigma2": -0.1}, "sigma2"), ({"gap": -1}, "gap"),
     ({"p01": 0}, "p01"), ({"const": 0.0}, "lacks slope"), ({"nu": 5}, "'nu'")],
)  # fmt: skip
def test_bad_parameters_are_refused(tbill, change, message):
    with pytest.raises(ValueError, match=message):
        rv.RegimeSV().fix(tbill, TWO | change)
