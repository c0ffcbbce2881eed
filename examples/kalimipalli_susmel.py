"""Kalimipalli and Susmel (2003): stochastic volatility with regimes, on the weekly 3-month bill.

    python -m examples.kalimipalli_susmel DTB3.csv

The paper says that it takes Wednesday's quotes. Its Table 1 shows that it has the averages of the
weeks to Wednesday, so those are used here. Its figures are in brackets.
"""

import math
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import ratevol as rv
from examples import common
from examples.common import beside, by_row, lines, show
from ratevol import diagnostics, evaluation

TABLE_1 = by_row({
    "mean": (6.044, 0.000, 0.049, -5.672),
    "variance": (7.259, 0.049, 0.040, 6.530),
    "skewness": (1.250, -1.038, 8.352, -0.256),
    "kurtosis": (4.878, 17.658, 88.586, 2.941),
    "Ljung-Box / 24": (1733.4, 12.018, 100.96, 190.78),
    "of squared residuals": (None, 104.47, None, None),
}, ["level", "change", "its square", "the log of that"])  # fmt: skip
# The paper's residuals are in basis points and its levels in percent.
BASIS_POINTS = 2 * math.log(100)
TABLE_2 = {"mu": 2.831 - BASIS_POINTS, "phi": 0.951, "sigma2": 0.190}
TABLE_3 = {
    "mu": 2.580 - BASIS_POINTS, "phi": 0.628, "sigma2": 0.931, "gap": 2.746, "p01": 0.006,
    "p10": 0.034,
}  # fmt: skip
TABLE_4 = {
    "garch": {"omega": 0.776e-4, "alpha": 0.023, "beta": 0.851},
    "gjr": {"omega": 0.787e-4, "alpha": 0.019, "asym": 0.009, "beta": 0.847},
    "egarch": {
        "omega": 0.054 - (1 - 0.944) * BASIS_POINTS, "alpha": 0.144, "asym": -0.019, "beta": 0.944,
    },
    "swarch": {"omega": 12.436e-4, "alpha": 0.031, "ratio": 10.394},
}  # fmt: skip
TABLE_5A = by_row({
    "levels": (-8589.23, -8590.23, -8593.03, -0.477, 0, 1.2, 28.25, 17453.05),
    "garch": (-7965.81, -7968.81, -7977.22, 0.222, 615.81, 0.9, 21.19, 641.28),
    "gjr": (-7962.05, -7966.05, -7977.25, 0.205, 615.78, 1.02, 21.18, 614.93),
    "egarch": (-7953.13, -7957.13, -7968.34, 0.220, 624.69, 0.50, 20.94, 925.00),
    "swarch": (-7960.76, -7965.76, -7979.76, 0.222, 613.27, 1.01, 21.01, 14.30),
    "sv": (-7883.92, -7886.92, -7895.33, 0.448, 697.70, 0.21, 17.35, 230.19),
    "regime-sv": (-7397.39, -7401.39, -7412.6, 0.602, 1180.43, 0.19, 17.03, 5.54),
}, [
    "loglik", "AIC", "SBC", "adjusted R2", "log odds", "MSE", "log loss", "Jarque-Bera",
])  # fmt: skip
TABLE_5B = by_row({
    "levels": (-27.3, -19.890, -5.160),
    "garch": (-18.076, -16.046, -6.113),
    "gjr": (-17.853, -15.479, -6.614),
    "egarch": (-18.121, -14.921, -5.788),
    "swarch": (43.861, 38.635, -16.838),
    "sv": (3.032, 3.956, None),
}, ["sign", "Wilcoxon", "Vuong"])  # fmt: skip
# The years that are fitted, and the last that is forecast.
SAMPLES = {
    1: ("1960", "1978", "1998"), 2: ("1960", "1982", "1998"),
    3: ("1960", "1991", "1998"), 4: ("1976", "1987", "1989"),
}  # fmt: skip
TABLE_6 = by_row({
    (1, "levels"): (0.0109, 7.5687, 0.0266, 0.0702, 0.0682, 7.451, 0.0007),
    (1, "egarch"): (0.0104, 5.4051, 0.0255, 0.0707, 0.0694, 8.302, 0.0010),
    (1, "sv"): (0.0104, 4.8049, 0.0255, 0.0706, 0.0688, 6.411, 0.0007),
    (1, "regime-sv"): (0.0099, 3.9309, 0.0243, 0.0705, 0.0685, 6.346, 0.0007),
    (2, "levels"): (0.0661, 8.7843, 0.0714, 0.0025, 0.0132, 7.321, 0.00038),
    (2, "egarch"): (0.0621, 5.6397, 0.0679, 0.0027, 0.0130, 8.079, 0.00045),
    (2, "sv"): (0.0628, 5.2738, 0.0680, 0.0026, 0.0126, 6.037, 0.00036),
    (2, "regime-sv"): (0.0616, 4.2988, 0.0668, 0.0026, 0.0123, 5.968, 0.00038),
    (3, "levels"): (0.0489, 8.1319, 0.0561, 0.0002, 0.0067, 8.127, 0.00035),
    (3, "egarch"): (0.0461, 5.9760, 0.0538, 0.0001, 0.0049, 8.690, 0.00039),
    (3, "sv"): (0.0464, 5.5601, 0.0538, 0.0001, 0.0047, 6.898, 0.00033),
    (3, "regime-sv"): (0.0458, 4.9012, 0.0532, 0.0001, 0.0047, 6.749, 0.00033),
    (4, "levels"): (0.1133, 7.2008, 0.1081, 0.0003, 0.0119, 8.045, 0.00032),
    (4, "egarch"): (0.1090, 5.9227, 0.1054, 0.0005, 0.0128, 8.297, 0.00036),
    (4, "sv"): (0.1082, 5.7226, 0.1051, 0.0005, 0.0124, 6.606, 0.00029),
    (4, "regime-sv"): (0.1031, 4.4926, 0.1014, 0.0003, 0.0115, 6.282, 0.00030),
}, [
    "fitted MSE", "fitted log loss", "fitted MAE", "fixed MSE", "fixed MAE",
    "increasing log loss", "increasing MAE",
])  # fmt: skip

