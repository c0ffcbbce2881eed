"""Maximum likelihood on the grid, from several starts."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ratevol._kernels.types import Array
from ratevol.core.estimation import driver
from ratevol.core.estimation.estimate import Estimate
from ratevol.core.estimation.likelihood import Likelihood
from ratevol.core.estimation.parameters import Parameters, drift_rows
from ratevol.core.estimation.regression import outer_product
from ratevol.core.model import FitOptions
from ratevol.models._grid import GridFilter
from ratevol.models.sv.grid import Grid
from ratevol.models.sv.setup import Scaled, Variance

# phi and sigma2: persistent, very persistent, and mostly heavy tails.
STARTS = ((0.95, 0.1), (0.99, 0.01), (0.4, 0.6))
# gap, p01 and p10, and the phi to try (None: that of one regime). Brief bursts, brief lulls, rare
# jumps, long spells beside a persistent x, a few crises, and long spells in place of one.
REGIME_STARTS = (
    (1.5, 0.05, 0.4, None),
    (2.0, 0.4, 0.1, None),
    (3.0, 0.01, 0.7, None),
    (1.5, 0.02, 0.02, None),
    (3.5, 0.001, 0.02, None),
    (2.5, 0.01, 0.03, 0.6),
)
# The root of a rough information in one observation, which sets the size of the first steps.
_ROOTS = Variance(0.15, 1.0, 1.0, 0.15, 0.8, 0.3, 0.15, 0.3, 0.7)._asdict()
# With no gap the chances mean nothing, and with no sigma2 neither do phi and rho.
_NEEDS = {"phi": "sigma2", "rho": "sigma2", "p01": "gap", "p10": "gap"}


class Problem(Likelihood):
    """The likelihood of scaled data. A `rough` one is for comparing starts."""

    def __init__(
        self, data: Scaled, regimes: bool, rough: bool = False, held: Mapping[str, float] = {}
    ) -> None:
        self.data, self.regimes, self.rough, self.least_squares = data, regimes, rough, data.fit
        own = replace(data.setup, regimes=regimes).table
        self.table = Parameters([*drift_rows(data.means), *own.rows]).holding(held)
        self.drift = slice(data.terms)
        roots = np.array([_ROOTS.get(name, 2.0) for name in self.table.names])
        self._roots = roots * math.sqrt(len(data.change))
        self.margin = 0.02 / self._roots

    def point(self, at: Variance, loadings: Array) -> Array:
        return self.table.clip(
            self.table.start(at._asdict() | dict(zip(self.data.means, loadings, strict=True)))
        )

    def parameters(self, point: Array) -> tuple[Variance, Array, Array]:
        """The variance's parameters, the loadings, and the derivative of each by its coordinate."""
        values, derivatives = self.table.from_search(self.table.clip(point))
        own = {name: at for name, at in self.table.named(values).items() if name in _ROOTS}
        return Variance(**own), values[self.drift], derivatives

    def filter(self, point: Array) -> tuple[Grid, GridFilter, Array]:
        at, loadings, _ = self.parameters(point)
        if self.data.setup.leverage and not at.rho:
            at = at._replace(rho=1e-300)  # the band has no derivative by rho
        grid = Grid(at, self.regimes, self.rough)
        residuals, sizes, scale = self.data.observed(at, loadings)
        return grid, grid.filter(residuals, sizes, scale), residuals / np.maximum(sizes, 1e-150)

    def gradient(self, point: Array) -> tuple[float, Array]:
        data, (grid, kernel, size_by_residual) = self.data, self.filter(point)
        derivatives = kernel.derivatives()
        by_residual = derivatives.residuals * size_by_residual + derivatives.shocks
        by_loading = -np.einsum("jt,t->j", data.basis, by_residual)
        own = grid.score(derivatives) | {"gamma": np.einsum("t,t->", derivatives.scale, data.level)}
        _, loadings, stretch = self.parameters(point)
        stretch[self.table["sigma2"]] = 1  # the grid's score is by its root already
        if data.setup.heavy:
            own["nu"], stretch[self.table["nu"]] = self._by_tail(grid.at, loadings), 1
        gradient = [*by_loading, *(own[name] for name in self.table.names[data.terms :])]
        return derivatives.loglik, stretch * gradient

    def _by_tail(self, at: Variance, loadings: Array) -> float:
        """The derivative by 1 / nu. The nodes do not move with it, so a difference is accurate."""
        step = min(1e-5, at.tail / 2, (0.5 - at.tail) / 2)
        above, below = (
            Grid(at._replace(nu=1 / tail), self.regimes, self.rough)
            .filter(*self.data.observed(at, loadings))
            .loglik()
            for tail in (at.tail + step, at.tail - step)
        )
        return (above - below) / (2 * step)

    def outer(self, point: Array) -> Array:
        def by_date(at: Array) -> Array:
            return self.filter(at)[1].run().loglik

        return outer_product(self.constraints.differences(by_date, point, 0.01 / self._roots))

    def information(self, point: Array, outer: Array | None = None) -> Array:
        if self.rough:
            return np.diag(self._roots**2)
        if outer is None:
            outer = Problem(self.data, self.regimes, True, self.table.held).outer(point)
        return outer + np.diag(1e-4 * self._roots**2)

    def steps(self, outer: Array, places: list[int] | slice) -> Array:
        return 0.01 / self._roots[places]

    def _mu_shift(self, values: Array) -> float:
        gamma = self.table.named(values).get("gamma", self.data.setup.gamma or 0.0)
        return self.data.centre - gamma * self.data.mean_log_level

    def to_user(self, point: Array) -> tuple[Array, Array]:
        table, drift = self.table, self.drift
        values, derivatives = table.from_search(table.clip(point))
        jacobian = np.diag(derivatives)
        values[table["mu"]] += self._mu_shift(values)
        jacobian[table["mu"], table["gamma"]] = -self.data.mean_log_level
        if self.data.terms:
            values[drift], jacobian[drift, drift] = self.data.fit.moved(point[drift])
        return values, jacobian

    def from_user(self, values: Array) -> Array:
        point = self.table.to_search(values)
        point[self.table["mu"]] -= self._mu_shift(values)
        if self.data.terms:
            point[self.drift] = self.data.fit.steps_to(values[self.drift])
        return point


