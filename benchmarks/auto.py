"""Auto's speed, and its one-step pinball loss on old bills beside garch-x with t errors."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import ratevol as rv
from benchmarks.common import Row, data_file, race

LEVELS = (0.01, 0.025, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.975, 0.99)


def pinball(model: rv.Model[rv.Result], rates: "pd.Series[float]", year: int) -> float:
    """Summed over the changes after the first ten years, with a refit every two."""
    total = 0.0
    for end in range(10 * year, len(rates), 2 * year):
        later = rates.iloc[end : end + 2 * year]
        fit = model.fit(rates.iloc[:end]).update(later, on_slip="allow")
        for level in LEVELS:
            excess = (fit.rates.diff() - fit.predictive.ppf(level)).iloc[-len(later) :]
            total += float(np.maximum(level * excess, (level - 1) * excess).sum())
    return total


def rows() -> Iterator[Row]:
    rates = rv.read_rates(data_file("effr.csv")).loc[:"2023-05-02"].iloc[-2501:]
    history, last = rates.iloc[:-1], rates.iloc[-1:]
    fit = rv.Auto().fit(history)
    fitting, daily = race(lambda: rv.Auto().fit(history), lambda: fit.update(last).forecast(10))
    yield Row("a fit on 2,500 days", fitting, "s", at_most=2)
    yield Row("an update and a 10-day forecast of 10,000 paths", 1e3 * daily, "ms", at_most=20)

    bills = {
        "weekly": (rv.read_rates(data_file("wtb3ms.csv")), 52),
        "monthly": (rv.datasets.tbill(), 12),
    }
    for name, (series, year) in bills.items():
        ours, theirs = (
            pinball(model, series.loc["1960":"2007"], year)
            for model in (rv.Auto(), rv.model("garch-x", dist="t"))
        )
        yield Row(
            f"{name} bills to 2007: pinball loss over garch-x's", ours / theirs, "x", at_most=1.02
        )