_ARCH = {"drift": "ols", "gamma": 0.5, "level": "multiplicative", "start": "unconditional"}
MODELS: dict[str, rv.Model] = {
    "levels": rv.Levels(drift="ols", gamma=0.5),
    **{name: rv.model(name, **_ARCH) for name in ("garch", "gjr", "egarch")},
    "swarch": rv.SWARCH(),
    "sv": rv.SV(method="ml"),
    "regime-sv": rv.RegimeSV(method="ml"),
}
FORECASTERS = {name: MODELS[name] for name in ("levels", "egarch", "sv", "regime-sv")}
LATENT = ("swarch", "sv", "regime-sv")
REFIT = 26

Fits = Mapping[str, rv.Result]


def describe(rates: pd.Series, residuals: pd.Series) -> None:
    def box(values: pd.Series) -> float:
        return diagnostics.ljung_box(values, 24).statistic / 24

    changes = rates.diff().iloc[1:]
    # An unchanged week has no logarithm. This floor gives the paper's figures.
    series = rates, changes, changes**2, np.log(np.maximum(changes**2, 1e-5))
    columns = {
        name: [each.mean(), each.var(), stats.skew(each), stats.kurtosis(each) + 3, box(each)]
        for name, each in zip(TABLE_1, series, strict=True)
    }
    table = pd.DataFrame(columns, TABLE_1.index[:-1])
    table.loc["of squared residuals", "change"] = box(residuals**2)
    show("Table 1: weekly averages, 1960 to 1998", beside(table.round(3), TABLE_1))
    errors = {k: [((x - x.mean()) ** k).sem() for x in series] for k in (1, 2, 3, 4)}
    show(
        "The standard errors of the first four central moments", by_row(errors, TABLE_1).round(3), 5
    )


def sampled(model: type[rv.Model], rates: object, quick: bool) -> rv.Result:
    with warnings.catch_warnings():
        if quick:
            warnings.simplefilter("ignore", rv.ConvergenceWarning)
        return model(**({"draws": 100, "burn": 200, "chains": 2} if quick else {})).fit(
            rates, rng=0
        )


def posterior(title: str, paper: dict[str, float], fit: rv.Result, **others: pd.Series) -> None:
    columns = {"paper": paper, "posterior mean": fit.params, "sd": fit.std_errors, "ess": fit.ess}
    show(title, pd.DataFrame(columns | others).loc[list(paper)])


def scores(volatility: pd.Series, residuals: pd.Series) -> dict[str, float]:
    """The losses of the variance against the squared residual, and their regression's R2."""
    variance, squares = volatility**2, residuals.loc[volatility.index] ** 2
    losses, count = evaluation.losses(volatility, residuals.abs()).mean(), len(variance)
    return {
        "MSE": losses["mse_variance"],
        "MAE": (squares - variance).abs().mean(),
        "log loss": losses["log_loss"],
        "QLIKE": losses["qlike"],
        "adjusted R2": 1
        - (1 - evaluation.r2_regression(variance, squares)) * (count - 1) / (count - 2),
    }


