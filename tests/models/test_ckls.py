import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize

import ratevol as rv
from ratevol.models.ckls.restrictions import HELD
from tests.numerics import jacobian
from tests.twins import diffusion as twin

RESTRICTIONS = [name for name in HELD if name]


@pytest.fixture(scope="module")
def paper(weekly):
    return weekly["1970":][:2165] / 100


def test_the_unrestricted_estimate(paper):
    fit = rv.CKLS().fit(paper)
    assert_allclose(fit.params, [0.003656, -0.101974, 0.854419, 1.529922], rtol=1e-6, atol=5e-7)
    assert fit.hac_lags == 7
    assert (fit.j_test.statistic, fit.j_test.df, fit.j_test.pvalue) == (0, 0, 1)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"hac_lags": 0}, [53.714, 52.425, 32.522, 14.651, 14.032, 13.243, 0.762, 0.297]),
        ({"hac_lags": 7}, [44.807, 44.661, 28.950, 12.793, 12.405, 11.963, 0.485, 0.211]),
        ({"weights": "iterated"}, [14.781, 14.787, 10.920, 7.062, 6.837, 6.767, 0.471, 0.209]),
    ],
)
def test_the_table_of_j(paper, options, expected):
    decimal, percent = (rv.CKLS(**options).table(paper * unit) for unit in (1, 100))
    assert list(decimal.index) == ["unrestricted", *RESTRICTIONS]
    assert_allclose(decimal["J"][1:], expected, atol=6e-4)
    same = ["gamma", "t_gamma", "b", "t_a", "J", "pvalue", "r2_changes", "r2_squared_changes"]
    assert_allclose(percent[same], decimal[same], rtol=1e-5, atol=1e-6)


def test_r2_is_the_papers_measure(paper):
    """At the paper's own estimates; its sample differs from ours by a few weeks."""
    fit = rv.CKLS(restriction="brennan-schwartz").fix(
        paper, {"a": 0.005209, "b": -0.141874, "sigma2": 0.050287}
    )
    assert fit.r2_changes == pytest.approx(0.0013, abs=0.0002)
    assert fit.r2_squared_changes == pytest.approx(0.0319, abs=0.003)


@pytest.mark.parametrize("restriction", HELD)
def test_each_fit_is_the_plain_gmm_estimate(tbill, restriction):
    model, rates = rv.CKLS(hac_lags=3, shift=0.5), tbill.to_numpy()
    fit = rv.CKLS(restriction=restriction, hac_lags=3, shift=0.5).fit(tbill)
    row = model.table(tbill).loc[restriction or "unrestricted"]
    assert_allclose(row[fit.params.index].astype(float), fit.params)
    assert (row["J"], row["df"]) == (fit.j_test.statistic, 4 - fit.n_params)

    free = fit.t_statistics.index
    assert_allclose(row["t_" + free].astype(float), fit.t_statistics)
    assert (fit.std_errors.drop(free) == 0).all()
    covariance = twin.newey_west(twin.ckls_moments(rates, model.fit(tbill).params, 1 / 12, 0.5), 3)
    whitener = np.linalg.inv(np.linalg.cholesky(covariance / fit.nobs))
    places, values = fit.params.index.get_indexer(free), fit.params.to_numpy().copy()

    def whitened(at):
        values[places] = at
        return whitener @ twin.ckls_moments(rates, values, 1 / 12, 0.5).mean(axis=1)

    best = optimize.least_squares(whitened, 1.1 * fit.params[free], x_scale="jac", ftol=1e-13)
    assert 2 * best.cost == pytest.approx(fit.j_test.statistic, abs=1e-6)
    assert (np.abs(best.x - fit.params[free]) < 1e-3 * fit.std_errors[free]).all()
    derivatives = jacobian(whitened, fit.params[free])
    assert_allclose(
        fit.cov().loc[free, free], np.linalg.inv(derivatives.T @ derivatives), rtol=1e-5
    )


def test_iterated_weights_are_those_at_the_estimate(tbill):
    fit = rv.CKLS(restriction="cir", weights="iterated").fit(tbill)
    moments = twin.ckls_moments(tbill.to_numpy(), fit.params, 1 / 12)
    means = moments.mean(axis=1)
    expected = fit.nobs * means @ np.linalg.solve(twin.newey_west(moments, fit.hac_lags), means)
    assert fit.j_test.statistic == pytest.approx(expected, rel=1e-6)


def test_gmm_recovers_the_truth():
    rates = twin.euler(lambda r: 2.5 - 0.5 * r, lambda r: 0.1 * r**1.2, 5.0, 100_000, 1 / 52, 3)
    fit = rv.CKLS().fit(rates, dt=1 / 52)
    truth = np.array([2.5, -0.5, 0.01, 1.2])
    assert (np.abs(fit.params - truth) < 3 * fit.std_errors).all()
    assert (fit.std_errors < 0.06 * np.abs(truth)).all()
    band = fit.bands([3.0, 5.0, 8.0], level=0.999)
    r = band.index.to_numpy()
    for name, curve in (("drift", 2.5 - 0.5 * r), ("diffusion", 0.1 * r**1.2)):
        assert ((band[f"{name}_lower"] < curve) & (curve < band[f"{name}_upper"])).all()
    assert (band["diffusion_upper"] < 1.1 * band["diffusion_lower"]).all()


