"""`fixed=` gives the maximum over the other parameters, in every likelihood model."""

import json
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ratevol as rv
from ratevol.cli import main
from tests.numerics import jacobian

RATES = rv.datasets.tbill().loc["1965":"2006"]
TIMES = {"level": "multiplicative"}
CASES = [
    ("garch", {}, {"beta": 0.7}),
    ("garch", {"dist": "t"}, {"slope": 0.0, "nu": 1000.0}),
    ("garch", {"drift": "nonlinear", "lags": 1}, {"const": 0.1, "quad": 0.0}),
    ("garch", {"drift": "ols"}, {"omega": 0.004}),
    ("garch-x", {"dist": "t"}, {"gamma": 1.2}),
    ("garch-x", {}, {"level": 0.004, "omega": 0.0}),
    ("tvp", {"stationary": False}, {"omega": 2e-4, "alpha": 0.01}),
    ("egarch", {"drift": "zero", **TIMES}, {"omega": -0.6}),
    ("levels", {}, {"omega": 0.002}),
    ("swarch", {"gamma": None}, {"omega": 0.002, "p10": 0.1}),
    ("sv", {"method": "ml", "gamma": None}, {"mu": -5.5, "phi": 0.9}),
    ("ckls", {"method": "ml", "restriction": "vasicek"}, {"a": 1.0}),
    ("ckls", {"method": "ml", "restriction": "cir"}, {"sigma2": 0.3}),
    ("fong-vasicek", {}, {"kappa": 0.3, "tau": 2.0}),
]


@pytest.mark.parametrize(("name", "options", "fixed"), CASES, ids=str)
def test_the_free_parameters_are_at_a_maximum(name, options, fixed, tmp_path):
    whole, model = rv.model(name, **options), rv.model(name, **options, fixed=fixed)
    fit, unrestricted = model.fit(RATES), whole.fit(RATES)
    assert fit.converged
    assert fit.params[list(fixed)].to_dict() == fixed
    assert (fit.std_errors[list(fixed)] == 0).all()
    assert fit.n_params == unrestricted.n_params - len(fixed)
    assert fit.loglik < unrestricted.loglik
    assert "Held" in fit.summary()

    errors = np.sqrt(fit.cov("hessian").to_numpy().diagonal())
    free = (errors > 0) & ~(
        fit.params.index.isin(["const", "slope"]) & (getattr(model, "drift", "") == "ols")
    )

    def loglik(moves):
        params = fit.params.copy()
        params[free] += moves * errors[free]
        return whole.fix(RATES, params).loglik

    if not fit.active_bounds:
        origin = np.zeros(free.sum())
        assert_allclose(jacobian(loglik, origin, 1e-3), 0, atol=0.01)
        if name != "fong-vasicek":  # whose grid moves with the parameters
            hessian = jacobian(lambda at: jacobian(loglik, at, 3e-3), origin, 3e-3)
            assert_allclose(np.linalg.inv(-hessian).diagonal(), 1, rtol=0.02)

    fit.save(tmp_path / "held.json")
    for copy in (rv.load(tmp_path / "held.json"), pickle.loads(pickle.dumps(fit))):
        assert (copy.model, hash(copy.model), copy.aic) == (model, hash(model), fit.aic)


def test_holding_gamma_is_the_option_gamma():
    held = rv.GARCH(**TIMES, fixed={"gamma": 0.5}).fit(RATES)
    given = rv.GARCH(**TIMES, gamma=0.5).fit(RATES)
    assert_allclose(held.params.drop("gamma"), given.params, rtol=1e-4)
    assert_allclose(held.std_errors.drop("gamma"), given.std_errors, rtol=1e-3)
    assert held.aic == pytest.approx(given.aic)


def test_gmm_holds_as_a_restriction_does():
    held, named = rv.CKLS(fixed={"gamma": 0.5}).fit(RATES), rv.CKLS(restriction="cir").fit(RATES)
    assert_allclose(held.params, named.params)
    assert held.j_test == named.j_test
    whole = rv.CKLS().fit(RATES)
    same = rv.CKLS(fixed=whole.params[["a", "b"]]).fit(RATES)
    assert_allclose(same.params, whole.params, rtol=1e-6)


