"""Hou and Suardi (2011): their Monte Carlo study, estimates and forecasts, beside ours.

    python -m examples.hou_suardi [study] [estimates] [fit] [forecasts] [--quick]

The study needs no data; the rest reads wtb3ms.csv, dtb3.csv and irx.csv.

The paper does not say what it did with paths that go negative or explode, and most do. Here a rate
may go below zero, where the variance's level term counts as zero. A path that explodes (its rate
or volatility passes 1,000) is dropped and another is drawn. Both shares are printed. To fit the
nonlinear drift to a path that reaches zero, its 1 / r term is shifted to stay at most one.
"""

import argparse
import functools
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import ratevol as rv
from examples import common
from examples.common import data

BURN, LENGTH, SKIPPED, LIMIT = 50, 1000, 50, 1000.0
FIRST, LAST_FITTED, LAST = "1973-02-09", "2007-06-08", "2009-05-08"
LEVEL = {"level": "additive", "level_scale": 10}
FAMILY: dict[str, dict[str, Any]] = {
    "garch": {},
    "garch-x": LEVEL,
    "agarch-x": LEVEL | {"asymmetric": True},
}


class Process(NamedTuple):
    start: float
    params: dict[str, float]
    # Table 1, for t errors and the right drift: GARCH, the 8 iterations, the final smooth,
    # GARCH-X and AGARCH-X.
    paper_mse: tuple[float, ...]


NEWS = {"alpha": 0.1026, "asym": 0.5595, "beta": 0.3282}
PROCESSES = {
    "linear": Process(
        7.5,
        NEWS | {"const": 0.06, "slope": -0.008, "omega": 0.24, "level": 0.015, "nu": 4},
        (0.3558, 0.2310, 0.2028, 0.2030, 0.2038, 0.2057, 0.2080, 0.2094, 0.2117, 0.2123, 0.2945,
         0.2650),
    ),
    "nonlinear": Process(
        2.9,
        NEWS | {"const": 0.06, "slope": 0.008, "quad": -0.01, "inv": 0.0002, "omega": 0.05,
                "level": 0.045, "nu": 6},
        (0.0843, 0.0846, 0.0688, 0.0754, 0.0709, 0.0779, 0.0740, 0.0737, 0.0747, 0.0747, 0.0838,
         0.0806),
    ),
}  # fmt: skip
# Table 3: the log-likelihoods of the three models of FAMILY.
PAPER_LOGLIK = {
    ("linear", "normal"): (2810.19, 2868.07, 2871.29),
    ("linear", "t"): (2841.77, 2912.65, 2946.31),
    ("linear", "skewt"): (2135.35, 2139.57, 2146.18),
    ("nonlinear", "normal"): (2443.13, 2474.76, 2491.27),
    ("nonlinear", "t"): (2334.80, 2355.82, 2369.91),
    ("nonlinear", "skewt"): (1753.42, 1814.79, 1830.25),
}
# Tables 4 and 5: MSE and MAE against the absolute change, then against Garman and Klass's range.
PAPER_FIT = {
    "garch-t": (0.0444, 0.1645, 0.0270, 0.1387),
    "garch-x-t": (0.0428, 0.1596, 0.0258, 0.1327),
    "agarch-x-t": (0.0421, 0.1584, 0.0261, 0.1335),
    "identity": (0.0406, 0.1569, 0.0241, 0.1301),
}
PAPER_FORECASTS = {
    "garch": (0.0349, 0.1431, 0.0498, 0.1744),
    "garch-x-t": (0.0344, 0.1319, 0.0466, 0.1643),
    "agarch-x-t": (0.0339, 0.1295, 0.0458, 0.1581),
    "identity": (0.0318, 0.1225, 0.0395, 0.1402),
}


show = functools.partial(common.show, digits=6)


def parametric(name: str, **options: Any) -> rv.GARCH:
    return rv.GARCH(stationary=False, **FAMILY[name], **options)


def draw(name: str, count: int, seed: int) -> tuple[np.ndarray, np.ndarray, str]:
    """Rates and true volatilities of the first `count` paths that do not explode, and a note."""
    process, truth = PROCESSES[name], parametric("agarch-x", drift=name, dist="t", gamma=0.5)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rv.SimulationWarning)
        paths = truth.simulate(
            process.params, BURN + LENGTH, paths=max(1000, 10 * count), start=process.start,
            at_zero="free", limit=LIMIT, rng=seed,
        )  # fmt: skip
    negative, kept = (paths.rates.min(axis=1) < 0).mean(), np.flatnonzero(~paths.exploded)[:count]
    note = f"{negative:.0%} of paths go negative and {paths.exploded.mean():.0%} explode"
    return paths.rates[kept, BURN:], paths.volatility[kept, BURN:], note


def volatilities(rates: np.ndarray, drift: str, dist: str) -> pd.DataFrame:
    """Every model's in-sample volatility, and that of each iteration of the paper's algorithm."""
    shift = 1 - rates.min() if drift == "nonlinear" and rates.min() <= 0 else 0.0
    options = {"drift": drift, "dist": dist, "shift": shift}
    pilot = parametric("garch", **options)
    table = rv.SemiparametricGARCH(link="identity", pilot=pilot).fit(rates).iteration_volatility
    table = table.drop(columns="average").rename(columns={"pilot": "garch"})
    for name in ("garch-x", "agarch-x"):
        table[name] = parametric(name, **options).fit(rates).volatility
    table["log link"] = rv.SemiparametricGARCH(pilot=pilot).fit(rates).volatility
    return table


