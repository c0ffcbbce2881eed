"""The posterior density of the parameters alone, at many points at once.

A point has a coordinate for each free parameter and then for each loading of the drift, and none is
bounded. The first is a typical log variance, which the data fix better than they fix ``mu``.
"""

import copy
from typing import Any

import numpy as np
from scipy import special

from ratevol._kernels import square_root
from ratevol._kernels.mcmc import LANES, MOST_NODES, Marginal
from ratevol._kernels.types import Array
from ratevol.core.system import parallel
from ratevol.models.sv.grid import Grid
from ratevol.models.sv.priors import SVPriors
from ratevol.models.sv.setup import Scaled, Variance

FIELDS = len(Variance._fields)
# Beyond these the arithmetic fails, so the priors are cut there.
_LIMITS = {
    "mu": (-100, 100), "phi": (-12.2, 12.2), "sigma2": (-36, 6.9), "gap": (-30, 3.68),
    "p01": (-20, 20), "p10": (-20, 20), "gamma": (-10, 20), "rho": (-7.6, 7.6), "nu": (-7, 30),
}  # fmt: skip
# States times dates in one call of the kernel, between which Ctrl-C works: a few milliseconds.
_SLICE = 2e7
# What a state costs in the kernel with leverage, and in the grid filter, beside a plain one.
_LEVERAGE_COST, _EXACT_COST = 6, 30


