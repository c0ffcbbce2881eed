"""GARCH in two regimes by Hamilton's filter and Kim's smoother, in plain NumPy."""

import numpy as np
from scipy import stats

from tests.twins.garch import logpdf


def run(e, levels, p, *, gray, level, start, tick=0.0, skip_first=False):
    """Log densities, predictive variances and the smoothed chance of high.

    `e` has each regime's residuals in a column. With `skip_first`, the first change moves the
    variances but not the chances, as in MSGARCH.
    """
    omega, alpha, beta, weight, gamma = (
        np.array(
            [p.get(f"{name}[{regime}]", 0.5 * (name == "gamma")) for regime in ("low", "high")]
        )
        for name in ("omega", "alpha", "beta", "level", "gamma")
    )
    power = np.maximum(levels, 0)[:, None] ** (2 * gamma)
    times = power if level == "multiplicative" else np.ones_like(power)
    moves = np.array([[1 - p["p01"], p["p01"]], [p["p10"], 1 - p["p10"]]])
    chances = np.array([p["p10"], p["p01"]]) / (p["p01"] + p["p10"])
    square = last = start or (omega * times[0] + weight * power[0]) / (1 - alpha - beta)
    rows = []
    for t, own in enumerate(e):
        state = omega + (alpha * square + beta * last) / times[max(t - 1, 0)]
        h = state * times[t] + weight * power[t]
        if tick:
            near, far = ((np.abs(own) + side * tick / 2) / np.sqrt(h) for side in (-1, 1))
            density = (stats.norm.sf(near) - stats.norm.sf(far)) / tick
        else:
            density = np.exp(logpdf(own / np.sqrt(h), p.get("nu"), p.get("skew", 0))) / np.sqrt(h)
        residual = chances @ own
        variance = chances @ (h + (own - residual) ** 2)
        square, last = (residual**2, variance) if gray else (own**2, h)
        after = chances if skip_first and not t else chances * density / (chances @ density)
        rows.append((np.log(chances @ density), variance, after))
        chances = after @ moves
    terms, variances, smoothed = map(np.array, zip(*rows, strict=True))
    for t in reversed(range(len(e) - 1)):
        smoothed[t] *= moves @ (smoothed[t + 1] / (smoothed[t] @ moves))
    return terms, variances, smoothed[:, 1]
