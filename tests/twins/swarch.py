"""Switching ARCH by Hamilton's filter and Kim's smoother, in plain NumPy."""

import numpy as np

from tests.twins.garch import logpdf


def run(e, r, scaled, *, omega, alpha, ratio, p01, p10, gamma=0.5, nu=None, skew=0.0):
    """Log densities, predictive variances, and the smoothed chance of high and variance."""
    g, moves = np.array([1, ratio]), np.array([[1 - p01, p01], [p10, 1 - p10]])
    power = r ** (2 * gamma)
    last = np.r_[0, (e**2 / (power if scaled else 1))[:-1]]
    h = power[:, None, None] * g * (omega + alpha * last[:, None, None] / g[:, None])
    densities = np.exp(logpdf(e[:, None, None] / np.sqrt(h), nu, skew)) / np.sqrt(h)
    chances, terms, variances, pairs = np.array([p10, p01]) / (p01 + p10), [], [], []
    for variance, density in zip(h, densities, strict=True):
        joint = chances[:, None] * moves
        variances.append((joint * variance).sum())
        terms.append(np.log((joint * density).sum()))
        pairs.append(joint * density / (joint * density).sum())
        chances = pairs[-1].sum(axis=0)
    for t in reversed(range(len(e) - 1)):
        pairs[t] = pairs[t] / pairs[t].sum(axis=0) * pairs[t + 1].sum(axis=1)
    pairs = np.array(pairs)
    return np.array(terms), np.array(variances), pairs[:, :, 1].sum(1), (pairs * h).sum((1, 2))
