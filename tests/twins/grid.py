"""The grid filter and smoother with dense matrices, in logarithms."""

import numpy as np
from scipy.special import logsumexp


def dense(chain):
    """The transition matrix over all states, regime by regime."""
    nodes, width = chain.band.shape
    matrix = np.zeros((nodes, nodes))
    np.put_along_axis(matrix, chain.first[:, None] + np.arange(width), chain.band, axis=1)
    return np.kron(chain.switching, matrix)


def smooth(chain, residuals, scale=None, rounding=0.0):
    """Log densities, and the predicted (one more), filtered and smoothed pmfs, flattened."""
    matrix = dense(chain)
    scale = np.ones(len(residuals)) if scale is None else scale
    predicted, filtered, terms = [chain.initial.ravel()], [], []
    for e, s in zip(residuals, scale, strict=True):
        h = s * chain.variance.ravel() + rounding
        with np.errstate(divide="ignore"):
            joint = np.log(predicted[-1]) - 0.5 * (np.log(2 * np.pi * h) + e * e / h)
        terms.append(logsumexp(joint))
        filtered.append(np.exp(joint - terms[-1]))
        predicted.append(filtered[-1] @ matrix)
    smoothed = [filtered[-1]]
    for now, ahead in zip(filtered[-2::-1], predicted[-2:0:-1], strict=True):
        smoothed.append(now * (matrix @ (smoothed[-1] / np.maximum(ahead, 1e-300))))
    return np.array(terms), np.array(predicted), np.array(filtered), np.array(smoothed[::-1])