def test_the_flag(capsys):
    assert (
        main(["fit", "--model", "garch", "--fixed", "beta=0.7", "--fixed", "nu=5", "--json"]) == 0
    )
    report = json.loads(capsys.readouterr().out)
    expected = rv.GARCH(dist="t", fixed={"beta": 0.7, "nu": 5}).fit(rv.datasets.tbill())
    assert report["loglik"] == pytest.approx(expected.loglik)


def test_everything_may_be_held():
    params = {"omega": 0.002, "alpha": 0.1, "beta": 0.88}
    fit = rv.GARCH(drift="zero", fixed=params).fit(RATES)
    assert (fit.n_params, fit.converged) == (0, True)
    assert fit.loglik == pytest.approx(fit.model.fix(RATES, {}).loglik)
    assert fit.summary()


def test_the_stationarity_bound_still_holds():
    fit = rv.GARCH(fixed={"beta": 0.94}).fit(RATES)
    assert fit.params["alpha"] == pytest.approx(0.06)
    assert fit.active_bounds == ("the persistence is at its limit of 1",)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: rv.GARCH(fixed={"bta": 0.9}).fit(RATES), "did you mean 'beta'"),
        (lambda: rv.GARCH(fixed={"alpha": -0.1}).fit(RATES), "alpha must be"),
        (lambda: rv.GARCH(fixed={"beta": 1.1}).fit(RATES), "persistence"),
        (lambda: rv.GARCH(fixed={"alpha": 0.2, "beta": 0.9}).fit(RATES), "persistence"),
        (lambda: rv.GARCH(fixed={"beta": "high"}), "fixed beta must be a finite number"),
        (lambda: rv.GARCH(fixed=[0.9]), "must be a mapping"),
        (lambda: rv.GARCH(drift="ols", fixed={"const": 0}).fit(RATES), "drift='linear'"),
        (lambda: rv.Levels(fixed={"gamma": 1}).fix(RATES, {"gamma": 2}), "holds gamma at 1"),
        (lambda: rv.SV(fixed={"phi": 0.9}), "method='ml'"),
        (lambda: rv.CKLS(restriction="cir", fixed={"gamma": 1}), "holds gamma already"),
    ],
)
def test_refusals(build, words):
    with pytest.raises(ValueError, match=words):
        build()


@pytest.mark.parametrize("skew", [-0.4, 0.4])
def test_persistence_weighs_asym_by_the_share_of_falls(skew):
    model = rv.GARCH(drift="zero", dist="skewt", asymmetric=True)
    truth = {"omega": 1e-4, "alpha": 0.05, "asym": 0.3, "beta": 0.82, "nu": 5.0, "skew": skew}
    z = (
        rv.Levels(drift="zero", dist="skewt", gamma=0)
        .simulate({"omega": 1, "nu": 5.0, "skew": skew}, 1, paths=1_000_000, start=0, rng=0)
        .rates[:, 1]
    )
    expected = 0.87 + 0.3 * np.mean(z * z * (z < 0))
    assert model.fix(RATES, truth).persistence == pytest.approx(expected, abs=3e-3)


def test_the_bound_under_skew_is_the_true_one():
    model = rv.GARCH(dist="skewt", asymmetric=True)
    fit = model.fit(RATES)
    assert fit.converged
    assert fit.persistence == pytest.approx(1, abs=1e-12)
    assert "the persistence is at its limit of 1" in fit.active_bounds

    def on_the_bound(moves):
        params = fit.params + moves * fit.std_errors
        params["beta"] += 1 - model.fix(RATES, params).persistence
        return model.fix(RATES, params).loglik

    assert_allclose(jacobian(on_the_bound, np.zeros(len(fit.params)), 1e-3), 0, atol=0.01)
