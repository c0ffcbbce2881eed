"""Maximum likelihood through scipy, and the covariances of its estimates."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import optimize
from scipy.linalg import lapack

from ratevol._kernels.types import Array

Objective: TypeAlias = Callable[[Array], tuple[float, Array]]
"""A log-likelihood and its gradient."""


class Constraints(NamedTuple):
    """``normals @ theta >= floors``, with what to tell the user of each row that binds."""

    normals: Array
    floors: Array
    labels: tuple[str, ...]

    def slack(self, theta: Array) -> Array:
        return self.normals @ theta - self.floors


class Summit(NamedTuple):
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
    spread = lapack.dtrtri(factor, lower=1)[0].T
    normals = constraints.normals @ spread
    lengths = np.sqrt(np.einsum("ij,ij->i", normals, normals))
    normals /= lengths[:, None]
    slack = np.maximum(constraints.slack(start), 0) / lengths
    base, gradient = at_start or objective(start)
    best, best_value = start, base

    def loss(step: Array) -> tuple[float, Array]:
        nonlocal best, best_value
        if not step.any():
            return 0.0, -ascent
        theta = start + spread @ step
        value, slope = objective(theta)
        if not math.isfinite(value):
            return 1e10, np.zeros_like(step)
        if value > best_value and (slack + normals @ step).min(initial=0) > -1e-9:
            best, best_value = theta, value
        return base - value, -(slope @ spread)

    origin, ascent = np.zeros(len(start)), gradient @ spread
    if near := ascent @ ascent < 1e-4 and slack.min(initial=1) > 0.1:
        # Next to a maximum with no constraint in reach BFGS serves, and is far quicker to set up.
        method = {"method": "BFGS", "options": {"gtol": math.sqrt(tolerance)}}
    else:
        method = {
            "method": "SLSQP",
            "options": {"ftol": tolerance, "maxiter": max_iterations},
            "constraints": {
                "type": "ineq",
                "fun": lambda u: slack + normals @ u,
                "jac": lambda u: normals,
            },
        }
    outcome = optimize.minimize(loss, origin, jac=True, **method)
    # From so near, a line search fails only because rounding hides what little rise is left.
    return best, best_value, bool(near or outcome.success)


def inverse(information: Array, held: Array) -> Array | None:
    """Invert an information matrix, if need be only along the rows `held` of active constraints.

    Returns None if it is not positive definite even there.
    """
    whole = _inverse_if_definite(information)
    if whole is not None or not len(held):
        return whole
    size = np.sqrt(np.abs(information.diagonal()))
    scale = 1 / np.where(size > 0, size, 1)
    normals = held * scale
    _, sizes, directions = np.linalg.svd(normals / np.abs(normals).max(axis=1, keepdims=True))
    free = directions[(sizes > 1e-9).sum() :] * scale
    part = _inverse_if_definite(free @ information @ free.T) if len(free) else None
    return None if part is None else free.T @ part @ free


def _inverse_if_definite(matrix: Array) -> Array | None:
    factor, failed = lapack.dpotrf(matrix, lower=1)
    pivots = zip(factor.diagonal().tolist(), matrix.diagonal().tolist(), strict=True)
    if failed or not all(pivot * pivot > 1e-14 * whole for pivot, whole in pivots):
        return None
    half = lapack.dtrtri(factor, lower=1)[0]
    return half.T @ half


def covariances(hessian: Array, outer: Array, held: Array, jacobian: Array) -> dict[str, Array]:
    """The three covariances of ``jacobian @ theta``; one that does not exist is all NaN.

    A parameter that no score depends on has infinite variance, and so has all that it moves.
    """
    size = len(jacobian)
    bread, opg = _inverse_if_definite(-hessian), _inverse_if_definite(outer)
    seen = outer.diagonal() > 1e-14
    if bread is not None and opg is not None and seen.all():  # as nearly always
        left = jacobian @ bread
        return {
            "robust": left @ outer @ left.T,
            "hessian": left @ jacobian.T,
            "opg": jacobian @ opg @ jacobian.T,
        }
    blind = ~seen & (np.abs(hessian.diagonal()) < 1e-9)

    def finish(matrix: Array | None, dropped: "np.ndarray") -> Array:
        if matrix is None:
            return np.full((size, size), np.nan)
        out = jacobian[:, ~dropped] @ matrix @ jacobian[:, ~dropped].T
        unknown = np.flatnonzero(jacobian[:, dropped].any(axis=1))
        out[unknown, unknown] = np.inf
        return out

    def without(matrix: Array, dropped: "np.ndarray") -> tuple[Array, Array]:
        rows = held[:, ~dropped]
        return matrix[np.ix_(~dropped, ~dropped)], rows[rows.any(axis=1)]

    bread = inverse(*without(-hessian, blind))
    robust = None if bread is None else bread @ without(outer, blind)[0] @ bread
    return {
        "robust": finish(robust, blind),
        "hessian": finish(bread, blind),
        "opg": finish(inverse(*without(outer, ~seen)), ~seen),
    }
