"""Hou and Suardi (2011): their tests, estimates and forecasts of the weekly bill, beside ours.

    python -m examples.hou_suardi WTB3MS.csv IRX.csv

The paper's figures are in brackets. Its Monte Carlo study is in `examples.hou_suardi_study`, and
`examples.hou_suardi_windows` repeats its test of forecasts on other years.
"""

import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

import ratevol as rv
from examples import common
from examples.common import beside, by_row, lines, show
from ratevol import diagnostics, evaluation

FIRST, LAST_FITTED, LAST = "1973-02-09", "2007-06-08", "2009-05-08"
DRIFTS, DISTS = ("linear", "nonlinear"), ("normal", "t", "skewt")
LEVEL = {"level": "additive", "level_scale": 10}
FAMILY: dict[str, dict[str, Any]] = {
    "garch": {},
    "garch-x": LEVEL,
    "agarch-x": LEVEL | {"asymmetric": True},
}
CHANGE, RANGE = "absolute change", "Garman-Klass range"
SCORES = ("MSE", "MAE", "AIC", "R2")

TABLE_2 = {
    "level": {
        "mean": 5.8252, "std": 3.0448, "skewness": 0.7665, "excess_kurtosis": 1.0476,
        "Jarque-Bera": 271.82, "Ljung-Box": 18017.36, "ARCH, F form": 35.5992,
    },
    "change": {
        "mean": -0.0028, "std": 0.2319, "skewness": -0.6466, "excess_kurtosis": 17.9637,
        "Jarque-Bera": 25557.59, "Ljung-Box": 185.53,
    },
}  # fmt: skip
SEO = {"plain": (-2.4280, -1.9073, -1.6701), "robust": (-2.4196, -1.8891, -1.6454)}
# Table 3: the log-likelihoods of the three models of FAMILY.
TABLE_3 = {
    ("linear", "normal"): (2810.19, 2868.07, 2871.29),
    ("linear", "t"): (2841.77, 2912.65, 2946.31),
    ("linear", "skewt"): (2135.35, 2139.57, 2146.18),
    ("nonlinear", "normal"): (2443.13, 2474.76, 2491.27),
    ("nonlinear", "t"): (2334.80, 2355.82, 2369.91),
    ("nonlinear", "skewt"): (1753.42, 1814.79, 1830.25),
}
# Table 4, for the linear drift and t errors.
TABLE_4 = {
    CHANGE: {
        "garch": (0.0444, 0.1645, -451.88, 0.3564), 1: (0.0411, 0.1601, -583.19, 0.3989),
        2: (0.0415, 0.1601, -564.13, 0.3937), 3: (0.0410, 0.1584, -586.73, 0.3926),
        4: (0.0408, 0.1579, -592.44, 0.3910), 5: (0.0409, 0.1577, -589.19, 0.3890),
        6: (0.0407, 0.1572, -596.33, 0.3893), 7: (0.0408, 0.1573, -593.53, 0.3892),
        8: (0.0406, 0.1568, -601.20, 0.3901), "final": (0.0407, 0.1572, -601.92, 0.3899),
        "agarch-x": (0.0421, 0.1584, -498.52, 0.3533), "garch-x": (0.0428, 0.1596, -486.45, 0.3526),
    },
    RANGE: {
        "garch": (0.0270, 0.1387, -1281.6, 0.4128), 1: (0.0251, 0.1344, -1409.2, 0.4307),
        2: (0.0248, 0.1328, -1428.1, 0.4312), 3: (0.0244, 0.1313, -1455.2, 0.4270),
        4: (0.0244, 0.1311, -1452.1, 0.4245), 5: (0.0244, 0.1308, -1454.2, 0.4246),
        6: (0.0243, 0.1304, -1462.5, 0.4223), 7: (0.0243, 0.1306, -1459.6, 0.4241),
        8: (0.0242, 0.1302, -1466.1, 0.4242), "final": (0.0242, 0.1304, -1464.8, 0.4240),
        "agarch-x": (0.0261, 0.1335, -1334.7, 0.4219), "garch-x": (0.0258, 0.1327, -1352.4, 0.4225),
    },
}  # fmt: skip
TABLE_5 = {
    CHANGE: {
        "garch": (0.0349, 0.1431), "garch-x": (0.0352, 0.1359), "agarch-x": (0.03499, 0.1346),
        "garch-x-t": (0.0344, 0.1319), "agarch-x-t": (0.0339, 0.1295), "identity": (0.0318, 0.1225),
    },
    RANGE: {
        "garch": (0.0498, 0.1744), "garch-x": (0.0486, 0.1678), "agarch-x": (0.0477, 0.1666),
        "garch-x-t": (0.0466, 0.1643), "agarch-x-t": (0.0458, 0.1581), "identity": (0.0395, 0.1402),
    },
}  # fmt: skip

