"""Brenner, Harjes and Kroner (1996): six models of the bill rate, and their fan charts.

    python -m examples.brenner_harjes_kroner DTB3.csv

Table 2 uses the monthly return on the one-month bill. It comes with the package `arch`, which has
it from Kenneth French's data library. The paper's figures are in brackets.
"""

import importlib.util
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import ratevol as rv
from examples import common
from examples.common import beside, lines, show

MODELS = ("levels", "garch", "tvp", "asym-tvp", "garch-x", "agarch-x")
SYMMETRIC = {"asym-tvp": "tvp", "agarch-x": "garch-x"}
TESTS = ["Ljung-Box", "Ljung-Box, squares", "Level", "Asymmetry", "Remaining GARCH", "Break"]
WEEKS, MEAN_CHANGE = 180, 0.0022

TABLE_1 = common.by_row({
    "const": (0.0169, 0.0204, 0.0184, 0.0104, 0.0130, -0.0016),
    "slope": (-0.0010, -0.0016, -0.0011, 0.0030, -0.0004, 0.0061),
    "x[crash]": (-1.6499, -1.6490, -1.6506, -1.6711, -1.6502, -1.6804),
    "omega": (0.0002, 0.0011, 0.0004, 0.0010, 0.0016, 0.0064),
    "alpha": (None, 0.1871, 0.0236, 0.0327, 0.1702, 0.1195),
    "asym": (None, None, None, 0.0989, None, 0.8782),
    "level": (None, None, None, None, 0.0045, 0.0206),
    "beta": (None, 0.8140, 0.7969, 0.4303, 0.7791, 0.2326),
    "gamma": (1.5594, None, 0.4698, 0.4362, 3.7398, 2.5516),
    "nu": (3.0479, 6.0188, 6.3185, 5.8171, 6.1634, 5.6928),
    "loglik": (-14.92, 61.15, 69.27, 128.49, 69.10, 132.41),
    "Schwarz": (None, 37.31, 42.02, 97.83, 38.45, 98.35),
    "kurtosis": (8.48, 4.30, 4.44, 5.41, 4.52, 6.22),
    "implied nu": (4.71, 5.40, 5.35, 5.11, 5.33, 4.97),
    "Ljung-Box": (21.33, 26.88, 24.89, 36.04, 24.41, 36.46),
    "Ljung-Box, squares": (216.42, 8.19, 6.84, 22.94, 8.51, 47.66),
    "Level": (0.000, 9.026, 0.338, 1.452, 2.483, 0.233),
    "Asymmetry": (9.718, 18.038, 16.006, 3.331, 13.178, 7.457),
    "Remaining GARCH": (15.353, 3.205, 4.347, 5.192, 4.787, 2.780),
    "Break": (11.113, 2.627, 0.000, 0.287, 0.080, 1.542),
    "R2": (0.209, 0.286, 0.295, 0.523, 0.303, 0.616),
}, MODELS)  # fmt: skip
TABLE_2 = common.by_row({
    "const": (0.2449, 0.1688, 0.1853, 0.1638, 0.1600, 0.2666),
    "slope": (-0.0415, -0.0316, -0.0299, -0.0070, -0.0290, -0.0165),
    "omega": (0.0334, 0.0303, 0.0106, 0.0127, 0.0224, 0.0076),
    "alpha": (None, 0.2238, 0.0193, 0.0, 0.1299, 0.0),
    "asym": (None, None, None, 0.0676, None, 0.6464),
    "level": (None, None, None, None, 0.3167, 0.6243),
    "beta": (None, 0.7412, 0.7217, 0.5824, 0.6762, 0.2405),
    "gamma": (0.8291, None, 0.5432, 0.5040, 1.4371, 1.3008),
    "nu": (7.9631, 9.4818, 43.5508, 43.5322, 22.8144, 19.0472),
    "loglik": (-449.67, -443.27, -429.81, -401.75, -431.47, -395.63),
    "Schwarz": (-464.69, -461.30, -450.84, -425.78, -455.51, -422.67),
    "kurtosis": (3.98, 3.79, 3.14, 3.60, 3.28, 3.96),
    "implied nu": (5.51, 5.58, 5.91, 5.67, 5.83, 5.51),
    "Ljung-Box": (86.81, 54.00, 121.48, 127.20, 115.97, 103.28),
    "Ljung-Box, squares": (97.33, 5.36, 12.61, 27.72, 10.72, 23.95),
    "Level": (5.367, 10.400, 1.505, 2.197, 3.895, 1.412),
    "Asymmetry": (11.096, 8.409, 13.267, 0.673, 11.075, 1.003),
    "Remaining GARCH": (12.781, 3.411, 6.684, 8.869, 6.699, 3.104),
    "Break": (8.990, 3.248, 1.162, 1.930, 3.397, 4.327),
    "R2": (0.187, 0.220, 0.265, 0.536, 0.259, 0.558),
}, MODELS)  # fmt: skip

Fits = Mapping[str, rv.Result]


def model(name: str) -> rv.Model:
    options = {} if name == "levels" else {"stationary": False, "level_scale": 10}
    return rv.model(name, dist="t", **options)


def column(fit: rv.Result) -> dict[str, float]:
    """A column of Table 1 or 2. The paper calls its kurtosis the excess, but it is not."""
    kurtosis = stats.kurtosis(fit.residuals / fit.volatility, fisher=False)
    return {
        **fit.params,
        "loglik": fit.loglik,
        "Schwarz": -fit.bic / 2,
        "kurtosis": kurtosis,
        "implied nu": 4 + 6 / kurtosis,
        "implied nu, from the excess": 4 + 6 / (kurtosis - 3) if kurtosis > 3 else np.inf,
        **fit.diagnose(period=("1979-10", "1982-09")).loc[TESTS, "statistic"],
        "R2": rv.compare([fit])["r2_absolute"].item(),
    }


