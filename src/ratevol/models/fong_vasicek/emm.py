"""The efficient method of moments: make long simulations give the data's auxiliary scores."""

import math
from collections.abc import Callable

import numpy as np

from ratevol._kernels.types import Array
from ratevol.core.estimation import covariance
from ratevol.core.estimation.estimate import Estimate
from ratevol.core.model import FitOptions
from ratevol.core.system import memory, parallel
from ratevol.models.fong_vasicek import snp
from ratevol.models.fong_vasicek.least_squares import Search, Stop
from ratevol.models.fong_vasicek.likelihood import Problem
from ratevol.models.fong_vasicek.moments import Moments
from ratevol.models.fong_vasicek.process import NAMES

ORDERS, STEPS, SUBSTEPS = (2, 4, 6), 200_000, 20
# The steps and substeps of the short simulations that try every start.
_SHORT = (40_000, 4)
# Added to the logarithms of the likeliest level, decay and freedom. EMM's level tends to be lower.
_STARTS = ((0, 0, 0), (-0.7, 0.7, 0), (-0.7, -0.7, 0.7), (-1.4, 0, 0))
# The simulation's error in the chi-square is small below this, or below this share of it.
_SMALL_ERROR = (0.6, 0.025)
# If it is not, the default simulation grows by this factor.
_LONGER = 4
# An error that stays above this too makes the fit doubtful.
_LARGE_ERROR = 1.0
# A smaller fall in the chi-square than this never keeps a search from counting as settled.
_LEAST_ROUGHNESS = 0.5
# In the likelihood's standard errors, how far the drift may be from the likeliest.
_DRIFT_REACH = 4.0
# The loss of log-likelihood that marks a fit as poor: in all, and for each change.
_POOR = (25.0, 0.01)


def to_point(theta: Array) -> Array:
    return np.array([-theta[0] / theta[1], math.log(-math.log1p(theta[1])), *theta[2:]])


def _to_theta(point: Array) -> tuple[Array, Array]:
    """A point in `Coordinates`, and the Jacobian."""
    pull = math.exp(point[1])
    slope, jacobian = math.expm1(-pull), np.eye(5)
    by_pull = -pull * (1 + slope)
    jacobian[:2, :2] = [[-slope, -point[0] * by_pull], [0, by_pull]]
    return np.array([-slope * point[0], slope, *point[2:]]), jacobian


class _Criterion:
    """The chi-square, with a penalty on any drift that the likelihood rules out.

    The moments cannot do that. Under a fast reversion the simulated rate hardly varies, so the
    scores of its lags stay small however wrong the drift is, and false minima lie out there.
    """

    def __init__(self, problem: Problem, report: Callable[[], object], n_jobs: int | None) -> None:
        self._problem, self._report, self._n_jobs = problem, report, n_jobs
        self._likeliest = problem.search(None)
        self._information = problem.outer(self._likeliest)[:2, :2]

    def penalty(self, point: Array) -> float:
        away = (_to_theta(point)[0] - self._likeliest)[:2]
        return max(math.sqrt(abs(away @ self._information @ away)) - _DRIFT_REACH, 0.0)

    def poor_fit(self, point: Array) -> str:
        """A warning if the log-likelihood is far below its maximum, or else nothing."""
        problem = self._problem
        loss = problem.gradient(self._likeliest)[0] - problem.gradient(_to_theta(point)[0])[0]
        if loss < max(_POOR[0], _POOR[1] * len(problem.space.changes)):
            return ""
        return (
            "the moments are best met at parameters that describe the rates poorly, with a "
            f"log-likelihood {loss:,.0f} below the maximum"
        )

    def starts(self) -> list[Array]:
        """Processes around the likeliest, with drifts that keep simulations near the data.

        The likeliest drift often has no mean reversion. The first here gives the rates their
        mean and their spread, and the second reverts more slowly to the likeliest level.
        """
        space, likeliest = self._problem.space, self._likeliest
        slope = np.clip(-0.5 / space.rates.var(), space.box.low[1], space.box.high[1])
        matched = to_point(np.array([0.0, slope, *likeliest[2:]]))
        mean = np.clip(to_point(likeliest)[0], space.rates.min(), space.rates.max())
        starts = [matched + np.array([0, 0, *move]) for move in _STARTS]
        return starts + [np.array([mean, start[1] - 1.4, *start[2:]]) for start in starts[:2]]

    def search(self, moments: Moments) -> Search:
        def gaps(point: Array) -> Array:
            self._report()
            return moments(point)

        box, width = self._problem.space.box, float(self._problem.space.rates.std())
        pulls = np.log(-np.log1p([box.high[1], box.low[1]]))
        lower = np.array([-1e4 * width, pulls[0], *box.low[2:]])
        upper = np.array([1e4 * width, pulls[1], *box.high[2:]])
        return Search(gaps, self.penalty, np.array([width, 1, 1, 1, 1]), lower, upper, self._n_jobs)

    def finish(self, moments: Moments, starts: list[Array]) -> tuple[Stop, bool]:
        """The lower minimum from the best two starts that differ, and whether it settled."""
        search = self.search(moments)
        best, *rest = sorted(starts, key=lambda at: float(np.sum(search.residuals(at) ** 2)))
        others = [at for at in rest if np.abs((at - best) / search.scale).max() > 0.5]
        roughness = max(moments.measure(best)[1] / 2, _LEAST_ROUGHNESS)
        ends = [search.finish(at, roughness) for at in [best, *others[:1]]]
        return min(ends, key=lambda end: end[0].value)


