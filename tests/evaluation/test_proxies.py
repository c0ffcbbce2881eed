import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ratevol as rv
from ratevol.evaluation import absolute_change, garman_klass
from tests.data import shared


@pytest.fixture(scope="module")
def bars():
    """Days of a Brownian rate around zero: a variance of 0.01 in all, a fifth of it overnight."""
    path = np.random.default_rng(0).normal(scale=0.1 / 1000**0.5, size=600_000).cumsum()
    day = path.reshape(600, 1000)[:, 199:]
    columns = {"Open": day[:, 0], "High": day.max(1), "Low": day.min(1), "Close": day[:, -1]}
    return pd.DataFrame(columns, pd.bdate_range("2020-01-06", periods=600))


def test_absolute_change(tbill):
    assert_allclose(absolute_change(tbill), tbill.diff().abs()[1:])
    assert absolute_change(tbill).index.equals(tbill.index[1:])


def test_measures_the_variance_of_a_change_with_far_less_noise(bars):
    squares = garman_klass(bars) ** 2
    # A range seen at only 800 moments is a little short of the whole one.
    assert squares.mean() == pytest.approx(0.01, rel=0.1)
    assert (garman_klass(bars, overnight=False) ** 2).mean() == pytest.approx(0.008, rel=0.1)
    assert squares.var() < (bars["Close"].diff() ** 2).var() / 5


def test_formula_units_and_plain_arrays(bars):
    variance = 0.511 * 16 - 0.019 * (2 * 2 + 2 * 3) - 0.383 * 4
    assert garman_klass([[0, 3, -1, 2]], overnight=False).item() == pytest.approx(variance**0.5)
    assert_allclose(garman_klass(100 * bars.to_numpy() + 5), 100 * garman_klass(bars))


def test_sums_to_the_dates_of_weekly_rates(bars):
    weekly = bars["Close"].resample("W-FRI").last()
    expected = (garman_klass(bars) ** 2).resample("W-FRI").sum()[1:] ** 0.5
    assert_allclose(garman_klass(bars, over=weekly), expected)
    assert_allclose(garman_klass(bars, over=weekly.to_period()), expected)
    # A week that the bars cover only in part would look too quiet.
    assert garman_klass(bars[7:-1], over=weekly).index.equals(weekly.index[2:-1])


def test_on_the_bill_index():
    bars = pd.read_csv(shared("data/irx.csv"), index_col=0, parse_dates=True)
    proxy, sizes = garman_klass(bars), absolute_change(bars["Close"].dropna())
    assert proxy.index.equals(sizes.index)
    # Until ranges were recorded, each bar is one quote.
    assert_allclose(proxy[:"1965"], sizes[:"1965"], atol=1e-12)
    assert 0.7 < (proxy["2000":] ** 2).mean() / (sizes["2000":] ** 2).mean() < 1.5


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda bars: bars.drop(columns="Low"), "one column each"),
        (lambda bars: bars.assign(High=bars["Low"]), "do not enclose .* 2020-01-06"),
        (lambda bars: bars.assign(Open=np.nan), "missing value"),
        (lambda bars: bars[::-1], "increasing order"),
        (lambda bars: bars[:1], "too few"),
        (lambda bars: bars["Open"], "four columns"),
    ],
)
def test_bad_bars_are_refused(bars, spoil, message):
    with pytest.raises(rv.DataError, match=message):
        garman_klass(spoil(bars))
