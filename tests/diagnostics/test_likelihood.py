import math

import pytest
from scipy import stats

import ratevol as rv
from ratevol.diagnostics import likelihood_ratio, vuong


@pytest.fixture(scope="module")
def fits(tbill):
    return {name: rv.model(name, dist="t").fit(tbill) for name in ("levels", "garch", "gjr")}


def test_likelihood_ratio(fits):
    outcome = likelihood_ratio(fits["garch"], fits["gjr"])
    assert outcome.statistic == pytest.approx(2 * (fits["gjr"].loglik - fits["garch"].loglik))
    assert outcome.pvalue == pytest.approx(stats.chi2.sf(outcome.statistic, 1))
    assert likelihood_ratio(fits["garch"], fits["gjr"], df=2).pvalue > outcome.pvalue
    with pytest.raises(ValueError, match="comes first"):
        likelihood_ratio(fits["gjr"], fits["garch"])
    with pytest.raises(ValueError, match="does not nest"):
        likelihood_ratio(fits["gjr"], fits["garch"], df=1)


def test_vuong(fits):
    first, second = fits["garch"], fits["levels"]
    gains = (first.loglik_obs - second.loglik_obs).to_numpy()
    error = gains.std() * math.sqrt(len(gains))
    assert vuong(first, second).statistic == pytest.approx(gains.sum() / error)
    assert vuong(second, first).statistic == -vuong(first, second).statistic
    penalised = vuong(first, second, penalty="bic").statistic
    assert penalised == pytest.approx((second.bic - first.bic) / 2 / error)
    assert 0 < vuong(first, second, lags=10).statistic < vuong(first, second).statistic
    with pytest.raises(ValueError, match="same density"):
        vuong(first, first)


@pytest.mark.parametrize("test", [likelihood_ratio, vuong])
def test_other_rates_and_unfitted_models_are_refused(fits, tbill, test):
    with pytest.raises(rv.DataError, match="different rates"):
        test(rv.Levels(gamma=0).fit(tbill / 100), fits["gjr"])
    with pytest.raises(TypeError, match="fitted model"):
        test(rv.GARCH(), fits["gjr"])
