"""Hou and Suardi (2011): their Monte Carlo study, Table 1 and Figure 1. It needs no data.

    python -m examples.hou_suardi_study

The paper does not say what it did with paths that go negative or explode, and most do. Here a rate
may go below zero, where the variance's level term counts as zero. A path that explodes (its rate
or volatility passes 1,000) is dropped and another is drawn. Both shares are printed. To fit the
nonlinear drift to a path that reaches zero, its 1 / r term is shifted to stay at most one.
"""

import itertools
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import ratevol as rv
from examples import common
from examples.common import show
from examples.hou_suardi import DISTS, DRIFTS, parametric

BURN, LENGTH, SKIPPED, LIMIT = 50, 1000, 50, 1000.0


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


def samples(name: str, count: int) -> tuple[np.ndarray, np.ndarray, str]:
    """Rates and true volatilities of the first `count` paths that do not explode, and a note."""
    process, truth = PROCESSES[name], parametric("agarch-x", drift=name, dist="t", gamma=0.5)
    with common.counting_explosions():
        paths = truth.simulate(
            process.params, BURN + LENGTH, paths=max(1000, 10 * count), start=process.start,
            at_zero="free", limit=LIMIT, rng=0,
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
    name: str, count: int, drift: str | None = None, dist: str = "t"
) -> tuple[pd.DataFrame, str]:
    """Errors against the true volatility, over `count` samples of one process."""
    rates, truths, note = samples(name, count)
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
    return table.round(4), f"{note}; {len(notes)} fit(s) did not converge"


def draw(folder: Path) -> None:
    """The last 100 steps of each process's first sample."""
    with common.figure(folder / "hs-study.png", 2, 3, 4.8, sharex=True, sharey="row") as axes:
        for row, name in zip(axes, PROCESSES, strict=True):
            (rates,), (truth,), _ = samples(name, 1)
            fitted = {dist: volatilities(rates, name, dist).iloc[-100:] for dist in DISTS}
            true = pd.Series(truth[-100:], fitted["t"].index, name="true")
            for ax, model in zip(row, ("garch-x", "agarch-x", "final"), strict=True):
                title = f"{name} process: {'semiparametric' if model == 'final' else model}"
                common.lines(ax, {d: table[model] for d, table in fitted.items()}, title, "", true)
                ax.lines[0].set_linewidth(3)
            row[0].set_ylabel("volatility")
        common.one_legend(axes)
        axes[0, 0].figure.suptitle("Figure 1: the true volatility, and three estimates of it")


def main(argv: Sequence[str] | None = None) -> None:
    options = common.parser(__doc__).parse_args(argv)
    count = 2 if options.quick else 50
    for name in PROCESSES:
        designs = [(name, "t")] if options.quick else itertools.product(DRIFTS, DISTS)
        studies = {design: study(name, count, *design) for design in designs}
        table, note = studies[name, "t"]
        show(f"Table 1: {count} samples of the {name} process, fitted as it is ({note})", table)
        for loss in ("MSE", "MAE"):
            columns = pd.DataFrame({design: each[loss] for design, (each, _) in studies.items()})
            show(f"Its {loss}, by the drift and the distribution that are fitted", columns)
    if options.figures:
        draw(options.figures)


if __name__ == "__main__":
    main()
