"""The constraints on the estimates, in the units of `Problem`."""

import functools
import itertools

import numpy as np

from ratevol._kernels.types import Array
from ratevol.core.estimation.optimise import Constraints
from ratevol.core.parts.distributions import NU_RANGE, SKEW_LIMIT
from ratevol.models.garch.form import Form

OMEGA_FLOOR = 1e-12
GAMMA_RANGE = {"additive": (0.001, 10.0), "multiplicative": (-5.0, 10.0)}


@functools.lru_cache(maxsize=256)
def constraints(form: Form, stationary: bool, unconditional: bool) -> Constraints:
    at, unit = form.at, np.eye(form.size)
    names = ("",) * form.means + form.names(("",) * form.regressors)
    rows: list[tuple[Array, float, str]] = []

    def between(place: slice, low: float, high: float, name: str) -> None:
        if place.stop > place.start:
            row = unit[place].sum(axis=0)
            rows.append((row, low, f"{name} is at its lower limit of {low:.4g}"))
            rows.append((-row, -high, f"{name} is at its upper limit of {high:.4g}"))

    # The long-run variance that the unconditional start takes exists only strictly inside.
    ceiling = 1 - 1e-6 * unconditional
    if form.exponential:
        rows.append((unit[at.alpha].sum(axis=0), 0.0, "alpha is zero"))
        between(at.beta, -ceiling, ceiling, "the persistence")
    else:
        rows.append((unit[at.omega.start], OMEGA_FLOOR, "omega is at its floor, next to zero"))
        for place in (at.alpha, at.beta, at.level):
            rows += [(unit[i], 0.0, f"{names[i]} is zero") for i in range(place.start, place.stop)]
        for a, i in enumerate(range(at.asym.start, at.asym.stop), at.alpha.start):
            rows.append((unit[a] + unit[i], 0.0, f"{names[i]} is at its limit of -{names[a]}"))
        memory = unit[at.beta].sum(axis=0)
        if stationary or (unconditional and not form.raw_level):
            total = memory + unit[at.alpha].sum(axis=0) + unit[at.asym].sum(axis=0) / 2
            rows.append((-total, -ceiling, "the persistence is at its limit of 1"))
        elif form.q:
            rows.append((-memory, -ceiling, "beta is at its limit of 1"))
    if form.level:
        between(at.gamma, *GAMMA_RANGE[form.level], "gamma")
    if form.dist:
        low, high = NU_RANGE
        rows.append((unit[at.nu.start], 1 / high, f"nu is at its upper limit of {high:g}"))
        rows.append((-unit[at.nu.start], -1 / low, f"nu is at its lower limit of {low:g}"))
    between(at.skew, -SKEW_LIMIT, SKEW_LIMIT, "skew")
    normals, floors, labels = zip(*rows, strict=True)
    return Constraints(np.array(normals), np.array(floors), labels)


def with_positive_intercept(base: Constraints, form: Form, regressors: Array) -> Constraints:
    """Also keep ``omega + delta . x`` positive at the extremes of the regressors (a row each).

    The extremes are the distinct observations where these are few, as with dummies, and otherwise
    the corners of their range. With too many corners, each regressor may use up its share of omega.
    """
    count = len(regressors)
    low, high = regressors.min(axis=1), regressors.max(axis=1)
    if ((regressors == low[:, None]) | (regressors == high[:, None])).all():
        points = np.unique(regressors.T, axis=0)
    else:
        points = np.array(
            list(itertools.islice(itertools.product(*zip(low, high, strict=True)), 65))
        )
    if len(points) > 64:
        points = count * np.concatenate([np.diag(low), np.diag(high)])
    points = points[points.any(axis=1)]
    normals = np.zeros((len(points), form.size))
    normals[:, form.at.omega], normals[:, form.at.delta] = 1.0, points
    return Constraints(
        np.concatenate([base.normals, normals]),
        np.concatenate([base.floors, np.full(len(points), OMEGA_FLOOR)]),
        base.labels + ("the variance regressors cancel omega at an extreme",) * len(points),
    )
