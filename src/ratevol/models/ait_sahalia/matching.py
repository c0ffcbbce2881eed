"""Fitting the stationary density to the kernel density.

Levels are divided by their mean, and squared changes by theirs, so nothing depends on the unit.
The search is over eight numbers whose plain bounds keep every constraint:

    pull        minus the drift at the highest level, which sets alpha0
    alpha1, alpha2
    spare       alpha3 - beta0 / 2
    ln beta0
    clearance   beta1 plus most of the steepest fall that leaves the variance positive
    ln beta2, beta3
"""

import math
from typing import NamedTuple

import numpy as np

from ratevol._kernels.diffusion import PowerStepper, density_gap
from ratevol._kernels.types import Array
from ratevol.core.estimation.optimise import Constraints, maximise
from ratevol.models._one_factor import smoothing
from ratevol.models.ait_sahalia.curves import MOST_POWER, Curves, StationaryDensity, deepest_slope

_CORE_NODES = 320
_DEPTH = 0.95
_LEAST_POWER = 1.1
# A density leaves some directions all but flat. This much pull towards a plain model makes the
# minimum unique, so that it repeats across units and machines.
_RIDGE = 2e-8
_LIMITS = (
    (0, 1, 0.0, "the drift at the highest rate is not positive"),
    (2, -1, 1e-8, "alpha2 <= 0"),
    (3, 1, 0.0, "2 alpha3 >= beta0"),
    (4, 1, -16.0, "beta0 >= 0"),
    (5, 1, 0.0, "the variance stays positive"),
    (6, 1, -25.0, "beta2 >= 0"),
    (7, 1, _LEAST_POWER, f"beta3 >= {_LEAST_POWER:g}"),
    (7, -1, -MOST_POWER, f"beta3 <= {MOST_POWER:g}"),
)
_PLACES, _SIGNS, _FLOORS, _LABELS = zip(*_LIMITS, strict=True)
_RULES = Constraints(np.eye(8)[list(_PLACES)] * np.c_[list(_SIGNS)], np.array(_FLOORS), _LABELS)


class Match(NamedTuple):
    values: Array
    """The parameters, per year and in the unit of the levels."""
    point: Array
    settled: bool
    bounds: tuple[str, ...]


def _nodes(low: float, high: float) -> Array:
    """Even across the data, and ever wider beyond, to where any density has died away."""
    margin = (high - low) / 4
    step = 6 * margin / _CORE_NODES
    core = np.linspace(max(low - margin, 12 * step), high + margin, _CORE_NODES)

    def folds(start: float, total: float) -> Array:
        steps = np.minimum((core[1] - core[0]) / start * 1.08 ** np.arange(400.0), 0.2)
        reached = np.cumsum(steps)
        return reached[reached < total]

    below, above = np.exp(-folds(core[0], 19.0)), np.exp(folds(core[-1], 14.0))
    return np.concatenate([core[0] * below[::-1], core, core[-1] * above])


def _into_bounds(point: Array) -> Array:
    for place, sign, floor, _ in _LIMITS:
        point[place] = sign * max(sign * point[place], floor)
    return point


