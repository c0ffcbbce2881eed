"""The posteriors of the stochastic-volatility models."""

import contextlib
import signal
import sys
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

import ratevol as rv
from ratevol.core.data.sample import Sample
from ratevol.models.sv import SVPriors, gibbs, independence, marginal, modes, sampling
from ratevol.models.sv.convergence import diagnose
from ratevol.models.sv.setup import Scaled
from tests.data import read_shared, shared

TABLE_3 = {"mu": -6.63, "phi": 0.628, "sigma2": 0.931, "gap": 2.746, "p01": 0.006, "p10": 0.034}
REFERENCE = {
    "sv": {"phi": (0.9775, 0.0074), "sigma2": (0.093, 0.021)},
    "regime-sv": {
        "phi": (0.9926, 0.0036), "sigma2": (0.029, 0.009), "gap": (1.63, 0.26),
        "p01": (0.063, 0.035), "p10": (0.377, 0.093),
    },
}  # fmt: skip
# The means of 20,000 draws by R's stochvol on the same sample, as benchmarks/sv.py prints them.
STOCHVOL = [
    ({"dist": "t"}, {"mu": -5.9542, "phi": 0.9892, "sigma2": 0.0424, "nu": 9.2729}),
    ({"leverage": True}, {"mu": -6.0697, "phi": 0.976, "sigma2": 0.0975, "rho": -0.034}),
]
SHORT = {"draws": 150, "burn": 100, "chains": 2}
short_run = pytest.mark.filterwarnings("ignore::ratevol.ConvergenceWarning")


@pytest.fixture(scope="module")
def rates(tbill):
    return tbill.loc["1965":"1995"]


@short_run
@pytest.mark.parametrize("name", REFERENCE)
def test_a_short_run_finds_the_reference_posterior(weekly, name):
    fit = rv.model(name, draws=2000, chains=2).fit(weekly.loc["1960-01-08":"1998-06-05"], rng=0)
    for parameter, (mean, sd) in REFERENCE[name].items():
        assert fit.params[parameter] == pytest.approx(mean, abs=0.4 * sd)


@pytest.mark.parametrize(("options", "means"), STOCHVOL)
def test_t_errors_and_leverage_agree_with_stochvol(weekly, options, means):
    """Its chains hold about 100 effective draws, so its means are good to a tenth of a sd."""
    fit = rv.SV(draws=300, **options).fit(weekly.loc["1960-01-08":"1998-06-05"], rng=0)
    for name, mean in means.items():
        assert fit.params[name] == pytest.approx(mean, abs=0.35 * fit.std_errors[name])


@pytest.mark.slow
@pytest.mark.parametrize("method", ["mcmc", "ml"])
def test_a_mode_of_a_few_crises_is_found(method):
    """Frequent short bursts are a lower mode here, to which every other start leads."""
    rates = rv.read_rates(shared("data/dtb3.csv"))[12_000:17_000]
    fit = rv.RegimeSV(shift=1, method=method).fit(rates, rng=0)
    assert fit.params["gap"] > 3
    assert fit.params["phi"] < 0.975


@pytest.mark.slow
def test_a_gross_outlier_is_sampled_as_gibbs_samples_it():
    rates = 5 + np.cumsum(0.01 * np.random.default_rng(0).standard_normal(1500))
    rates[700:] += 0.6
    ours, theirs = (rv.SV(gamma=0, sampler=name).fit(rates, rng=0) for name in ("full", "gibbs"))
    assert (abs(ours.params - theirs.params) < 0.25 * ours.std_errors).all()


