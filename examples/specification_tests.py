"""The papers' tests of their data and their models, each printed beside ours.

Run it as ``python -m examples.specification_tests``. Each cell is ours, then the paper's.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

import ratevol as rv
from examples.common import data, is_quick, show
from ratevol import diagnostics, evaluation

BHK_TESTS = ("Level", "Asymmetry", "Remaining GARCH", "Break", "Ljung-Box", "Ljung-Box, squares")
BHK = {
    "levels": (0.000, 9.718, 15.353, 11.113, 21.33, 216.42, 0.209),
    "garch": (9.026, 18.038, 3.205, 2.627, 26.88, 8.19, 0.286),
    "tvp": (0.338, 16.006, 4.347, 0.000, 24.89, 6.84, 0.295),
    "garch-x": (2.483, 13.178, 4.787, 0.080, 24.41, 8.51, 0.303),
    "asym-tvp": (1.452, 3.331, 5.192, 0.287, 36.04, 22.94, 0.523),
    "agarch-x": (0.233, 7.457, 2.780, 1.542, 36.46, 47.66, 0.616),
}
SEO = {"plain": (-2.4280, -1.9073, -1.6701), "robust": (-2.4196, -1.8891, -1.6454)}
# The log odds against the first model, then the sign, Wilcoxon and Vuong tests against regime-sv.
KS = {
    "levels": (0.0, -27.3, -19.890, -5.160),
    "garch": (615.81, -18.076, -16.046, -6.113),
    "gjr": (615.78, -17.853, -15.479, -6.614),
    "egarch": (624.69, -18.121, -14.921, -5.788),
}


def beside(ours: float, paper: float, digits: int = 2) -> str:
    return f"{ours:.{digits}f} ({paper:.{digits}f})"


def show_rows(title: str, rows: Mapping[str, Sequence[str]], columns: Sequence[str]) -> None:
    show(title, pd.DataFrame.from_dict(dict(rows), "index", columns=list(columns)))


def brenner_harjes_kroner() -> None:
    rates = rv.read_rates(data("dtb3.csv"), freq="W-FRI").loc["1973-02-09":"1990-07-06"]
    rows, peeking = {}, {}
    for name, printed in BHK.items():
        model = rv.model(name, dist="t", **({} if name == "levels" else {"stationary": False}))
        fit = model.fit(rates, x=rates.index == "1987-10-23")
        tests = fit.diagnose(period=("1979-10", "1982-09")).loc[list(BHK_TESTS), "statistic"]
        r2 = rv.compare([fit])["r2_absolute"].item()
        rows[name] = [*map(beside, tests, printed), beside(r2, printed[-1], 3)]
        peek = diagnostics.conditional_moment(fit, fit.residuals.clip(upper=0))
        if "asym" not in fit.params:
            peeking[name] = [beside(peek.statistic, printed[1])]
    show_rows("Brenner, Harjes and Kroner, Table 1", rows, [*BHK_TESTS, "R2"])
    show_rows(
        "With the same week's shock as the indicator, which looks ahead", peeking, ["Asymmetry"]
    )


def hou_suardi(simulations: int) -> None:
    rates = rv.read_rates(data("wtb3ms.csv")).loc["1973-02-09":"2009-05-08"]
    changes, moments = rates.diff().dropna(), diagnostics.describe(rates)
    figures = {
        "Mean": (moments.loc["mean", "level"], 5.8252),
        "Standard deviation": (moments.loc["std", "level"], 3.0448),
        "Jarque-Bera": (diagnostics.jarque_bera(rates).statistic, 271.82),
        "Jarque-Bera, changes": (diagnostics.jarque_bera(changes).statistic, 25557.59),
        "Ljung-Box(10), changes": (diagnostics.ljung_box(changes, 10).statistic, 185.53),
    }
    rows = {name: [beside(*pair, 4 if pair[1] < 10 else 2), ""] for name, pair in figures.items()}
    options = {"simulations": min(simulations, 2000)}
    for test, printed in (
        (diagnostics.adf(rates, 25), -1.4902),
        (diagnostics.dfgls(rates, 25), -1.5440),
        (diagnostics.seo(rates, 18, robust=False, **options), -2.4301),
        (diagnostics.seo(rates, 18, **options), -2.5147),
    ):
        rows[test.name] = [beside(test.statistic, printed), f"{test.pvalue:.3f}"]
    show_rows("Hou and Suardi, Table 2", rows, ["statistic", "our p-value"])

    values = diagnostics.seo_critical_values(1892, 0.14, 0.85, simulations=simulations)
    rows = {kind: list(map(beside, values[kind], printed)) for kind, printed in SEO.items()}
    show_rows(f"Seo's critical values, from {simulations:,} simulations", rows, ["1%", "5%", "10%"])


def kalimipalli_susmel() -> None:
    rates = rv.read_rates(data("wtb3ms.csv")).loc["1960-01-08":"1998-06-05"]
    best = rv.RegimeSV(method="ml").fit(rates)
    fits = {"levels": rv.Levels(drift="ols", gamma=0.5).fit(rates)}
    for name in list(KS)[1:]:
        options = {"level": "multiplicative", "gamma": 0.5, "start": "unconditional"}
        fits[name] = rv.model(name, drift="ols", **options).fit(rates)

    def loss(fit: rv.Result) -> "pd.Series[float]":
        return evaluation.losses(fit.volatility, np.abs(fit.residuals))["mse_variance"]

    rows = {}
    for name, fit in fits.items():
        ours = [
            evaluation.posterior_odds(fit, fits["levels"]),
            evaluation.sign_test(loss(best), loss(fit)).statistic,
            evaluation.wilcoxon(loss(best), loss(fit)).statistic,
            diagnostics.vuong(fit, best).statistic,
        ]
        rows[name] = list(map(beside, ours, KS[name]))
    rows["regime-sv"] = [
        beside(evaluation.posterior_odds(best, fits["levels"]), 1180.43),
        *[""] * 3,
    ]
    title = "Kalimipalli and Susmel, Table 5; a negative test favours regime-sv"
    show_rows(title, rows, ["Log odds", "Sign", "Wilcoxon", "Vuong"])


def main(argv: Sequence[str] | None = None) -> None:
    quick = is_quick(argv, __doc__, "few simulations, no latent states")
    print("Each cell is ours, then the paper's in brackets.")
    brenner_harjes_kroner()
    hou_suardi(100 if quick else 25_000)
    if not quick:
        kalimipalli_susmel()


if __name__ == "__main__":
    main()
