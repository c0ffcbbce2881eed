"""The efficient method of moments: make long simulations give the data's auxiliary scores."""

import math
from collections.abc import Callable

import numpy as np
from scipy import optimize, special

from ratevol._kernels import emm
from ratevol._kernels.types import Array
from ratevol.core import checks, optimise, parallel
from ratevol.core.errors import DataError
from ratevol.core.estimate import Estimate
from ratevol.core.model import FitOptions
from ratevol.models.fong_vasicek import snp
from ratevol.models.fong_vasicek.process import NAMES, Coordinates, Process

ORDERS, STEPS, SUBSTEPS = (2, 4, 6), 200_000, 20
# The search has converged if a Gauss-Newton step would lower the chi-square by less than this.
_SETTLED = 0.1


class Moments:
    """The gap between simulated and observed mean scores, scaled to be standard normal.

    Its arguments are the long-run mean, ln(kappa dt) and the last three of `Coordinates`. Every
    call uses the same random numbers.
    """

    def __init__(
        self, auxiliary: snp.Auxiliary, steps: int, substeps: int, rng: checks.Seed
    ) -> None:
        self._auxiliary, self._substeps = auxiliary, substeps
        self.rows = -(-steps // emm.CHAINS)
        self.nobs = auxiliary.scores.shape[1]
        self._observed = auxiliary.scores.mean(axis=1)
        centred = auxiliary.scores - self._observed[:, None]
        weights = optimise.inverse(np.einsum("it,jt->ij", centred, centred), np.empty((0, 0)))
        if weights is None:
            raise DataError(
                f"the scores of the auxiliary model {auxiliary.orders} are collinear on these "
                "rates; use lower orders, or method='ml'"
            )
        self._whiten = self.nobs * np.linalg.cholesky(weights).T
        generator = np.random.default_rng(rng)
        self._key = generator.integers(2**64, size=3, dtype=np.uint64).tolist()
        strata = (np.arange(emm.CHAINS) + 0.5) / emm.CHAINS
        self._ranks, self._normals = strata, special.ndtri(generator.permutation(strata))

    def simulate(self, point: Array, rows: int) -> Array:
        """Rows of rates, lags first. The chains start near the stationary law, then burn in."""
        mean, (pull, level, decay, freedom) = point[0], np.exp(point[1:]).tolist()
        parts, lags = self._substeps, sum(self._auxiliary.orders[:2])
        process = Process(level * math.exp(2 * pull) / parts, decay / parts, freedom)
        variances = process.quantile(self._ranks)
        spread = process.level / (2 * pull) + (variances - process.level) / (2 * pull + decay)
        rates = mean + np.sqrt(parts * spread) * self._normals
        keep, burn = math.exp(-pull / parts), 20 + rows // 16
        paths = emm.simulate(
            process.euler, keep, mean, parts, self._key, rates, variances, burn + lags + rows
        )
        return paths[burn:]

    def __call__(self, point: Array, rows: int | None = None) -> Array:
        rows, auxiliary = rows or self.rows, self._auxiliary
        sums = emm.snp(auxiliary.orders, snp.FLOOR, auxiliary.theta, self.simulate(point, rows))[1]
        return self._whiten @ (sums / (rows * emm.CHAINS) - self._observed)


def _to_point(theta: Array) -> Array:
    return np.array([-theta[0] / theta[1], math.log(-math.log1p(theta[1])), *theta[2:]])


def _to_theta(point: Array) -> tuple[Array, Array]:
    """A point in `Coordinates`, and the Jacobian."""
    pull = math.exp(point[1])
    slope, jacobian = math.expm1(-pull), np.eye(5)
    by_pull = -pull * (1 + slope)
    jacobian[:2, :2] = [[-slope, -point[0] * by_pull], [0, by_pull]]
    return np.array([-slope * point[0], slope, *point[2:]]), jacobian


def _descend(
    gaps: Callable[[Array], Array], start: Array, space: Coordinates, n_jobs: int | None
) -> tuple[Array, Array, Array]:
    """The best point of a trust-region search, with the gaps and their Jacobian there."""
    width = float(space.rates.std())
    scale = np.array([width, 1, 1, 1, 1])
    lower = np.array([-100 * width, math.log(-math.log1p(space.upper[1])), *space.lower[2:]])
    upper = np.array([100 * width, math.log(-math.log1p(space.lower[1])), *space.upper[2:]])
    # The scores jump whenever a residual changes sign, so only wide differences show the slope.
    steps = 0.04 * scale

    def jacobian(point: Array) -> Array:
        moves = [point + sign * move for move in np.diag(steps) for sign in (1, -1)]
        ends = np.array(list(parallel.in_threads(gaps, moves, n_jobs)))
        return (ends[::2] - ends[1::2]).T / (2 * steps)

    # scipy's first step is as long as the start, so the search is measured from a unit away.
    origin = np.clip(start, lower + 1e-9, upper - 1e-9) - scale / math.sqrt(5)
    found = optimize.least_squares(
        lambda x: gaps(origin + x),
        scale / math.sqrt(5),
        lambda x: jacobian(origin + x),
        (lower - origin, upper - origin),
        x_scale=scale,
        ftol=1e-3,
        xtol=2e-3,
        max_nfev=60,
    )
    point = origin + found.x
    for limit in (lower, upper):  # the search stays strictly inside
        point = np.where(np.abs(point - limit) < 0.02 * scale, limit, point)
    return point, found.fun, found.jac


def estimate(
    space: Coordinates,
    start: Array,
    auxiliary: snp.Auxiliary,
    steps: int,
    substeps: int,
    options: FitOptions,
) -> Estimate:
    """The estimate, from a `start` in `Coordinates`."""
    parallel.require_memory(
        9.0 * steps * parallel.workers(options.n_jobs), f"{steps:,} steps", "simulate fewer"
    )
    moments, point = Moments(auxiliary, steps, substeps, options.rng), _to_point(start)
    with parallel.progress_bar(0, "EMM", options.progress, "simulation") as bar:
        # Short simulations cover most of the distance.
        for rows in dict.fromkeys([max(moments.rows // 8, min(moments.rows, 500)), moments.rows]):

            def gaps(at: Array, rows: int = rows) -> Array:
                bar.update()
                return moments(at, rows)

            point, gap, slopes = _descend(gaps, point, space, options.n_jobs)
    theta, by_point = _to_theta(point)
    held, bounds = space.binding(theta)
    # The simulation has its own sampling error, beside that of the data.
    noise = 1 + moments.nobs / (moments.rows * emm.CHAINS)
    inverse = optimise.inverse(slopes.T @ slopes / noise, np.eye(5)[held])
    by_point = space.jacobian(theta) @ by_point
    covariance = np.full((5, 5), np.nan) if inverse is None else by_point @ inverse @ by_point.T
    statistic, free = float(gap @ gap) / noise, slopes[:, ~held]
    gain = float(np.sum((free @ np.linalg.lstsq(free, gap, rcond=None)[0]) ** 2))
    settled = gain < _SETTLED * max(1, statistic / 10)
    return Estimate(
        NAMES,
        np.array(space.to_user(theta)),
        "efficient method of moments",
        {"emm": covariance},
        () if settled else ("the search stopped short of a minimum of the chi-square",),
        bounds,
        {"orders": auxiliary.orders, "chi_square": statistic},
    )
