"""The statistics of a backtest, for many histories at once.

An argument has a row for each date and a column for each history. A result has an item for each
history, and a high value speaks against the model.
"""

import numpy as np
from scipy import special

from ratevol._kernels.types import Array, Mask


def kupiec(breaches: Mask, chance: float) -> Array:
    """The likelihood ratio of the share of breaches against their mean `chance`."""
    count, n = breaches.sum(axis=0), len(breaches)
    chance = max(chance, 1e-12)
    return 2 * (special.rel_entr(count, n * chance) + special.rel_entr(n - count, n - n * chance))


def independence(breaches: Mask, lag: int) -> Array:
    """Christoffersen's ratio for a breach making one more likely in the first move after it."""
    before, after = breaches[:-lag], breaches[lag:]
    n, both = len(before), (before & after).sum(axis=0)
    first, second = before.sum(axis=0), after.sum(axis=0)
    counts = np.array([[n - first - second + both, second - both], [first - both, both]])
    expected = counts.sum(axis=1, keepdims=True) * counts.sum(axis=0, keepdims=True) / n
    return 2 * special.rel_entr(counts, expected).sum(axis=(0, 1))


def acerbi_szekely(
    losses: Array, limit: Array, shortfall: Array, scale: Array, tail: float
) -> Array:
    """By how much the realised shortfall exceeds the forecast one, on average and over `scale`.

    This is their minimally biased statistic. Unlike their first two, it has a mean of zero on
    rounded moves too. `limit` is the value at risk that goes with `shortfall`.
    """
    excess = np.maximum(losses - limit[:, None], 0)
    return ((1 / scale) @ excess / tail + ((limit - shortfall) / scale).sum()) / len(losses)


def berkowitz(pit: Array, lag: int) -> Array:
    """The ratio of a normal autoregression, at this lag, against independent standard normals."""
    scores = special.ndtri(pit.clip(1e-12, 1 - 1e-12))
    before, after = scores[:-lag], scores[lag:]
    n, one, other = len(after), before.mean(axis=0), after.mean(axis=0)

    def moment(first: Array, second: Array) -> Array:
        return np.einsum("th,th->h", first, second) / n

    square, covariance = moment(after, after), moment(before, after) - one * other
    left = square - other**2 - covariance**2 / (moment(before, before) - one**2)
    return n * (square - 1 - np.log(left))


def pvalue(statistics: Array, tiebreak: Array) -> float:
    """The share of all the histories that are at least as extreme as the first, the real one.

    Counts of rare breaches take few values, so a test of them alone would reject too seldom. Among
    histories with the same statistic, `tiebreak` decides.
    """
    tied = np.isclose(statistics, statistics[0], rtol=1e-9, atol=1e-12)
    if (tied | (statistics > statistics[0])).all():  # nothing could speak less against the model
        return 1.0
    return float(np.where(tied, tiebreak >= tiebreak[0], statistics > statistics[0]).mean())
