"""The efficient method of moments: make long simulations give the data's auxiliary scores."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from ratevol._kernels import emm
from ratevol._kernels.types import Array
from ratevol.core import checks
from ratevol.core.errors import DataError
from ratevol.core.estimation import covariance
from ratevol.core.estimation.estimate import Estimate
from ratevol.core.estimation.regression import outer_product
from ratevol.core.model import FitOptions
from ratevol.core.simulation import stream_key
from ratevol.core.system import memory, parallel
from ratevol.models.fong_vasicek import snp
from ratevol.models.fong_vasicek.process import NAMES, Coordinates, Process

ORDERS, STEPS, SUBSTEPS = (2, 4, 6), 200_000, 20
# Differences in the chi-square below this share of it are the simulation's noise.
_ROUGHNESS = 0.02
# Half the width of a difference, in logarithms or in standard deviations of the rate.
_WIDTH = 0.1


class Stop(NamedTuple):
    """A point of the search, with the moments' gaps and their Jacobian."""

    point: Array
    gap: Array
    derivatives: Array


class Moments:
    """The gap between simulated and observed mean scores, scaled to be standard normal.

    Its arguments are the long-run mean, ln(kappa dt) and the last three of `Coordinates`. Every
    call uses the same random numbers.
    """

    def __init__(
        self, auxiliary: snp.Auxiliary, steps: int, substeps: int, rng: checks.Seed
    ) -> None:
        self._auxiliary, self._substeps = auxiliary, substeps
        self._lags = sum(auxiliary.orders[:2])
        self.rows = -(-steps // emm.CHAINS)
        self.nobs = auxiliary.scores.shape[1]
        self._observed = auxiliary.scores.mean(axis=1)
        centred = auxiliary.scores - self._observed[:, None]
        weights = covariance.inverse(outer_product(centred))
        if weights is None:
            raise DataError(
                f"the scores of the auxiliary model {auxiliary.orders} are collinear on these "
                "rates; use lower orders, or method='ml'"
            )
        self._whiten = self.nobs * np.linalg.cholesky(weights).T
        generator = np.random.default_rng(rng)
        self._key = stream_key(generator)
        strata = (np.arange(emm.CHAINS) + 0.5) / emm.CHAINS
        self._ranks, self._normals = strata, special.ndtri(generator.permutation(strata))

    def simulate(self, point: Array, rows: int) -> Array:
        """Rows of rates, lags first. The chains start near stationarity, then burn in."""
        mean, (pull, level, decay, freedom) = point[0], np.exp(point[1:]).tolist()
        parts, lags = self._substeps, self._lags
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
        return self._gap(self.simulate(point, rows or self.rows))

    def _gap(self, rates: Array) -> Array:
        orders, floors, theta = self._auxiliary[:3]
        sums = emm.snp(orders, floors, theta, np.ascontiguousarray(rates))[1]
        return self._whiten @ (sums / rates[self._lags :].size - self._observed)

    def covariance(self, point: Array) -> Array:
        """Of the gaps in a sample of the data's length, from stretches of the simulation.

        It would be the identity if the auxiliary model left no memory in its scores. A few lags
        cannot hold all the variance's memory, and so it is larger.
        """
        rates, length = self.simulate(point, self.rows), min(self.nobs, self.rows // 4)
        gaps = [
            self._gap(rates[first : first + self._lags + length, [chain]])
            for first in range(0, self.rows - length + 1, length)
            for chain in range(emm.CHAINS)
        ]
        return np.cov(gaps, rowvar=False) * length / self.nobs


def to_point(theta: Array) -> Array:
    return np.array([-theta[0] / theta[1], math.log(-math.log1p(theta[1])), *theta[2:]])


def _to_theta(point: Array) -> tuple[Array, Array]:
    """A point in `Coordinates`, and the Jacobian."""
    pull = math.exp(point[1])
    slope, jacobian = math.expm1(-pull), np.eye(5)
    by_pull = -pull * (1 + slope)
    jacobian[:2, :2] = [[-slope, -point[0] * by_pull], [0, by_pull]]
    return np.array([-slope * point[0], slope, *point[2:]]), jacobian


class _Search:
    """Least squares on gaps that are smooth at a distance, and rough close up.

    A score jumps when a simulated residual changes sign, and an Euler path is erratic in its
    parameters near zero variance. So derivatives come from wide differences.
    """

    def __init__(
        self, gaps: Callable[[Array], Array], space: Coordinates, n_jobs: int | None
    ) -> None:
        self._gaps, self._n_jobs, width = gaps, n_jobs, float(space.rates.std())
        self._scale = np.array([width, 1, 1, 1, 1])
        pulls = np.log(-np.log1p([space.box.high[1], space.box.low[1]]))
        self._lower = np.array([-1e4 * width, pulls[0], *space.box.low[2:]])
        self._upper = np.array([1e4 * width, pulls[1], *space.box.high[2:]])

    def _derivatives(self, point: Array) -> Array:
        steps = _WIDTH * self._scale
        moves = [point + sign * move for move in np.diag(steps) for sign in (1, -1)]
        ends = np.array(list(parallel.in_threads(self._gaps, moves, self._n_jobs)))
        return (ends[::2] - ends[1::2]).T / (2 * steps)

    def descend(self, start: Array) -> Stop:
        """A trust-region search."""
        # scipy's first step is as long as the start, so the search is measured from a unit away.
        offset = self._scale / math.sqrt(5)
        origin = np.clip(start, self._lower + 1e-6, self._upper - 1e-6) - offset
        found = optimize.least_squares(
            lambda x: self._gaps(origin + x),
            offset,
            lambda x: self._derivatives(origin + x),
            (self._lower - origin, self._upper - origin),
            x_scale=self._scale,
            ftol=3e-3,
            xtol=1e-2,
            max_nfev=50,
        )
        return Stop(origin + found.x, found.fun, found.jac)

    def _step(self, stop: Stop, reach: float) -> tuple[Array, float]:
        """The Gauss-Newton step within a box, and the fall in the chi-square that it promises."""
        most = reach * self._scale
        box = (
            np.maximum(self._lower - stop.point, -most),
            np.minimum(self._upper - stop.point, most),
        )
        step = optimize.lsq_linear(stop.derivatives, -stop.gap, box, method="bvls")
        return step.x, float(stop.gap @ stop.gap - 2 * step.cost)

    def finish(self, stop: Stop) -> tuple[Stop, bool]:
        """Follow the wide differences out of any small pocket; say if they promise no more."""
        reach, roughness = 4 * _WIDTH, _ROUGHNESS * max(float(stop.gap @ stop.gap), 10)
        for _ in range(15):
            step, promised = self._step(stop, reach)
            if promised < roughness / 30 or reach < _WIDTH / 4:
                break
            gap = self._gaps(stop.point + step)
            fall = float(stop.gap @ stop.gap - gap @ gap)
            if fall > promised / 4 or max(promised, -fall) < roughness:
                stop = Stop(stop.point + step, gap, self._derivatives(stop.point + step))
            if fall < promised / 4:
                reach /= 2
        # Derivatives overstate what a long step along a curved valley would bring.
        return stop, self._step(stop, _WIDTH / 2)[1] < roughness


def default_start(space: Coordinates, likeliest: Array) -> Array:
    """The likeliest variance, with a drift that gives the rates their mean and their spread.

    The likeliest drift often has no mean reversion, and its simulations go far from the data.
    """
    slope = np.clip(-0.5 / space.rates.var(), space.box.low[1], space.box.high[1])
    return np.array([0.0, slope, *likeliest[2:]])


def estimate(
    space: Coordinates,
    start: Array,
    auxiliary: snp.Auxiliary,
    steps: int,
    substeps: int,
    options: FitOptions,
) -> Estimate:
    """The estimate, from a `start` in `Coordinates`."""
    memory.require(
        9.0 * steps * parallel.workers(options.n_jobs), f"{steps:,} steps", "simulate fewer"
    )
    moments, point = Moments(auxiliary, steps, substeps, options.rng), to_point(start)
    with parallel.progress_bar(0, "EMM", options.progress, "simulation") as bar:
        # Short simulations cover most of the distance.
        for rows in dict.fromkeys([max(moments.rows // 8, min(moments.rows, 500)), moments.rows]):

            def gaps(at: Array, rows: int = rows) -> Array:
                bar.update()
                return moments(at, rows)

            search = _Search(gaps, space, options.n_jobs)
            stop = search.descend(point)
            point = stop.point
        (point, gap, derivatives), settled = search.finish(stop)
    warning = "the search stopped short of a minimum of the chi-square; method='ml' is sturdier"
    theta, by_point = _to_theta(point)
    held, bounds = space.binding(theta)
    # The simulation has its own sampling error, beside that of the data.
    noise = 1 + moments.nobs / (moments.rows * emm.CHAINS)
    inverse = covariance.inverse(derivatives.T @ derivatives, np.eye(5)[held])
    inverse = np.full((5, 5), np.nan) if inverse is None else inverse
    by_gap = math.sqrt(noise) * space.jacobian(theta) @ by_point @ inverse @ derivatives.T
    return Estimate(
        NAMES,
        np.array(space.to_user(theta)),
        "efficient method of moments",
        {"robust": by_gap @ moments.covariance(point) @ by_gap.T, "opg": by_gap @ by_gap.T},
        () if settled else (warning,),
        bounds,
        {"orders": auxiliary.orders, "chi_square": float(gap @ gap) / noise},
    )