Proxies = Mapping[str, pd.Series]


def parametric(name: str, **options: Any) -> rv.GARCH:
    return rv.GARCH(stationary=False, **FAMILY[name], **options)


def contenders() -> dict[str, rv.Model[Any]]:
    return {
        **{name: parametric(name) for name in FAMILY},
        **{f"{name}-t": parametric(name, dist="t") for name in FAMILY},
        "identity": rv.SemiparametricGARCH(link="identity"),
        "log link": rv.SemiparametricGARCH(),
    }


def describe(rates: pd.Series, simulations: int) -> None:
    table = diagnostics.describe(rates).loc[["mean", "std", "skewness", "excess_kurtosis"]]
    series = rates, rates.diff().iloc[1:]
    table.loc["Jarque-Bera"] = [diagnostics.jarque_bera(each).statistic for each in series]
    table.loc["Ljung-Box"] = [diagnostics.ljung_box(each, 10).statistic for each in series]
    # These are the residuals of an autoregression of the level with 12 lags.
    residuals = rv.Levels(gamma=0, lags=11).fit(rates).residuals.iloc[11:]
    count = len(residuals) - 10
    r2 = diagnostics.arch_lm(residuals, 10).statistic / count
    table.loc["ARCH, F form", "level"] = r2 / (1 - r2) * (count - 11) / 10
    show("Table 2: the weekly bill, 1973 to 2009", beside(table, TABLE_2, 7))

    runs = min(simulations, 2000)
    tests = (
        (diagnostics.adf(rates, 25), -1.4902),
        (diagnostics.dfgls(rates, 25), -1.5440),
        (diagnostics.seo(rates, 18, robust=False, simulations=runs), -2.4301),
        (diagnostics.seo(rates, 18, simulations=runs), -2.5147),
    )
    rows = {test.name: (test.statistic, printed, test.pvalue) for test, printed in tests}
    title = f"Its unit-root tests; our modified AIC would take {diagnostics.maic_lags(rates)} lags"
    show(title, by_row(rows, ["ours", "paper", "our p-value"]))
    values = diagnostics.seo_critical_values(len(rates), 0.14, 0.85, simulations=simulations)
    title = f"Seo's critical values, from {simulations:,} simulations"
    show(title, beside(values, pd.DataFrame(SEO, values.index), 3))


def estimates(rates: pd.Series, quick: bool) -> None:
    rows = {}
    for (drift, dist), printed in list(TABLE_3.items())[: 1 if quick else None]:
        for name, loglik in zip(FAMILY, printed, strict=True):
            fit = parametric(name, drift=drift, dist=dist).fit(rates)
            shown = fit.params.reindex(["alpha", "asym", "beta", "gamma", "nu", "skew"]).round(3)
            tests = fit.diagnose().loc[["Ljung-Box", "Ljung-Box, squares"], "statistic"].round(1)
            rows[drift, dist, name] = {"LL": fit.loglik, "paper's LL": loglik, **shown, **tests}
    show("Table 3: parametric estimates, 1973 to 2007", pd.DataFrame(rows).T, 6)


def scores(volatility: pd.Series, proxy: pd.Series, n_params: float) -> list[float]:
    losses = evaluation.losses(volatility, proxy).mean()
    aic = evaluation.proxy_aic(volatility, proxy, n_params)
    return [losses["mse"], losses["mae"], aic, evaluation.r2_regression(volatility, proxy)]


def stages(rates: pd.Series, drift: str, dist: str) -> dict[Any, tuple[pd.Series, float]]:
    """The volatility and the number of parameters, for each row of Table 4."""
    fits = {name: parametric(name, drift=drift, dist=dist).fit(rates) for name in FAMILY}
    pilot = fits["garch"].model
    fits["log link"] = rv.SemiparametricGARCH(pilot=pilot).fit(rates)
    rows = {name: (fit.volatility, fit.n_params) for name, fit in fits.items()}
    smooth = rv.SemiparametricGARCH(link="identity", pilot=pilot).fit(rates)
    # Every iteration has the same spans, so each is charged the parameters of the last.
    steps = smooth.iteration_volatility.drop(columns=["pilot", "average"])
    return {"garch": rows["garch"]} | {n: (v, smooth.n_params) for n, v in steps.items()} | rows


def in_sample(rates: pd.Series, proxies: Proxies, quick: bool) -> dict[str, pd.DataFrame]:
    """Print Table 4, and return its part for the linear drift and t errors."""
    tables = {}
    for design in [("linear", "t")] if quick else itertools.product(DRIFTS, DISTS[:2]):
        rows = stages(rates, *design)
        for name, proxy in proxies.items():
            table = by_row({row: scores(v, proxy, k) for row, (v, k) in rows.items()}, SCORES)
            printed = by_row(TABLE_4[name] if design == ("linear", "t") else {}, SCORES)
            title = "Table 4: {} drift and {} errors, against the {}".format(*design, name)
            show(title, beside(table.round(4), printed))
            tables[name, design] = table
    return {name: tables[name, ("linear", "t")] for name in proxies}


