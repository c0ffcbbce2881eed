"""APARCH, FIGARCH and a term in the mean: against arch, published values and simulated truth."""

import numpy as np
import pandas as pd
import pytest
from arch import univariate as arch
from numpy.testing import assert_allclose

import ratevol as rv
from tests.data import shared


@pytest.fixture(scope="module")
def returns():
    return np.loadtxt(shared("data/dem2gbp.csv"), skiprows=1)


def levels(changes):
    return np.append(0, changes.cumsum())


IN_MEAN = ["const", "in_mean", "omega", "alpha", "beta"]
PEERS = {
    "aparch": (
        rv.APARCH,
        {},
        arch.APARCH(o=1),
        ["const", "omega", "alpha", "asym", "beta", "power"],
    ),
    "figarch": (rv.FIGARCH, {}, arch.FIGARCH(), ["const", "omega", "phi", "d", "beta"]),
    "vol": (rv.GARCH, {"in_mean": "volatility"}, arch.GARCH(), IN_MEAN),
    "var": (rv.GARCH, {"in_mean": "variance"}, arch.GARCH(), IN_MEAN),
}


@pytest.mark.parametrize("name", PEERS)
def test_it_agrees_with_arch(returns, name):
    """Both start from the weighted mean of the first 75 squared residuals."""
    model, options, variance, names = PEERS[name]
    mean, form = (arch.ARCHInMean, {"form": name}) if options else (arch.ConstantMean, {})
    theirs = mean(returns, volatility=variance, rescale=False, **form).fit(disp="off", tol=1e-12)
    ours = model(drift="constant", **options).fit(levels(returns))
    assert ours.converged
    assert ours.loglik == pytest.approx(theirs.loglikelihood, abs=1e-3)
    assert_allclose(ours.params[names], theirs.params, rtol=2e-3, atol=2e-4)
    assert_allclose(ours.volatility, theirs.conditional_volatility, rtol=1e-3)
    if name == "figarch":
        ahead = theirs.forecast(horizon=30).variance.iloc[-1]
        assert_allclose(ours.forecast(30)["volatility"] ** 2, ahead, rtol=1e-3)


def test_egarch_has_rugarchs_published_values(returns):
    """rugarch starts from the mean squared residual."""
    fit = rv.EGARCH(drift="constant", start="sample").fit(levels(returns))
    published = [-0.0116787, -0.1263393, 0.3330559, -0.0384579, 0.9126537]
    assert_allclose(fit.params, published, rtol=0.01)


def test_aparch_has_laurents_published_values():
    """The Nikkei returns of R's tsgarch, as one column of numbers."""
    changes = np.loadtxt(shared("data/nikkei.csv"), skiprows=1)
    fit = rv.APARCH(drift="constant", start="sample").fit(levels(changes))
    assert_allclose(fit.params, [0.04016, 0.04028, 0.15189, 0.84713, 0.46892, 1.33403], rtol=0.01)


DRIFT = {"const": 0.01, "slope": -0.002}
TRUTHS = [
    (
        rv.APARCH(dist="t"),
        {"omega": 6e-4, "alpha": 0.1, "beta": 0.88, "asym": 0.3, "power": 1.3, "nu": 7},
    ),
    (
        rv.APARCH(level="multiplicative"),
        {"omega": 6e-4, "alpha": 0.1, "beta": 0.88, "gamma": 0.5, "asym": -0.2, "power": 1.0},
    ),
    (rv.FIGARCH(truncation=200, start=1e-3), {"omega": 4e-5, "phi": 0.2, "d": 0.45, "beta": 0.5}),
    (rv.GARCH(in_mean="volatility"), {"in_mean": 0.2, "omega": 1e-4, "alpha": 0.1, "beta": 0.87}),
    (
        rv.EGARCH(in_mean="variance"),
        {"in_mean": -1.5, "omega": -0.2, "alpha": 0.2, "asym": 0.05, "beta": 0.96},
    ),
]


@pytest.mark.parametrize(("model", "own"), TRUTHS, ids=[repr(model) for model, _ in TRUTHS])
def test_it_recovers_the_truth_in_any_unit(model, own):
    truth = DRIFT | own
    rates = model.simulate(truth, 12_000, start=5.0, rng=2).rates[0]
    fit = model.fit(rates)
    assert fit.converged
    assert (np.abs(fit.params - list(truth.values())) < 3.5 * fit.std_errors).all()
    if isinstance(model.start, str):
        assert_allclose(model.fit(rates / 100).volatility * 100, fit.volatility, rtol=1e-3)


def test_aparch_at_a_power_of_two_is_asymmetric_garch(tbill):
    own = rv.APARCH(power=2, stationary=False, start=1e-9).fit(tbill)
    gjr = rv.GARCH(asymmetric=True, stationary=False, start=1e-9).fit(tbill)
    assert own.loglik == pytest.approx(gjr.loglik, abs=1e-3)
    assert own.persistence == pytest.approx(gjr.persistence, abs=1e-3)
    assert own.n_params == gjr.n_params


@pytest.mark.parametrize(
    ("file", "end", "tick"),
    [("data/tb3ms_monthly", 2012, None), ("data/wtb3ms", 2021, None), ("league/sofr", 2025, 0.01)],
)
def test_aparch_reaches_unit_persistence_from_far_beyond(file, end, tick):
    rates = rv.read_rates(shared(f"{file}.csv"))
    last = rates.index[-1] - pd.DateOffset(years=rates.index[-1].year - end)
    fit = rv.APARCH(tick=tick).fit(rates[(rates.index > last - pd.DateOffset(years=5))][:last])
    assert fit.converged
    assert fit.persistence == pytest.approx(1)
    assert fit.params[["alpha", "beta"]].min() > -1e-9


def test_a_term_in_the_mean_enters_the_forecast(tbill):
    params = {"in_mean": 0.5, "omega": 1e-3, "alpha": 0.1, "beta": 0.8}
    fit = rv.GARCH(drift="zero", in_mean="variance").fix(tbill, params)
    table = fit.forecast(6, paths=100_000)
    expected = tbill.iloc[-1] + 0.5 * (table["volatility"] ** 2).cumsum()
    assert_allclose(table["rate"], expected, atol=0.005)
    assert table["rate"].iloc[0] == pytest.approx(expected.iloc[0])


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: rv.FIGARCH(in_mean="variance"), "takes no in_mean"),
        (lambda: rv.GARCH(in_mean="vol"), "did you mean|must be one of"),
        (lambda: rv.APARCH(power=1, fixed={"power": 1}), "given twice"),
        (lambda: rv.SemiparametricGARCH(pilot=rv.GARCH(in_mean="variance")), "a pilot can"),
        (
            lambda: rv.FIGARCH(drift="zero").fix(
                np.arange(9.0) % 2, {"omega": 1, "phi": 0.1, "d": 0.2, "beta": 0.9}
            ),
            "beta is over its limit",
        ),
    ],
)
def test_refusals(build, words):
    with pytest.raises(ValueError, match=words):
        build()
