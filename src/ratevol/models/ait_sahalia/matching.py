"""Fitting the stationary density to the kernel density.

The kernel density is the true one smoothed, so the model's is smoothed by the same kernel before
the two are compared. Unsmoothed, the model would take on the kernel's extra spread, and would have
to put whatever the kernel spills below zero into its upper tail.

Levels are divided by their mean, and time is counted so that the mean variance is about one,
so nothing depends on the unit. The search is over eight numbers whose plain bounds keep every
constraint:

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
from scipy import special

from ratevol._kernels.diffusion import PowerStepper, density_gap
from ratevol._kernels.types import Array
from ratevol.core.estimation.optimise import Constraints, maximise
from ratevol.models._one_factor import smoothing
from ratevol.models.ait_sahalia.curves import Curves, StationaryDensity, deepest_slope

_CORE_NODES = 320
_POINTS_IN_A_BANDWIDTH = 3
# Gaps at the rates seen are blind to a second mode beyond them, and to a pole at zero. So the
# model's mean distance from their range counts as one more relative gap. These are the weights of
# a standard deviation at either end, and of an e-fold below the lowest rate.
_OVERSHOOT, _UNDERSHOOT = 0.5, 0.1
_DEPTH = 0.95
_LEAST_POWER = 1.1
# Above this power no drift of the model holds the upper tail: the density falls only as fast as the
# variance rises, so the expected variance is infinite.
_MOST_POWER = 3.0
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
    (7, -1, -_MOST_POWER, f"beta3 <= {_MOST_POWER:g}"),
)
_PLACES, _SIGNS, _FLOORS, _LABELS = zip(*_LIMITS, strict=True)
_RULES = Constraints(np.eye(8)[list(_PLACES)] * np.c_[list(_SIGNS)], np.array(_FLOORS), _LABELS)


class Match(NamedTuple):
    values: Array
    """The parameters, per year and in the unit of the levels."""
    point: Array
    settled: bool
    bounds: tuple[str, ...]


class _Data(NamedTuple):
    """The data as the kernel takes them."""

    rows: Array
    span: float
    smoother: Array
    target: Array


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


def _kernels(nodes: Array, points: Array, bandwidth: float) -> Array:
    """The kernel at each point, averaged over each node's cell: it may be narrower than one."""
    edges = np.concatenate([nodes[:1], (nodes[1:] + nodes[:-1]) / 2, nodes[-1:]])
    heights = np.diff(special.ndtr((edges - points[:, None]) / bandwidth)) / np.diff(edges)
    # Cut off at zero, since products with a tiny weight would be slow subnormal numbers.
    return np.where(heights > 1e-30, heights, 0)


