"""Ben Salah's comparison of one-factor diffusions, on the weekly 3-month bill from 1970.

    python -m examples.ben_salah WTB3MS.csv

Table 1 is in percent and the rest in decimals, as in the paper. Its figures are in brackets.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import optimize

import ratevol as rv
from examples import common
from examples.common import beside, lines, show

ROWS = 2165
LAGS = (1, 3, 5, 7, 9, 11)
TABLE_1 = common.by_row({
    "level": (2165, 5.46, 3.13, 0.995, 0.983, 0.969, 0.955, 0.941, 0.928, -1.8725),
    "change": (2164, -0.003, 0.22, 0.262, 0.056, 0.052, -0.087, -0.027, -0.039, -35.5354),
}, ["count", "mean", "std", *(f"rho {lag}" for lag in LAGS), "ADF"])  # fmt: skip
TABLE_3 = common.by_row({
    "unrestricted": (0.004510, -0.113786, 0.915860, 1.542416, 0.0, 0.0008, 0.1586),
    "merton": (-0.000776, 0.0, 0.000121, 0.0, 15.5003, 0.0, 0.0),
    "vasicek": (0.002520, -0.071269, 0.000122, 0.0, 15.5172, 0.0003, 0.0),
    "cir": (0.003209, -0.092045, 0.002739, 0.5, 14.5178, 0.0005, 0.0044),
    "dothan": (0.0, 0.0, 0.048578, 1.0, 10.3857, 0.0, 0.0298),
    "gbm": (0.0, -0.028005, 0.049714, 1.0, 10.0911, 0.0001, 0.0312),
    "brennan-schwartz": (0.005209, -0.141874, 0.050287, 1.0, 9.8074, 0.0013, 0.0319),
    "cir-vr": (0.0, 0.0, 0.725366, 1.5, 0.5475, 0.0, 0.1379),
    "cev": (0.0, -0.015935, 0.949175, 1.551295, 0.2243, 0.0, 0.174),
}, ["a", "b", "sigma2", "gamma", "J", "r2_changes", "r2_squared_changes"])  # fmt: skip
TABLE_4 = {
    "alpha0": 1.64e-4, "alpha1": 0.019, "alpha2": -0.1258, "alpha3": 1.154e-5,
    "beta0": 8.8e-6, "beta1": 0.0026, "beta2": 0.0238, "beta3": 2.0319,
}  # fmt: skip
PERIODS = (("1979", "1982"), ("1997", "1998"), ("2007", "2008"), ("2010", "2011"))
TABLE_5 = {
    "ckls": (4.5662e-9, 4.6321e-7, 2.3690e-5, 2.1168e-7),
    "cev": (6.4781e-8, 4.4038e-8, 1.9411e-5, 2.4801e-9),
    "gbm": (6.8501e-7, 1.5526e-9, 1.7262e-5, 2.1617e-9),
    "brennan-schwartz": (1.2494e-6, 3.0099e-9, 1.7230e-5, 2.2512e-7),
    "ait-sahalia": (1.0797e-6, 5.6118e-7, 2.4278e-5, 3.0300e-7),
}
MODELS = {
    "ckls": rv.CKLS(),
    **{name: rv.CKLS(restriction=name) for name in ("cev", "gbm", "brennan-schwartz")},
    "ait-sahalia": rv.AitSahalia(),
}
POINTS = [0.01, 0.05, 0.10, 0.14, 0.16]
PRINTED = "the paper's ait-sahalia"

Fits = Mapping[str, rv.Result]


def describe(rates: pd.Series) -> None:
    rows = {}
    # The paper does not give the lags of its tests. These come closest to its statistics.
    for name, values, lags in (("level", rates, 1), ("change", rates.diff().iloc[1:], 0)):
        centred = (values - values.mean()).to_numpy()
        correlations = [centred[lag:] @ centred[:-lag] / (centred @ centred) for lag in LAGS]
        adf = rv.diagnostics.adf(values, lags).statistic
        rows[name] = [len(values), values.mean(), values.std(), *correlations, adf]
    ours = common.by_row(rows, TABLE_1.columns).round(3)
    show("Table 1: the weekly bill", beside(ours.T, TABLE_1.T))


def linear_models(rates: pd.Series) -> None:
    iterated, default = rv.CKLS(weights="iterated").table(rates), rv.CKLS().table(rates)
    show("Table 3: GMM, with iterated weights", beside(iterated[TABLE_3.columns], TABLE_3, 4))
    show("Our t-statistics", iterated.filter(regex="^t_"), 3)
    tests = {"iterated": iterated["pvalue"], "default": default["pvalue"]}
    show("The p-value of J, by the weights", pd.DataFrame(tests))


def nonlinear_model(rates: pd.Series, fits: Fits, draws: int) -> None:
    fit, paper = fits["ait-sahalia"].bootstrap(draws, rng=0), fits[PRINTED]
    table = pd.DataFrame({"ours": fit.params, "std error": fit.std_errors, "paper": paper.params})
    table.loc["density gap"] = fit.distance, np.nan, paper.distance
    table.loc["mean variance"] = [(fit.volatility**2).mean(), np.nan, (paper.volatility**2).mean()]
    observed = (rates.diff() ** 2).mean()
    show(f"Table 4: Ait-Sahalia's model; the mean squared change is {observed:.4g}", table)

    def square_root_gap(logs: np.ndarray) -> float:
        shape, scale = np.exp(logs)
        params = {"alpha0": shape * scale, "alpha1": -1.0, "beta1": 2 * scale}
        return rv.AitSahalia().fix(rates, dict.fromkeys(TABLE_4, 0.0) | params).distance

    best = optimize.minimize(square_root_gap, np.log([3, 0.02]), method="Nelder-Mead", tol=1e-2)
    print(f"The density gap of the best gamma distribution: {best.fun:.3g}")


def curves(rates: pd.Series, fits: Fits, draws: int) -> None:
    bands = fits["kernel"].bands(POINTS, draws=draws)
    show("Figures 6 to 9: the kernel estimates, with 95% bands", bands.T)
    for curve in ("drift", "diffusion"):
        table = pd.DataFrame({name: fit.curves(POINTS)[curve] for name, fit in fits.items()})
        if curve == "diffusion":
            squares = 52 * rates.diff().shift(-1) ** 2
            near = [squares[(rates - r).abs() <= 0.01].mean() ** 0.5 for r in POINTS]
            table["the changes from within a point"] = near
        show(f"The {curve} at the same rates", table.T)


def compare_paths(weekly: pd.Series, paths: int) -> dict[str, pd.DataFrame]:
    """Simulate each period from its first quote. The last is left out of the fit for it.

    Returns each model's first path, by period.
    """
    sample, rows, first_paths = weekly[:ROWS], {}, {}
    for name, model in MODELS.items():
        whole, earlier = model.fit(sample), model.fit(sample[:"2009"])
        for number, (first, last) in enumerate(PERIODS):
            period, observed = f"{first}-{last}", weekly[first:last].to_numpy()
            with common.counting_explosions():
                drawn = (earlier if first == "2010" else whole).simulate(
                    len(observed) - 1, paths=paths, start=observed[0], rng=number
                )
            low, median, high = drawn.quantiles([0.05, 0.5, 0.95]).to_numpy().T
            rows[period, name] = {
                "mse of median path": np.mean((median - observed)[1:] ** 2),
                "median mse of paths": np.median(np.mean((drawn.rates - observed)[:, 1:] ** 2, 1)),
                "paper": TABLE_5[name][number],
                "in 90% band": np.mean(((low <= observed) & (observed <= high))[1:]),
                "exploded": drawn.n_exploded / paths,
            }
            path = pd.Series(drawn.rates[0], weekly[first:last].index)
            first_paths.setdefault(period, {})[name] = path
    table = pd.DataFrame(rows).T.sort_index(level=0, sort_remaining=False)
    show("Table 5: simulated against observed paths", table)
    return {period: pd.DataFrame(each) for period, each in first_paths.items()}


def draw_history(folder: Path, rates: pd.Series, fits: Fits) -> None:
    with common.figure(folder / "bs-volatility.png", 2, 1, 4.6, sharex=True) as (level, size):
        lines(level, 100 * rates, "Figure 1a: the weekly bill", "%")
        table = {name: 100 * fits[name].volatility for name in ("cir", "ckls")}
        title = "Figures 1b and 2: the size of its changes, and two models' volatility"
        lines(size, table, title, "points", 100 * rates.diff().abs().rename("absolute change"))


def draw_paths(folder: Path, weekly: pd.Series, paths: Mapping[str, pd.DataFrame]) -> None:
    with common.figure(folder / "bs-paths.png", 2, 2, 5.4) as axes:
        for ax, (period, table) in zip(axes.flat, paths.items(), strict=True):
            observed = 100 * weekly.loc[table.index].rename("observed")
            lines(ax, 100 * table, f"Figure 5: one path of each model, {period}", "%", observed)
            ax.lines[0].set_linewidth(3)
        common.one_legend(axes)


def draw_curves(folder: Path, rates: pd.Series, fits: Fits, draws: int) -> None:
    r = np.linspace(0.002, rates.max(), 200)
    bands = fits["kernel"].bands(r, draws=draws)
    panels = (
        ("Figure 6: density", "density", []),
        ("Figure 7: drift, a year", "drift", ["ckls"]),
        ("Figures 3 and 8: drift, a year", "drift", ["ait-sahalia", PRINTED]),
        ("Figures 4 and 9: diffusion", "diffusion", ["ckls", "cir", "ait-sahalia", PRINTED]),
    )
    colours = {name: f"C{number}" for number, name in enumerate(fits)}
    with common.figure(folder / "bs-curves.png", 2, 2, 6, sharex=True) as axes:
        for ax, (title, curve, names) in zip(axes.flat, panels, strict=True):
            low, high = bands[f"{curve}_lower"], bands[f"{curve}_upper"]
            ax.fill_between(r, low, high, color="0.9", label="the kernel's 95% band")
            for name in ["kernel", *names]:
                ax.plot(fits[name].curves(r)[curve], color=colours[name], label=name)
            ax.set(title=title, xlabel="rate")
            ax.legend()


def main(argv: Sequence[str] | None = None) -> None:
    options = common.parser(__doc__, "weekly").parse_args(argv)
    percent = common.weeks(rv.read_rates(options.weekly), "1970-01-02", "2011-12-30")
    weekly, draws = percent / 100, 10 if options.quick else 200
    rates = weekly[:ROWS]
    describe(percent[:ROWS])
    linear_models(rates)
    fits = {
        "kernel": rv.KernelDiffusion().fit(rates),
        "ckls": rv.CKLS().fit(rates),
        "cir": rv.CKLS(restriction="cir", weights="iterated").fit(rates),
        "ait-sahalia": rv.AitSahalia().fit(rates),
        PRINTED: rv.AitSahalia().fix(rates, TABLE_4),
    }
    nonlinear_model(rates, fits, draws)
    curves(rates, fits, draws)
    paths = compare_paths(weekly, 100 if options.quick else 5000)
    if options.figures:
        draw_history(options.figures, rates, fits)
        draw_paths(options.figures, weekly, paths)
        draw_curves(options.figures, rates, fits, draws)


if __name__ == "__main__":
    main()