def study(
    name: str, count: int, drift: str | None = None, dist: str = "t", seed: int = 0
) -> tuple[pd.DataFrame, str]:
    """Errors against the true volatility, over `count` samples of one process."""
    rates, truths, note = draw(name, count, seed)
    squared, absolute = [], []
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always", rv.ConvergenceWarning)
        for path, truth in zip(rates, truths, strict=True):
            errors = volatilities(path, drift or name, dist).sub(truth, axis=0).iloc[SKIPPED:]
            squared.append((errors**2).mean())
            absolute.append(errors.abs().mean())
    mse, mae = pd.DataFrame(squared), pd.DataFrame(absolute)
    table = pd.DataFrame(
        {"MSE": mse.mean(), "std error": mse.sem(), "median": mse.median(), "MAE": mae.mean()}
    )
    if dist == "t" and drift in (None, name):
        table["paper's MSE"] = [*PROCESSES[name].paper_mse, np.nan]
    return table.round(4), f"{note}; {len(notes)} doubtful fit(s)"


def estimates(rates: pd.Series, quick: bool) -> None:
    rows = {}
    for (drift, dist), printed in list(PAPER_LOGLIK.items())[: 1 if quick else None]:
        for name, loglik in zip(FAMILY, printed, strict=True):
            fit = parametric(name, drift=drift, dist=dist).fit(rates)
            variance = fit.params.reindex(["alpha", "asym", "beta", "gamma", "nu"]).round(3)
            rows[drift, dist, name] = {"LL": fit.loglik, "paper's LL": loglik, **variance}
    show("Table 3: parametric estimates, 1973 to 2007", pd.DataFrame(rows).T)
    print("The paper's cannot be maxima: larger models score below the models that they nest.")


def contenders() -> dict[str, rv.Model[Any]]:
    return {
        "garch": parametric("garch"),
        **{f"{name}-t": parametric(name, dist="t") for name in FAMILY},
        "identity": rv.SemiparametricGARCH(link="identity"),
        "log link": rv.SemiparametricGARCH(),
    }


def losses(volatility: pd.DataFrame, proxy: pd.Series) -> pd.DataFrame:
    means = {name: rv.evaluation.losses(each, proxy).mean() for name, each in volatility.items()}
    return pd.DataFrame(means).T[["mse", "mae", "qlike"]].rename(columns=str.upper)


def compare(title: str, volatility: pd.DataFrame, rates: pd.Series, paper: dict[str, Any]) -> None:
    bars = pd.read_csv(data("irx.csv"), index_col=0, parse_dates=True)
    proxies = {
        "the absolute change": rates.diff().abs().iloc[1:],
        "Garman and Klass's range": rv.evaluation.garman_klass(bars, over=rates),
    }
    for i, (name, proxy) in enumerate(proxies.items()):
        printed = pd.DataFrame(paper).T.iloc[:, 2 * i : 2 * i + 2]
        printed.columns = pd.Index(["paper's MSE", "paper's MAE"])
        show(f"{title}, against {name}", losses(volatility, proxy).round(4).join(printed))


def in_sample(rates: pd.Series) -> None:
    fits = {name: model.fit(rates) for name, model in contenders().items()}
    volatility = pd.DataFrame({name: fit.volatility for name, fit in fits.items()})
    compare("Table 4: in sample", volatility, rates, PAPER_FIT)
    bands = {
        name: fit.simulate(100, paths=5000, drift=-0.0015, rng=0).quantiles().iloc[-1]
        for name, fit in fits.items()
    }
    show(f"Figure 6: the rate 100 weeks after {LAST_FITTED}", pd.DataFrame(bands).T.round(2))


def expanding(rates: pd.Series) -> pd.DataFrame:
    """Losses from fitting to the first 800 changes, and again after every 100 more."""
    models = {
        "garch": parametric("garch"),
        "garch, stationary": rv.GARCH(),
        "identity": rv.SemiparametricGARCH(link="identity"),
        "log link": rv.SemiparametricGARCH(),
    }
    test = rv.backtest(models, rates, test=len(rates) - 801, refit=100)
    return losses(test.volatility, test.changes.abs())


def forecasts(weekly: pd.Series, quick: bool) -> None:
    rates = weekly[FIRST:LAST]
    test = rv.backtest(contenders(), rates, test=100, refit=None if quick else 1)
    compare("Table 5: 100 weeks out of sample", test.volatility, rates, PAPER_FORECASTS)
    if not quick:
        fridays = rv.read_rates(data("dtb3.csv"), freq="W-FRI")[:"1989"]
        show("Expanding window, weekly averages from 1973", expanding(weekly[FIRST:]).round(5))
        show("Expanding window, Friday quotes from 1954 to 1989", expanding(fridays).round(5))


def main(argv: Sequence[str] | None = None) -> None:
    known = ["study", "estimates", "fit", "forecasts"]
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(known))
    parser.add_argument("--quick", action="store_true", help="a small run")
    parser.add_argument("--drift", choices=PROCESSES, help="to fit in the study; default: its own")
    parser.add_argument("--dist", choices=["normal", "t", "skewt"], default="t", help="likewise")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args(argv)
    parts = options.parts or known
    if unknown := set(parts) - set(known):
        parser.error(f"no part {', '.join(unknown)}; there are {', '.join(known)}")

    for name in PROCESSES if "study" in parts else ():
        count = 2 if options.quick else 50
        table, note = study(name, count, options.drift, options.dist, options.seed)
        show(f"Table 1: {count} samples of the {name} process ({note})", table)
    if parts == ["study"]:
        return
    weekly = rv.read_rates(data("wtb3ms.csv"))
    if "estimates" in parts:
        estimates(weekly[FIRST:LAST_FITTED], options.quick)
    if "fit" in parts:
        in_sample(weekly[FIRST:LAST_FITTED])
    if "forecasts" in parts:
        forecasts(weekly, options.quick)


if __name__ == "__main__":
    main()
