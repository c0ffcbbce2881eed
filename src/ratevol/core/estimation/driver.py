"""Maximum likelihood for every model: the starts, scipy, the verdict and the covariances."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy import linalg, optimize

from ratevol._kernels.types import Array
from ratevol.core.errors import DataError
from ratevol.core.estimation import covariance, optimise
from ratevol.core.estimation.estimate import Estimate
from ratevol.core.estimation.likelihood import Free, Likelihood
from ratevol.core.estimation.optimise import Constraints, Optimum
from ratevol.core.system import parallel

T = TypeVar("T", bound=tuple[Any, ...])

# The rise at which Newton steps stop: to compare maxima, and to report one.
ROUGH, FINE = 1e-3, 1e-10


class Maximum(NamedTuple):
    """Where a search ended. `point` has every coordinate; `top` is in the free ones."""

    point: Array
    top: Optimum
    free: Free
    converged: bool
    normals: Array
    bounds: tuple[str, ...]
    """With `normals`, the constraints that the point lies on."""


def highest(found: Sequence[T], tie: float = 1e-7) -> T:
    """The first whose log-likelihood (its first item) ties with the best, whatever the rounding."""
    if len(found) == 1:
        return found[0]
    best = max(each[0] for each in found)
    return next(each for each in found if not each[0] < best - tie)


def _scipy(
    free: Free, start: Array, tolerance: float, near: Optimum | None = None
) -> tuple[Array, float, bool]:
    known = None if near is None else (near.loglik, near.gradient)
    if not len(start):
        return start, free.gradient(start)[0], True
    factor = near.factor if near else _factor(free.matrices(start, with_outer=False)[0])
    return optimise.maximise(
        free.gradient,
        start,
        factor,
        free.constraints,
        at_start=known,
        tolerance=tolerance,
        max_calls=free.whole.max_calls,
    )


def _factor(information: Array) -> Array:
    try:
        return np.linalg.cholesky(information).astype(np.float64, copy=False)
    except np.linalg.LinAlgError:  # scores so large that rounding swamps the ridge
        return np.diag(np.sqrt(np.nan_to_num(information.diagonal(), nan=1.0)))


def best_of(
    problem: Likelihood, starts: Sequence[Array], n_jobs: int | None = None, progress: bool = False
) -> Array:
    """The highest of the maxima that these starts lead to, roughly."""
    shared = Free(problem, starts[0])

    def run(start: Array) -> tuple[float, Array]:
        free = Free(problem, start) if shared.curved else shared
        point = free.enter(start)
        if top := free.newton(point, ROUGH):
            return top.loglik, free.lift(top.theta)[0]
        point, loglik, _ = _scipy(free, point, problem.tolerances[0])
        return loglik, free.lift(point)[0]

    found = []
    with parallel.progress_bar(len(starts), "searching", progress, "starts") as bar:
        for each in parallel.in_threads(run, starts, n_jobs):
            found.append(each)
            bar.update()
    return highest(found, tie=min(20 * problem.tolerances[0], 2e-3))[1]


def _by_differences(free: Free, point: Array, limits: Constraints | None = None) -> Optimum:
    """The derivatives at a point, and the rise that a scoring step within the limits promises."""
    loglik, gradient = free.gradient(point)
    information, outer = free.matrices(point, with_outer=True)
    rows = free.constraints.differences(
        lambda at: gradient if at is point else free.gradient(at)[1],
        point, free.whole.steps(outer, free.places), central=free.whole.central,
    )  # fmt: skip
    factor = _factor(information)
    spread = linalg.inv(factor).T if len(point) else factor
    ascent = gradient @ spread
    step = (limits or free.constraints).within(point, spread.T).nearest(ascent)
    gain, hessian = float(step @ (ascent - step / 2)), (rows + rows.T) / 2
    return Optimum(loglik, gain, 0, point, point + spread @ step, gradient, hessian, outer, factor)


def _on_kinks(free: Free, top: Optimum, *, searched: bool) -> tuple[Optimum, bool]:
    """Finish where the maximum may lie on a kink, at which the gradient never vanishes.

    Newton steps settle the other parameters. Unless scipy has `searched` the kinked ones already,
    Nelder and Mead's method, which needs no gradient, takes turns with them.
    """
    pins = np.eye(len(top.theta))[[name in free.whole.kinked for name in free.names]]
    if not len(pins) or (not searched and free.whole.is_ragged()):
        return top, searched
    moves = pins / np.sqrt(pins @ top.outer.diagonal() + 1)[:, None]
    simplex = np.vstack([np.zeros(len(pins)), np.eye(len(pins))])

    def loss(steps: Array) -> float:
        return -free.gradient(top.theta + steps @ moves)[0]

    for _ in range(10):
        point, before = top.theta, top.loglik
        if not searched:
            options = {"initial_simplex": simplex, "xatol": 1e-3, "fatol": 1e-5}
            point = (
                point
                + optimize.minimize(loss, simplex[0], method="Nelder-Mead", options=options).x
                @ moves
            )
        pinned = free.constraints.plus([(pin, pin @ point - 1e-12, "") for pin in (*pins, *-pins)])
        top = free.newton(point, FINE, 10, pinned) or _by_differences(free, point, pinned)
        if searched or top.loglik < before + 1e-3:
            return top, True
    return top._replace(gain=top.loglik - before), False


def maximum(problem: Likelihood, start: Array, near: Optimum | None = None) -> Maximum:
    """Finish a search from `start`, which `near` describes if Newton steps led there."""
    for _ in range(5):
        free = Free(problem, start)
        point = start if near else free.enter(start)
        near = near or free.newton(point, FINE)
        if near and not math.isfinite(near.gain):
            loglik = -math.inf
            break
        found, loglik, ended = _scipy(
            free, near.theta if near else point, problem.tolerances[1], near
        )
        # On a curved surface the constraints are right only near where they were taken.
        if not free.curved or np.abs(found - point).max(initial=0) < 1e-4:
            break
        start = free.lift(found)[0]
    if not math.isfinite(loglik):
        raise DataError("the likelihood cannot be computed on these rates; look for absurd values")
    top = near if near and loglik <= near.loglik + 1e-9 else None
    top = top or free.newton(found, FINE, 10) or _by_differences(free, found)
    if problem.kinked and FINE < top.gain < math.inf:
        top, ended = _on_kinks(free, top, searched=ended and top.gain < 1)
    margin = problem.margin if isinstance(problem.margin, float) else problem.margin[free.places]
    converged, binding = (
        top.gain < problem.settled[ended],
        free.constraints.binding(top.theta, margin),
    )
    point = free.lift(top.theta)[0]
    return Maximum(problem.hold(point) if problem.tied else point, top, free, converged, *binding)


def estimate(
    found: Maximum, names: tuple[str, ...], method: str = "maximum likelihood", remedy: str = ""
) -> Estimate:
    """The estimate in the user's units, with its three covariances."""
    point, top, free, converged, normals, bounds = found
    problem = free.whole
    values, jacobian = problem.to_user(point)
    if not math.isfinite(sum(jacobian.ravel().tolist())):
        raise DataError(
            "the estimates overflow in the units of these rates; express them in percent"
        )
    if (basis := free.lift(top.theta)[1]) is not None:
        jacobian = jacobian @ basis.T
        for name, value in problem.table.held.items():
            values[problem.table.place[name]], jacobian[problem.table.place[name]] = value, 0
    matrices = covariance.covariances(top.hessian, top.outer, normals, jacobian)
    if problem.least_squares:
        values, matrices = problem.least_squares.joined(values, matrices)
    warnings = () if converged else (f"the optimiser stopped short of a maximum{remedy}",)
    return Estimate(names, values, method, matrices, warnings, bounds)
