import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import ratevol as rv

RATES = rv.datasets.tbill()
LIMITS = (3 * RATES.diff().rolling(6).std()).loc["1975":]
MOVES = RATES.diff(2)


def margin(limits=LIMITS, rates=RATES, **options):
    return rv.risk.margin(limits, rates, horizon=2, confidence=0.95, **options)


def quantile(moves):
    return np.quantile(moves.dropna(), 0.95, method="higher")


@pytest.mark.parametrize("date", ["1978-01-01", "1986-06-01", "2015-03-01"])
def test_each_rule_by_its_definition(date):
    row, past, plain = margin(side="fall").table.loc[date], -MOVES[:date], LIMITS[date]
    worst = max(quantile(past.iloc[end - 12 : end]) for end in range(14, len(past) + 1))
    assert row["plain"] == plain
    assert row["floor"] == max(plain, quantile(past.iloc[-120:]))
    assert row["stress"] == pytest.approx(0.75 * plain + 0.25 * max(worst, plain))


def test_a_given_stressed_period_counts_only_once_it_has_happened():
    table = margin(side="rise", stress=("1979-10", "1982-09"), stress_weight=0.5).table
    assert (table["stress"] == table["plain"])[:"1979-09"].all()
    expected = (LIMITS.iloc[-1] + quantile(MOVES["1979-10":"1982-09"])) / 2
    assert table["stress"].iloc[-1] == pytest.approx(expected)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.floats(0, 5), min_size=1, max_size=70), st.floats(0, 1))
def test_the_buffer_is_used_up_before_the_margin_rises(limits, buffer):
    expected = [np.inf]
    for limit in limits:
        expected.append(max(min(expected[-1], (1 + buffer) * limit), limit))
    series = pd.Series(limits, RATES.index[-len(limits) :])
    assert_allclose(margin(series, buffer=buffer).table["buffer"], expected[1:])


def test_later_rates_change_no_margin():
    shorter = margin(LIMITS[:"1979"], RATES[:"1979"]).table
    pd.testing.assert_frame_equal(shorter, margin().table[:"1979"])


def test_summary():
    result = margin()
    table, summary = result.table, result.summary()
    assert_allclose(summary["peak_to_trough"], table.max() / table.min())
    assert (summary["peak_to_trough"].iloc[1:] < summary.loc["plain", "peak_to_trough"]).all()
    passed = MOVES.abs().shift(-2)["1975":] > LIMITS + 1e-9
    assert summary.loc["plain", "breaches"] == passed.sum() > summary.loc["floor", "breaches"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"stress": ("1900", "1901")}, "no move"),
        ({"stress": "1980-01-01"}, "a first and a last"),
        ({"buffer": -1}, "buffer"),
        ({"stress_weight": 2}, "stress_weight"),
        ({"rates": RATES[:"2000"]}, "every date"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        margin(**options)