class Posterior:
    """`exact` turns from the quick kernel to the grid filter that results use."""

    def __init__(
        self, data: Scaled, priors: SVPriors, n_jobs: int | None = None, *, exact: bool = False
    ) -> None:
        # Rounded to the kernel's precision, the data are the same in any unit of the rates.
        setup, data = data.setup, copy.copy(data)
        for name in ("change", "rounding", "level", "basis"):
            setattr(data, name, getattr(data, name).astype(np.float32).astype(np.float64))
        self.data, self.priors, self.n_jobs, self.exact = data, priors, n_jobs, exact
        self.names = setup.table.names
        self.size = len(self.names) + data.terms
        limits = [_LIMITS[name] for name in self.names] + [(-1e3, 1e3)] * data.terms
        self._low, self._high = np.transpose(limits)
        self.work = 0.0
        """The states times dates that have been filtered, weighted by their cost."""
        self._kernel = Marginal(
            data.change, data.rounding, data.level, data.basis, regimes=setup.regimes,
            levels=setup.gamma is None, heavy=setup.heavy, leverage=setup.leverage,
        )  # fmt: skip

    def _above_mu(self, gap: Any, p01: Any, p10: Any, nu: Any) -> Any:
        """The first coordinate less mu: the regimes' mean effect, and the t's log squared scale."""
        if self.priors.mu[1] < 0.1:  # so firm a prior fixes mu better than the data fix that sum
            return 0.0
        return gap * p01 / (p01 + p10) + np.log1p(-2 / np.where(nu, nu, np.inf))

    def parameters(self, points: Array) -> Array:
        """For each point, the fields of `Variance` and then the loadings."""
        points = points.clip(self._low, self._high)
        at = {name: np.zeros(len(points)) for name in Variance._fields} | {
            "p10": 1 + 0 * points[:, 0]
        }
        for name, values in zip(self.names, points.T, strict=False):
            at[name] = _FROM_POINT.get(name, np.array)(values)
        at["mu"] -= self._above_mu(at["gap"], at["p01"], at["p10"], at["nu"])
        return np.column_stack([*at.values(), points[:, len(self.names) :]])

    def point(self, at: Variance, loadings: Array | None = None) -> Array:
        """The inverse of `parameters`, for one point."""
        used = Variance(**{name: getattr(at, name) for name in self.names})
        used = used._replace(mu=at.mu + self._above_mu(used.gap, used.p01, used.p10, used.nu))
        own = [_TO_POINT.get(name, float)(getattr(used, name)) for name in self.names]
        return np.concatenate([own, np.zeros(self.data.terms) if loadings is None else loadings])

    def log_prior(self, points: Array) -> Array:
        """As a density of the coordinates, less a constant."""
        values = self.parameters(points)
        own = {name: values[:, Variance._fields.index(name)] for name in self.names}
        logs = self.priors._log_density(own, values[:, FIELDS:])
        if "gap" in own:
            logs += np.log(own["gap"])
        return np.where(((points > self._low) & (points < self._high)).all(axis=1), logs, -np.inf)

    def log_density(self, points: Array) -> Array:
        logs = self.log_prior(points)
        if (inside := logs > -np.inf).any():
            logs[inside] += self.loglik(points[inside])
        return logs

    def loglik(self, points: Array, *, by_block: bool = False) -> Array:
        """With `by_block`, each point has a row of the terms that blocks of dates add."""
        values = self.parameters(points)
        if self.exact:
            terms = self.exact_terms(points, rough=by_block)
            return np.array(terms if by_block else [each.sum() for each in terms])
        table = self._with_nodes(values)
        nodes = table[:, -2] + table[:, -1] + 1
        too_wide = nodes > MOST_NODES
        table[too_wide, -2:], nodes[too_wide] = 0, 1
        order = np.argsort(nodes, kind="stable")
        work = np.cumsum(nodes[order] * self._cost)
        self.work += work[-1]
        cuts = LANES * (1 + np.flatnonzero(np.diff(work[::LANES] // _SLICE)))

        def run(rows: Any) -> Array:
            return self._kernel.loglik(table[rows], values[rows, FIELDS:], by_block=by_block)

        found = np.concatenate(list(parallel.in_threads(run, np.split(order, cuts), self.n_jobs)))
        found[order] = found.copy()
        found[too_wide] = -np.inf
        return found

    def exact_terms(self, points: Array, *, rough: bool = False) -> list[Array]:
        """For each point, what each date adds to the likelihood of the grid filter."""

        def run(row: Array) -> tuple[Array, int]:
            at = Variance(*row[:FIELDS].tolist())
            grid = Grid(at, self.data.setup.regimes, rough)
            return grid.filter(*self.data.observed(at, row[FIELDS:])).run().loglik, len(grid.nodes)

        found = list(parallel.in_threads(run, list(self.parameters(points)), self.n_jobs))
        self.work += sum(nodes for _, nodes in found) * self._cost * _EXACT_COST / 3
        return [terms for terms, _ in found]

    @property
    def _cost(self) -> int:
        setup = self.data.setup
        return (
            len(self.data.change) * (1 + setup.regimes) * (_LEVERAGE_COST if setup.leverage else 1)
        )

    def _extremes(self, values: Array) -> tuple[float, float]:
        """The least and the greatest log variance that the data suggest, near these parameters."""
        middle = np.median(values, axis=0)
        _, sizes, scale = self.data.observed(Variance(*middle[:FIELDS]), middle[FIELDS:])
        squares = sizes**2 if scale is None else sizes**2 / scale
        lowest = square_root.window_means(squares, 2, 2).min()
        return float(np.log(max(lowest, 1e-30))), float(np.log(max(squares.max(), 1e-30)))

    def _with_nodes(self, values: Array) -> Array:
        """The kernel's points. Nodes span the stationary distribution, as far as the data do."""
        mu, phi, sigma2, gap, _, _, _, rho, nu = values[:, :FIELDS].T
        sigma, sd = np.sqrt(sigma2), np.sqrt(sigma2 / (1 - phi * phi))
        spacing = 1 / np.sqrt((0.55 + 1.5 * rho * rho * sigma2) / (sigma2 * (1 - rho * rho)) + 0.9)
        tail, constant = np.zeros(len(nu)), np.full(len(nu), -0.5 * np.log(2 * np.pi))
        if self.data.setup.heavy:
            nu = np.minimum(nu, 1000)  # beyond which single precision fails
            tail, constant = 1 / nu, -special.betaln(0.5, nu / 2) - 0.5 * np.log(nu - 2)
        lowest, highest = self._extremes(values)
        below = np.minimum(6 * sd, mu + gap - lowest + 2 + 5 * sigma)
        above = np.minimum(8 * sd, highest - np.log1p(-2 * tail) - mu + 2 + 4 * sigma)
        sides = np.ceil(np.clip([below, above], 0, 50) / spacing)
        sides[:, phi < 0] = sides[:, phi < 0].max(axis=0, initial=0)
        return np.column_stack([values[:, : FIELDS - 1], tail, constant, spacing, *sides])


_TO_POINT = {
    **dict.fromkeys(("phi", "rho"), lambda value: 2 * np.arctanh(value)),
    **dict.fromkeys(("sigma2", "gap"), np.log),
    **dict.fromkeys(("p01", "p10"), special.logit),
    "nu": lambda value: np.log(value - 2),
}
_FROM_POINT = {
    **dict.fromkeys(("phi", "rho"), lambda x: np.tanh(x / 2)),
    **dict.fromkeys(("sigma2", "gap"), np.exp),
    **dict.fromkeys(("p01", "p10"), special.expit),
    "nu": lambda x: 2 + np.exp(x),
}
