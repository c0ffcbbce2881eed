"""Maximum likelihood on the grid, from several starts."""

import math

import numpy as np

from ratevol._kernels.types import Array
from ratevol.core.estimation import covariance, optimise
from ratevol.core.estimation.estimate import Estimate
from ratevol.core.estimation.regression import outer_product
from ratevol.core.model import FitOptions
from ratevol.core.system import parallel
from ratevol.models._grid import GridFilter
from ratevol.models.sv.grid import Grid
from ratevol.models.sv.setup import Scaled, Variance

_FIELDS = len(Variance._fields)
_LOWEST = Variance(-40.0, -0.999, 1e-6, 0.0, 1e-6, 1e-6, -10.0)
_HIGHEST = Variance(20.0, 0.9999, 25.0, 20.0, 1 - 1e-6, 1 - 1e-6, 20.0)
# phi and sigma2: persistent, very persistent, and mostly heavy tails.
_STARTS = ((0.95, 0.1), (0.99, 0.01), (0.4, 0.6))
# gap, p01 and p10, and the phi to try (None: that of one regime). Brief bursts, brief lulls, rare
# jumps, long spells beside a persistent x, and long spells in place of one.
_REGIME_STARTS = (
    (1.5, 0.05, 0.4, None),
    (2.0, 0.4, 0.1, None),
    (3.0, 0.01, 0.7, None),
    (1.5, 0.02, 0.02, None),
    (2.5, 0.01, 0.03, 0.6),
)
_NEEDS = {"phi": "sigma2", "p01": "gap", "p10": "gap"}


def _to_search(at: Variance) -> Array:
    """Coordinates in which the information is nearly constant, and every bound can be reached."""
    angles = np.arcsin(np.sqrt([at.p01, at.p10]))
    return np.array([at.mu, math.asin(at.phi), math.sqrt(at.sigma2), at.gap, *angles, at.gamma])


class Problem:
    """The likelihood of scaled data. A point is the free search coordinates, then the loadings."""

    def __init__(self, data: Scaled, regimes: bool, rough: bool = False) -> None:
        self.data, self.regimes, self.rough = data, regimes, rough
        fields = [i for i in data.setup.free if regimes or not 3 <= i < 6]
        self.free = [*fields, *range(_FIELDS, _FIELDS + data.terms)]
        low, high = (_to_search(limit)[fields] for limit in (_LOWEST, _HIGHEST))
        self.labels = [Variance._fields[i] for i in fields] + ["the drift"] * data.terms
        reach = np.full(data.terms, 100.0)
        self.box = optimise.Box(
            np.append(low, -reach),
            np.append(high, reach),
            [*map(optimise.limit_labels, self.labels)],
        )
        # A rough information for one observation, which sets the size of the first steps.
        roots = np.array([0.15, 1.0, 1.0, 0.15, 0.8, 0.3, 0.15, *np.full(data.terms, 2.0)])
        self.roots = roots[self.free] * math.sqrt(len(data.change))

    def point(self, at: Variance, loadings: Array) -> Array:
        at = Variance(*np.clip(at, _LOWEST, _HIGHEST))
        return np.append(_to_search(at), loadings)[self.free]

    def parameters(self, point: Array) -> tuple[Variance, Array, Array]:
        """The variance's parameters, the loadings, and every coordinate, free or not."""
        full = np.zeros(_FIELDS + self.data.terms)
        full[self.free] = self.box.clip(point)
        mu, phi, sigma, gap, p01, p10, gamma = full[:_FIELDS].tolist()
        chances = math.sin(p01) ** 2, math.sin(p10) ** 2
        return Variance(mu, math.sin(phi), sigma**2, gap, *chances, gamma), full[_FIELDS:], full

    def _filter(self, at: Variance, loadings: Array) -> tuple[Grid, GridFilter, Array]:
        data, grid = self.data, Grid(at, self.regimes, self.rough)
        residuals = data.change - np.einsum("j,jt->t", loadings, data.basis)
        sizes = np.sqrt(residuals * residuals + data.rounding)
        scale = np.exp((at.gamma * data.level).clip(-100, 100)) if at.gamma else None
        return grid, GridFilter(grid.chain, sizes, scale), residuals / np.maximum(sizes, 1e-150)

    def loglik(self, at: Variance, loadings: Array) -> float:
        return self._filter(Variance(*np.clip(at, _LOWEST, _HIGHEST)), loadings)[1].loglik()

    def __call__(self, point: Array) -> tuple[float, Array]:
        at, loadings, full = self.parameters(point)
        grid, kernel, size_by_residual = self._filter(at, loadings)
        derivatives = kernel.derivatives()
        by_gamma = np.einsum("t,t->", derivatives.scale, self.data.level)
        by_loading = -np.einsum(
            "jt,t->j", self.data.basis, derivatives.residuals * size_by_residual
        )
        gradient = np.array([*grid.score(derivatives), by_gamma, *by_loading])
        gradient[1] *= math.cos(full[1])
        gradient[4:6] *= np.sin(2 * full[4:6])
        return derivatives.loglik, gradient[self.free]

    def maximise(self, start: Array) -> tuple[Array, float]:
        factor = np.diag(self.roots)
        return optimise.maximise(self, start, factor, self.box.constraints, tolerance=1e-4)[:2]

    def outer(self, point: Array) -> Array:
        """The sum of the outer products of the scores."""

        def by_date(at: Array) -> Array:
            return self._filter(*self.parameters(at)[:2])[1].run().loglik

        return outer_product(self.box.differences(by_date, point, 0.01 / self.roots))

    def best_of(self, starts: list[Array], options: FitOptions) -> Array:
        optima = []
        with parallel.progress_bar(len(starts), "searching", options.progress, "starts") as bar:
            for optimum in parallel.in_threads(self.maximise, starts, options.n_jobs):
                optima.append(optimum)
                bar.update()
        # The first of those that tie, so that rounding error does not choose among them.
        top = max(value for _, value in optima)
        return next(point for point, value in optima if value > top - 2e-3)


