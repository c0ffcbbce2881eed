"""Maximum likelihood from several starts, in units that do not depend on the user's.

The search runs over the drift in an orthonormal basis, ln omega, alpha, ln ratio, the log odds of
the two chances, gamma, 1 / nu and the skew.
"""

import math

import numpy as np
from scipy import special

from ratevol._kernels import swarch
from ratevol._kernels.types import Array
from ratevol.core import optimise
from ratevol.core.distributions import NU_RANGE, SKEW_LIMIT
from ratevol.core.errors import DataError
from ratevol.core.estimate import Estimate
from ratevol.core.sample import Sample
from ratevol.models.swarch.setup import ALPHA, GAMMA, NAMES, NU, OMEGA, P01, P10, RATIO, Setup

_LOGS, _ODDS = [OMEGA, RATIO], [P01, P10]
_RANGES = (
    (-25, 25), (0, 100), (0, 20), (-14, 14), (-14, 14), (-5, 10),
    (1 / NU_RANGE[1], 1 / NU_RANGE[0]), (-SKEW_LIMIT, SKEW_LIMIT),
)  # fmt: skip
# omega, alpha, ratio, p01 and p10: long spells, short bursts, and calm as the rare regime.
_STARTS = ((0.25, 0.2, 8, 0.02, 0.05), (0.4, 0.2, 12, 0.05, 0.4), (0.05, 0.3, 16, 0.05, 0.02))


class _Problem:
    def __init__(self, setup: Setup, sample: Sample) -> None:
        self.setup, self.fit = setup, setup.drift.least_squares(sample)
        self.scale = math.sqrt(self.fit.variance)
        self.change = self.fit.residuals / self.scale
        self.design = self.fit.basis[:0] if setup.drift.kind == "ols" else self.fit.basis
        log_levels = setup.log_levels(sample)[:-1]
        self.log_unit = math.log(np.exp(log_levels).mean())
        self.log_level = log_levels - self.log_unit
        self.means = means = len(self.design)
        self.kept = [*range(means), *(means + place for place in setup.free)]

        low, high = np.array([_RANGES[place] for place in setup.free]).T
        rows = np.eye(len(self.kept))[means:]
        labels = [
            f"{name} is at its {ends[name == 'nu']} limit"
            for ends in (("lower", "upper"), ("upper", "lower"))
            for name in setup.names
        ]
        self.box = low, high
        self.constraints = optimise.Constraints(
            np.concatenate([rows, -rows]), np.concatenate([low, -high]), tuple(labels)
        )

    def natural(self, point: Array) -> tuple[Array, Array]:
        """The kernel's parameters, and the derivative of each by its own coordinate."""
        theta, slope = np.zeros(len(NAMES)), np.ones(len(NAMES))
        theta[GAMMA] = self.setup.gamma or 0.0
        theta[self.setup.free] = np.clip(point[self.means :], *self.box)
        theta[_LOGS] = slope[_LOGS] = np.exp(theta[_LOGS])
        theta[_ODDS] = chances = special.expit(theta[_ODDS])
        slope[_ODDS] = chances * (1 - chances)
        return theta, slope

    def point(self, mean: Array, theta: Array) -> Array:
        own = theta.copy()
        own[_LOGS], own[_ODDS] = np.log(own[_LOGS]), special.logit(own[_ODDS])
        return np.concatenate([mean, np.clip(own[self.setup.free], *self.box)])

    def scores(self, point: Array) -> tuple[float, Array]:
        theta, slope = self.natural(point)
        residuals = self.change - np.einsum("j,jt->t", point[: self.means], self.design)
        setup = self.setup
        rows = swarch.hamilton(
            theta, residuals, self.log_level, setup.scaled, setup.law, self.design
        )
        if rows is None:
            return -math.inf, np.zeros((len(point), 1))
        rows[1 + self.means :] *= slope[:, None]
        return float(rows[0].sum()), rows[1:][self.kept]

    def objective(self, point: Array) -> tuple[float, Array]:
        loglik, scores = self.scores(point)
        return loglik, scores.sum(axis=1)

    def outer(self, point: Array) -> Array:
        scores = self.scores(point)[1]
        return np.einsum("it,jt->ij", scores, scores)

    def maximise(self, start: Array, tolerance: float) -> tuple[Array, float, bool]:
        # The ridge keeps the first step short along directions that no score sees.
        factor = np.linalg.cholesky(self.outer(start) + np.eye(len(start))).astype(np.float64)
        return optimise.maximise(
            self.objective, start, factor, self.constraints, tolerance=tolerance
        )

    def hessian(self, point: Array) -> Array:
        """Differences of the exact gradient, one-sided at a bound."""
        rows = []
        for move in 1e-5 * np.eye(len(point)):
            ends = [point + move, point - move]
            for end in ends:
                end[self.means :] = np.clip(end[self.means :], *self.box)
            rise = self.objective(ends[0])[1] - self.objective(ends[1])[1]
            rows.append(rise / (ends[0] - ends[1]).sum())
        return (np.array(rows) + np.array(rows).T) / 2

    def _factors(self, gamma: float) -> tuple[Array, Array]:
        """The user's parameters over ours, and the derivatives of their logarithms by gamma."""
        powers = np.zeros(len(NAMES))
        powers[OMEGA], powers[ALPHA] = 1, not self.setup.scaled
        factors = np.exp(-2 * gamma * self.log_unit * powers)
        factors[OMEGA] *= self.scale**2
        return factors, -2 * self.log_unit * powers

    def to_user(self, point: Array) -> tuple[Array, Array]:
        """The parameters that this problem estimates, and their Jacobian."""
        (theta, slope), fit, means = self.natural(point), self.fit, self.means
        factors, by_gamma = self._factors(theta[GAMMA])
        values, jacobian = theta * factors, np.diag(np.r_[np.zeros(means), slope * factors])
        jacobian[means:, means + GAMMA] += values * by_gamma
        if self.setup.law:
            values[NU] = 1 / theta[NU]
            jacobian[means + NU, means + NU] = -(values[NU] ** 2)
        mean = np.empty(0)
        if means:
            mean = fit.from_basis @ (fit.loadings + self.scale * point[:means])
            jacobian[:means, :means] = self.scale * fit.from_basis
        return np.r_[mean, values][self.kept], jacobian[np.ix_(self.kept, self.kept)]

    def from_user(self, values: Array) -> Array:
        theta, fit = self.setup.to_kernel(values), self.fit
        mean = (fit.triangle @ values[: len(fit.basis)] - fit.loadings) / self.scale
        return self.point(mean[: self.means], theta / self._factors(theta[GAMMA])[0])


