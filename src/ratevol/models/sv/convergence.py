"""R-hat and effective sample sizes (Vehtari, Gelman, Simpson, Carpenter and Buerkner, 2021)."""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from ratevol._kernels.types import Array


class Diagnosis(NamedTuple):
    """A value for each parameter."""

    r_hat: Array
    ess_bulk: Array
    ess_tail: Array
    mc_error: Array
    """The Monte Carlo standard error of the mean."""

    @property
    def ess(self) -> Array:
        return np.minimum(self.ess_bulk, self.ess_tail)


def diagnose(draws: Array) -> Diagnosis:
    """`draws` is chains by draws by parameters. Each chain counts as two halves."""
    half = draws.shape[1] // 2
    halves = np.concatenate([draws[:, :half], draws[:, -half:]])
    ranks = np.arange(2, 2 * halves[..., 0].size + 1) / 2  # ties share a mean rank
    scores = special.ndtri((ranks - 0.375) / (ranks[-1] + 0.25))
    rows = []
    for values in np.ascontiguousarray(halves.transpose(2, 0, 1)):
        low, middle, high = np.quantile(values, [0.05, 0.5, 0.95])
        bulk, folded = (_by_rank(part, scores) for part in (values, np.abs(values - middle)))
        ess = _ess(np.array([bulk, values <= low, values <= high, values]))
        error = float(values.std(ddof=1)) / math.sqrt(ess[3])
        rows.append((max(_r_hat(bulk), _r_hat(folded)), ess[0], min(ess[1:3]), error))
    return Diagnosis(*np.array(rows).T)


def _by_rank(values: Array, scores: Array) -> Array:
    _, which, counts = np.unique(values.ravel(), return_inverse=True, return_counts=True)
    return scores[2 * np.cumsum(counts) - counts - 1][which].reshape(values.shape)


def _r_hat(values: Array) -> float:
    length, within = values.shape[1], values.var(axis=1, ddof=1).mean()
    if not within > 1e-20:
        return math.inf
    return math.sqrt((length - 1) / length + values.mean(axis=1).var(ddof=1) / within)


def _ess(series: Array) -> list[float]:
    """For each of several series, chains by draws, by Geyer's initial monotone sequence."""
    _, chains, length = series.shape
    means = series.mean(axis=2, keepdims=True)
    size = fft.next_fast_len(2 * length, real=True)
    spectrum = fft.rfft(series - means, size)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=1)
    sizes = []
    for covariance, centres in zip(fft.irfft(power, size)[:, :length] / length, means, strict=True):
        total = covariance[0] + centres.var(ddof=1)
        if not total > 0:
            sizes.append(1.0)
            continue
        correlation = 1 - (covariance[0] * length / (length - 1) - covariance) / total
        correlation[0] = 1
        pairs = correlation[: length - length % 2].reshape(-1, 2).sum(axis=1)
        time = 2 * np.minimum.accumulate(pairs).clip(min=0).sum() - 1
        sizes.append(chains * length / max(time, 1 / math.log10(chains * length)))
    return sizes