class _Bins:
    """Shares each observation between the two nodes around its level."""

    def __init__(self, levels: Array, nodes: Array) -> None:
        place = np.interp(levels, nodes, np.arange(len(nodes)))
        self._size, self._cell = len(nodes), place.astype(np.intp)
        self._part = place - self._cell

    def __call__(self, values: Array) -> Array:
        """The observations' values summed by node."""
        upper = values * self._part
        sums = np.bincount(self._cell, values - upper, self._size)
        sums[1:] += np.bincount(self._cell, upper, self._size)[:-1]
        return sums.astype(np.float64, copy=False)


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
        self._changes = np.diff(x)
        low = float(x.min())
        count = math.ceil(_POINTS_IN_A_BANDWIDTH * (self._top - low) / self._bandwidth)
        self._nodes = _nodes(low, self._top)
        self._points = np.linspace(low, self._top, min(max(count, 12), _CORE_NODES))
        self._on_nodes, self._on_points = _Bins(x[:-1], self._nodes), _Bins(x, self._points)
        cells = self._nodes * np.gradient(np.log(self._nodes))
        self._smoother = _kernels(self._nodes, self._points, self._bandwidth) * cells
        outside = np.abs(self._nodes - np.clip(self._nodes, low, self._top)) / x.std()
        folds = np.maximum(np.log(low / self._nodes), 0)
        self._overshoot = (_OVERSHOOT * outside + _UNDERSHOOT * folds) * cells

        # A linear drift that gives the levels' own mean and variance.
        speed = 0.5 / float(x.var())
        self._plain = np.array([speed * (self._top - 1), -speed, -1e-8, 0, -2, 0.7, -1, 2.5])
        self._ridge = _RIDGE * np.array([*[2 / speed**2] * 4, 1, 1, 1, 1])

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
        self, data: _Data, point: Array, anchor: float, tolerance: float
    ) -> tuple[Array, bool]:
        """SLSQP, whitened afresh by the Gauss-Newton matrix until a run gains nothing."""
        # Scaled so that whitened steps are of order one.
        scale, norm = 1e4, float(data.target @ data.target)

        def objective(at: Array) -> tuple[float, Array]:
            if max(abs(at[4]), abs(at[6])) > 50 or not 1.01 < at[7] < 2 * _MOST_POWER:
                return -math.inf, at
            theta, jacobian = self._natural(at)
            value, gradient, _, _ = density_gap(*data, theta, anchor * norm, False)
            pull = self._ridge * (at - self._plain)
            value = value / norm + float(pull @ (at - self._plain))
            return -scale * value, -scale * (gradient @ jacobian / norm + 2 * pull)

        for _ in range(40):
            theta, jacobian = self._natural(point)
            inner = density_gap(*data, theta, anchor * norm, True)[2]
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

    def _data(self, weights: Array) -> _Data:
        target = smoothing.density(self._x, self._bandwidth, weights)(self._points)
        roots = np.sqrt(np.maximum(self._on_points(weights) / weights.sum(), 0))
        shares = weights[:-1] / weights[:-1].sum()
        changes, squares = shares * self._changes, shares * self._changes**2
        span = max(float(squares.sum()), 1e-300)
        binned = map(self._on_nodes, (shares, changes, squares / span))
        rows = np.array([self._nodes, np.log(self._nodes), *binned])
        target *= roots
        smoother = [*roots[:, None] * self._smoother, np.linalg.norm(target) * self._overshoot]
        return _Data(rows, span, np.array(smoother), np.append(target, 0.0))

    def _is_sound(self, data: _Data, point: Array) -> bool:
        """Whether the density on the nodes is the true one; a far second mode can slip between."""
        theta = self._natural(point)[0]
        rough = density_gap(*data, theta, 0.0, False)[3]
        try:
            true = StationaryDensity(Curves(*theta.tolist()), 1.0)(self._nodes)
        except ValueError:
            return False
        return bool(data.rows[2] @ (rough - true) ** 2 < 1e-3 * (data.rows[2] @ rough**2))

    def _in_user_units(self, point: Array, weights: Array) -> Array:
        values = self._natural(point)[0]
        beta0, beta1, beta2, power = values[4:].tolist()
        stepper = PowerStepper(constant=beta0, linear=beta1, scale=beta2, power=power)
        variances = stepper.trace(self._x[:-1])[1]
        # The density is blind to the speed of the process; the mean squared change sets it.
        speed = (weights[:-1] @ self._changes**2) / (weights[:-1] @ variances) / self._dt
        values[:7] *= speed * self._unit ** np.array([1, 0, -1, 2, 2, 1, 2 - power])
        return values

    def solve(self) -> Match:
        weights = np.ones(len(self._x))
        data = self._data(weights)
        for _ in range(4):
            # First with the variance tied to the changes, which leaves an easy problem.
            near, _ = self._descend(data, self._plain, max(self._anchor, 1.0), 1.0)
            point, settled = self._descend(data, near, self._anchor, 1e-8)
            if settled := settled and self._is_sound(data, point):
                break
            # Rates in a narrow band cannot carry so much curvature in the drift.
            self._ridge[2:4] *= 1000
        bounds = _RULES.binding(point, 1e-7)[1]
        return Match(self._in_user_units(point, weights), point, settled, bounds)

    def redo(self, weights: Array, start: Array) -> Array:
        """The parameters under other weights, by a rougher search from the point of `solve`."""
        point, _ = self._descend(self._data(weights), start, self._anchor, 1e-2)
        return self._in_user_units(point, weights)
