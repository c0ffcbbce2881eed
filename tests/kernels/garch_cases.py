"""Models that between them take every branch of the level-GARCH kernels."""

import numpy as np

import ratevol as rv
from ratevol.core.data.sample import Sample

# Longer than two of the kernels' blocks, and not a whole number of vectors.
RATES = rv.datasets.tbill().to_numpy()[100:631]
_NOISE = np.random.default_rng(5).uniform(0, 1, (len(RATES), 4))
BOTH = {"x": _NOISE[:, :2], "variance_x": _NOISE[:, 2:]}
TIMES = {"level": "multiplicative"}

CASES = [
    (rv.GARCH(drift="zero"), {}),
    (rv.GARCH(dist="t", start="sample", lags=2), {}),
    (rv.GARCH(dist="skewt", asymmetric=True, start="unconditional", drift="constant"), {}),
    (rv.GARCH(p=3, q=2, asymmetric=True, dist="t", start=0.2), BOTH),
    (rv.GARCH(p=2, q=0, drift="nonlinear", start="sample"), {}),
    (rv.GARCH(level="additive", dist="t", shift=-3.0), {}),
    (rv.GARCH(level="additive", gamma=1.5, q=3, level_scale=10, start="unconditional"), BOTH),
    (rv.GARCH(**TIMES, asymmetric=True, dist="skewt", start="sample"), BOTH),
    (rv.GARCH(**TIMES, shock="scaled", asymmetric=True, p=2, shift=1.0), {}),
    (rv.GARCH(**TIMES, start="unconditional", asymmetric=True), {}),
    (rv.GARCH(**TIMES, gamma=0.5, shock="scaled", start="unconditional"), {}),
    (rv.EGARCH(dist="t"), {}),
    (rv.EGARCH(p=2, q=2, dist="skewt", start="sample"), BOTH),
    (rv.EGARCH(**TIMES, start="unconditional"), {}),
    (rv.EGARCH(**TIMES, asymmetric=False, start="sample", lags=1), {}),
    (rv.EGARCH(**TIMES, shock="scaled", dist="t", q=2), {}),
    (rv.Levels(dist="skewt"), BOTH),
    (rv.BetaTEGARCH(drift="zero"), {}),
    (rv.BetaTEGARCH(**TIMES, asymmetric=True, dist="skewt", start="sample"), BOTH),
    (
        rv.BetaTEGARCH(
            **TIMES, gamma=0.5, p=2, q=2, asymmetric=True, start="unconditional", tick=0.1
        ),
        {},
    ),
    (rv.GARCH(in_mean="volatility", drift="zero"), {}),
    (
        rv.GARCH(
            in_mean="variance", level="additive", asymmetric=True, p=2, dist="t", start="sample"
        ),
        BOTH,
    ),
    (rv.GARCH(in_mean="volatility", **TIMES, shock="scaled", dist="skewt", tick=0.1), {}),
    (rv.EGARCH(in_mean="variance", **TIMES), {}),
    (rv.BetaTEGARCH(in_mean="volatility", q=2), {}),
    (rv.Levels(in_mean="volatility"), {}),
    (rv.APARCH(drift="zero"), {}),
    (rv.APARCH(level="additive", p=2, dist="skewt", start="sample"), BOTH),
    (rv.APARCH(**TIMES, in_mean="volatility", dist="t"), BOTH),
    (rv.FIGARCH(drift="zero"), {}),
    (rv.FIGARCH(level="additive", dist="t", start="sample", truncation=100), BOTH),
    (rv.FIGARCH(**TIMES, start="sample", tick=0.1), {}),
    (rv.Levels(gamma=0), {}),
    (rv.GARCH(dist="ged", level="additive", asymmetric=True), BOTH),
    (rv.GARCH(dist="ged", tick=0.1), {}),
    (rv.GARCH(tick=0.01), {}),
    (rv.GARCH(tick=0.25, level="additive", dist="t"), {}),
    (rv.EGARCH(tick=0.5, dist="skewt"), {}),
    (rv.Levels(tick=1.0), {}),
]
IDS = [f"{model!r}{' x' * bool(regressors)}" for model, regressors in CASES]

_VALUES = {
    "const": 0.0317, "slope": -0.004, "quad": -1e-4, "inv": 0.01, "ar": 0.1, "x": 0.02,
    "omega": 0.02, "alpha": 0.06, "asym": 0.03, "beta": 0.6, "level": 0.01, "variance_x": 0.005,
    "gamma": 0.4, "nu": 5.5, "skew": -0.2, "in_mean": 0.05, "power": 1.4, "phi": 0.2, "d": 0.5,
}  # fmt: skip


def parameters(model, regressors):
    """Plausible values, away from the maximum and from every bound."""
    values = {}
    for name in model._names(Sample.of(RATES, **regressors)):
        group, _, lag = name.partition("[")
        values[name] = _VALUES[group] / (1 + 2 * int(lag.rstrip("]") or 0))
    if "power" in values and model.drift != "zero":
        values["power"] = 2.4  # below 2 the Hessian damps the curvature of a shock near zero
    if model.dist == "ged":
        values["nu"] = 4.0  # below 2 the Hessian takes the drift's curvature at its mean
    if isinstance(model, rv.EGARCH | rv.BetaTEGARCH):
        values["omega"] = -0.5
    return values