def test_a_firm_prior_holds_mu_beside_heavy_tails(rates):
    fit = rv.SV(dist="t", priors={"mu": (-0.5, 1e-5)}).fit(rates[:150], rng=0)
    assert fit.std_errors["mu"] == pytest.approx(1e-5, rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("name", REFERENCE)
def test_default_runs_converge_on_the_reference_posterior(weekly, name, seed):
    fit = rv.model(name).fit(weekly.loc["1960-01-08":"1998-06-05"], rng=seed)
    found = fit.posterior().loc[fit.draws.columns]
    assert found["r_hat"].max() < 1.01
    assert found[["ess_bulk", "ess_tail"]].min(axis=None) > 400
    for parameter, (mean, sd) in REFERENCE[name].items():
        assert fit.params[parameter] == pytest.approx(mean, abs=0.4 * sd)
        assert fit.std_errors[parameter] == pytest.approx(sd, rel=0.2)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_papers_table_3_is_recovered(seed):
    drift = {"const": 0.06, "slope": -0.01}
    rates = rv.RegimeSV().simulate(TABLE_3 | drift, 2003, start=6.0, rng=seed).rates[0]
    fit = rv.RegimeSV().fit(rates, rng=0)
    for name, value in TABLE_3.items():
        assert fit.params[name] == pytest.approx(value, abs=3 * fit.std_errors[name])
    assert fit.std_errors["phi"] < 0.08
    assert fit.std_errors["gap"] < 0.6


def test_gamma_and_the_drift_are_recovered():
    truth = {"const": 0.1, "slope": -0.02, "ar[1]": 0.3, "mu": -7, "phi": 0.9, "sigma2": 0.15}
    truth["gamma"] = 1.2
    model = rv.SV(gamma=None, drift="linear", lags=1, draws=1000, chains=2)
    fit = model.fit(model.simulate(truth, 1200, start=5.0, rng=1).rates[0], rng=0)
    assert list(fit.draws) == list(truth)
    assert ((fit.params - pd.Series(truth)).abs() < 3 * fit.std_errors).all()
    assert fit.std_errors["gamma"] < 0.4
    assert fit.std_errors["ar[1]"] < 0.04


@short_run
@pytest.mark.parametrize("model", [rv.SV, rv.RegimeSV])
@pytest.mark.parametrize(
    "options", [{}, {"gamma": None, "drift": "linear"}, {"sampler": "gibbs", "drift": "linear"}]
)
def test_units_and_threads_do_not_change_the_draws(rates, model, options):
    model = model(**SHORT, **options)
    percent, decimal = model.fit(rates, rng=3), model.fit(rates / 100, rng=3)
    assert_array_equal(model.fit(rates, rng=3, n_jobs=2).draws, percent.draws)
    expected = percent.draws
    expected["mu"] -= (2 - 2 * expected.get("gamma", 0.5)) * np.log(100)
    if "const" in expected:
        expected["const"] /= 100
    assert_allclose(decimal.draws, expected, rtol=1e-6, atol=1e-9)
    assert_allclose(100 * decimal.smoothed_volatility, percent.smoothed_volatility, rtol=1e-6)


@pytest.mark.parametrize("options", [{}, {"gamma": None, "drift": "linear"}])
def test_the_two_samplers_agree(rates, options):
    fits = [rv.SV(sampler=name, **options).fit(rates, rng=0) for name in ("full", "gibbs")]
    one, two = (fit.posterior().loc[fit.draws.columns] for fit in fits)
    assert (abs(one["mean"] - two["mean"]) < 4 * np.hypot(one["mc_error"], two["mc_error"])).all()
    assert_allclose(one["sd"][:-3], two["sd"][:-3], rtol=0.2)
    assert_allclose(fits[0].smoothed_volatility, fits[1].smoothed_volatility, rtol=0.05)


@short_run
def test_slices_on_threads_give_the_same_draws(rates, monkeypatch):
    model = rv.SV(**SHORT, leverage=True)
    whole = model.fit(rates[:100], rng=0)
    monkeypatch.setattr(marginal, "_SLICE", 1e5)
    assert_array_equal(model.fit(rates[:100], rng=0, n_jobs=2).draws, whole.draws)


def test_a_costly_run_stops_once_it_has_enough(rates, monkeypatch):
    monkeypatch.setattr(independence, "_AMPLE", 0)
    fit = rv.SV().fit(rates, rng=0)
    assert len(fit.draws) < 3000
    assert fit.ess.min() > 400


def test_a_run_that_spends_its_budget_says_so(rates, monkeypatch):
    monkeypatch.setattr(independence, "_AMPLE", 0)
    monkeypatch.setattr(independence, "_BUDGET", 0)
    with pytest.warns(rv.ConvergenceWarning, match="the chains"):
        assert len(rv.RegimeSV().fit(rates, rng=0).draws) == 1000


@short_run
def test_the_grid_filter_takes_over_from_an_unfaithful_likelihood(rates, monkeypatch):
    model, quick = rv.SV(draws=100, burn=50), marginal.Posterior._with_nodes
    right = model.fit(rates[:100], rng=0)
    monkeypatch.setattr(
        marginal.Posterior, "_with_nodes", lambda *args: quick(*args) + 3 * np.eye(13)[0]
    )
    found = model.fit(rates[:100], rng=0)
    assert found.params["mu"] == pytest.approx(right.params["mu"], abs=0.4)


def test_sigma2_does_not_collapse_on_constant_variance():
    rates = 5 + np.cumsum(0.05 * np.random.default_rng(0).standard_normal(201))
    fit = rv.SV(gamma=0).fit(rates, rng=0)
    assert 1e-3 < fit.draws["sigma2"].median() < 0.1
    assert_allclose(fit.smoothed_volatility, 0.05, rtol=0.25)


@pytest.mark.parametrize("method", ["mcmc", "ml"])
def test_exact_zero_changes(method):
    rates = np.round(5 + np.cumsum(0.01 * np.random.default_rng(1).standard_normal(300)), 2)
    rates[100:200] = rates[100]
    fit = rv.SV(drift="zero", method=method).fit(rates, rng=0)
    assert fit.tick == pytest.approx(0.01)
    assert fit.smoothed_volatility.min() == pytest.approx(0.01 / 12**0.5, rel=0.3)
    with pytest.raises(rv.DataError, match=r"exactly zero at .* tick='auto'"):
        rv.SV(drift="zero", method=method, tick=None).fit(rates)


@pytest.mark.slow
def test_sticky_overnight_rates():
    fit = rv.SV(draws=1000, chains=2).fit(read_shared("effr.csv").loc["2016":], rng=0)
    assert fit.volatility.min() > 0.002


@short_run
def test_smoothing_agrees_with_the_grid_under_firm_priors(rates):
    point = {"mu": -4.8, "phi": 0.9, "sigma2": 0.1, "gap": 1.5, "p01": 0.05, "p10": 0.1}
    fixed = rv.RegimeSV().fix(rates, point)
    centre = np.log(np.mean(fixed.residuals**2 / rates[:-1].to_numpy()))
    priors = {
        "mu": (-4.8 - centre, 1e-3), "phi": (95e3, 5e3), "sigma2": (1e4, 1e5), "gap": (1.5, 1e-3),
        "p01": (5e3, 95e3), "p10": (1e4, 9e4),
    }  # fmt: skip
    fit = rv.RegimeSV(priors=priors, draws=2000, chains=2).fit(rates, rng=0)
    assert_allclose(fit.params, fixed.params, rtol=0.01)
    assert_allclose(fit.smoothed_volatility, fixed.smoothed_volatility, rtol=0.06)
    assert_allclose(fit.regime_probabilities, fixed.regime_probabilities, atol=0.08)


def test_the_papers_sweep_is_reported_as_frozen(rates):
    with pytest.warns(rv.ConvergenceWarning, match="chains disagree.*sampler='full'"):
        fit = rv.RegimeSV(sampler="plain", draws=200, burn=100).fit(rates, rng=0)
    assert not fit.converged
    assert fit.r_hat.max() > 1.5


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("sampler", ["full", "gibbs"])
def test_chains_leave_a_mode_of_little_mass(weekly, seed, sampler):
    """Here long spells with a quick x are nearly as likely as bursts, on a far smaller volume."""
    fit = rv.RegimeSV(sampler=sampler).fit(weekly["1973-02-09":"2007-06-08"], rng=seed)
    assert fit.converged
    assert fit.params["phi"] > 0.98


def test_the_mass_of_a_mode_is_its_height_and_its_volume(rates):
    data, priors = Scaled(rv.RegimeSV()._setup, Sample.of(rates[:100])), rv.SVPriors()
    centre, free = np.array([-1.0, 0.9, 0.1, 1.5, 0.1, 0.2, 0.0]), np.arange(7) < 6
    jitter = 1e-5 * np.random.default_rng(0).normal(size=(64, 7)) * free
    narrow, wide, low = (
        modes.log_mass(data, priors, place + scale * jitter)
        for place, scale in ((centre, 1), (centre, 10), (centre + np.eye(7)[0], 1))
    )
    assert wide - narrow == pytest.approx(6 * np.log(10), abs=0.01)
    fall = [modes.log_height(data, priors, at) for at in (centre, centre + np.eye(7)[0])]
    assert narrow - low == pytest.approx(fall[0] - fall[1], abs=0.01)


def test_a_short_run_is_lengthened(rates):
    rates = rates[:200]
    fit = rv.SV(sampler="plain").fit(rates, rng=0)
    assert fit._estimate.extra["thin"] > 3
    assert fit.draws.shape == (4000, 3)
    assert fit.ess.min() > 400
    assert_allclose(fit.params, rv.SV().fit(rates, rng=0).params, rtol=0.1)


@short_run
def test_the_correction_is_dropped_if_it_stalls(rates, monkeypatch):
    monkeypatch.setattr(gibbs, "_LEAST_ACCEPTANCE", 1.1)
    fit = rv.SV(**SHORT, sampler="gibbs").fit(rates, rng=0)
    assert "Outliers kept the normal mixture" in fit.summary()


@short_run
def test_memory_does_not_grow_with_draws_times_dates(tbill):
    rv.SV(draws=4, burn=0, chains=1).fit(tbill, rng=0)
    tracemalloc.start()
    rv.SV(draws=2000, burn=0, chains=1).fit(tbill, rng=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.15 * 8 * 2000 * len(tbill)


@pytest.mark.skipif(sys.platform == "win32", reason="needs an interval timer")
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ctrl_c_stops_a_long_run(tbill, n_jobs):
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.1)
        with pytest.raises(KeyboardInterrupt):
            rv.SV(draws=10_000, thin=1000).fit(tbill, rng=0, n_jobs=n_jobs)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)


