"""The correlation of normal scores, by maximum likelihood, and the tails of their copula."""

import math
from dataclasses import replace

import numpy as np
from scipy import optimize, special

from ratevol._kernels import dcc
from ratevol._kernels.types import Array
from ratevol.core.estimation import driver
from ratevol.core.estimation.estimate import Estimate
from ratevol.core.estimation.likelihood import Likelihood
from ratevol.core.estimation.parameters import Parameters, within
from ratevol.core.estimation.regression import outer_product

# Short of one, so that the target keeps a moving average's matrix away from singular.
PERSISTENCE = 1 - 1e-5
TABLES = {
    "dcc": Parameters(
        [
            within("alpha", 0, 0.5, allowed={"least": 0}),
            within("beta", 0, 1, allowed={"least": 0}),
        ]
    ),
    "ewma": Parameters([within("decay", 0.5, 0.9999, allowed={"above": 0, "below": PERSISTENCE})]),
    "constant": Parameters([]),
    "history": Parameters([]),
}
_STARTS = {
    "dcc": [(a, total - a) for a in (0.01, 0.04) for total in (0.8, 0.95, 0.99, 0.998)],
    "ewma": [(0.9,), (0.94,), (0.97,), (0.99,), (0.997,)],
}
_STEP = 1e-6
# The tails are judged on so many of the last dates.
TAIL_DATES = 1500


def weights(points: Array) -> Array:
    """Rows of alpha and beta, from rows of a table's parameters."""
    if points.shape[1] == 1:
        return np.column_stack([PERSISTENCE - points, points])
    return np.ascontiguousarray(points) if points.size else np.zeros((1, 2))


def unit_diagonal(matrices: Array) -> Array:
    scale = np.einsum("...ii->...i", matrices) ** -0.5
    return matrices * scale[..., None] * scale[..., None, :]


def _definite(matrix: Array) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    nearest = unit_diagonal((vectors * values.clip(1e-6)) @ vectors.T)
    return (nearest + nearest.T) / 2


def target_of(scores: Array) -> Array:
    """The long-run correlation. Where scores are missing, it is found by the EM algorithm."""
    seen, known = np.isfinite(scores).T.astype(float), np.nan_to_num(scores).T
    target = outer_product(known) / outer_product(seen).clip(1)
    if seen.all():
        return _definite(target)
    # Pairs that were seen on different dates need not agree, so start well inside.
    target = 0.95 * _definite(target) + 0.05 * np.eye(len(target))
    for _ in range(100):
        target, last = _definite(dcc.run(scores, target, np.zeros((1, 2)))[1] / len(scores)), target
        if np.abs(target - last).max() < 2e-4:
            break
    return target


class Problem(Likelihood):
    """The kernel runs several points for the price of one, so the scores are differences."""

    tolerances = (1e-3, 1e-6)

    def __init__(self, kind: str, scores: Array, target: Array, held: dict[str, float]) -> None:
        self.table, self._scores, self._target = TABLES[kind].holding(held), scores, target
        limits = [(-np.ones(2), -PERSISTENCE, "alpha + beta is at 1")] if kind == "dcc" else []
        self.constraints = self.table.constraints.plus(limits)

    def terms(self, points: Array) -> Array:
        return dcc.run(self._scores, self._target, weights(points))[0]

    def scores(self, point: Array) -> tuple[float, Array]:
        size, moves = len(point), _STEP * np.eye(len(point))
        terms = self.terms(point + np.vstack([np.zeros(size), moves, -moves])).T
        if not np.isfinite(terms).all():
            return -math.inf, np.zeros((size, 1))
        return float(terms[0].sum()), (terms[1 : 1 + size] - terms[1 + size :]) / (2 * _STEP)

    def gradient(self, point: Array) -> tuple[float, Array]:
        loglik, scores = self.scores(point)
        return loglik, scores.sum(axis=1)

    def outer(self, point: Array) -> Array:
        return outer_product(self.scores(point)[1])

    def to_user(self, point: Array) -> tuple[Array, Array]:
        return self.table.clip(point), np.eye(len(point))

    def from_user(self, values: Array) -> Array:
        return values


def degrees_of_freedom(scores: Array, correlations: Array) -> float:
    """Of the t copula that is likeliest for these scores, each row with its own correlation."""
    seen, eye = np.isfinite(scores), np.eye(scores.shape[1])
    inverses = np.linalg.inv(
        np.where(seen[:, None] & seen[..., None], correlations, eye) + 1e-9 * eye
    )
    sizes, counts, grid = np.nan_to_num(np.abs(scores)), seen.sum(axis=1), np.linspace(0, 8, 401)

    def loss(inverse: float) -> float:
        nu = 1 / inverse
        x = np.interp(sizes, grid, -special.stdtrit(nu, special.ndtr(-grid)))
        x = np.copysign(x, scores)
        distance = np.einsum("ti,ti->t", x, np.einsum("tij,tj->ti", inverses, x))
        terms = special.gammaln((nu + counts) / 2) + (counts - 1) * special.gammaln(nu / 2)
        terms -= counts * special.gammaln((nu + 1) / 2) + (nu + counts) / 2 * np.log1p(
            distance / nu
        )
        return -float(terms.sum() + (nu + 1) / 2 * np.log1p(x * x / nu).sum())

    found = optimize.minimize_scalar(loss, bounds=(1 / 200, 1 / 3), options={"xatol": 1e-4})
    return 1 / float(found.x)


def estimate(scores: Array, kind: str, held: dict[str, float], heavy: bool) -> Estimate:
    """Its `extra` has the scores' own sizes, their long-run correlation, and the copula's nu."""
    sizes = np.sqrt(np.nanmean(scores * scores, axis=0)).clip(1e-3)
    scores = scores / sizes
    target, found = target_of(scores), Estimate((), np.empty(0), "moments")
    if kind in _STARTS:
        problem, starts = Problem(kind, scores, target, held), np.array(_STARTS[kind])
        start = starts[np.nan_to_num(problem.terms(starts).sum(axis=0), nan=-np.inf).argmax()]
        found = driver.estimate(driver.maximum(problem, start), problem.table.names)
    nu = None
    if heavy:
        kept = min(len(scores), TAIL_DATES)
        states = dcc.run(scores, target, weights(found.values[None]), kept)[2]
        nu = degrees_of_freedom(scores[-kept:], unit_diagonal(states[:-1]))
    return replace(found, extra={"sizes": sizes, "target": target, "nu": nu})
