"""The Fong-Vasicek model's filters, auxiliary density and paths, written plainly."""

import numpy as np
from numpy.polynomial import hermite_e
from scipy import special, stats

from ratevol._kernels.emm import CHAINS
from ratevol._kernels.streams import words


def loglik(rates, params, dt, *, tick=0.0, nodes=400, top=0.006):
    """The exact likelihood on a dense grid, even in the root of v. It needs Feller's condition."""
    mu, kappa, nu, lam, tau = (params[name] for name in ("mu", "kappa", "nu", "lam", "tau"))
    root = (np.arange(nodes) + 0.5) * np.sqrt(top) / nodes
    v, keep, freedom = root**2, np.exp(-lam * dt), 4 * lam * nu / tau**2
    unit = tau**2 * (1 - keep) / (4 * lam)
    matrix = root * stats.ncx2.pdf(v / unit, freedom, keep * v[:, None] / unit)
    matrix /= matrix.sum(axis=1, keepdims=True)
    dist = root * stats.gamma.pdf(v, freedom / 2, scale=2 * nu / freedom)
    dist /= dist.sum()
    variance = np.exp(-2 * kappa * dt) * dt * v + tick**2 / 6
    height, total = 1 / np.sqrt(2 * np.pi * variance), 0.0
    for e in rates[1:] - mu - np.exp(-kappa * dt) * (rates[:-1] - mu):
        dist = dist * height * np.exp(-0.5 * e * e / variance)
        density = dist.sum()
        total += np.log(density)
        dist = dist / density @ matrix
    return total


def kalman(step, squares, rounding):
    inflow, keep, noise = step
    level = inflow / (1 - keep)
    mean, error, ahead, filtered = level, 1e10 * level**2, [], []
    for square in squares:
        slope = 1 / (mean + rounding)
        spread = slope**2 * error + np.pi**2 / 2
        surprise = np.log((square + rounding) * slope) - special.digamma(0.5) - np.log(2)
        mean = max(mean + error * slope / spread * surprise, 0.01 * level)
        error *= np.pi**2 / 2 / spread
        filtered.append((mean, error))
        mean, error = inflow + keep * mean, keep**2 * error + noise * mean
        ahead.append((mean, error))
    smoothed = [filtered[-1]]
    for (mean, error), (next_mean, next_error) in zip(filtered[-2::-1], ahead[-2::-1], strict=True):
        gain = keep * error / next_error
        mean = max(mean + gain * (smoothed[-1][0] - next_mean), 0.01 * level)
        smoothed.append((mean, error + gain**2 * (smoothed[-1][1] - next_error)))
    return np.hstack([filtered, smoothed[::-1]]).T


def snp(orders, floors, theta, y):
    """The log density of each value that has all its lags."""
    lags, arch, degree = orders
    psi, tau, a = np.split(theta, [lags + 1, lags + arch + 2])
    e = y[lags:] - psi[0] - sum(psi[i] * y[lags - i : len(y) - i] for i in range(1, lags + 1))
    scale = tau[0] + sum(tau[i] * np.abs(e[arch - i : len(e) - i]) for i in range(1, arch + 1))
    z = e[arch:] / scale
    basis = hermite_e.hermevander(z, degree) / np.sqrt(special.factorial(np.arange(degree + 1)))
    bracket = (basis @ np.r_[1, a]) ** 2 + floors[0] + floors[1] * basis[:, -1] ** 2
    return np.log(bracket / (1 + a @ a + sum(floors)) / scale) + stats.norm.logpdf(z)


def simulate(step, keep, mean, substeps, key, rates, variances, steps):
    """The long simulation of EMM, on the kernel's own random words."""
    raw = words(np.array(key, dtype=np.uint64), 0, 2 * (steps * (substeps + 1) // 8 + 1))
    size, turn = (((raw[k::2] >> np.uint64(12)) + 0.5) / 2**52 for k in (0, 1))
    signs = np.where(raw & np.uint64(1), -1.0, 1.0)
    radius, angle = np.sqrt(-2 * np.log(size)), turn * np.pi / 2
    pairs = [radius * np.sin(angle) * signs[1::2], radius * np.cos(angle) * signs[::2]]
    draws, rows, v = iter(np.hstack(pairs).reshape(-1, CHAINS)), [rates], variances
    for _ in range(steps):
        total = 0.0
        for _ in range(substeps):
            positive = np.maximum(v, 0)
            total = keep**2 * total + positive
            v = v + step[0] + (step[1] - 1) * positive + np.sqrt(step[2] * positive) * next(draws)
        rows.append(mean + keep**substeps * (rows[-1] - mean) + np.sqrt(total) * next(draws))
    return np.array(rows[1:])
