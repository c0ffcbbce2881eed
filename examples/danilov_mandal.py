"""Danilov and Mandal: estimating the variance in the Fong-Vasicek model.

Prints their comparison of three estimators on simulated series (Tables 1 to 3), and their estimates
on the Treasury bill (Table 4), beside ours.

    python -m examples.danilov_mandal WTB3MS.csv DTB3.csv
"""

import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

import ratevol as rv
from examples import common
from examples.common import lines, show

TABLE_4 = {"mu": 0.0652, "kappa": 0.109, "nu": 0.000264, "lam": 1.482, "tau": 0.01934}
ESTIMATORS = ["kitagawa", "moments", "kalman"]
# Steps in a year, and in a series.
DESIGNS = {"monthly": (12, 2000), "weekly": (52, 2000), "daily": (252, 4000)}
SUBSTEPS = 20
# Tables 2 and 3 move each parameter by 1.5 standard errors either way.
LEVELS = {
    "mu": (0.0599, 0.0652, 0.0705),
    "kappa": (0.0577, 0.109, 0.1603),
    "nu": (0.000221, 0.000264, 0.000307),
    "lam": (0.151, 1.482, 2.813),
    "tau": (0.01266, 0.01934, 0.02602),
}

# The printed means of 1 - R2, times 10,000, in the order of the rows and of ESTIMATORS.
PRINTED_1 = [(np.nan, np.nan, np.nan), (857, 1117, 1309), (417, 548, 687)]
PRINTED_2 = [
    (894, 1166, 1378), (884, 1130, 1346), (866, 1101, 1307),
    (856, 1087, 1365), (898, 1158, 1362), (838, 1079, 1337),
    (863, 1099, 1314), (912, 1163, 1365), (871, 1107, 1343),
]  # fmt: skip
PRINTED_3 = [
    (620, 782, 1162), (695, 991, 1303), (892, 1339, 1680),
    (702, 877, 1035), (908, 1158, 1365), (1033, 1460, 1735),
    (616, 848, 841), (1019, 1303, 1367), (1230, 1704, 1780),
    (612, 813, 1109), (786, 1087, 1275), (1020, 1493, 1690),
    (632, 819, 921), (867, 1098, 1351), (1071, 1429, 1703),
    (585, 826, 733), (909, 1186, 1251), (1125, 1531, 1621),
    (488, 701, 842), (686, 952, 1158), (887, 1355, 1678),
    (597, 793, 825), (826, 1023, 1273), (944, 1283, 1557),
    (526, 795, 675), (855, 1081, 1144), (1066, 1419, 1515),
]  # fmt: skip


def errors(
    params: Mapping[str, float], design: str, series: int, rng: np.random.Generator
) -> pd.DataFrame:
    """Each smoother's uncentred 1 - R2 on each series, simulated and filtered at `params`."""
    per_year, length = DESIGNS[design]
    model, dt, parts = rv.FongVasicek(), 1 / per_year, SUBSTEPS
    # The Euler steps are kept apart, so that the variance at the start of each change is known.
    paths = model.simulate(
        params, parts * length, paths=series, start=params["mu"], dt=dt / parts, substeps=1, rng=rng
    )
    rows = []
    for rates, volatility in zip(paths.rates, paths.volatility, strict=True):
        fit, truth = model.fix(rates[::parts], params, dt=dt), volatility[::parts] ** 2 * parts / dt
        gaps = (fit.latent_variance(name)["variance"].to_numpy() - truth for name in ESTIMATORS)
        rows.append([np.sum(gap**2) / np.sum(truth**2) for gap in gaps])
    return pd.DataFrame(rows, columns=ESTIMATORS)


def beside_paper(title: str, ours: pd.DataFrame, printed: Sequence[Sequence[float]]) -> None:
    paper = pd.DataFrame(np.array(printed) / 1e4, index=ours.index, columns=ESTIMATORS)
    show(title, pd.concat({"ours": ours, "paper": paper}, axis=1).round(4))
    best, gap = (ours.idxmin(axis=1) == "kitagawa").sum(), (ours / paper - 1).abs().stack()
    print(f"Kitagawa's smoother is the best in {best} of {len(ours)} rows.")
    print(f"The gap from the paper's is {gap.median():.0%} at the median, {gap.max():.0%} at most.")


