"""How often does Hou and Suardi's gain out of sample hold? The paper tests one span of 100 weeks.

    python -m examples.hou_suardi_windows WTB3MS.csv DTB3.csv

Each model is fitted to the first 800 weekly changes, and to all the past again after every 100
more. Each span of 100 weeks is one window. The series are weekly averages and Friday quotes.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import ratevol as rv
from examples import common
from examples.common import show
from examples.hou_suardi import parametric

TRAINING, WINDOW = 800, 100
MODELS: dict[str, rv.Model[Any]] = {
    "garch": rv.GARCH(),
    "garch, stationary=False": parametric("garch"),
    "garch-x": rv.GARCH(level="additive"),
    "agarch-x-t": parametric("agarch-x", dist="t"),
    "identity": rv.SemiparametricGARCH(link="identity"),
    "log link": rv.SemiparametricGARCH(),
}
# The paper leaves these choices open, so a loss might have been the fault of ours.
VARIANTS = {
    f"identity, {option}={value}": rv.SemiparametricGARCH(link="identity", **{option: value})
    for option, values in {"span": (0.3, 0.9, "auto"), "floor": (0.1, 0.5), "degree": (0,)}.items()
    for value in values
}


def backtest(rates: pd.Series, models: Mapping[str, rv.Model[Any]]) -> Any:
    return rv.backtest(models, rates, test=len(rates) - 1 - TRAINING, refit=WINDOW)


def windows(test: Any) -> pd.DataFrame:
    """Each model's scores in each whole window, by the window's first date and the model."""
    rows = {}
    for start in range(0, len(test.volatility) - WINDOW + 1, WINDOW):
        forecasts = test.volatility.iloc[start : start + WINDOW]
        dates = forecasts.index
        sizes, fitted = test.changes.abs().loc[dates], test.rates[test.rates.index < dates[0]]
        for name, volatility in forecasts.items():
            losses = rv.evaluation.losses(volatility, sizes).mean()
            best_scale = (volatility @ sizes) / (volatility @ volatility)
            rows[dates[0], name] = {
                "mse": losses["mse"],
                "qlike": losses["qlike"],
                "rescaled": np.mean((sizes - best_scale * volatility) ** 2),
                "size": volatility.mean(),
                "high": float(test.rates.loc[dates].mean() > fitted.median()),
            }
    return pd.DataFrame(rows).T


def summary(scores: pd.DataFrame) -> pd.DataFrame:
    """From `scores` with a row for each window, how each model stands against GARCH."""
    mse, size, rescaled = (
        np.log(scores[name].div(scores[name]["garch"], axis=0))
        for name in ("mse", "size", "rescaled")
    )
    qlike = scores["qlike"].sub(scores["qlike"]["garch"], axis=0)
    high = scores["high"]["garch"] == 1
    table = {
        "lower MSE": (mse < 0).sum(),
        "than agarch-x-t": mse.lt(mse["agarch-x-t"], axis=0).sum(),
        "lower QLIKE": (qlike < 0).sum(),
        "MSE ratio": np.exp(mse.mean()),
        "least": np.exp(mse.min()),
        "most": np.exp(mse.max()),
        "high": np.exp(mse[high].mean()),
        "low": np.exp(mse[~high].mean()),
        "rescaled": np.exp(rescaled.mean()),
        "correlation with size": mse.drop(columns="garch").corrwith(size),
    }
    return pd.DataFrame(table).loc[[name for name in MODELS | VARIANTS if name in mse][1:]]


def draw(folder: Path, scores: pd.DataFrame) -> None:
    mse, size = (scores[name].div(scores[name]["garch"], axis=0) for name in ("mse", "size"))
    with common.figure(folder / "hs-windows.png", 1, 2, 3.6, sharey=True) as (by_date, by_size):
        for name in ("identity", "log link", "garch-x"):
            by_date.plot(mse.loc["weekly averages", name], marker=".", label=name)
            by_size.plot(size[name], mse[name], ".", label=name)
        for ax in (by_date, by_size):
            ax.axhline(1, color=common.GREY, zorder=0)
        by_date.set(title="Each window of weekly averages", ylabel="MSE over GARCH's", yscale="log")
        by_date.set_yticks([0.25, 0.5, 1, 2, 4], ["0.25", "0.5", "1", "2", "4"])
        by_date.minorticks_off()
        by_date.legend()
        by_size.set(title="The windows of both series", xlabel="mean forecast over GARCH's")


def main(argv: Sequence[str] | None = None) -> None:
    options = common.parser(__doc__, "weekly", "daily").parse_args(argv)
    end = "1979" if options.quick else "2023"
    series = {
        "weekly averages": rv.read_rates(options.weekly),
        "Friday quotes": rv.read_rates(options.daily, freq="W-FRI"),
    }
    scores = {}
    for name, rates in series.items():
        rates = common.weeks(rates, "1954-01-08", f"{end}-12-29")
        test = backtest(rates, MODELS if options.quick else MODELS | VARIANTS)
        totals = test.summary().loc[list(MODELS), ["mse", "mae", "qlike"]]
        show(f"All forecasts of the {name}, {test.volatility.index[0].year} to {end}", totals)
        scores[name] = windows(test).unstack()
    both = pd.concat(scores)
    show(f"Against the default GARCH, in {len(both)} windows of 100 weeks", summary(both), 3)
    print(
        f"Ratios are geometric means. {both['high', 'garch'].sum():.0f} windows are high: their "
        "mean rate is above the median of the fitted rates.\n"
        "Rescaled: after each model's forecasts get their best multiple in each window."
    )
    if options.figures:
        draw(options.figures, both)


if __name__ == "__main__":
    main()
