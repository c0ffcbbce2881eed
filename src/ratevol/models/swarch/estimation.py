"""Maximum likelihood from several starts, in units that do not depend on the user's.

The search runs over the drift in an orthonormal basis, ln omega, alpha, ln ratio, the log odds of
the two chances, gamma, 1 / nu and the skew.
"""

import math

import numpy as np
from scipy import special

from ratevol._kernels import swarch
from ratevol._kernels.types import Array
from ratevol.core.data.sample import Sample
from ratevol.core.errors import DataError
from ratevol.core.estimation import covariance, optimise
from ratevol.core.estimation.estimate import Estimate
from ratevol.core.estimation.regression import outer_product
from ratevol.core.parts.distributions import NU_RANGE, SKEW_LIMIT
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
        self.change, self.design = self.fit.residuals / self.fit.scale, self.fit.free_basis
        log_levels = setup.log_levels(sample)[:-1]
        self.log_unit = math.log(np.exp(log_levels).mean())
        self.log_level = log_levels - self.log_unit
        self.means = means = len(self.design)
        self.kept = [*range(means), *(means + place for place in setup.free)]

        ranges = [(-100, 100)] * means + [_RANGES[place] for place in setup.free]
        labels = [
            optimise.limit_labels(name)[:: -1 if name == "nu" else 1]  # the search is over 1 / nu
            for name in ("the drift",) * means + setup.names
        ]
        low, high = np.array(ranges).T
        self.box = optimise.Box(low, high, labels)

    def natural(self, point: Array) -> tuple[Array, Array]:
        """The kernel's parameters, and the derivative of each by its own coordinate."""
        theta, slope = np.zeros(len(NAMES)), np.ones(len(NAMES))
        theta[GAMMA] = self.setup.gamma or 0.0
        theta[self.setup.free] = self.box.clip(point)[self.means :]
        theta[_LOGS] = slope[_LOGS] = np.exp(theta[_LOGS])
        theta[_ODDS] = chances = special.expit(theta[_ODDS])
        slope[_ODDS] = chances * (1 - chances)
        return theta, slope

    def point(self, mean: Array, theta: Array) -> Array:
        own = theta.copy()
        own[_LOGS], own[_ODDS] = np.log(own[_LOGS]), special.logit(own[_ODDS])
        return self.box.clip(np.concatenate([mean, own[self.setup.free]]))

    def scores(self, point: Array) -> tuple[float, Array]:
        theta, slope = self.natural(point)
        residuals = self.change - np.einsum("j,jt->t", point[: self.means], self.design)
        setup = self.setup
        rows = swarch.hamilton(
            theta, residuals, self.log_level, setup.scaled, setup.dist, self.design
        )
        if rows is None:
            return -math.inf, np.zeros((len(point), 1))
        rows[1 + self.means :] *= slope[:, None]
        return float(rows[0].sum()), rows[1:][self.kept]

    def objective(self, point: Array) -> tuple[float, Array]:
        loglik, scores = self.scores(point)
        return loglik, scores.sum(axis=1)

    def outer(self, point: Array) -> Array:
        return outer_product(self.scores(point)[1])

    def maximise(self, start: Array, tolerance: float) -> tuple[Array, float, bool]:
        # The ridge keeps the first step short along directions that no score sees.
        factor = np.linalg.cholesky(self.outer(start) + np.eye(len(start))).astype(np.float64)
        return optimise.maximise(
            self.objective, start, factor, self.box.constraints, tolerance=tolerance
        )

    def _factors(self, gamma: float) -> tuple[Array, Array]:
        """The user's parameters over ours, and the derivatives of their logarithms by gamma."""
        powers = np.zeros(len(NAMES))
        powers[OMEGA], powers[ALPHA] = 1, not self.setup.scaled
        factors = np.exp(-2 * gamma * self.log_unit * powers)
        factors[OMEGA] *= self.fit.variance
        return factors, -2 * self.log_unit * powers

    def to_user(self, point: Array) -> tuple[Array, Array]:
        """The parameters that this problem estimates, and their Jacobian."""
        (theta, slope), fit, means = self.natural(point), self.fit, self.means
        factors, by_gamma = self._factors(theta[GAMMA])
        values, jacobian = theta * factors, np.diag(np.r_[np.zeros(means), slope * factors])
        jacobian[means:, means + GAMMA] += values * by_gamma
        if self.setup.dist:
            values[NU] = 1 / theta[NU]
            jacobian[means + NU, means + NU] = -(values[NU] ** 2)
        mean = np.empty(0)
        if means:
            mean, jacobian[:means, :means] = fit.moved(point[:means])
        return np.r_[mean, values][self.kept], jacobian[np.ix_(self.kept, self.kept)]

    def from_user(self, values: Array) -> Array:
        theta, fit = self.setup.to_kernel(values), self.fit
        mean = fit.steps_to(values[: len(fit.basis)])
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

    sides, bounds = problem.box.binding(point, 1e-7)
    warnings = () if ended else ("the optimiser stopped short of a maximum",)
    if problem.natural(point)[0][RATIO] < 1.001:
        warnings = ("the two regimes coincide, so their chances mean nothing; use GARCH(q=0)",)
    values, jacobian = problem.to_user(point)
    hessian = problem.box.hessian(problem.objective, point, np.full(len(point), 1e-5))
    held = np.eye(len(point))[sides.any(axis=0)]
    values, covariances = problem.fit.joined(
        values, covariance.covariances(hessian, problem.outer(point), held, jacobian)
    )
    return Estimate(names, values, "maximum likelihood", covariances, warnings, bounds)
