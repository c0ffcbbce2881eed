"""The smoothers as direct sums, in quadratic time."""

import numpy as np


def local_fit(x, y, points, kernel, degree):
    """Weighted local constants or lines; `kernel` has a row of weights for each point."""
    share = kernel / kernel.sum(axis=1, keepdims=True)
    mean = share @ y
    if not degree:
        return mean
    centre = share @ x
    offset = x - centre[:, None]
    slope = (share * offset) @ y / (share * offset**2).sum(axis=1)
    return mean + slope * (points - centre)


def gaussian_kernel(x, points, bandwidth, weights):
    return weights * np.exp(-0.5 * ((x - points[:, None]) / bandwidth) ** 2)
