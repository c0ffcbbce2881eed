"""From the best point of the search to an estimate in the user's units."""

import math

import numpy as np

from ratevol._kernels.types import Array
from ratevol.core.data.sample import Sample
from ratevol.core.errors import DataError
from ratevol.core.estimation import covariance
from ratevol.core.estimation.estimate import Estimate
from ratevol.core.estimation.optimise import Optimum
from ratevol.models.garch import fixing, search
from ratevol.models.garch.form import Setup
from ratevol.models.garch.problem import Problem, Scaled

# A fit has converged if a Newton step from it would raise the log-likelihood by less than this.
_SETTLED = 1e-4


def estimate(
    setup: Setup, sample: Sample, names: tuple[str, ...], initial: Array | None
) -> Estimate:
    data = Scaled(setup, sample)
    whole = setup.form_on(sample)
    problem = Problem(data, whole if len(data.design) else whole._replace(means=0))
    if initial is None:
        near = search.from_scratch(problem)
    else:
        fixing.check(whole, names, initial)
        near = search.from_guess(
            problem, problem.from_user(initial[whole.means - len(data.design) :])
        )
    if not math.isfinite(near.gain):
        raise DataError("the likelihood cannot be computed on these rates; look for absurd values")
    top, ended = problem.polish(near)
    warnings = []
    if top.gain > _SETTLED and not (ended and top.gain < 100 * _SETTLED):
        warnings.append(f"the optimiser stopped after {near.steps} steps, short of a maximum")

    theta, held = _on_constraints(problem, top)
    values, jacobian = problem.to_user(theta)
    if not math.isfinite(sum(jacobian.ravel().tolist())):
        raise DataError(
            "the estimates overflow in the units of these rates; express them in percent"
        )
    covariances = covariance.covariances(
        top.hessian, top.outer, problem.constraints.normals.take(held, axis=0), jacobian
    )
    values, covariances = data.least_squares.joined(values, covariances)
    bounds = tuple(dict.fromkeys(problem.constraints.labels[row] for row in held))
    extra = fixing.frozen(setup, sample, values, data.start_variance)
    return Estimate(
        names, values, "maximum likelihood", covariances, tuple(warnings), bounds, extra
    )


def _on_constraints(problem: Problem, top: Optimum) -> tuple[Array, list[int]]:
    """The rows of the constraints that bind, and the point moved exactly onto them."""
    normals, floors, _ = problem.constraints
    theta = top.theta
    slacks = problem.constraints.slack(theta).tolist()
    held = [row for row, slack in enumerate(slacks) if slack < 2e-13]
    for row in held:
        # Rounding leaves, say, an alpha of -1e-17, which `fix` would refuse.
        last = np.flatnonzero(normals[row])[-1]
        if np.count_nonzero(normals[row]) == 1 or last < problem.form.at.asym.stop:
            theta = theta.copy()
            rest = normals[row, :last] @ theta[:last]
            theta[last] = (floors[row] - rest) / normals[row, last] + 0.0
    return theta, held
