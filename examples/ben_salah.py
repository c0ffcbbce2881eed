"""Ben Salah's comparison of one-factor diffusions, on the weekly 3-month bill from 1970.

Run it as ``python -m examples.ben_salah``. Rates are in decimals, as in the paper.
"""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import optimize

import ratevol as rv
from examples.common import data, is_quick, show

ROWS = 2165
PAPER_GMM = pd.DataFrame(
    [
        (0.004510, -0.113786, 0.915860, 1.542416, 0.0, 0.1586),
        (-0.000776, 0.0, 0.000121, 0.0, 15.5003, 0.0),
        (0.002520, -0.071269, 0.000122, 0.0, 15.5172, 0.0),
        (0.003209, -0.092045, 0.002739, 0.5, 14.5178, 0.0044),
        (0.0, 0.0, 0.048578, 1.0, 10.3857, 0.0298),
        (0.0, -0.028005, 0.049714, 1.0, 10.0911, 0.0312),
        (0.005209, -0.141874, 0.050287, 1.0, 9.8074, 0.0319),
        (0.0, 0.0, 0.725366, 1.5, 0.5475, 0.1379),
        (0.0, -0.015935, 0.949175, 1.551295, 0.2243, 0.174),
    ],
    columns=["a", "b", "sigma2", "gamma", "J", "r2_squared_changes"],
)
PAPER_NONLINEAR = {
    "alpha0": 1.64e-4, "alpha1": 0.019, "alpha2": -0.1258, "alpha3": 1.154e-5,
    "beta0": 8.8e-6, "beta1": 0.0026, "beta2": 0.0238, "beta3": 2.0319,
}  # fmt: skip
PERIODS = (("1979", "1982"), ("1997", "1998"), ("2007", "2008"), ("2010", "2011"))
PAPER_MSE = {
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
    "kernel": rv.KernelDiffusion(),
}
POINTS = [0.01, 0.05, 0.10, 0.14, 0.16]


def linear_models(rates: pd.Series) -> None:
    ours = rv.CKLS(weights="iterated").table(rates)
    paper = PAPER_GMM.set_axis(ours.index)
    both = pd.concat({"ours": ours[paper.columns], "paper": paper}, axis=1).swaplevel(axis=1)
    show("Table 3: GMM, with iterated weights", both[paper.columns])


def nonlinear_models(rates: pd.Series, draws: int) -> None:
    fit = rv.AitSahalia().fit(rates).bootstrap(draws)
    paper = rv.AitSahalia().fix(rates, PAPER_NONLINEAR)
    table = pd.DataFrame({"ours": fit.params, "std error": fit.std_errors, "paper": paper.params})
    table.loc["density gap"] = fit.distance, np.nan, paper.distance
    table.loc["mean variance"] = [(fit.volatility**2).mean(), np.nan, (paper.volatility**2).mean()]
    observed = (rates.diff() ** 2).mean()
    show(f"Table 4: Ait-Sahalia's model; the mean squared change is {observed:.4g}", table)

    def square_root_gap(logs: np.ndarray) -> float:
        shape, scale = np.exp(logs)
        params = {"alpha0": shape * scale, "alpha1": -1.0, "beta1": 2 * scale}
        return rv.AitSahalia().fix(rates, dict.fromkeys(PAPER_NONLINEAR, 0.0) | params).distance

    best = optimize.minimize(square_root_gap, np.log([3, 0.02]), method="Nelder-Mead", tol=1e-2)
    print(f"The density gap of the best gamma distribution: {best.fun:.3g}")

    curves = rv.KernelDiffusion().fit(rates).bands(POINTS, draws=draws)
    show("Figures 6 to 9: the kernel estimates, with 95% bands", curves.T)
    others = {"ckls": rv.CKLS().fit(rates), "ait-sahalia": fit, "paper's ait-sahalia": paper}
    curves = {name: other.curves(POINTS)[["drift", "diffusion"]] for name, other in others.items()}
    show("The parametric curves at the same rates", pd.concat(curves, axis=1).T)


def compare_paths(weekly: pd.Series, paths: int) -> pd.DataFrame:
    """Simulate each period from its first quote. The last is left out of the fit for it."""
    sample, rows = weekly[:ROWS], {}
    for name, model in MODELS.items():
        whole, earlier = model.fit(sample), model.fit(sample[:"2009"])
        for number, (first, last) in enumerate(PERIODS):
            observed = weekly[first:last].to_numpy()
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", rv.SimulationWarning)  # counted in the table
                drawn = (earlier if first == "2010" else whole).simulate(
                    len(observed) - 1, paths=paths, start=observed[0], rng=number
                )
            low, median, high = drawn.quantiles([0.05, 0.5, 0.95]).to_numpy().T
            rows[f"{first}-{last}", name] = {
                "mse of median path": np.mean((median - observed)[1:] ** 2),
                "median mse of paths": np.median(np.mean((drawn.rates - observed)[:, 1:] ** 2, 1)),
                "paper": PAPER_MSE[name][number] if name in PAPER_MSE else np.nan,
                "in 90% band": np.mean(((low <= observed) & (observed <= high))[1:]),
                "exploded": drawn.n_exploded / paths,
            }
    return pd.DataFrame(rows).T.sort_index(level=0, sort_remaining=False)


def main(argv: Sequence[str] | None = None) -> None:
    quick = is_quick(argv, __doc__, "few paths and bootstrap draws")
    weekly = rv.read_rates(data("wtb3ms.csv"))["1970":] / 100
    linear_models(weekly[:ROWS])
    nonlinear_models(weekly[:ROWS], 10 if quick else 200)
    show("Table 5: simulated against observed paths", compare_paths(weekly, 100 if quick else 5000))


if __name__ == "__main__":
    main()