def table(title: str, rates: pd.Series, paper: pd.DataFrame, x: pd.Series | None = None) -> Fits:
    fits = {name: model(name).fit(rates, x=x) for name in MODELS}
    ours = pd.DataFrame({name: column(fit) for name, fit in fits.items()})
    show(title, beside(ours.loc[[*paper.index, "implied nu, from the excess"]], paper))
    errors = pd.DataFrame({name: fit.std_errors for name, fit in fits.items()})
    show("Our robust standard errors", errors.reindex(paper.index).dropna(how="all"), 3)

    # The paper's asymmetry comes out only with the shock of the same date in place of the last.
    ahead = {}
    for name, fit in fits.items():
        if name in SYMMETRIC:
            falls = fits[SYMMETRIC[name]].residuals.clip(upper=0).reindex(rates.index, fill_value=0)
            peeking = model(SYMMETRIC[name]).fit(rates, x=x, variance_x=falls.rename("fall") ** 2)
            ahead[name] = {
                "loglik": peeking.loglik,
                "asym": peeking.params.filter(like="fall").item(),
            }
        else:
            test = rv.diagnostics.conditional_moment(fit, fit.residuals.clip(upper=0))
            ahead[name] = {"Asymmetry": test.statistic}
    ours = pd.DataFrame(ahead)
    show("With the same date's shock, which looks ahead", beside(ours, paper.where(ours.notna())))
    return fits


def draw_volatility(folder: Path, weekly: Fits, monthly: Fits | None) -> None:
    panels = [
        ("Figure 1: weekly changes", weekly, slice(None)),
        *([("Figure 2: monthly changes", monthly, slice(None))] if monthly else []),
        ("Figure 3: weekly changes in 1983 and 1984", weekly, slice("1983", "1984")),
    ]
    with common.figure(folder / "bhk-volatility.png", len(panels), 1, 7) as axes:
        for ax, (title, fits, dates) in zip(axes, panels, strict=True):
            curves = {f"volatility, {name}": fits[name].volatility for name in ("levels", "tvp")}
            changes = fits["tvp"].rates.diff().rename("change")
            lines(ax, pd.DataFrame(curves).loc[dates], title, "points", changes.loc[dates])


def level_curves(fits: Fits) -> pd.DataFrame:
    """The volatility by rate, with the variance's other terms at their means in the sample."""
    last = fits["levels"].rates.iloc[:-1].to_numpy()
    r, curves = np.linspace(last.min(), last.max(), 100), {}
    for name in ("levels", "tvp", "garch-x"):
        variance, p = fits[name].volatility.to_numpy() ** 2, fits[name].params
        power = 2 * p["gamma"]
        if name == "garch-x":
            term = (r / 10) ** power - np.mean((last / 10) ** power)
            curves[name] = variance.mean() + p["level"] * term
        else:
            curves[name] = np.mean(variance / last**power) * r**power
    return pd.DataFrame(curves, r) ** 0.5


def draw_paths(folder: Path, fits: Fits, quantiles: Mapping[str, pd.DataFrame]) -> None:
    with common.figure(folder / "bhk-paths.png", 2, 2, 6) as axes:
        curve, *rest = axes.flat
        lines(curve, level_curves(fits), "Figure 4: volatility against the level", "points")
        curve.set_xlabel("rate, %")
        for ax, number, names in zip(
            rest, (5, 6, 7), (["levels"], ["tvp"], MODELS[2:]), strict=True
        ):
            title = f"Figure {number}: 5, 25, 50, 75 and 95% of paths"
            common.fans(ax, {name: quantiles[name] for name in names}, title)
            ax.sharey(rest[0])


def main(argv: Sequence[str] | None = None) -> None:
    options = common.parser(__doc__, "daily").parse_args(argv)
    rates = common.weeks(rv.read_rates(options.daily, freq="W-FRI"), "1973-02-09", "1990-07-06")
    crash = pd.Series(rates.index == "1987-10-23", rates.index, name="crash")
    weekly, monthly = table("Table 1: the 13-week bill, weekly", rates, TABLE_1, crash), None
    if importlib.util.find_spec("arch"):
        returns = importlib.import_module("arch.data.frenchdata").load()["RF"]
        monthly = table("Table 2: the one-month bill", 12 * returns.loc["1960":"1993"], TABLE_2)
    else:
        print("\nTable 2 and Figure 2 are left out. Their data come with: pip install arch")

    count, quantiles, ends = 500 if options.quick else 5000, {}, {}
    for name, fit in weekly.items():
        with common.counting_explosions():
            paths = fit.simulate(WEEKS, paths=count, drift=MEAN_CHANGE, x=[0] * WEEKS, rng=0)
        quantiles[name] = paths.quantiles()
        ends[name] = {**quantiles[name].iloc[-1], "exploded": paths.n_exploded}
    title = (
        f"Figures 5 to 7: the rate after {WEEKS} weeks, in {count:,} paths from {rates.iloc[-1]}%"
    )
    show(title, pd.DataFrame(ends).T)
    if options.figures:
        draw_volatility(options.figures, weekly, monthly)
        draw_paths(options.figures, weekly, quantiles)


if __name__ == "__main__":
    main()