def estimate(
    setup: Setup, sample: Sample, names: tuple[str, ...], initial: Array | None
) -> Estimate:
    problem = _Problem(setup, sample)
    if initial is None:
        mean = np.zeros(problem.means)
        starts = [problem.point(mean, np.array([*own, 0.5, 0.1, 0])) for own in _STARTS]
        start, _, _ = max(
            (problem.maximise(start, 1e-3) for start in starts), key=lambda top: top[1]
        )
    else:
        start = problem.from_user(initial)
    point, loglik, ended = problem.maximise(start, 1e-10)
    if not math.isfinite(loglik):
        raise DataError("the likelihood cannot be computed on these rates; look for absurd values")

    rules = problem.constraints
    held = rules.slack(point) < 1e-7
    doubts = () if ended else ("the optimiser stopped short of a maximum",)
    if problem.natural(point)[0][RATIO] < 1.001:
        doubts = ("the two regimes coincide, so their chances mean nothing; use GARCH(q=0)",)
    values, jacobian = problem.to_user(point)
    covariances = optimise.covariances(
        problem.hessian(point), problem.outer(point), rules.normals[held], jacobian
    )
    if len(values) < len(names):
        values, covariances = problem.fit.joined(values, covariances)
    bounds = tuple(label for label, binds in zip(rules.labels, held, strict=True) if binds)
    return Estimate(names, values, "maximum likelihood", covariances, doubts, bounds)