def forecasts(rates: pd.Series, proxies: Proxies, quick: bool) -> pd.DataFrame:
    volatility = rv.backtest(contenders(), rates, test=100, refit=None if quick else 1).volatility
    for name, proxy in proxies.items():
        means = {
            model: evaluation.losses(each, proxy).mean()[["mse", "mae", "qlike"]].to_numpy()
            for model, each in volatility.items()
        }
        table = by_row(means, ["MSE", "MAE", "QLIKE"]).round(4)
        title = f"Table 5: 100 weeks out of sample, against the {name}"
        show(title, beside(table, by_row(TABLE_5[name], SCORES[:2])))
    return volatility


def draw_scores(folder: Path, tables: Mapping[str, pd.DataFrame]) -> None:
    with common.figure(folder / "hs-iterations.png", 2, 4, 4.4, sharex=True) as axes:
        for row, (name, table) in zip(axes, tables.items(), strict=True):
            for ax, score in zip(row, SCORES, strict=True):
                ax.plot(table[score].to_numpy()[:10], marker=".", label="semiparametric")
                for colour, model in (("C1", "agarch-x"), ("C2", "garch-x")):
                    ax.axhline(table.loc[model, score], color=colour, linestyle="--", label=model)
                ax.set_title(score)
                ax.set_xticks(range(10), ["G", *"12345678", "F"])
            row[0].set_ylabel(f"against the {name}")
        axes[0, 0].legend()
        made = axes[0, 0].figure
        made.suptitle("Figure 3: from GARCH (G) through eight iterations to the final fit (F)")


def draw_volatility(
    folder: Path, fitted: pd.DataFrame, ahead: pd.DataFrame, proxies: Proxies
) -> None:
    periods = {"Figure 4: in sample": fitted.loc["1997":"1999"], "Figure 5: out of sample": ahead}
    with common.figure(folder / "hs-volatility.png", 2, 2, 5.2, sharex="col") as axes:
        for row, (name, proxy) in zip(axes, proxies.items(), strict=True):
            for ax, (title, table) in zip(row, periods.items(), strict=True):
                behind = proxy.reindex(table.index).rename("the proxy")
                lines(ax, table[["identity", "agarch-x-t"]], f"{title}, {name}", "points", behind)
        common.one_legend(axes)


def main(argv: Sequence[str] | None = None) -> None:
    options = common.parser(__doc__, "weekly", "bars").parse_args(argv)
    rates = common.weeks(rv.read_rates(options.weekly), FIRST, LAST)
    ranges = evaluation.garman_klass(rv.read_panel(options.bars), over=rates)
    proxies = {
        CHANGE: evaluation.absolute_change(rates),
        RANGE: common.weeks(ranges, "1973-02-16", LAST),
    }
    sample = rates.loc[:LAST_FITTED]
    describe(rates, 100 if options.quick else 25_000)
    estimates(sample, options.quick)
    tables = in_sample(sample, proxies, options.quick)
    ahead = forecasts(rates, proxies, options.quick)

    fits = {name: each.fit(sample) for name, each in contenders().items()}
    count, quantiles, ends = 500 if options.quick else 5000, {}, {}
    for name, fit in fits.items():
        with common.counting_explosions():
            paths = fit.simulate(100, paths=count, drift=-0.0015, rng=0)
        quantiles[name] = paths.quantiles()
        ends[name] = {**quantiles[name].iloc[-1].round(2), "exploded": paths.n_exploded}
    show(f"Figure 6: the rate 100 weeks after {LAST_FITTED}", pd.DataFrame(ends).T)

    if folder := options.figures:
        with common.figure(folder / "hs-rates.png", 2, 1, 3.8, sharex=True) as (level, change):
            lines(level, rates, "Figure 2: the weekly bill", "%")
            lines(change, rates.diff(), "Its changes", "points")
        draw_scores(folder, tables)
        fitted = pd.DataFrame({name: fit.volatility for name, fit in fits.items()})
        draw_volatility(folder, fitted, ahead, proxies)
        with common.figure(folder / "hs-paths.png", 1, 1, 3.8) as ax:
            shown = ("garch-x", "agarch-x", "garch-x-t", "agarch-x-t", "identity")
            title = "Figure 6: 5, 25, 50, 75 and 95% of paths"
            common.fans(ax, {name: quantiles[name] for name in shown}, title)


if __name__ == "__main__":
    main()
