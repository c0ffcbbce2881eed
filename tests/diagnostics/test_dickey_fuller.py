import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import ratevol as rv
from ratevol.diagnostics import adf, dfgls, maic_lags

CODES = {"none": "n", "constant": "c", "linear": "ct"}
NOISE = np.random.default_rng(0).normal(size=300)


def test_hou_and_suardi_table_2(weekly):
    rates = weekly["1973-02-09":"2009-05-08"]
    assert adf(rates, 25).statistic == pytest.approx(-1.7633, abs=5e-5)
    assert dfgls(rates, 25).statistic == pytest.approx(-1.8231, abs=5e-5)


@pytest.mark.parametrize("lags", [0, 5])
@pytest.mark.parametrize("root", [0.0, 0.9, 1.0, 1.01])
def test_agrees_with_arch(root, lags):
    peer = pytest.importorskip("arch.unitroot")
    rates = 5 + signal.lfilter([1], [1, -root], NOISE)
    for trend, code in CODES.items():
        pairs = [(adf(rates, lags, trend=trend), peer.ADF(rates, lags, code))]
        if trend != "none":
            pairs.append((dfgls(rates, lags, trend=trend), peer.DFGLS(rates, lags, code)))
        for ours, theirs in pairs:
            assert ours.statistic == pytest.approx(theirs.stat, abs=1e-9)
            # Releases of arch differ a little in their simulated tables.
            assert ours.pvalue == pytest.approx(theirs.pvalue, abs=0.01)
            expected = list(theirs.critical_values.values())
            assert list(ours.critical_values.values()) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("trend", CODES)
def test_agrees_with_statsmodels(tbill, trend):
    peer = pytest.importorskip("statsmodels.tsa.adfvalues")
    ours = adf(tbill, 4, trend=trend)
    assert ours.pvalue == pytest.approx(peer.mackinnonp(ours.statistic, CODES[trend]), abs=1e-10)
    expected = peer.mackinnoncrit(1, CODES[trend], len(tbill) - 5)
    assert list(ours.critical_values.values()) == pytest.approx(expected, abs=1e-10)


def plain_maic(levels, most):
    y = levels - levels.mean()
    changes, scores = np.diff(y), []
    for lags in range(most + 1):
        past = [changes[most - j : len(changes) - j] for j in range(1, lags + 1)]
        b, rss, *_ = np.linalg.lstsq(np.column_stack([y[most:-1], *past]), changes[most:], None)
        n = len(changes) - most
        tau = b[0] ** 2 * np.sum(y[most:-1] ** 2) / (rss[0] / n)
        scores.append(np.log(rss[0] / n) + 2 * (tau + lags) / n)
    return np.argmin(scores)


@given(st.floats(-0.9, 0.9), st.floats(0.8, 1.0))
def test_lags_minimise_the_modified_aic(moving_average, root):
    levels = signal.lfilter([1, moving_average], [1, -root], NOISE)
    assert maic_lags(levels) == plain_maic(levels, 15)
    assert maic_lags(levels, max_lags=3) == plain_maic(levels, 3)


@pytest.mark.parametrize("test", [adf, dfgls])
def test_default_lags_units_and_short_series(tbill, test):
    assert test(tbill) == test(tbill, maic_lags(tbill))
    assert test(tbill / 100 - 1).statistic == pytest.approx(test(tbill).statistic, rel=1e-9)
    assert 0 < test(tbill[:10]).pvalue < 1


@pytest.mark.parametrize("test", [adf, dfgls])
def test_refusals(test):
    with pytest.raises(rv.DataError, match="too few"):
        test(NOISE[:30], 12)
    with pytest.raises(rv.DataError, match=r"singular|constant amount"):
        test(np.arange(100.0), trend="linear")
    with pytest.raises(rv.DataError, match="singular"):
        test(np.tile([1.0, 2.0], 50))
    with pytest.raises(ValueError, match="cannot go with lags"):
        test(NOISE, 2, max_lags=4)
    with pytest.raises(ValueError, match="trend must be"):
        test(NOISE, trend="ct")
