import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ratevol as rv
from ratevol import evaluation

RNG = np.random.default_rng(0)
TRUE = np.exp(RNG.normal(scale=0.5, size=20_000))
CHANGES = TRUE * RNG.normal(size=len(TRUE))


def test_losses_by_hand():
    table = evaluation.losses([2.0, 1.0], [1.0, 0.0])
    assert list(table.iloc[0]) == pytest.approx([math.log(4) + 0.25, 1, 1, 9, math.log(4) ** 2])
    assert list(table.iloc[1].isna()) == [False] * 4 + [True]


def test_only_losses_of_the_variance_prefer_the_truth():
    true, low = (evaluation.losses(share * TRUE, np.abs(CHANGES)).mean() for share in (1, 0.8))
    assert list(true.index[true < low]) == ["qlike", "mse_variance"]


def test_series_are_matched_by_date():
    volatility = pd.Series([1.0, 2.0, np.nan, 4.0], pd.date_range("2020-01-01", periods=4))
    proxy = pd.Series([5.0, 5.0, 5.0, 5.0], pd.date_range("2020-01-02", periods=4))
    assert evaluation.losses(volatility, proxy)["mae"].to_dict() == {
        pd.Timestamp("2020-01-02"): 3.0,
        pd.Timestamp("2020-01-04"): 1.0,
    }
    with pytest.raises(rv.DataError, match="none of the dates"):
        evaluation.losses(volatility, proxy.shift(9, freq="D"))


def test_r2_and_aic():
    sizes = np.abs(CHANGES)
    assert evaluation.r2_regression(TRUE, sizes) == pytest.approx(
        stats.linregress(TRUE, sizes).rvalue ** 2, rel=1e-10
    )
    assert evaluation.r2_regression(np.ones(len(sizes)), sizes) == 0
    errors = sizes - math.sqrt(2 / math.pi) * TRUE
    assert evaluation.r2_absolute(TRUE, CHANGES) == pytest.approx(
        1 - np.mean(errors**2) / sizes.var()
    )
    loglik = stats.norm.logpdf(sizes - TRUE, scale=np.mean((sizes - TRUE) ** 2) ** 0.5).sum()
    assert evaluation.proxy_aic(TRUE, sizes, 3) == pytest.approx(6 - 2 * loglik)


@pytest.mark.parametrize(
    ("volatility", "proxy", "message"),
    [
        ([1.0, 0.0], [1.0, 1.0], "volatility is a standard deviation"),
        ([1.0, 1.0], [1.0, -1.0], "absolute value"),
        ([1.0, 1.0], [1.0], "must have 2 values"),
        ([1.0, np.inf], [1.0, 1.0], "infinite"),
        ([np.nan], [1.0], "too few"),
    ],
)
def test_refusals(volatility, proxy, message):
    with pytest.raises(rv.DataError, match=message):
        evaluation.losses(volatility, proxy)
