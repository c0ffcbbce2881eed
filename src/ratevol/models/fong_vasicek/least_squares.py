"""Least squares on simulated moments, which are smooth at a distance and rough close up.

A score jumps when a simulated residual changes sign, and a path is erratic in its parameters near
zero variance. So derivatives come from wide differences.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize

from ratevol._kernels.types import Array
from ratevol.core.system import parallel

# Half the width of a difference, in units of each coordinate's scale.
_WIDTH = 0.1


class Stop(NamedTuple):
    """A point of the search, with the residuals and their Jacobian."""

    point: Array
    gap: Array
    derivatives: Array

    @property
    def value(self) -> float:
        return float(self.gap @ self.gap)


class Search(NamedTuple):
    """Minimises the sum of the squared `gaps` and the squared `penalty`, which is smooth."""

    gaps: Callable[[Array], Array]
    penalty: Callable[[Array], float]
    scale: Array
    lower: Array
    upper: Array
    n_jobs: int | None

    def residuals(self, point: Array) -> Array:
        return np.append(self.gaps(point), self.penalty(point))

    def _derivatives(self, point: Array) -> Array:
        steps = _WIDTH * self.scale
        moves = [point + sign * move for move in np.diag(steps) for sign in (1, -1)]
        ends = np.array(list(parallel.in_threads(self.gaps, moves, self.n_jobs)))
        smooth = optimize.approx_fprime(point, self.penalty, 1e-6 * self.scale)
        return np.vstack([(ends[::2] - ends[1::2]).T / (2 * steps), smooth])

    def approach(self, start: Array) -> Array:
        """A trust-region search, which covers long distances but may end in a small pocket."""
        # scipy's first step is as long as the start, so the search is measured from a unit away.
        offset = self.scale / math.sqrt(len(start))
        origin = np.clip(start, self.lower + 1e-6, self.upper - 1e-6) - offset
        found = optimize.least_squares(
            lambda x: self.residuals(origin + x),
            offset,
            lambda x: self._derivatives(origin + x),
            (self.lower - origin, self.upper - origin),
            x_scale=self.scale,
            ftol=3e-3,
            xtol=1e-2,
            max_nfev=30,
        )
        return origin + found.x

    def _step(self, stop: Stop, reach: float) -> tuple[Array, float]:
        """The Gauss-Newton step within a box, and the fall that it promises."""
        most = reach * self.scale
        box = np.maximum(self.lower - stop.point, -most), np.minimum(self.upper - stop.point, most)
        step = optimize.lsq_linear(stop.derivatives, -stop.gap, box, method="bvls")
        return step.x, float(stop.value - 2 * step.cost)

    def finish(self, start: Array, roughness: float) -> tuple[Stop, bool]:
        """Follow the wide differences, and say whether they promise no more than `roughness`.

        Changes in the sum of squares below that size are the simulation's, and are not believed.
        """
        stop, reach = Stop(start, self.residuals(start), self._derivatives(start)), 4 * _WIDTH
        for _ in range(12):
            step, promised = self._step(stop, reach)
            if promised < roughness / 10 or reach < _WIDTH / 2:
                break
            point = stop.point + step
            gap = self.residuals(point)
            fall = stop.value - float(gap @ gap)
            if fall > promised / 4 or max(promised, -fall) < roughness:
                stop = Stop(point, gap, self._derivatives(point))
            if fall < promised / 4:
                reach /= 2
        # Derivatives overstate what a long step along a curved valley would bring.
        return stop, self._step(stop, _WIDTH / 2)[1] < roughness
