"""Maximum likelihood through scipy."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import optimize
from scipy.linalg import lapack

from ratevol._kernels.types import Array, Mask
from ratevol.core.system.lazy import cached_property

Objective: TypeAlias = Callable[[Array], tuple[float, Array]]
"""A log-likelihood and its gradient."""


class Constraints(NamedTuple):
    """``normals @ theta >= floors``, with what to tell the user of each row that binds."""

    normals: Array
    floors: Array
    labels: tuple[str, ...]

    def slack(self, theta: Array) -> Array:
        return self.normals @ theta - self.floors

    def binding(self, theta: Array, margin: float) -> tuple[Array, tuple[str, ...]]:
        """The normals and the labels of the rows whose slack is under `margin`."""
        rows = np.flatnonzero(self.slack(theta) < margin)
        return self.normals[rows], tuple(self.labels[row] for row in rows)


class Box:
    """A least and a greatest value for each coordinate; `labels` has a pair of texts for each."""

    def __init__(self, low: Array, high: Array, labels: Sequence[Sequence[str]]) -> None:
        self.low, self.high, self._labels = low, high, labels

    @property
    def constraints(self) -> Constraints:
        rows = np.eye(len(self.low))
        return Constraints(np.vstack([rows, -rows]), np.append(self.low, -self.high), ())

    def clip(self, point: Array) -> Array:
        return np.clip(point, self.low, self.high)

    def binding(self, point: Array, margin: Array | float) -> tuple[Mask, tuple[str, ...]]:
        """Rows that mark the coordinates at their lower and at their upper limit, and the texts."""
        sides = np.array([point - self.low, self.high - point]) < margin
        return sides, tuple(self._labels[i][side] for side, i in np.argwhere(sides))

    def differences(self, function: Callable[[Array], Array], point: Array, steps: Array) -> Array:
        """A row for each coordinate: central differences, or one-sided ones at a limit."""
        ends = (self.clip(np.array([point + move, point - move])) for move in np.diag(steps))
        return np.array([(function(up) - function(down)) / (up - down).sum() for up, down in ends])

    def hessian(self, objective: Objective, point: Array, steps: Array) -> Array:
        rows = self.differences(lambda at: objective(at)[1], point, steps)
        return (rows + rows.T) / 2


def limit_labels(name: str) -> tuple[str, str]:
    return f"{name} is at its lower limit", f"{name} is at its upper limit"


def expected_gain(gradient: Array, information: Array, free: Mask) -> float:
    """The rise in log-likelihood from one more scoring step in the free coordinates."""
    return float(gradient[free] @ np.linalg.solve(information[free][:, free], gradient[free]) / 2)


class Optimum(NamedTuple):
    """A point at or near a maximum, with the derivatives there."""

    loglik: float
    gain: float
    """The rise that one more Newton step is expected to bring."""
    steps: int
    theta: Array
    ahead: Array
    """Where that step leads."""
    gradient: Array
    hessian: Array
    outer: Array
    """The sum of the outer products of the scores."""
    factor: Array
    """The lower Cholesky factor of a positive definite stand-in for minus the Hessian."""


class _Whitened:
    """A loss and its constraints as scipy sees them, with the best feasible point so far."""

    def __init__(
        self,
        objective: Objective,
        start: Array,
        factor: Array,
        constraints: Constraints,
        at_start: tuple[float, Array],
    ) -> None:
        self._objective, self._start, self._constraints = objective, start, constraints
        self._spread = lapack.dtrtri(factor, lower=1)[0].T
        self.best, self.best_value, self._base = start, at_start[0], at_start[0]
        self.origin = np.zeros(len(start))
        self._known = {self.origin.tobytes(): (0.0, -(at_start[1] @ self._spread))}

    @cached_property
    def limits(self) -> tuple[Array, Array]:
        """Unit normals, and the distance of the start from each constraint."""
        normals = self._constraints.normals @ self._spread
        lengths = np.sqrt(np.einsum("ij,ij->i", normals, normals))
        slack = np.maximum(self._constraints.slack(self._start), 0)
        return normals / lengths[:, None], slack / lengths

    def room(self, step: Array) -> Array:
        normals, slack = self.limits
        return slack + normals @ step

    def _at(self, step: Array) -> tuple[float, Array]:
        if (key := step.tobytes()) not in self._known:
            theta = self._start + self._spread @ step
            value, slope = self._objective(theta)
            if not math.isfinite(value):
                return 1e10, np.zeros_like(step)
            if value > self.best_value and self.room(step).min(initial=0) > -1e-9:
                self.best, self.best_value = theta, value
            self._known[key] = self._base - value, -(slope @ self._spread)
        return self._known[key]

    def loss(self, step: Array) -> float:
        return self._at(step)[0]

    def slope(self, step: Array) -> Array:
        return self._at(step)[1].copy()


def maximise(
    objective: Objective,
    start: Array,
    factor: Array,
    constraints: Constraints,
    *,
    at_start: tuple[float, Array] | None = None,
    tolerance: float = 1e-8,
    max_iterations: int = 200,
) -> tuple[Array, float, bool]:
    """Run scipy from a feasible start; return the best point, its value and whether scipy ended.

    ``factor @ factor.T`` approximates the information matrix. scipy sees the problem whitened by
    it, so its first quasi-Newton matrix, the identity, is already right.
    """
    seen = _Whitened(objective, start, factor, constraints, at_start or objective(start))
    distance = math.hypot(*seen.slope(seen.origin).tolist())
    arrived = distance * distance < tolerance
    near = arrived or (distance < 0.01 and seen.limits[1].min(initial=1) > 0.1)
    if near:
        # Next to a maximum with no constraint in the way BFGS serves, and is far quicker to set up.
        method = {"method": "BFGS", "options": {"gtol": math.sqrt(tolerance)}}
    else:
        method = {
            "method": "SLSQP",
            "options": {"ftol": tolerance, "maxiter": max_iterations},
            "constraints": {"type": "ineq", "fun": seen.room, "jac": lambda _: seen.limits[0]},
        }
    outcome = optimize.minimize(seen.loss, seen.origin, jac=seen.slope, **method)
    # From so near, a line search fails only because rounding hides what little rise is left.
    return seen.best, seen.best_value, bool(near or outcome.success)
