"""Maximising through scipy, under linear constraints."""

import math
from collections.abc import Callable, Sequence
from itertools import compress
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import optimize
from scipy.linalg import lapack

from ratevol._kernels.types import Array
from ratevol.core.system.lazy import cached_property

Objective: TypeAlias = Callable[[Array], tuple[float, Array]]
"""A log-likelihood and its gradient."""


Limit: TypeAlias = tuple[Array, float, str]
"""A row of `Constraints`."""


class Constraints(NamedTuple):
    """``normals @ theta >= floors``, with what to tell the user of each row that binds."""

    normals: Array
    floors: Array
    labels: tuple[str, ...]

    def slack(self, theta: Array) -> Array:
        return self.normals @ theta - self.floors

    def binding(self, theta: Array, margin: Array | float) -> tuple[Array, tuple[str, ...]]:
        """The normals and the labels of the rows within `margin`, which may be by coordinate."""
        near = margin if isinstance(margin, float) else np.abs(self.normals) @ margin
        rows = (self.normals.dot(theta) < self.floors + near).nonzero()[0].tolist()
        if not rows:
            return self.normals[:0], ()
        return self.normals.take(rows, 0), tuple(dict.fromkeys(self.labels[row] for row in rows))

    def plus(self, limits: Sequence[Limit]) -> "Constraints":
        normals, floors, labels = zip(*limits, strict=True) if limits else ((), (), ())
        return Constraints(
            np.vstack([self.normals, *normals]),
            np.append(self.floors, floors),
            self.labels + labels,
        )

    def within(self, origin: Array, basis: Array) -> "Constraints":
        """The same for x, where ``theta = origin + x @ basis``; rows that x cannot move go."""
        normals, floors = self.normals @ basis.T, -self.slack(origin)
        moves = np.abs(normals).max(axis=1, initial=0) > 1e-9 * np.abs(basis).max(initial=0)
        for label in compress(self.labels, ~moves & (floors > 1e-9)):
            raise ValueError(f"the fixed parameters lie beyond the point where {label}")
        return Constraints(normals[moves], floors[moves], tuple(compress(self.labels, moves)))

    def nearest(self, theta: Array) -> Array:
        """The nearest point that meets them, by Lawson and Hanson's least-distance method."""
        if (slack := self.slack(theta)).min(initial=0) > -1e-14:
            return theta
        rows, aim = np.vstack([self.normals.T, -slack]), np.eye(len(theta) + 1)[-1]
        rows /= np.linalg.norm(rows, axis=0)
        miss = rows @ (weights := optimize.nnls(rows, aim, maxiter=100 * len(slack))[0]) - aim
        if miss[-1] > -1e-14:
            crossed = " and ".join(compress(self.labels, weights > 0))
            raise ValueError(f"the fixed parameters lie beyond the point where {crossed}")
        return theta - miss[:-1] / miss[-1]

    def differences(
        self,
        function: Callable[[Array], Array],
        point: Array,
        steps: Array,
        *,
        central: bool = True,
    ) -> Array:
        """A row of derivatives for each coordinate, from points that meet the constraints."""
        rows, room = [], np.maximum(self.slack(point), 0)
        for move, approach in zip(np.diag(steps), (self.normals * steps).T, strict=True):
            up, down = (
                np.min(room[towards > 0] / towards[towards > 0], initial=1.0)
                for towards in (-approach, approach)
            )
            if not central or up + down < 1e-3:  # in a corner, a constraint must give way
                up, down = (1, 0) if up >= down else (0, 1)
            high, low = (
                function(point + share * move if share else point) for share in (up, -down)
            )
            rows.append((high - low) / ((up + down) * move.sum()))
        return np.array(rows) if rows else np.empty((0, 0))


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
        max_calls: float,
    ) -> None:
        self._calls_left = max_calls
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
            self._calls_left -= 1
            value, slope = self._objective(theta) if self._calls_left >= 0 else (-math.inf, step)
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
    max_calls: float = math.inf,
) -> tuple[Array, float, bool]:
    """Run scipy from a feasible start; return the best point, its value and whether scipy ended.

    ``factor @ factor.T`` approximates the information matrix. scipy sees the problem whitened by
    it, so its first quasi-Newton matrix, the identity, is already right.
    """
    seen = _Whitened(objective, start, factor, constraints, at_start or objective(start), max_calls)
    distance = math.hypot(*seen.slope(seen.origin).tolist())
    arrived = distance * distance < tolerance
    near = arrived or (distance < 0.01 and seen.limits[1].min(initial=1) > 0.1)
    if near:
        # Next to a maximum with no constraint in the way BFGS serves, and is far quicker to set up.
        optimize.fmin_bfgs(
            seen.loss, seen.origin, seen.slope, gtol=math.sqrt(tolerance), disp=False
        )
    else:
        options = {"ftol": tolerance, "maxiter": max_iterations}
        limits = {"type": "ineq", "fun": seen.room, "jac": lambda _: seen.limits[0]}
        outcome = optimize.minimize(
            seen.loss, seen.origin, (), "SLSQP", seen.slope, constraints=limits, options=options
        )
    # From so near, a line search fails only because rounding hides what little rise is left.
    return seen.best, seen.best_value, bool(near or outcome.success)
