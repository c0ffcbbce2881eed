"""For every model in the name table, later rates change no earlier forecast."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ratevol as rv
from ratevol.models import NAMES

RATES = rv.datasets.tbill().loc["1970":"1995"]

pytestmark = [
    pytest.mark.parametrize("name", NAMES),
    pytest.mark.filterwarnings("ignore::ratevol.ConvergenceWarning"),
]


def changed_from(row):
    """Far beyond the old range, and off the old tick, to move any grid, scale or bandwidth."""
    rates = RATES.copy()
    rates.iloc[row:] *= 3 + np.random.default_rng(0).random(len(rates.iloc[row:]))
    return rates


def test_within_a_window(name):
    before, after = (
        rv.backtest(name, rates, test=8, window="fixed").volatility[name]
        for rates in (RATES, changed_from(-4))
    )
    assert before.notna().all()
    # The change that ends on the first new rate was forecast without it.
    assert_array_equal(after[:5], before[:5])
    assert after.iloc[5] != before.iloc[5]


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{"refit": 3}, {"refit": 3, "window": 250, "horizon": 2}], ids=["one", "two"]
)
def test_across_refits(name, options):
    before, after = (rv.backtest(name, r, test=9, **options) for r in (RATES, changed_from(-5)))
    known = 4 + before.horizon
    assert before.volatility[:known].notna().all(axis=None)
    assert_array_equal(after.volatility[:known], before.volatility[:known])
    # An interval's centre is the rate less its residual, which rounds in the last bit.
    assert_allclose(after.intervals()[:known], before.intervals()[:known], rtol=1e-14)
    shorter = rv.backtest(name, RATES[:-5], test=4, **options)
    assert_allclose(shorter.volatility, before.volatility[:4], rtol=1e-12)
