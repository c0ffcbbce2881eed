"""Every model on every real series: each forecast and price is sane, or says why it is not.

The series are those of data/ and league/, whole and in five-year windows. ``pytest -s`` prints the
counts. The rule for "sane" is `forecast_faults` and `price_faults`; rates are in percent.
"""

import dataclasses
import math
import re
import warnings
from collections import Counter

import numpy as np
import pandas as pd
import pytest

import ratevol as rv
from ratevol._workflow import rounding
from ratevol.core.data.sample import Sample
from ratevol.core.model import FitOptions
from ratevol.models import NAMES
from tests.data import shared

LONG_BILLS = ("data/dtb3", "data/wtb3ms", "data/tb3ms_monthly", "data/irx")
# Short chains keep the sweep quick. That they are short then excuses no outcome.
SHORT_CHAINS = {"draws": 100, "burn": 100, "chains": 1}
# A word that gives a cause, of which every warning and refusal must have one.
CAUSES = re.compile(
    "drift|variance|exploded|run away|below zero|unchanged|too few|looks like changes|constant"
)
MODELS = [*NAMES, *(f"{name} t" for name in ("levels", "garch", "egarch", "tvp", "garch-x"))]


def samples():
    """By name and years. Windows are counted back from the end, so that today's is among them."""
    for path in sorted([*shared("data").glob("*.csv"), *shared("league").glob("*.csv")]):
        name = f"{path.parent.name}/{path.stem}"
        if path.stem == "dem2gbp":  # returns without dates, so their sum stands for a level
            changes = pd.read_csv(path).iloc[:, 0].to_numpy()
            rates = pd.Series(5 + changes.cumsum() / 10, pd.bdate_range("1984", periods=1974))
        else:
            rates = rv.read_rates(path)
        yield name, "whole", rates
        end = rates.index[-1]
        while (start := end - pd.DateOffset(years=5)) >= rates.index[0]:
            yield name, f"to {end.year}", rates[(rates.index > start) & (rates.index <= end)]
            end = start


def fitted(label, rates):
    """As the command line fits, and with the shift that a refusal advises."""
    name, _, dist = label.partition(" ")
    model = rv.model(name, **({"dist": dist} if dist else {}))
    if getattr(model, "method", "") == "mcmc":
        model = dataclasses.replace(model, **SHORT_CHAINS)
    try:
        return rounding.fit(model, Sample.of(rates), FitOptions(0))[0]
    except rv.DataError as error:
        if not (advice := re.search(r"shift=(\S+) would serve", str(error))):
            raise
        model = dataclasses.replace(model, shift=float(advice[1]))
        return rounding.fit(model, Sample.of(rates), FitOptions(0))[0]


def forecast_faults(table, rates):
    """The range of the sample is taken to include zero."""
    low, high, move = min(rates.min(), 0), max(rates.max(), 0), rates.diff().abs().max()
    width, centre = high - low, table[["rate", "50%"]]
    loss = table["value_at_risk"] + rates.iloc[-1] - table["50%"]
    excess = table["expected_shortfall"] - table["value_at_risk"]
    rules = {
        "every figure is finite": np.isfinite(table),
        "the quantiles are in order": np.diff(table.filter(like="%")) >= 0,
        "the mean and the median are within 6 points of the range, or below twice its top": (
            (centre > low - 6) & (centre < max(2 * high, high + 6) - low)
        ),
        "the volatility is positive, and below 6 times the largest move": (
            (table["volatility"] > 0) & (table["volatility"] < 6 * move)
        ),
        "the 90% band is narrower than 6 times the sample's range": (
            table["95%"] - table["5%"] < 6 * width
        ),
        "the shortfall passes the value at risk, by at most 4 times that or the range": (
            (excess >= -1e-9) & (excess <= np.maximum(4 * loss, 1.01 * width))
        ),
    }
    return [rule for rule, holds in rules.items() if not np.all(holds)]


def price_faults(bond, years, rates):
    rate = -100 * math.log(bond.price) / years if bond.price > 0 else math.inf
    low, high = min(rates.min(), 0), max(rates.max(), 0)
    rules = {
        "the yield is above the lower of zero and the sample, less half a point": rate > low - 0.5,
        "the yield is within 6 points of the sample's top, or twice that": (
            rate < max(2 * high, high + 6) - low
        ),
        "the standard error is below 2% of the price": bond.std_error < 0.02 * bond.price,
    }
    return [rule for rule, holds in rules.items() if not holds]


def outcome(work, faults, excuse):
    """Whether it is sane, warned, refused or SILENT, and the message or the broken rules."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            figures = work()
        except ValueError as error:
            return "refused" if CAUSES.search(str(error)) else "SILENT", str(error)
    if caught:
        named = all(CAUSES.search(str(warning.message)) for warning in caught)
        return "warned" if named else "SILENT", str(caught[0].message)
    if broken := faults(figures):
        return ("warned", excuse) if excuse else ("SILENT", "; ".join(broken))
    return "sane", ""


def outcomes(fit, rates):
    excuse = "" if getattr(fit.model, "method", "") == "mcmc" else fit.message
    found = {
        "forecast": outcome(
            lambda: fit.forecast(250, paths=4000),
            lambda table: forecast_faults(table, rates),
            excuse,
        )
    }
    for years in (1, 10):
        found[f"{years}-year zero"] = outcome(
            lambda t=years: rv.pricing.zero_coupon(fit, t, unit="percent", paths=2000, rng=0),
            lambda bond, t=years: price_faults(bond, t, rates),
            excuse,
        )
    return {"fit": ("warned", excuse) if excuse else ("sane", "")} | found


@pytest.mark.slow
@pytest.mark.parametrize("label", MODELS)
def test_no_outcome_is_absurd_in_silence(label):
    rows = []
    for series, years, rates in samples():
        try:
            found = outcomes(fitted(label, rates), rates)
        except rv.DataError as error:
            found = {"fit": ("refused", str(error))}
        rows += [(series, years, task, *result) for task, result in found.items()]
    table = pd.DataFrame(rows, columns=["series", "years", "task", "outcome", "text"])
    bills = table[table["series"].isin(LONG_BILLS)]
    for scope, part in (("all", table), ("US bills", bills)):
        for task, group in part.groupby("task", sort=False):
            print(f"\n{label}, {scope}, {task}: {dict(Counter(group['outcome']))}", end="")
    assert table[table["outcome"] == "SILENT"].to_numpy().tolist() == []
    assert (bills[bills["task"] == "1-year zero"]["outcome"] == "sane").mean() > 0.5
