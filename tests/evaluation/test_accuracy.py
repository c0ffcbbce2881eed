import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import ratevol as rv
from ratevol.evaluation import christoffersen, diebold_mariano, kupiec, sign_test, wilcoxon

# Whole numbers, so that there are ties and zero differences.
FIRST, SECOND = np.random.default_rng(0).poisson([[5.0], [6.0]], (2, 200)).astype(float)
PAIRED = [diebold_mariano, sign_test, wilcoxon]


@pytest.mark.parametrize("correction", [False, True])
@pytest.mark.parametrize(("horizon", "lags"), [(1, None), (12, None), (1, 0)])
def test_diebold_mariano_agrees_with_statsmodels(horizon, lags, correction):
    peer = pytest.importorskip("statsmodels.tsa.stattools")
    if not hasattr(peer, "diebold_mariano_test"):
        pytest.skip("this statsmodels has no Diebold-Mariano test")
    theirs = peer.diebold_mariano_test(
        0 * FIRST, FIRST, SECOND, criterion="mae", lags=lags, horizon=horizon, harvey_adj=correction
    )
    ours = diebold_mariano(FIRST, SECOND, lags=lags, horizon=horizon, correction=correction)
    assert (ours.statistic, ours.pvalue) == pytest.approx((theirs.statistic, theirs.pvalue), 1e-10)


def test_agrees_with_scipy():
    ours, theirs = diebold_mariano(FIRST, SECOND, lags=0), stats.ttest_rel(FIRST, SECOND)
    assert (ours.statistic, ours.pvalue) == pytest.approx(tuple(theirs), rel=1e-10)
    ours, theirs = wilcoxon(FIRST, SECOND), stats.wilcoxon(FIRST, SECOND, method="approx")
    assert (ours.statistic, ours.pvalue) == pytest.approx((theirs.zstatistic, theirs.pvalue), 1e-10)
    higher, n = int(np.sum(FIRST > SECOND)), int(np.sum(FIRST != SECOND))
    expected = (2 * higher - n) / n**0.5, stats.binomtest(higher, n).pvalue
    ours = sign_test(FIRST, SECOND)
    assert (ours.statistic, ours.pvalue) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("test", PAIRED)
def test_sign_units_gaps_and_refusals(test):
    outcome = test(FIRST, SECOND)
    assert outcome.statistic < 0
    assert test(SECOND / 2**600, FIRST / 2**600).statistic == pytest.approx(-outcome.statistic)
    assert test([np.nan, *FIRST], [1.0, *SECOND]) == outcome
    with pytest.raises(rv.DataError, match="same on every date"):
        test(FIRST, FIRST)


def test_kupiec_is_a_ratio_of_binomial_likelihoods():
    expected = 2 * (stats.binom.logpmf(9, 250, 9 / 250) - stats.binom.logpmf(9, 250, 0.01))
    assert kupiec(np.arange(250) < 9, 0.99).statistic == pytest.approx(expected, rel=1e-10)
    assert kupiec([False] * 250, 0.99).statistic == pytest.approx(-500 * np.log(0.99))


def test_christoffersen_is_a_test_of_the_table_of_moves():
    misses = np.array([0, 0, 0, 1, 1, 1, 0, 0, 0, 0, 0, 0, 1, 1, 0, 0, 0, 0, 0, 0])
    expected = stats.chi2_contingency([[12, 2], [2, 3]], False, "log-likelihood")
    outcome = christoffersen(misses)
    assert (outcome.statistic, outcome.pvalue) == pytest.approx(tuple(expected[:2]), rel=1e-10)
    both = christoffersen(misses, 0.9)
    assert (both.statistic, both.df) == (outcome.statistic + kupiec(misses, 0.9).statistic, 2)


@given(st.lists(st.booleans(), min_size=2, max_size=12))
def test_any_run_of_misses_has_a_p_value(misses):
    assert 0 < christoffersen(misses, 0.95).pvalue <= 1


@pytest.mark.parametrize("test", [kupiec, christoffersen])
def test_bad_misses_are_refused(test):
    with pytest.raises(rv.DataError, match="True and False"):
        test([0, 1, np.nan], 0.95)
    with pytest.raises(ValueError, match="level must be"):
        test([0, 1], 95)
