"""Plain NumPy versions of the one-factor kernels and estimators, and exact simulators."""

import numpy as np
from scipy import integrate, interpolate, signal, stats

STANTON = {1: [1], 2: [4 / 2, -1 / 2], 3: [18 / 6, -9 / 6, 2 / 6]}


def newey_west(moments, lags):
    """The uncentred Bartlett estimate from rows of moments."""
    n = moments.shape[1]
    total = moments @ moments.T / n
    for lag in range(1, lags + 1):
        cross = moments[:, lag:] @ moments[:, :-lag].T / n
        total += (1 - lag / (lags + 1)) * (cross + cross.T)
    return total


def ckls_moments(rates, params, dt, shift=0.0):
    a, b, sigma2, gamma = params
    r = rates[:-1]
    e = np.diff(rates) - (a + b * r) * dt
    u = e * e - sigma2 * (r + shift) ** (2 * gamma) * dt
    return np.array([e, e * r, u, u * r])


def cir_log_density(levels, shape, scale, decay):
    dist = stats.ncx2(2 * shape, 2 * scale * decay * levels[:-1], scale=0.5 / scale)
    return dist.logpdf(levels[1:])


def cubic(low, step, values, points):
    """The polynomial through the four nodes around each point."""
    nodes = low + step * np.arange(-1, len(values) - 1)
    out = []
    for point in np.clip(points, nodes[1], nodes[-2]):
        first = min(int((point - low) / step), len(values) - 4)
        near = slice(first, first + 4)
        out.append(interpolate.barycentric_interpolate(nodes[near], values[near], point))
    return np.array(out)


def density_gap(rows, span, smoother, target, theta, anchor):
    x, u, weight, changes, squares = rows
    drift = theta[0] + theta[1] * x + theta[2] * x * x + theta[3] / x
    variance = theta[4] + theta[5] * x + theta[6] * x ** theta[7]
    exponent = integrate.cumulative_trapezoid(2 * x * drift / variance, u, initial=0)
    density = np.exp(exponent - exponent.max()) / variance
    density /= integrate.trapezoid(density * x, u)
    errors = squares - 2 * changes * drift + span * weight * drift**2
    loss = np.sum(weight * np.log(variance) + errors / variance)
    return np.sum((smoother @ density - target) ** 2) + anchor * loss, density


def kernel_density(rates, bandwidth, points):
    return stats.norm.pdf(np.asarray(points)[:, None], rates, bandwidth).mean(axis=1)


def kernel_curves(rates, bandwidth, points, dt, degree=0, order=1):
    """The drift and the variance, by one weighted least-squares fit at each point."""
    size = len(rates) - order
    levels = rates[:size]
    moves = np.array([rates[k : size + k] - levels for k in range(1, order + 1)])
    responses = np.column_stack([STANTON[order] @ moves, STANTON[order] @ moves**2]) / dt
    fits = []
    for point in points:
        root = np.exp(-(((levels - point) / bandwidth) ** 2) / 4)[:, None]
        design = np.vander(levels - point, degree + 1, increasing=True)
        fits.append(np.linalg.lstsq(root * design, root * responses, rcond=None)[0][0])
    return np.array(fits).T


def euler(drift, diffusion, start, steps, dt, seed):
    """One path, reflected at zero, from functions of a float."""
    rates = [start]
    for shock in (np.random.default_rng(seed).standard_normal(steps) * dt**0.5).tolist():
        r = rates[-1]
        rates.append(abs(r + drift(r) * dt + diffusion(r) * shock))
    return np.array(rates)


def exact_vasicek(a, b, sigma2, steps, dt, seed):
    decay = np.exp(b * dt)
    spread = np.sqrt(sigma2 * (decay**2 - 1) / (2 * b))
    shocks = spread * np.random.default_rng(seed).standard_normal(steps + 1)
    return -a / b + signal.lfilter([1], [1, -decay], shocks)


def exact_cir(a, b, sigma2, steps, dt, seed):
    draw, decay = np.random.default_rng(seed).noncentral_chisquare, float(np.exp(b * dt))
    unit, rates = sigma2 * (decay - 1) / (4 * b), [-a / b]
    for _ in range(steps):
        rates.append(unit * draw(4 * a / sigma2, rates[-1] * decay / unit))
    return np.array(rates)