def typical_log_variance(data: Scaled) -> float:
    return float(np.log(np.median(data.change**2 + data.rounding) / 0.455 + 1e-4))


def _starts(data: Scaled, problem: Problem, options: FitOptions) -> list[Array]:
    if options.initial is not None:
        data.setup.check(options.initial)
        return [problem.table.clip(problem.from_user(options.initial[-len(problem.table) :]))]
    single = Problem(data, regimes=False, rough=True)
    mu = typical_log_variance(data)
    loadings = np.zeros(data.terms)
    starts = [single.point(Variance(mu, *pair, gamma=0.5, nu=8.0), loadings) for pair in STARTS]
    if not problem.regimes:
        return starts
    at, loadings, _ = single.parameters(
        driver.best_of(single, starts, options.n_jobs, options.progress)
    )
    # With no gap the regimes change nothing, so the larger model can never do worse.
    starts = [problem.point(at._replace(p01=0.1, p10=0.1), loadings)]
    for gap, p01, p10, phi in REGIME_STARTS:
        mu = at.mu - gap * p01 / (p01 + p10)
        dynamics = (phi, 0.5) if phi else ((1 + at.phi) / 2, max(at.sigma2 / 3, 0.003))
        starts.append(problem.point(Variance(mu, *dynamics, gap, p01, p10, *at[6:]), loadings))
    return starts


def estimate(
    data: Scaled, names: tuple[str, ...], held: Mapping[str, float], options: FitOptions
) -> Estimate:
    rough, problem = (Problem(data, data.setup.regimes, flag, held) for flag in (True, False))
    start = driver.best_of(rough, _starts(data, rough, options), options.n_jobs, options.progress)
    found = driver.maximum(problem, start)
    low = problem.table.named(found.point - problem.table.box.low - problem.margin)
    idle = [
        name in _NEEDS and (low[_NEEDS[name]] < 0 or held.get(_NEEDS[name]) == 0)
        for name in found.free.names
    ]
    for information in (found.top.hessian, found.top.outer):
        information[idle] = information[:, idle] = 0
    result = driver.estimate(found, names, remedy="; try initial=, or method='mcmc'")
    return replace(result, extra={"tick": data.tick})