TRUE_RESTRICTIONS = {
    "vasicek": {"a": 3.0, "b": -0.5, "sigma2": 0.6},
    "cir": {"a": 3.0, "b": -0.5, "sigma2": 0.25},
    "brennan-schwartz": {"a": 3.0, "b": -0.5, "sigma2": 0.03},
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("restriction", "weights"),
    [*((name, "unrestricted") for name in TRUE_RESTRICTIONS), ("cir", "iterated")],
)
def test_the_size_of_j(restriction, weights):
    model = rv.CKLS(restriction=restriction, weights=weights)
    paths = model.simulate(
        TRUE_RESTRICTIONS[restriction], 5000, paths=1500, start=6.0, dt=1 / 52, rng=0
    )
    rejected = [model.fit(path, dt=1 / 52).j_test.pvalue < 0.05 for path in paths.rates]
    assert 0.03 <= np.mean(rejected) <= 0.08


@given(unit=st.floats(1e-4, 1e4), restriction=st.sampled_from(list(HELD)))
def test_any_unit_gives_the_same_model(tbill, unit, restriction):
    model = rv.CKLS(restriction=restriction)
    plain, scaled = model.fit(tbill), model.fit(tbill * unit)
    assert scaled.j_test.statistic == pytest.approx(plain.j_test.statistic, abs=1e-8)
    assert_allclose(scaled.volatility, unit * plain.volatility, rtol=1e-5)


def test_the_filter_is_the_euler_step(tbill):
    fit = rv.CKLS(shift=1).fix(tbill, {"a": 0.5, "b": -0.1, "sigma2": 0.04, "gamma": 0.8})
    r = tbill.to_numpy()[:-1]
    assert_allclose(fit.volatility, 0.2 * (r + 1) ** 0.8 / 12**0.5)
    assert_allclose(fit.residuals, np.diff(tbill) - (0.5 - 0.1 * r) / 12, atol=1e-14)
    assert fit.drift(2) == pytest.approx(0.3)
    assert_allclose(fit.diffusion([[0.0, -3.0]]), [[0.2, 0.0]])
    assert list(fit.curves().columns) == ["drift", "diffusion"]

    def log_variance(at):
        changed = dict(fit.params, sigma2=at[0], gamma=at[1])
        return 2 * np.log(fit.model.fix(tbill, changed).volatility.to_numpy())

    assert_allclose(fit._variance_gradient().T, jacobian(log_variance, [0.04, 0.8]), atol=1e-7)


@pytest.mark.parametrize("restriction", ["merton", "vasicek"])
def test_constant_variance_runs_on_negative_rates(tbill, restriction):
    fit = rv.CKLS(restriction=restriction).fit(tbill - 3)
    iterated = rv.CKLS(restriction=restriction, weights="iterated").fit(tbill)
    assert "at the iterated estimate" in fit.summary()
    assert fit.j_test.statistic == pytest.approx(iterated.j_test.statistic, rel=1e-5)
    assert fit.simulate(200, rng=0, start=-1).rates.min() < -1


def test_rates_at_zero_need_a_shift(weekly):
    with pytest.raises(rv.DataError, match=r"needs positive rates.*shift="):
        rv.CKLS().table(weekly)
    assert rv.CKLS(shift=1).table(weekly)["converged"].all()


def test_a_volatility_that_vanishes_near_zero_is_noted(tbill):
    fit = rv.CKLS(restriction="cir-vr").fit(tbill)
    assert fit.converged
    assert "standardised residuals" in fit.summary()
    assert "standardised residuals" not in rv.CKLS(shift=5).fit(tbill).summary()


def test_an_undetermined_gamma_gets_a_warning():
    rates = twin.euler(lambda r: 100 * (50 - r), lambda r: 1 + 9 * (r > 50), 50.0, 500, 1 / 252, 0)
    with pytest.warns(rv.ConvergenceWarning, match="do not determine gamma"):
        assert not rv.CKLS().fit(rates, dt=1 / 252).converged


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"restriction": "vasicec"}, "did you mean 'vasicek'"),
        ({"method": "ml"}, "needs restriction"),
        ({"method": "ml", "restriction": "cir", "hac_lags": 2}, "belong to GMM"),
        ({"method": "ml", "restriction": "vasicek", "shift": 1}, "takes no shift"),
        ({"hac_lags": -1}, "whole number"),
        ({"weights": "identity"}, "weights must be"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        rv.CKLS(**options)


def test_bad_calls_are_refused(tbill):
    cir = rv.CKLS(restriction="cir")
    with pytest.raises(rv.DataError, match="pass dt="):
        cir.fit(tbill.to_numpy())
    with pytest.raises(rv.DataError, match="too few rows"):
        rv.CKLS(hac_lags=500).fit(tbill)
    with pytest.raises(rv.DataError, match="moves too seldom"):
        cir.fit(np.repeat([1.0, 2.0], 30), dt=1)
    with pytest.raises(ValueError, match="takes none"):
        cir.table(tbill)
    with pytest.raises(ValueError, match=r"holds gamma at 0\.5"):
        cir.fix(tbill, {"a": 1, "b": -1, "sigma2": 1, "gamma": 1})
    with pytest.raises(ValueError, match="sigma2 must be"):
        cir.fix(tbill, {"a": 1, "b": -1, "sigma2": 0})
    with pytest.raises(AttributeError, match="no J test"):
        _ = cir.fix(tbill, pd.Series({"a": 1, "b": -1, "sigma2": 1})).j_test
    with pytest.raises(rv.DataError, match="NaN"):
        cir.fit(tbill).drift([1, np.nan])