def _is_steady(chi_square: float, error: float) -> bool:
    return error < max(_SMALL_ERROR[0], _SMALL_ERROR[1] * chi_square)


def _statistic(moments: Moments, point: Array, may_grow: bool) -> tuple[float, str]:
    """The chi-square, by a longer simulation if it needs one; and a warning if that is in vain."""
    value, error = moments.measure(point)
    if may_grow and not _is_steady(value, error):
        moments = moments.resized(_LONGER * moments.steps, moments.substeps)
        value, error = moments.measure(point)
    warning = f"the fit depends on the seed: the chi-square has a simulation error of {error:.1f}"
    doubtful = may_grow and error > _LARGE_ERROR and not _is_steady(value, error)
    return value / moments.noise, warning if doubtful else ""


def estimate(
    problem: Problem,
    initial: Array | None,
    auxiliary: snp.Auxiliary,
    steps: int | None,
    substeps: int,
    options: FitOptions,
) -> Estimate:
    """The estimate. `initial` is one more start, in `Coordinates`."""
    space, length = problem.space, steps or STEPS
    memory.require(
        9.0 * length * parallel.workers(options.n_jobs), f"{length:,} steps", "simulate fewer"
    )
    moments = Moments(auxiliary, length, substeps, options.rng)
    with parallel.progress_bar(0, "EMM", options.progress, "simulation") as bar:
        criterion = _Criterion(problem, bar.update, options.n_jobs)
        starts = criterion.starts() + ([] if initial is None else [to_point(initial)])
        short = criterion.search(moments.resized(min(length, _SHORT[0]), min(substeps, _SHORT[1])))
        stop, settled = criterion.finish(moments, [short.approach(start) for start in starts])
        may_grow = steps is None and not criterion.poor_fit(stop.point)
        if may_grow and not (settled and _is_steady(*moments.measure(stop.point))):
            moments = moments.resized(_LONGER * length, substeps)
            stop, settled = criterion.finish(moments, [stop.point])
    point, derivatives = stop.point, stop.derivatives[:-1]
    chi_square, unsteady = _statistic(moments, point, may_grow)
    stopped = "" if settled else "the search stopped short of a minimum of the chi-square"
    warning = criterion.poor_fit(point) or stopped or unsteady

    theta, by_point = _to_theta(point)
    held, bounds = space.binding(theta)
    if stop.gap[-1]:
        bounds += ("the drift is as far from the likeliest as the data allow",)
    inverse = covariance.inverse(derivatives.T @ derivatives, np.eye(5)[held])
    inverse = np.full((5, 5), np.nan) if inverse is None else inverse
    by_gap = math.sqrt(moments.noise) * space.jacobian(theta) @ by_point @ inverse @ derivatives.T
    return Estimate(
        NAMES,
        np.array(space.to_user(theta)),
        "efficient method of moments",
        {"robust": by_gap @ moments.covariance(point) @ by_gap.T, "opg": by_gap @ by_gap.T},
        (f"{warning}; method='ml' is sturdier",) if warning else (),
        bounds,
        {"orders": auxiliary.orders, "chi_square": chi_square},
    )
