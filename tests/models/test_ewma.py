import numpy as np
import pytest
from arch.univariate import ConstantMean, EWMAVariance
from numpy.testing import assert_allclose

import ratevol as rv
from tests.data import shared


@pytest.mark.parametrize("decay", [0.94, None])
def test_it_agrees_with_arch(decay):
    returns = np.loadtxt(shared("data/dem2gbp.csv"), skiprows=1)
    theirs = ConstantMean(returns, volatility=EWMAVariance(decay), rescale=False).fit(
        disp="off", tol=1e-12
    )
    ours = rv.EWMA(decay=decay, drift="constant").fit(np.append(0, returns.cumsum()))
    count = len(theirs.params)
    assert ours.n_params == count
    assert ours.loglik == pytest.approx(theirs.loglikelihood, abs=1e-5)
    assert_allclose(ours.params[:count], theirs.params, atol=1e-5)
    assert_allclose(ours.std_errors[:count], theirs.std_err, rtol=0.01)
    assert_allclose(ours.volatility, theirs.conditional_volatility, rtol=1e-3)


def test_the_forecast_is_flat_at_the_average(tbill):
    fit = rv.EWMA(decay=0.94, drift="zero", start=0.01).fit(tbill)
    variance = 0.01
    for change in np.diff(tbill):
        variance = 0.94 * variance + 0.06 * change**2
    assert_allclose(fit.forecast(5)["volatility"], np.sqrt(variance))


@pytest.mark.parametrize("level", ["additive", "multiplicative"])
def test_it_takes_levels_ticks_and_regressors(tbill, level):
    rates = tbill["1965":"2006"]
    regressors = {"x": rates.index.month == 12, "variance_x": rates.index.year == 1980}
    model = rv.EWMA(level=level, dist="t", tick="auto")
    fit = model.fit(rates, **regressors)
    assert fit.converged
    assert {"decay", "gamma", "x[0]", "variance_x[0]"} < set(fit.params.index)
    assert fit.loglik > rv.EWMA(dist="t", tick="auto").fit(rates).loglik
    assert model.fix(rates, fit.params, **regressors).loglik == pytest.approx(fit.loglik)
    assert model.fit(rates, initial=fit.params, **regressors).loglik == pytest.approx(fit.loglik)


@pytest.mark.parametrize("decay", [0, 1.2, "fast"])
def test_a_decay_that_is_no_weight_is_refused(decay):
    with pytest.raises(ValueError, match="decay"):
        rv.EWMA(decay=decay)
