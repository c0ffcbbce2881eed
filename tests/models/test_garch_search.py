"""A fit finds the highest maximum, in any unit."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import ratevol as rv
from ratevol.core.data.sample import Sample
from ratevol.models.garch import search
from ratevol.models.garch.problem import Problem, Scaled


def best_of_random_starts(model, rates, rng):
    sample = Sample.of(rates)
    problem = Problem(Scaled(model._setup, sample), model._setup.form_on(sample))
    form, best = problem.form, -np.inf
    for _ in range(20):
        fading, news = 10 ** rng.uniform(-2.5, 0), rng.uniform(0.02, 1) ** 2
        usual, level = 10 ** rng.uniform(-1.5, 0.3), rng.uniform() * (form.level == "additive")
        theta, at = np.zeros(len(form.table)), form.table
        theta[at["omega"]], theta[at["level"]] = fading * usual * np.array([1 - level, level])
        theta[at["alpha"]], theta[at["beta"]] = (1 - fading) * np.array([news, 1 - news])
        theta[at["gamma"]] = 10 ** rng.uniform(-1, 1) if level else rng.uniform(-0.5, 2.5)
        theta[at["nu"]] = rng.uniform(0.05, 0.4)
        best = max(best, problem.maximise(theta, 1e-5).loglik)
    return best - sample.nobs * np.log(problem.data.scale)


@pytest.mark.parametrize("decade", range(1954, 2017, 9))
def test_ten_year_windows(weekly, decade):
    for year in range(decade, decade + 9):
        rates, logliks = weekly[str(year) : str(year + 9)].to_numpy(), {}
        for name, shift in (("garch", 0), ("garch-x", 0), ("tvp", 1)):
            fits = {
                unit: rv.model(name, dist="t", shift=shift * unit).fit(rates * unit)
                for unit in (1, 0.01, 100)
            }
            same = [fit.loglik + fit.nobs * np.log(unit) for unit, fit in fits.items()]
            logliks[name] = same[0]
            assert np.ptp(same) < 0.01, (year, name)
            model = fits[1].model
            if any("this range of rates" in bound for bound in fits[1].active_bounds):
                model = replace(model, gamma=fits[1].params["gamma"])
            rival = best_of_random_starts(model, rates, np.random.default_rng(year))
            assert same[0] > rival - 0.05, (year, name)
        assert min(logliks["garch-x"], logliks["tvp"]) > logliks["garch"] - 1e-6
        assert logliks["tvp"] > rv.Levels(dist="t", shift=1).fit(rates).loglik - 1e-6


TRUTHS = [
    (
        rv.GARCH(asymmetric=True, dist="skewt"),
        {"omega": 1e-4, "alpha": 0.05, "asym": 0.08, "beta": 0.88, "nu": 6, "skew": -0.2},
    ),
    (rv.GARCH(p=2, q=1), {"omega": 2e-4, "alpha": 0.05, "alpha[2]": 0.1, "beta": 0.8}),
    (
        rv.GARCH(level="additive", level_scale=5),
        {"omega": 1e-4, "alpha": 0.1, "beta": 0.7, "level": 1e-3, "gamma": 1.5},
    ),
    (
        rv.GARCH(level="multiplicative", shock="scaled"),
        {"omega": 4e-5, "alpha": 0.1, "beta": 0.85, "gamma": 0.6},
    ),
    (rv.EGARCH(dist="t"), {"omega": -0.2, "alpha": 0.2, "asym": 0.05, "beta": 0.96, "nu": 7}),
    (rv.Levels(), {"omega": 2e-4, "gamma": 1.0}),
]


@pytest.mark.parametrize(("model", "own"), TRUTHS, ids=[repr(model) for model, _ in TRUTHS])
def test_recovers_the_truth(model, own):
    truth = {"const": 0.01, "slope": -0.002} | own
    fit = model.fit(model.simulate(truth, 40_000, start=5.0, rng=2).rates[0])
    assert fit.converged
    assert (np.abs(fit.params - list(truth.values())) < 3.5 * fit.std_errors).all()
    assert_allclose(np.diag(fit.cov("hessian")), np.diag(fit.cov("opg")), rtol=0.25)


def test_recovers_regressors():
    x = np.random.default_rng(0).uniform(size=(8001, 2))
    truth = {"x[0]": 0.05, "omega": 0.01, "alpha": 0.1, "beta": 0.6, "variance_x[0]": 0.02}
    model = rv.GARCH(drift="zero")
    rates = model.simulate(truth, 8000, start=1, x=x[1:, 0], variance_x=x[1:, 1], rng=1).rates[0]
    fit = model.fit(rates, x=x[:, 0], variance_x=x[:, 1])
    assert (np.abs(fit.params - list(truth.values())) < 3.5 * fit.std_errors).all()


def test_a_start_on_a_limit_is_not_taken_for_a_maximum(weekly):
    """Where the likelihood rises away from a constraint, the promised gain must not be damped."""
    model, sample = (
        rv.GARCH(level="additive", gamma=1.0, dist="t"),
        Sample.of(weekly["1960":"1998"]),
    )
    problem = Problem(Scaled(model._setup, sample), model._setup.form_on(sample))
    params = rv.GARCH(dist="t").fit(sample.rates).params.to_dict() | {"level": 0.0}
    start = problem.from_user(np.array([params[name] for name in model._names(sample)]))
    here, top = problem.maximise(start, 0.0, max_steps=0), problem.maximise(start, 1e-8)
    assert here.gain > 0.2 * (top.loglik - here.loglik) > 1


def test_a_guess_outside_the_constraints_is_pulled_in(tbill):
    loose = rv.GARCH(dist="t", stationary=False).fit(tbill)
    assert loose.persistence > 1
    warm = rv.GARCH(dist="t").fit(tbill, initial=loose.params)
    assert warm.persistence == pytest.approx(1)
    assert warm.loglik == pytest.approx(rv.GARCH(dist="t").fit(tbill).loglik, abs=1e-6)


@given(st.integers(0, 600), st.floats(-6, 6), st.sampled_from(["gjr", "agarch-x", "tvp", "levels"]))
def test_any_unit_gives_the_same_fit_and_fix_repeats_it(tbill, first, exponent, name):
    rates, unit, model = tbill.to_numpy()[first : first + 150], 10**exponent, rv.model(name)
    fit, other = model.fit(rates), model.fit(rates * unit)
    assert other.loglik + fit.nobs * np.log(unit) == pytest.approx(fit.loglik, abs=1e-4)
    assert model.fix(rates, fit.params).loglik == pytest.approx(fit.loglik, abs=1e-9)


def test_a_hundred_lags_take_one_start(tbill, monkeypatch):
    sizes, maximise = [], Problem.maximise

    def counted(problem, start, tolerance, max_steps=100, **options):
        sizes.append(len(start))
        return maximise(problem, start, tolerance, min(max_steps, 3), **options)

    monkeypatch.setattr(Problem, "maximise", counted)
    sample = Sample.of(tbill)
    setup = rv.GARCH(p=60, q=60)._setup
    search._Search(Problem(Scaled(setup, sample), setup.form_on(sample))).best(
        setup.form_on(sample)
    )
    assert sizes.count(123) == 1