def test_the_progress_bar_counts_every_sweep(rates, monkeypatch):
    class Bar:
        total = done = 0

        def update(self, sweeps):
            self.done += sweeps

    bar = Bar()
    monkeypatch.setattr(sampling.parallel, "progress_bar", lambda *_: contextlib.nullcontext(bar))
    rv.SV(draws=300, thin=3, burn=101).fit(rates, rng=0)
    assert bar.done == bar.total == 4 * 1001


def test_effective_size_of_a_known_process():
    draws = lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=(4, 5000, 1)), axis=1)
    found = diagnose(draws)
    assert found.ess_bulk[0] == pytest.approx(20_000 / 9, rel=0.15)
    assert found.r_hat[0] < 1.01
    draws[0] *= 2
    assert diagnose(draws).r_hat[0] > 1.03
    assert diagnose(np.ones((2, 10, 1))).r_hat[0] == np.inf


@pytest.mark.slow
def test_diagnostics_match_arviz(rates):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        arviz = pytest.importorskip("arviz")
    fit = rv.RegimeSV().fit(rates, rng=0)
    exported, ours = fit.to_arviz(), fit.posterior()
    theirs = arviz.summary(exported, round_to="none")
    assert list(theirs.index) == list(ours.index)
    assert_allclose(ours[["mean", "r_hat"]], theirs[["mean", "r_hat"]], rtol=1e-6)
    assert_allclose(ours[["ess_bulk", "ess_tail"]], theirs[["ess_bulk", "ess_tail"]], rtol=0.02)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "gibbs"}, "method"), ({"draws": 0}, "draws"), ({"burn": -1}, "burn"),
        ({"chains": 1.5}, "chains"), ({"thin": 0}, "thin"), ({"sampler": "fast"}, "sampler"),
        ({"method": "ml", "draws": 10}, "option of method='mcmc'"), ({"priors": 3}, "priors"),
        ({"priors": {"phi": (0, 1)}}, "prior of phi"), ({"priors": {"mu": 1}}, "pair"),
        ({"priors": SVPriors(gap=(2, 1))}, "does not sample"), ({"tick": -1}, "tick"),
        ({"gamma": 0, "shift": 1}, "shift"), ({"gamma": "free"}, "gamma"),
        ({"dist": "skewt"}, "dist"), ({"leverage": "yes"}, "leverage"),
        ({"dist": "t", "sampler": "plain"}, "needs normal errors"),
        ({"priors": {"nu": (2, 1)}}, "does not sample"),
    ],
)  # fmt: skip
def test_bad_options_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        rv.SV(**options)


def test_unusable_requests_are_refused(rates):
    with pytest.raises(ValueError, match="initial"):
        rv.SV().fit(rates, initial={"mu": 0})
    with pytest.raises(rv.DataError, match="shift="):
        rv.SV().fit(rates - 4)
    with pytest.raises(rv.TooLargeError):
        rv.SV(draws=10**12).fit(rates)