class Matching:
    """The problem on one series of positive levels, under any weights on its observations."""

    def __init__(self, levels: Array, bandwidth: float, anchor: float, dt: float) -> None:
        self._unit, self._anchor, self._dt = float(levels.mean()), anchor, dt
        self._x = x = levels / self._unit
        self._bandwidth, self._top = bandwidth / self._unit, float(x.max())
        self._squares = np.append(np.diff(x) ** 2, 0.0)
        self._nodes = nodes = _nodes(float(x.min()), self._top)
        place = np.interp(x, nodes, np.arange(len(nodes)))
        self._cell = place.astype(np.intp)
        self._part = place - self._cell

        # A linear drift that gives the levels' own mean and variance.
        speed = 0.5 / float(x.var())
        self._plain = np.array([speed * (self._top - 1), -speed, -1e-8, 0, -2, 0.7, -1, 2.5])
        self._ridge = _RIDGE * np.array([*[2 / speed**2] * 4, 1, 1, 1, 1])

    def _on_nodes(self, values: Array) -> Array:
        """Each value shared between the two nodes around its level, to a total of one."""
        size, upper = len(self._nodes), values * self._part
        sums = np.bincount(self._cell, values - upper, size)
        sums[1:] += np.bincount(self._cell, upper, size)[:-1]
        return sums / max(float(sums.sum()), 1e-300)

    def _natural(self, point: Array) -> tuple[Array, Array]:
        """The alphas and betas at a point of the search, and their Jacobian."""
        pull, alpha1, alpha2, spare, log_beta0, clearance, log_beta2, power = point.tolist()
        top, beta0, beta2 = self._top, math.exp(log_beta0), math.exp(log_beta2)
        alpha3, fall = spare + beta0 / 2, _DEPTH * deepest_slope(beta0, beta2, power)
        alpha0 = -pull - top * (alpha1 + alpha2 * top) - alpha3 / top
        by_power = (log_beta0 - log_beta2 - math.log(power - 1)) / power**2
        jacobian = np.eye(8)
        jacobian[0, :5] = -1, -top, -top * top, -1 / top, -beta0 / 2 / top
        jacobian[3, 4], jacobian[4, 4], jacobian[6, 6] = beta0 / 2, beta0, beta2
        jacobian[5, 4:] = -fall * (1 - 1 / power), 1, -fall / power, -fall * by_power
        values = alpha0, alpha1, alpha2, alpha3, beta0, clearance - fall, beta2, power
        return np.array(values), jacobian

    def _descend(
        self, rows: Array, point: Array, anchor: float, tolerance: float
    ) -> tuple[Array, bool]:
        """SLSQP, whitened afresh by the Gauss-Newton matrix until a run gains nothing."""
        # Scaled so that whitened steps are of order one.
        scale, norm = 1e4, float(rows[2] @ rows[3] ** 2)

        def objective(at: Array) -> tuple[float, Array]:
            if max(abs(at[4]), abs(at[6])) > 50 or not 1.01 < at[7] < 2 * MOST_POWER:
                return -math.inf, at
            theta, jacobian = self._natural(at)
            value, gradient, _, _ = density_gap(rows, theta, anchor * norm, False)
            pull = self._ridge * (at - self._plain)
            value = value / norm + float(pull @ (at - self._plain))
            return -scale * value, -scale * (gradient @ jacobian / norm + 2 * pull)

        for _ in range(40):
            theta, jacobian = self._natural(point)
            inner = density_gap(rows, theta, anchor * norm, True)[2]
            curvature = jacobian.T @ inner @ jacobian / norm + 2 * np.diag(self._ridge)
            curvature += np.diag(1e-11 * curvature.diagonal())
            start = objective(point)
            better, value, _ = maximise(
                objective,
                point,
                np.linalg.cholesky(scale * curvature),
                _RULES,
                at_start=start,
                tolerance=tolerance / 100,
                max_iterations=25,
            )
            point = _into_bounds(better.copy())
            if value - start[0] < tolerance:
                return point, True
        return point, False

    def _rows(self, weights: Array) -> Array:
        """The data as the kernel takes them."""
        target = smoothing.density(self._x, self._bandwidth, weights)(self._nodes)
        binned = self._on_nodes(weights), target, self._on_nodes(weights * self._squares)
        return np.array([self._nodes, np.log(self._nodes), *binned])

    def _is_sound(self, rows: Array, point: Array) -> bool:
        """Whether the density on the nodes is the true one; a far second mode can slip between."""
        theta = self._natural(point)[0]
        rough = density_gap(rows, theta, 0.0, False)[3]
        try:
            true = StationaryDensity(Curves(*theta.tolist()), 1.0)(self._nodes)
        except ValueError:
            return False
        return bool(rows[2] @ (rough - true) ** 2 < 1e-3 * (rows[2] @ rows[3] ** 2))

    def _in_user_units(self, point: Array, weights: Array) -> Array:
        values = self._natural(point)[0]
        beta0, beta1, beta2, power = values[4:].tolist()
        stepper = PowerStepper(constant=beta0, linear=beta1, scale=beta2, power=power)
        variances = stepper.trace(self._x[:-1])[1]
        # The density is blind to the speed of the process; the mean squared change sets it.
        speed = np.sum(weights * self._squares) / np.sum(weights[:-1] * variances) / self._dt
        values[:7] *= speed * self._unit ** np.array([1, 0, -1, 2, 2, 1, 2 - power])
        return values

    def solve(self) -> Match:
        weights = np.ones(len(self._x))
        rows = self._rows(weights)
        for _ in range(4):
            # First with the variance tied to the changes, which leaves an easy problem.
            near, _ = self._descend(rows, self._plain, max(self._anchor, 1.0), 1.0)
            point, settled = self._descend(rows, near, self._anchor, 1e-8)
            if settled := settled and self._is_sound(rows, point):
                break
            # Rates in a narrow band cannot carry so much curvature in the drift.
            self._ridge[2:4] *= 1000
        bounds = _RULES.binding(point, 1e-7)[1]
        return Match(self._in_user_units(point, weights), point, settled, bounds)

    def redo(self, weights: Array, start: Array) -> Array:
        """The parameters under other weights, by a rougher search from the point of `solve`."""
        point, _ = self._descend(self._rows(weights), start, self._anchor, 1e-2)
        return self._in_user_units(point, weights)
