"""Fitting a model of the family."""

from dataclasses import replace

import numpy as np

from ratevol._kernels.types import Array
from ratevol.core.data.sample import Sample
from ratevol.core.estimation import driver
from ratevol.core.estimation.estimate import Estimate
from ratevol.models.garch import fixing, search
from ratevol.models.garch.equations import AT_UNIT_PERSISTENCE
from ratevol.models.garch.form import Form, Setup
from ratevol.models.garch.problem import Problem, Scaled


def estimate(setup: Setup, sample: Sample, initial: Array | None) -> Estimate:
    data = Scaled(setup, sample)
    whole = data.form
    form = whole._replace(means=()) if data.least_squares.held else whole
    # Where the bound on the persistence is curved, as with skewed errors, the fit goes without it.
    # If it ends beyond, it is repeated on the bound.
    curved = setup.stationary and form.equation.bends(form.asymmetric, form.family)
    if curved:
        data.setup = replace(setup, stationary=False)
    problem, guess = Problem(data, form), None
    if setup.integrated and not problem.tied:
        raise ValueError("integrated=True sets one of alpha and beta, so not all can be fixed")
    if initial is not None:
        fixing.check(whole, initial)
        guess = problem.from_user(initial[-len(form.table) :])
    found = search.maximum(problem, guess)
    on_bound = curved and not setup.integrated and problem.persistence(found.point) > 1
    if on_bound:
        data.setup = replace(data.setup, integrated=True)
        bound = Problem(data, form)
        found = search.maximum(bound, _near_the_bound(bound, found.point))
    result = driver.estimate(_on_limits(form, found), whole.table.names)
    bounds = result.bounds + (AT_UNIT_PERSISTENCE,) * on_bound
    extra = fixing.frozen(setup, whole, sample, result.values, data.start_variance)
    return Estimate(
        result.names,
        result.values,
        result.method,
        result.covariances,
        result.warnings,
        bounds,
        extra,
    )


def _near_the_bound(problem: Problem, point: Array) -> Array:
    """The tied weight gives way to meet the bound. Where it is too small for that, all shrink."""
    persistence, table, shrunk = problem.persistence(point), problem.table, point.copy()
    if any(point[table.place[name]] < persistence - 1 for name in problem.tied):
        for group in ("alpha", "beta"):
            shrunk[table[group]] /= persistence
    return shrunk


def _on_limits(form: Form, found: driver.Maximum) -> driver.Maximum:
    """Rounding leaves, say, an alpha of -1e-17, which `fix` would refuse."""
    if not found.bounds:
        return found
    normals, floors, _ = limits = found.free.whole.constraints
    point = found.point.copy()
    for row in np.flatnonzero(limits.slack(point) < 2e-13):
        last = np.flatnonzero(normals[row])[-1]
        if np.count_nonzero(normals[row]) == 1 or (
            form.asymmetric and last < form.table["asym"].stop
        ):
            rest = normals[row, :last] @ point[:last]
            point[last] = (floors[row] - rest) / normals[row, last] + 0.0
    return found._replace(point=point)
