import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import ratevol as rv
from ratevol.diagnostics import arch_lm, describe, jarque_bera, ljung_box, screen

NOISE = np.random.default_rng(0).standard_t(8, 400)


def test_hou_and_suardi_table_2(weekly):
    rates = weekly["1973-02-09":"2009-05-08"]
    changes, moments = rates.diff().dropna(), describe(rates)
    assert moments.loc["mean", "level"] == pytest.approx(5.8252, abs=5e-5)
    assert moments.loc["std", "level"] == pytest.approx(3.0449, abs=5e-5)
    assert jarque_bera(rates).statistic == pytest.approx(270.48, abs=0.005)
    assert jarque_bera(changes).statistic == pytest.approx(25415.9, abs=0.05)
    assert ljung_box(changes, 10).statistic == pytest.approx(185.445, abs=5e-4)


def test_moments_agree_with_scipy(tbill):
    changes, column = np.diff(tbill), describe(tbill)["change"]
    assert column["skewness"] == pytest.approx(stats.skew(changes), rel=1e-10)
    assert column["excess_kurtosis"] == pytest.approx(stats.kurtosis(changes), rel=1e-10)
    assert column["zero_share"] == np.mean(changes == 0)
    ours = jarque_bera(NOISE)
    assert (ours.statistic, ours.pvalue) == pytest.approx(
        tuple(stats.jarque_bera(NOISE)), rel=1e-10
    )


@pytest.mark.parametrize("lags", [2, 12])
def test_agrees_with_statsmodels(lags):
    peer = pytest.importorskip("statsmodels.stats.diagnostic")
    ours = ljung_box(NOISE, lags, fitted=1)
    expected = peer.acorr_ljungbox(NOISE, [lags], model_df=1).iloc[0]
    assert (ours.statistic, ours.pvalue) == pytest.approx(tuple(expected), rel=1e-10)
    ours = arch_lm(NOISE, lags)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # of its changing return type
        expected = tuple(peer.het_arch(NOISE, lags))[:2]
    assert (ours.statistic, ours.pvalue) == pytest.approx(expected, rel=1e-10)


@given(st.floats(-150, 50), st.sampled_from([jarque_bera, ljung_box, arch_lm]))
def test_units_change_nothing(power, test):
    assert test(NOISE * 10**power).statistic == pytest.approx(test(NOISE).statistic, rel=1e-9)


@pytest.mark.parametrize("test", [jarque_bera, ljung_box, arch_lm, describe, screen])
@pytest.mark.parametrize(
    ("values", "message"),
    [([1.0, 2.0], "too few"), ([2.5] * 50, "constant"), ([*NOISE, np.nan], "NaN")],
)
def test_bad_data_is_refused(test, values, message):
    with pytest.raises(rv.DataError, match=message):
        test(values)


def test_bad_options_are_refused():
    with pytest.raises(ValueError, match="lags must be"):
        ljung_box(NOISE, 0)
    with pytest.raises(ValueError, match="fitted must be"):
        ljung_box(NOISE, 3, fitted=3)
    with pytest.raises(rv.DataError, match="of one size"):
        arch_lm(np.sign(NOISE))
