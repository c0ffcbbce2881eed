"""The efficient method of moments, and the paper's simulation study."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ratevol as rv
from examples import danilov_mandal
from examples.danilov_mandal import TABLE_4
from ratevol.models.fong_vasicek import snp
from ratevol.models.fong_vasicek.moments import Moments

QUICK = rv.FongVasicek(method="emm", simulated_steps=40_000, substeps=4)
DISTANT = [
    {"mu": 0.10, "kappa": 0.6, "nu": 8e-4, "lam": 4.0, "tau": 0.04},
    {"mu": 0.02, "kappa": 0.03, "nu": 5e-5, "lam": 0.3, "tau": 0.005},
]


def simulated(n, paths=1):
    options = {"start": TABLE_4["mu"], "dt": 1 / 52, "substeps": 20, "rng": 1}
    return rv.FongVasicek().simulate(TABLE_4, n, paths=paths, **options).rates


@pytest.fixture(scope="module")
def averages(weekly):
    return weekly.loc["1954-01-08":"1995-04-21"]


@pytest.mark.parametrize(("degree", "expected"), [(0, 1242.198), (6, 1360.4725)])
def test_auxiliary_likelihoods(averages, degree, expected):
    fit = snp.fit(averages.to_numpy(), (2, 4, degree), floors=(0, 0))
    assert fit.loglik == pytest.approx(expected, abs=1e-3)


@pytest.mark.slow
def test_distant_starts_meet_on_the_wednesday_quotes(daily):
    quotes = daily.loc["1954-01-06":"1995-04-19"].resample("W-WED").last() / 100
    one, two = (rv.FongVasicek(method="emm").fit(quotes, initial=at, rng=0) for at in DISTANT)
    assert_allclose(one.params, two.params, rtol=0.02)
    for fit in (one, two):
        assert_allclose(fit.params, [0.047, 0.16, 0.000175, 1.075, 0.0255], rtol=0.1)
        assert 8.5 < fit.j_test.statistic < 10.8
        assert fit.j_test.df == 9


@pytest.mark.slow
def test_weekly_averages_reject_the_model(averages):
    test = rv.FongVasicek(method="emm").fit(averages, rng=0).j_test
    assert test.statistic == pytest.approx(60, abs=6)
    assert test.pvalue < 1e-6


@pytest.mark.slow
def test_a_long_sample_gives_its_parameters_back():
    model = rv.FongVasicek(method="emm", simulated_steps=800_000)
    fit = model.fit(simulated(60_000)[0], dt=1 / 52, initial=DISTANT[0], rng=0)
    assert (abs(fit.params - pd.Series(TABLE_4)) < 3 * fit.std_errors).all()
    assert_allclose(fit.params, list(TABLE_4.values()), rtol=0.3)
    assert fit.j_test.pvalue > 0.01


@pytest.mark.slow
@pytest.mark.parametrize(("first", "last"), [("1970", "2007"), ("1954", "1979"), ("1973", "1990")])
def test_seeds_agree(daily, first, last):
    quotes = daily[first:last].resample("W-WED").last().dropna()
    fits = [rv.FongVasicek(method="emm").fit(quotes, rng=seed) for seed in range(3)]
    assert np.ptp([fit.j_test.statistic for fit in fits]) < 2
    assert min(fit.loglik for fit in fits) > rv.FongVasicek().fit(quotes).loglik - 25


def test_the_drift_stays_where_the_likelihood_allows(daily):
    """The chi-square alone is least at a kappa near 2.5, some 800 below the likelihood's peak."""
    quotes = daily["1975":"1985"]
    fit = QUICK.fit(quotes, rng=0)
    assert fit.params["kappa"] < 1
    assert fit.loglik > rv.FongVasicek().fit(quotes).loglik - 40
    assert "the drift is as far from the likeliest as the data allow" in fit.active_bounds


def test_a_fit_far_below_the_likeliest_is_doubtful(daily):
    with pytest.warns(rv.ConvergenceWarning, match="describe the rates poorly.*below the maximum"):
        assert not QUICK.fit(daily[:"2007"].resample("ME").last(), rng=0).converged


def test_the_simulations_error_is_the_spread_between_seeds():
    rates = simulated(1500)[0]
    auxiliary = snp.fit((rates - rates.mean()) / np.diff(rates).std(), (1, 3, 2))
    point = np.array([0, -6, 0.3, -3.5, 1.4])
    values, errors = np.transpose(
        [Moments(auxiliary, 32_000, 2, seed).measure(point) for seed in range(60)]
    )
    assert np.sum(Moments(auxiliary, 32_000, 2, 0)(point) ** 2) == pytest.approx(values[0])
    assert errors.mean() == pytest.approx(values.std(), rel=0.35)


def test_only_the_seed_matters(tmp_path):
    rates = simulated(1500)[0]
    model = rv.FongVasicek(method="emm", orders=[1, 3, 2], simulated_steps=16_000, substeps=4)
    fit = model.fit(rates, dt=1 / 52, initial=TABLE_4, rng=3)
    assert_array_equal(
        model.fit(rates, dt=1 / 52, initial=TABLE_4, rng=3, n_jobs=2).params, fit.params
    )
    sizes = pd.Series([100, 1, 1e4, 1, 100], index=fit.params.index)
    percent = model.fit(100 * rates, dt=1 / 52, initial=pd.Series(TABLE_4) * sizes, rng=3)
    assert_allclose(percent.params, fit.params * sizes, rtol=0.02)
    assert fit.std_errors["nu"] > fit.cov("opg")["nu"]["nu"] ** 0.5
    fit.save(tmp_path / "emm.json")
    assert rv.load(tmp_path / "emm.json").summary() == fit.summary()
    assert "AR(1)-ARCH(3)-Hermite(2)" in fit.summary()


def test_bic_finds_the_lags_that_made_the_data():
    rng, y, e = np.random.default_rng(0), np.zeros(400), np.ones(400)
    for t in range(3, 400):
        e[t] = (0.3 + 0.1 * abs(e[t - 1]) + 0.7 * abs(e[t - 3])) * rng.standard_normal()
        y[t] = 1.4 * y[t - 1] - 0.5 * y[t - 2] + e[t]
    assert snp.choose(y) == (2, 3, 2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("design", "series", "expected"),
    [
        ("weekly", 200, [0.0864, 0.1117, 0.1303]),
        ("daily", 100, [0.0442, 0.0563, 0.0695]),
        ("monthly", 400, [0.1627, 0.2173, 0.2114]),
    ],
)
def test_simulation_table(design, series, expected):
    errors = danilov_mandal.errors(TABLE_4, design, series, np.random.default_rng(0)).mean()
    assert (abs(errors - expected) < [0.006, 0.006, 0.009]).all()