def _starts(data: Scaled, problem: Problem, options: FitOptions) -> list[Array]:
    if options.initial is not None:
        data.setup.check(options.initial)
        matrix, offset = data.to_user()
        moves = options.initial[-len(offset) :] - offset
        given = np.linalg.lstsq(matrix, moves, rcond=None)[0].astype(np.float64)
        start = problem.point(Variance(*given[:_FIELDS]), given[_FIELDS:])
        return [problem.box.clip(start)]
    single = Problem(data, regimes=False, rough=True)
    mu = float(np.log(np.median(data.change**2 + data.rounding) / 0.455 + 1e-4))
    loadings = np.zeros(data.terms)
    starts = [single.point(Variance(mu, *pair, gamma=0.5), loadings) for pair in _STARTS]
    if not problem.regimes:
        return starts
    at, loadings, _ = single.parameters(single.best_of(starts, options))
    # With no gap the regimes change nothing, so the larger model can never do worse.
    starts = [problem.point(at._replace(p01=0.1, p10=0.1), loadings)]
    for gap, p01, p10, phi in _REGIME_STARTS:
        mu = at.mu - gap * p01 / (p01 + p10)
        dynamics = (phi, 0.5) if phi else ((1 + at.phi) / 2, max(at.sigma2 / 3, 0.003))
        starts.append(problem.point(Variance(mu, *dynamics, gap, p01, p10, at.gamma), loadings))
    return starts


def estimate(data: Scaled, names: tuple[str, ...], options: FitOptions) -> Estimate:
    rough, problem = (Problem(data, data.setup.regimes, flag) for flag in (True, False))
    point = rough.best_of(_starts(data, rough, options), options)
    ridge = np.diag(1e-4 * problem.roots**2)
    factor = np.linalg.cholesky(rough.outer(point) + ridge)
    point = optimise.maximise(problem, point, factor, problem.box.constraints)[0]
    hessian, outer = problem.box.hessian(problem, point, 0.01 / problem.roots), problem.outer(point)
    sides, bounds = problem.box.binding(point, 0.02 / problem.roots)
    held, labels = sides[0] | sides[1], problem.labels
    gain = optimise.expected_gain(problem(point)[1], outer + ridge, ~held)
    warnings: tuple[str, ...] = ()
    if not gain < 1e-3:
        warnings = ("the search stopped short of a maximum; try initial=, or method='mcmc'",)

    at, loadings, full = problem.parameters(point)
    stretch = np.ones(len(full))
    stretch[1:3], stretch[4:6] = (math.cos(full[1]), 2 * full[2]), np.sin(2 * full[4:6])
    matrix, offset = data.to_user()
    # With no gap the chances mean nothing, and with no sigma2 neither does phi.
    absent = {labels[i] for i in np.flatnonzero(sides[0])}
    idle = [_NEEDS.get(label) in absent for label in labels]
    for information in (hessian, outer):
        information[idle] = information[:, idle] = 0
    jacobian = (matrix * stretch)[:, problem.free]
    values, covariances = data.fit.joined(
        matrix @ np.append(at, loadings) + offset,
        covariance.covariances(hessian, outer, np.eye(len(point))[held], jacobian),
    )
    extra = {"tick": data.tick}
    return Estimate(names, values, "maximum likelihood", covariances, warnings, bounds, extra)