def in_sample(rates: pd.Series, fits: Fits) -> None:
    """Table 5. A smoothed volatility has seen the change that scores it, so it is no forecast."""
    residuals = fits["levels"].residuals
    printed = {"sv": rv.SV().fix(rates, TABLE_2), "regime-sv": rv.RegimeSV().fix(rates, TABLE_3)}

    def row(volatility: pd.Series) -> dict[str, float]:
        normality = diagnostics.jarque_bera(residuals / volatility).statistic
        return scores(volatility, residuals) | {"Jarque-Bera": normality}

    def likelihood(fit: rv.Result) -> dict[str, float]:
        # The paper does not count the drift's two parameters.
        loglik, count = fit.loglik - fit.nobs * BASIS_POINTS / 2, fit.n_params - 2
        return {
            "loglik": loglik,
            "AIC": loglik - count,
            "SBC": loglik - count * math.log(fit.nobs) / 2,
            "log odds": evaluation.posterior_odds(fit, fits["levels"]),
        }

    rows = {name: likelihood(fit) for name, fit in fits.items()}
    rows |= {f"{name} at its estimates": likelihood(fit) for name, fit in printed.items()}
    table = pd.DataFrame(rows).T.round(2)
    show("Table 5A: likelihoods, for residuals in basis points", beside(table, TABLE_5A, 6))
    rows = {name: row(fit.volatility) for name, fit in fits.items()}
    rows |= {f"{name}, smoothed": row(fits[name].smoothed_volatility) for name in LATENT}
    title = "Table 5A: the variance against the squared residual"
    show(title, beside(pd.DataFrame(rows).T, TABLE_5A, 4))


def tests(fits: Fits) -> None:
    squares, rows = fits["levels"].residuals ** 2, {}
    for name in TABLE_5B.index:
        pair = fits["regime-sv"], fits[name]
        forecasts = [(fit.volatility**2 - squares) ** 2 for fit in pair]
        smoothed = [
            (getattr(fit, "smoothed_volatility", fit.volatility) ** 2 - squares) ** 2
            for fit in pair
        ]
        rows[name] = (
            evaluation.sign_test(*forecasts).statistic,
            evaluation.wilcoxon(*forecasts).statistic,
            None if name == "sv" else -diagnostics.vuong(*pair).statistic,  # sv is nested
            evaluation.sign_test(*smoothed).statistic,
            evaluation.wilcoxon(*smoothed).statistic,
        )
    table = by_row(rows, [*TABLE_5B, "sign, smoothed", "Wilcoxon, smoothed"]).round(2)
    title = "Table 5B: tests of the squared error and of the likelihood; negative favours regime-sv"
    show(title, beside(table, TABLE_5B))


def from_the_end(name: str, fit: rv.Result, last_rates: pd.Series) -> pd.Series:
    """The paper's "fixed sample" volatility. It sees later levels, but no later shock.

    The log variance decays to its mean from the first forecast after the fit.
    """
    p, steps = fit.params, np.arange(len(last_rates))
    first = math.log(fit.forecast(1)["volatility"].item() ** 2 / last_rates.iloc[0])
    if name == "levels":
        mean, decay = first, 0.0
    elif name == "egarch":
        mean, decay = p["omega"] / (1 - p["beta"]), p["beta"]
    else:
        mean, decay = p["mu"], p["phi"]
    mean = np.full(len(steps), mean)
    if name == "regime-sv":
        switching = p["p01"] + p["p10"]
        usual, now = p["p01"] / switching, fit.regime_probabilities["high"].iloc[-1]
        mean += p["gap"] * (usual + (now - usual) * (1 - switching) ** (steps + 1))
    return np.sqrt(last_rates * np.exp(mean + decay**steps * (first - mean[0])))


