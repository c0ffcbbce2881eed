"""Kalimipalli and Susmel (2003) on weekly three-month bill rates, beside their own figures.

python -m examples.kalimipalli_susmel [--quick]
"""

import math
import warnings

import pandas as pd

import ratevol as rv
from examples.common import data, is_quick, show

# The paper's residuals are in basis points and its levels in percent.
BASIS_POINTS = 2 * math.log(100)
TABLE_2 = {"mu": 2.831 - BASIS_POINTS, "phi": 0.951, "sigma2": 0.190}
TABLE_3 = {
    "mu": 2.580 - BASIS_POINTS, "phi": 0.628, "sigma2": 0.931, "gap": 2.746, "p01": 0.006,
    "p10": 0.034,
}  # fmt: skip
TABLE_4 = {
    "garch": {"omega": 0.776e-4, "alpha": 0.023, "beta": 0.851},
    "asymmetric garch": {"omega": 0.787e-4, "alpha": 0.019, "asym": 0.009, "beta": 0.847},
    "egarch": {
        "omega": 0.054 - (1 - 0.944) * BASIS_POINTS, "alpha": 0.144, "asym": -0.019, "beta": 0.944,
    },
    "swarch": {"omega": 12.436e-4, "alpha": 0.031, "ratio": 10.394},
}  # fmt: skip
TABLE_5 = {
    "levels": -8589.23, "garch": -7965.81, "asymmetric garch": -7962.05, "egarch": -7953.13,
    "swarch": -7960.76, "sv": -7883.92, "regime-sv": -7397.39,
}  # fmt: skip


def arch_models() -> dict[str, rv.Model]:
    common = {"drift": "ols", "gamma": 0.5}
    garch = common | {"level": "multiplicative", "start": "unconditional"}
    return {
        "levels": rv.Levels(**common),
        "garch": rv.GARCH(**garch),
        "asymmetric garch": rv.GARCH(asymmetric=True, **garch),
        "egarch": rv.EGARCH(**garch),
        "swarch": rv.SWARCH(),
    }


def sampled(model: type[rv.Model], rates: object, quick: bool) -> rv.Result:
    with warnings.catch_warnings():
        if quick:
            warnings.simplefilter("ignore", rv.ConvergenceWarning)
        return model(**({"draws": 100, "burn": 200, "chains": 2} if quick else {})).fit(
            rates, rng=0
        )


def beside(paper: dict[str, float], fit: rv.Result, **others: rv.Result) -> pd.DataFrame:
    columns = {"paper": paper, "posterior mean": fit.params, "sd": fit.std_errors, "ess": fit.ess}
    return pd.DataFrame(columns | {name: o.params for name, o in others.items()}).loc[list(paper)]


def main(argv: list[str] | None = None) -> None:
    quick = is_quick(argv, __doc__, "short chains and one start")
    rates = rv.read_rates(data("wtb3ms.csv")).loc["1960-01-08":"1998-06-05"]
    fits = {name: model.fit(rates) for name, model in arch_models().items()}

    posteriors = {}
    for name, model, number, paper in (
        ("sv", rv.SV, 2, TABLE_2),
        ("regime-sv", rv.RegimeSV, 3, TABLE_3),
    ):
        posteriors[name] = fit = sampled(model, rates, quick)
        fits[name] = model(method="ml").fit(rates, initial=fit.params if quick else None)
        show(f"Table {number}: {model.__name__}", beside(paper, fit, maximum=fits[name]))

    rows = {}
    for name, paper in TABLE_4.items():
        rows[name, "paper"], rows[name, "ours"] = paper, fits[name].params.iloc[2:]
    show("Table 4: the ARCH models, in percent", pd.DataFrame(rows).T)

    shift = (len(rates) - 1) * math.log(100)
    table = pd.DataFrame({
        "paper": TABLE_5,
        "ours": {name: fit.loglik - shift for name, fit in fits.items()},
        "ours at its values": {
            "sv": rv.SV().fix(rates, TABLE_2).loglik - shift,
            "regime-sv": rv.RegimeSV().fix(rates, TABLE_3).loglik - shift,
        },
    })  # fmt: skip
    show("Table 5: log-likelihoods, for residuals in basis points", table, digits=6)

    high = posteriors["regime-sv"].regime_probabilities["high"]
    show("The weeks most surely in the high regime", high.nlargest(8).sort_index().to_frame())

    drift = {"const": 0.06, "slope": -0.01}
    simulated = rv.RegimeSV().simulate(TABLE_3 | drift, 2003, start=6.0, rng=1).rates[0]
    recovered = beside(TABLE_3, sampled(rv.RegimeSV, simulated, quick))
    show("Rates simulated at the values of Table 3 give them back", recovered)


if __name__ == "__main__":
    main()
