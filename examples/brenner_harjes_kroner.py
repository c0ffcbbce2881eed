"""Brenner, Harjes and Kroner's six models of the weekly 13-week bill, and their fan charts.

Run it as ``python -m examples.brenner_harjes_kroner``.
"""

import warnings
from collections.abc import Sequence

import pandas as pd

import ratevol as rv
from examples.common import data, is_quick, show

# The log-likelihood and gamma in the paper's Table 1.
PAPER = {
    "levels": (-14.92, 1.559),
    "garch": (61.15, None),
    "tvp": (69.27, 0.470),
    "garch-x": (69.10, 3.740),
    "asym-tvp": (128.49, None),
    "agarch-x": (132.41, None),
}
WEEKS, MEAN_CHANGE = 180, 0.0022


def main(argv: Sequence[str] | None = None) -> None:
    count = 500 if is_quick(argv, __doc__, "500 paths in place of 5,000") else 5000

    rates = rv.read_rates(data("dtb3.csv"), freq="W-FRI", start="1973-02-09", end="1990-07-06")
    crash = pd.Series(rates.index == "1987-10-23", rates.index, name="crash")
    estimates, fans = {}, {}
    for name, (loglik, gamma) in PAPER.items():
        options = {} if name == "levels" else {"stationary": False, "level_scale": 10}
        fit = rv.model(name, dist="t", **options).fit(rates, x=crash)
        beside = {"loglik": fit.loglik, "paper's loglik": loglik, "paper's gamma": gamma}
        estimates[name] = beside | fit.params.to_dict()
        with warnings.catch_warnings(action="ignore", category=rv.SimulationWarning):
            paths = fit.simulate(WEEKS, paths=count, drift=MEAN_CHANGE, x=[0] * WEEKS, rng=0)
        for week in (52, WEEKS):
            fans[name, week] = paths.quantiles().iloc[week].to_dict()
        fans[name, WEEKS]["exploded"] = paths.n_exploded

    show("Table 1: maximum likelihood with t errors", pd.DataFrame(estimates), digits=5)
    title = f"The rate in {count:,} paths from {rates.iloc[-1]}% on 1990-07-06, by week ahead"
    show(title, pd.DataFrame(fans).T)


if __name__ == "__main__":
    main()
