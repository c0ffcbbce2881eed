"""The smoothers as direct sums, in quadratic time."""

import numpy as np


def local_fit(x, y, points, kernel, degree):
    """Weighted local constants or lines; `kernel` has a row of weights for each point."""
    share = kernel / kernel.sum(axis=1, keepdims=True)
    if degree:
        centre = (share @ x)[:, None]
        offset = x - centre
        spread = (share * offset**2).sum(axis=1, keepdims=True)
        share *= 1 + (points[:, None] - centre) * offset / spread
    return share @ y


def gaussian_kernel(x, points, bandwidth, weights):
    return weights * np.exp(-0.5 * ((x - points[:, None]) / bandwidth) ** 2)


def tricube_kernel(x, points, span, weights):
    distance = np.abs(x - points[:, None])
    nearest = np.sort(distance, axis=1)[:, : int(span * len(x) + 1e-6)]
    radius = np.sqrt(3 * np.mean(nearest**2, axis=1, keepdims=True))
    return weights * np.maximum(1 - (distance / radius) ** 3, 0) ** 3


def backfit(covariates, y, weights, span, degree=1):
    """The constant and each component at the data, by solving backfitting's normal equations.

    With local lines, each smoother's straight part is that of least squares.
    """
    n, count = len(y), len(covariates)
    mean = np.outer(np.ones(n), weights / weights.sum())
    smoothers = []
    for x in covariates:
        smoother = local_fit(x, np.eye(n), x, tricube_kernel(x, x, span, weights), degree)
        centred = x - mean @ x
        line = degree * np.outer(centred, weights * centred) / (weights @ centred**2)
        smoothers.append(line + smoother - (mean + line) @ smoother)
    system = np.block(
        [[np.eye(n) if j == k else s for k in range(count)] for j, s in enumerate(smoothers)]
    )
    parts = np.linalg.solve(system, np.concatenate([s @ y for s in smoothers]))
    return mean[0] @ y, parts.reshape(count, n)