def varying(names: list[str], rng: np.random.Generator) -> pd.DataFrame:
    rows = {
        values: errors(TABLE_4 | dict(zip(names, values, strict=True)), "weekly", 25, rng).mean()
        for values in itertools.product(*(LEVELS[name] for name in names))
    }
    return pd.DataFrame(rows).T.rename_axis(names)


def treasury_bill(averages: pd.Series, quotes: pd.Series, quick: bool) -> pd.DataFrame:
    """Print Table 4, and return each smoother's variance at the paper's estimates."""
    ml, emm = (
        rv.FongVasicek(),
        rv.FongVasicek(method="emm", simulated_steps=30_000 if quick else None),
    )
    fits = {"paper": ml.fix(averages, TABLE_4), "ML, averages": ml.fit(averages)}
    if not quick:
        fits["EMM, averages"] = emm.fit(averages, rng=0)
        fits["ML, Wednesdays"] = ml.fit(quotes)
    fits["EMM, Wednesdays"] = emm.fit(quotes, rng=0)
    table = pd.DataFrame({name: fit.params for name, fit in fits.items()}).map("{:.4g}".format)
    table.loc["log-likelihood"] = [f"{fit.loglik:.3f}" for fit in fits.values()]
    table.loc["chi-square (9)"] = [
        f"{fit.j_test.statistic:.1f}" if fit.orders else "-" for fit in fits.values()
    ]
    table.loc["Feller ratio"] = [f"{fit.feller_ratio:.2f}" for fit in fits.values()]
    print(f"\nTable 4: the 3-month bill, weekly, 1954 to 1995, in decimals\n{table.to_string()}")

    paper = fits["paper"]
    variance = pd.DataFrame({name: paper.latent_variance(name)["variance"] for name in ESTIMATORS})
    peaks = 1e4 * variance.groupby(variance.index.year // 5 * 5).max().rename_axis("from")
    print(
        f"\nFigure 3: the highest smoothed variance in each five years, times 1e4\n{peaks.round(2)}"
    )
    return variance


def draw(
    folder: Path, by_design: Mapping[str, pd.DataFrame], rates: pd.Series, variance: pd.DataFrame
) -> None:
    with common.figure(folder / "dm-errors.png", 1, 3, 3, sharey=True) as axes:
        for ax, (name, table) in zip(axes, by_design.items(), strict=True):
            lines(ax, table[:25].rename(lambda row: row + 1), f"Figure 1: {name} series")
            ax.set_xlabel("simulated series")
        axes[0].set_ylabel("1 - R2")
    with common.figure(folder / "dm-variance.png", 2, 1, 4.8, sharex=True) as (level, smoothed):
        lines(level, 100 * rates, "Figure 2: the weekly bill", "%")
        lines(smoothed, 1e4 * variance, "Figure 3: its smoothed variance", "squared points a year")


def main(argv: Sequence[str] | None = None) -> None:
    options = common.parser(__doc__, "weekly", "daily").parse_args(argv)
    averages = common.weeks(rv.read_rates(options.weekly), "1954-01-08", "1995-04-21") / 100
    wednesdays = rv.read_rates(options.daily, freq="W-WED")
    quotes = common.weeks(wednesdays, "1954-01-06", "1995-04-19") / 100

    rng = np.random.default_rng(0)
    by_design = {name: errors(TABLE_4, name, 2 if options.quick else 100, rng) for name in DESIGNS}
    by_row = pd.concat(by_design).groupby(level=0, sort=False)
    beside_paper("Table 1: mean 1 - R2 of the smoothed variance", by_row.mean(), PRINTED_1)
    show("Its standard deviation between series", by_row.std().round(4))
    if not options.quick:
        beside_paper("Table 2: weekly, by the drift", varying(["mu", "kappa"], rng), PRINTED_2)
        beside_paper(
            "Table 3: weekly, by the variance", varying(["nu", "lam", "tau"], rng), PRINTED_3
        )
    variance = treasury_bill(averages, quotes, options.quick)
    if options.figures:
        draw(options.figures, by_design, averages, variance)


if __name__ == "__main__":
    main()
