"""The peaks of the posterior, from which the first proposal is made."""

from typing import NamedTuple

import numpy as np

from ratevol._kernels.types import Array
from ratevol.core.errors import DataError
from ratevol.core.estimation.regression import outer_product
from ratevol.models.sv.likelihood import REGIME_STARTS, STARTS, typical_log_variance
from ratevol.models.sv.marginal import Posterior
from ratevol.models.sv.setup import Variance

# A search ends when a step promises a smaller rise than this in the log density.
_CLOSE = 0.03
# A peak whose log mass is this far below the greatest is left out.
_SLIGHT = 9.0


class Peak(NamedTuple):
    point: Array
    height: float
    gradient: Array
    information: Array

    @property
    def log_mass(self) -> float:
        return self.height - np.linalg.slogdet(self.information)[1] / 2

    def holds(self, point: Array) -> bool:
        apart = point - self.point
        return bool(apart @ self.information @ apart < 3)


def _measure(posterior: Posterior, point: Array, steps: Array) -> Peak | None:
    """The scores come from differences, which share the lanes of one pass of the filter."""
    moves = np.diag(steps)
    priors = posterior.log_prior(np.vstack([point, point + moves, point - moves]))
    if not np.isfinite(priors).all():
        return None
    terms = posterior.loglik(np.vstack([point, point + moves]), by_block=True)
    if not np.isfinite(terms).all():
        return None
    scores = (terms[1:] - terms[0]) / steps[:, None]
    above, below = priors[1:].reshape(2, -1)
    gradient = scores.sum(axis=1) + (above - below) / (2 * steps)
    curvature = np.maximum((2 * priors[0] - above - below) / steps**2, 0.2)
    # A regressor that marks a single date has no score at its peak.
    basis = posterior.data.basis
    curvature[len(posterior.names) :] += 0.3 * len(basis.T)
    information = outer_product(scores - scores.mean(axis=1, keepdims=True)) + np.diag(curvature)
    return Peak(point, terms[0].sum() + priors[0], gradient, information)


def _maximise(posterior: Posterior, start: Array, known: list[Peak]) -> Peak | None:
    """By quasi-Newton steps, which bear the noise of single precision better than scipy's.

    None if they lead to a known peak.
    """
    steps = np.full(len(start), 0.1 / np.sqrt(len(posterior.data.change)))
    if not (at := _measure(posterior, start, steps)):
        return None
    curvature, length = at.information, 1.0
    for _ in range(80):
        if any(peak.holds(at.point) for peak in known):
            return None
        step = np.linalg.solve(curvature, at.gradient)
        if length * (step @ at.gradient) < 2 * _CLOSE:
            if curvature is at.information:
                break
            curvature, length = at.information, 1.0
            continue
        length = min(length, 1 / np.abs(step).max())
        step *= length
        new = _measure(posterior, at.point + step, 0.03 / np.sqrt(at.information.diagonal()))
        if new is None or new.height < at.height:
            length /= 3
            continue
        # Powell's damped form of the BFGS update.
        expected, found = curvature @ step, at.gradient - new.gradient
        if (ratio := (step @ found) / (step @ expected)) < 0.2:
            found = expected + (found - expected) * 0.8 / (1 - ratio)
        curvature = curvature + np.outer(found, found) / (step @ found)
        curvature -= np.outer(expected, expected) / (step @ expected)
        at, length = new, 1.0
    return at


def _starts(posterior: Posterior) -> list[Variance]:
    mu = typical_log_variance(posterior.data)
    if not posterior.data.setup.regimes:
        return [Variance(mu, *pair, gamma=0.5, nu=8) for pair in STARTS]
    return [
        Variance(mu - gap * p01 / (p01 + p10), *((phi, 0.5) if phi else (0.98, 0.05)), gap, p01,
                 p10, gamma=0.5, nu=8)
        for gap, p01, p10, phi in REGIME_STARTS
    ]  # fmt: skip


def _unvisited(posterior: Posterior, best: Peak) -> list[Peak]:
    """Where one regime is never visited, so that the gap follows its prior.

    These are thin ridges, which no search finds, and they hold some mass if regimes are not needed.
    """
    if not posterior.data.setup.regimes:
        return []
    (mean, sd), regimes = posterior.priors.gap, slice(3, 6)
    information = best.information.copy()
    information[regimes] = information[:, regimes] = 0
    information[regimes, regimes] = np.diag([2.0, 0.4, 0.4])
    rare = np.log(0.7 / len(posterior.data.change))
    points = np.tile(best.point, (2, 1))
    points[:, 3], points[:, 4:6] = np.log(max(mean, 0) + 0.7 * sd), [[rare, -1.5], [-1.5, rare]]
    return [Peak(point, -np.inf, best.gradient, information) for point in points]


def find(posterior: Posterior) -> list[Peak]:
    """From several starts; the one with the most mass comes first."""
    peaks: list[Peak] = []
    for start in _starts(posterior):
        if peak := _maximise(posterior, posterior.point(start), peaks):
            peaks.append(peak)
    if not peaks:
        raise DataError("the likelihood cannot be computed on these rates; look for absurd values")
    peaks.sort(key=lambda peak: -peak.log_mass)
    peaks = [peak for peak in peaks if peak.log_mass > peaks[0].log_mass - _SLIGHT]
    return peaks + _unvisited(posterior, peaks[0])
