"""Stochastic volatility in plain NumPy, with dense matrices."""

import numpy as np
from scipy import linalg, special, stats
from scipy.signal import lfilter

# Omori, Chib, Shephard and Nakajima (2007), Table 1.
WEIGHTS, MEANS, VARIANCES = np.transpose([
    (0.00609, 1.92677, 0.11265), (0.04775, 1.34744, 0.17788), (0.13057, 0.73504, 0.26768),
    (0.20674, 0.02266, 0.40611), (0.22715, -0.85173, 0.62699), (0.18842, -1.97278, 0.98583),
    (0.12047, -3.46788, 1.57469), (0.05591, -5.55246, 2.54498), (0.01575, -8.68384, 4.16591),
    (0.00115, -14.65, 7.33342),
])  # fmt: skip


def components(z):
    """Each component's weighted density at each z, without the factor of two pi."""
    return WEIGHTS / np.sqrt(VARIANCES) * np.exp(-0.5 * (z[:, None] - MEANS) ** 2 / VARIANCES)


def loglik_given(change, h):
    return -0.5 * np.sum(h + change**2 * np.exp(-h))


def hamilton(change, low, gap, p01, p10):
    """The log-likelihood, without two pi, and the smoothed chance of the high regime."""
    h = low[:, None] + [0, gap]
    densities = np.exp(-0.5 * (h + change[:, None] ** 2 * np.exp(-h)))
    moves = np.array([[1 - p01, p01], [p10, 1 - p10]])
    dist, total, filtered = np.array([p10, p01]) / (p01 + p10), 0.0, []
    for density in densities:
        total += np.log(dist @ density)
        filtered.append(dist * density / (dist @ density))
        dist = filtered[-1] @ moves
    smoothed = [filtered[-1]]
    for dist in filtered[-2::-1]:
        smoothed.append(dist * (moves @ (smoothed[-1] / (dist @ moves))))
    return total, np.array(smoothed)[::-1, 1]


def ar_covariance(n, phi, sigma2):
    return linalg.toeplitz(phi ** np.arange(n)) * sigma2 / (1 - phi**2)


def integrated(target, precision, columns, means, sds, phi, sigma2):
    """The log density of target = columns' b + x + noise, less what phi and sigma2 do not move."""
    n = len(target)
    covariance = ar_covariance(n, phi, sigma2) + np.diag(1 / precision)
    covariance += columns.T * sds**2 @ columns
    density = stats.multivariate_normal(means @ columns, covariance).logpdf(target)
    constant = n * np.log(2 * np.pi) - np.log(precision).sum() + np.sum((means / sds) ** 2)
    return density + constant / 2 + np.log(sds).sum()


def latent(rng, n, phi, sigma2, p01=0.0, p10=1.0):
    """Paths of x and s from their stationary distributions."""
    x = np.linalg.cholesky(ar_covariance(n, phi, sigma2)) @ rng.standard_normal(n)
    return x, regimes(rng, n, p01, p10)


def regimes(rng, n, p01, p10):
    s, chance = np.empty(n), p01 / (p01 + p10)
    for t, u in enumerate(rng.random(n)):
        s[t] = u < chance
        chance = 1 - p10 if s[t] else p01
    return s


def signal(z, nu=0.0):
    """The function of a standardised residual that moves x under leverage."""
    return z * np.sqrt((nu + 1) / (nu - 2 + z * z)) if nu else z


def simulate(rng, level, mu, phi, sigma2, gap=0.0, p01=0.0, p10=1.0, gamma=0.0, rho=0.0, nu=0.0):
    """Residuals, one for each log level."""
    n = len(level)
    z = rng.standard_t(nu, n) * np.sqrt(1 - 2 / nu) if nu else rng.standard_normal(n)
    shocks = rho * signal(z, nu) + np.sqrt(1 - rho * rho) * rng.standard_normal(n)
    first = rng.standard_normal() / np.sqrt(1 - phi * phi)
    x = np.sqrt(sigma2) * lfilter([1], [1, -phi], np.r_[first, shocks[:-1]])
    return z * np.exp((mu + gap * regimes(rng, n, p01, p10) + gamma * level + x) / 2)


def grid_filter(
    residuals, scale, mu, phi, sigma2, gap=0.0, p01=0.0, p10=1.0, rho=0.0, nu=0.0, *,
    rounding=0.0, nodes=201,
):  # fmt: skip
    """Each residual's predictive log density and variance, on a dense grid."""
    sd = np.sqrt(sigma2 / (1 - phi**2))
    x = np.linspace(-9 * sd, 9 * sd, nodes)

    def moves_after(z):
        centres = phi * x + rho * np.sqrt(sigma2) * signal(z, nu)
        return special.softmax(-0.5 * (x - centres[..., None]) ** 2 / sigma2 / (1 - rho**2), -1)

    density = stats.t(nu, scale=np.sqrt(1 - 2 / nu)).pdf if nu else stats.norm.pdf
    moves, switching = moves_after(np.zeros((2, 1))), np.array([[1 - p01, p01], [p10, 1 - p10]])
    dist = np.outer([p10, p01], special.softmax(-0.5 * (x / sd) ** 2)) / (p01 + p10)
    rows = []
    for e, size, factor in zip(residuals, np.sqrt(residuals**2 + rounding), scale, strict=True):
        variance = factor * np.exp([mu + x, mu + gap + x])
        joint = dist * density(size / np.sqrt(variance)) / np.sqrt(variance)
        rows.append((np.log(joint.sum()), (dist * variance).sum()))
        moves = moves_after(e / np.sqrt(variance)) if rho else moves
        dist = switching.T @ np.einsum("ri,rij->rj", joint, moves) / joint.sum()
    return np.transpose(rows)


def regimes_given(y, phi, sigma2, gap, p01, p10):
    """The chance of the high regime at each date, given all of y = x + gap s."""
    x = y[:, None] - [0, gap]
    shocks = x[1:, None, :] - phi * x[:-1, :, None]
    steps = np.exp(-0.5 * shocks**2 / sigma2) * [[1 - p01, p01], [p10, 1 - p10]]
    ahead, behind = [np.exp(-0.5 * x[0] ** 2 * (1 - phi**2) / sigma2) * [p10, p01]], [np.ones(2)]
    for early, late in zip(steps, steps[::-1], strict=True):
        ahead.append(ahead[-1] @ early)
        behind.append(late @ behind[-1])
    dists = np.array(ahead) * behind[::-1]
    return dists[:, 1] / dists.sum(axis=1)