def out_of_sample(rates: pd.Series, quick: bool) -> None:
    """Table 6. The paper's figures come out only if the variance lacks its factor of the rate."""
    rows, bare, refitted = {}, {}, {}
    for number, (first, fitted, last) in list(SAMPLES.items())[3 if quick else 0 :]:
        whole, sample = rates.loc[first:last], rates.loc[first:fitted]
        later = whole.index[len(sample) :]
        if first not in refitted:  # samples 2 and 3 are forecast on the way through sample 1
            test = rv.backtest(FORECASTERS, whole, test=len(later), refit=None if quick else REFIT)
            refitted[first] = test.volatility
        fits = {name: model.fit(sample) for name, model in FORECASTERS.items()}
        drift, levels = fits["levels"].params, whole.shift()
        residuals = (whole.diff() - drift["const"] - drift["slope"] * levels).iloc[1:]
        for name, fit in fits.items():
            parts = {
                "fitted": fit.volatility,
                "fixed": from_the_end(name, fit, levels.loc[later]),
                "increasing": refitted[first].loc[later, name],
            }
            for part, volatility in parts.items():
                rows[part, number, name] = scores(volatility, residuals)
                divided = volatility / np.sqrt(levels.loc[volatility.index])
                bare[part, number, name] = scores(divided, residuals)
    for part, title in {
        "fitted": "in sample",
        "fixed": "every week forecast from the end of the fit",
        "increasing": f"one week ahead, refitted every {REFIT} weeks",
    }.items():
        paper = TABLE_6.filter(like=part).rename(columns=lambda name: name.split(" ", 1)[1])
        ours, without = (pd.DataFrame(each)[part].T.round(4) for each in (rows, bare))
        without = beside(without[paper.columns], paper).add_suffix(" without the rate")
        show(f"Table 6: {title}", ours.join(without))


def draw_posteriors(folder: Path, posteriors: Fits) -> None:
    papers = {"sv": (1, TABLE_2), "regime-sv": (2, TABLE_3)}
    panels = [(model, name) for model, (_, paper) in papers.items() for name in paper]
    with common.figure(folder / "ks-posteriors.png", 3, 3, 5.4) as axes:
        for ax, (model, name) in zip(axes.flat, panels, strict=True):
            number, paper = papers[model]
            ax.hist(posteriors[model].draws[name], 50, density=True, label="our draws")
            ax.axvline(paper[name], color="C1", label="the paper's mean")
            ax.set(title=f"Figure {number}: {model}, {name}", yticks=[])
            ax.locator_params("x", nbins=5)
        common.one_legend(axes)


def draw_regimes(folder: Path, rates: pd.Series, regimes: rv.Result, swarch: rv.Result) -> None:
    printed, sizes = rv.RegimeSV().fix(rates, TABLE_3), rates.diff().abs().rename("absolute change")
    with common.figure(folder / "ks-regimes.png", 6, 1, 8.4, sharex=True) as axes:
        lines(axes[0], rates, "Figure 3: the weekly bill", "%")
        for ax, number, name, fit in (
            (axes[1], 3, "regime-sv", regimes),
            (axes[4], 4, "swarch", swarch),
        ):
            title = f"Figure {number}: smoothed volatility"
            lines(ax, {name: fit.smoothed_volatility}, title, "points", sizes)
        for ax, title, fit in (
            (axes[2], "Figure 3: the chance of the high regime, in our posterior", regimes),
            (axes[3], "The same at the paper's estimates", printed),
            (axes[5], "Figure 4: the chance of swarch's high regime", swarch),
        ):
            lines(ax, fit.regime_probabilities["high"], title)


def main(argv: Sequence[str] | None = None) -> None:
    options = common.parser(__doc__, "daily").parse_args(argv)
    averages = rv.read_rates(options.daily).resample("W-WED").mean().round(2).dropna()
    rates, quick = common.weeks(averages, "1960-01-06", "1998-06-03"), options.quick
    fits = {name: model.fit(rates) for name, model in MODELS.items()}
    describe(rates, fits["levels"].residuals)

    posteriors = {
        "sv": sampled(rv.SV, rates, quick),
        "regime-sv": sampled(rv.RegimeSV, rates, quick),
    }
    for (name, fit), number, paper in zip(
        posteriors.items(), (2, 3), (TABLE_2, TABLE_3), strict=True
    ):
        posterior(f"Table {number}: {name}", paper, fit, maximum=fits[name].params)
    drift = {"const": 0.06, "slope": -0.01}
    simulated = rv.RegimeSV().simulate(TABLE_3 | drift, 2003, start=6.0, rng=1).rates[0]
    title = "Table 3, from rates simulated at the paper's values"
    posterior(title, TABLE_3, sampled(rv.RegimeSV, simulated, quick))

    table = pd.DataFrame({name: fits[name].params.iloc[2:] for name in TABLE_4})
    show("Table 4: the ARCH models, in percent", beside(table, TABLE_4, 3))
    errors = pd.DataFrame({name: fits[name].std_errors.iloc[2:] for name in TABLE_4})
    show("Our robust t-statistics", table / errors, 3)
    in_sample(rates, fits)
    tests(fits)
    out_of_sample(rates, quick)
    if options.figures:
        draw_posteriors(options.figures, posteriors)
        draw_regimes(options.figures, rates, posteriors["regime-sv"], fits["swarch"])


if __name__ == "__main__":
    main()
