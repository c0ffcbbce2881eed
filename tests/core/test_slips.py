"""Slips are stopped in any unit, and real quotes pass."""

import numpy as np
import pandas as pd
import pytest

import ratevol as rv
from ratevol.core.data import slips
from ratevol.core.data.sample import Sample
from tests.daily import made_up_daily
from tests.data import shared

LEAGUE = (
    "effr sofr estr corra us_treasury_1m us_bill_3m us_treasury_1y bund_6m au_bank_bill_3m jgb_1y"
)
each_unit = pytest.mark.parametrize("unit", [1, 0.01, 100])


def found(level, step, quotes, unit=1):
    """What the guard says of `quotes`, after a year within a few steps of `level`."""
    calm = level + step * np.random.default_rng(0).integers(-2, 3, 250)
    values = np.round(unit * np.concatenate([calm, [level], quotes]), 9)
    sample = Sample.of(pd.Series(values, pd.bdate_range("2020", periods=len(values))))
    return slips.find(sample, np.arange(251, len(values)))


@each_unit
@pytest.mark.parametrize(
    ("level", "step", "quotes"),
    [
        (2.43, 0.01, [5.25, 2.55]),  # a squeeze in repo
        (1.59, 0.01, [1.09, 0.25, 0.06]),  # two emergency cuts
        (0.05, 0.01, [0.3, 0.8, 1.55]),  # the first rises from zero
        (0.003, 0.001, [0.25]),
        (-0.2, 0.0001, [0.21]),
        (-0.58, 0.001, [-0.085, 0.662]),
        (0.05, 0.01, [-0.75]),
        (0.84, 0.01, [0.03, 0.9]),  # a flight to safety
        (8.5, 0.05, [20.0, 45.0, 17.0]),  # a currency crisis
        (24.0, 0.05, [75.0, 500.0, 50.0]),
        (133.0, 0.05, [100.0, 40.0]),
    ],
)
def test_shocks_pass(level, step, quotes, unit):
    assert not found(level, step, quotes, unit)


def test_a_finely_quoted_rate_near_zero_may_rise_though_it_looks_like_decimals():
    assert not found(0.01, 0.0001, [0.25])


@each_unit
@pytest.mark.parametrize("level", [0.33, 1.55, 5.21, 13.65, 45.12, -0.55])
@pytest.mark.parametrize("factor", [10, 100, 1000, 0.01, 1e-4])
def test_a_moved_decimal_point_is_found(level, factor, unit):
    assert "decimal point or unit" in found(level, 0.01, [(level + 0.01) * factor], unit)[0]


def test_python_warns_unless_told_to_refuse_or_allow():
    rates = made_up_daily()
    fit, slip = rv.Levels(gamma=0).fit(rates), {"2024-01-02": round(100 * rates.iloc[-1])}
    with pytest.warns(rv.DataWarning) as caught:
        assert fit.update(slip).nobs == fit.nobs + 1
    assert "2024-01-02" in str(caught[0].message)
    assert caught[0].filename == __file__
    with pytest.raises(rv.DataError, match=r"2024-01-02.*on_slip='allow'"):
        fit.update(slip, on_slip="refuse")
    with pytest.raises(ValueError, match="needs refit="):
        fit.update({}, window=100)


def test_weekly_quotes_one_at_a_time_are_found_by_the_third():
    rates = made_up_daily()[:"2023-06-30"]
    sample = Sample.of(rates)
    for day, is_slip in (("07", False), ("14", False), ("21", True)):
        sample = sample.extended({f"2023-07-{day}": rates.iloc[-1]})
        assert bool(slips.find(sample, np.array([sample.nobs]))) == is_slip


@pytest.mark.parametrize("name", LEAGUE.split())
def test_no_real_quote_is_taken_for_a_slip(name):
    sample = Sample.of(rv.read_rates(shared(f"league/{name}.csv")))
    assert not slips.find(sample, np.arange(250, len(sample.rates)))


@pytest.mark.slow
@pytest.mark.parametrize("name", LEAGUE.split())
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_model_updated_day_by_day_refuses_no_real_quote(name):
    rates = rv.read_rates(shared(f"league/{name}.csv"))
    fit = rv.GARCH(dist="t", tick="auto").fit(rates[:250])
    for row in range(250, len(rates)):
        fit = fit.update(rates[row : row + 1], on_slip="refuse")
    assert fit.rates.equals(rates)
