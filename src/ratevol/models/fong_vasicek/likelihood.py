"""Maximum likelihood."""

import numpy as np
import numpy.typing as npt

from ratevol._kernels import square_root
from ratevol._kernels.types import Array
from ratevol.core.estimation import covariance, driver
from ratevol.core.estimation.estimate import Estimate
from ratevol.core.estimation.likelihood import Likelihood
from ratevol.core.estimation.regression import outer_product
from ratevol.models._grid import GridFilter
from ratevol.models.fong_vasicek.filtering import Filtering
from ratevol.models.fong_vasicek.lattice import MAX_NODES, Lattice
from ratevol.models.fong_vasicek.process import NAMES, Coordinates, Parameters

# Pairs of decay and degrees of freedom; the search starts from the likeliest.
_STARTS = ((0.01, 1.5), (0.05, 0.5), (0.05, 3.0), (0.05, 30.0), (0.5, 1.0), (0.5, 10.0))
_STRETCHES, _STRETCH = 16, 250


class Problem(Likelihood):
    """The log-likelihood on a lattice, or else on one that suits each point.

    Any lattice that suits a point gives the same value, so the gradient may hold the nodes still.
    """

    tolerances, central = (1e-7, 1e-7), False

    def __init__(
        self, space: Coordinates, transition: str, rounding: float, lattice: Lattice | None = None
    ) -> None:
        self.space, self.table, self.margin = space, space.table, space.margin
        self._transition, self._rounding = transition, rounding / space.unit**2
        self._lattice, self.max_calls = lattice, 40 if lattice else 160

    def on(self, lattice: Lattice) -> "Problem":
        return Problem(self.space, self._transition, self._rounding * self.space.unit**2, lattice)

    def to_user(self, theta: Array) -> tuple[Array, Array]:
        return np.array(self.space.to_user(theta)), self.space.jacobian(theta)

    def from_user(self, values: Array) -> Array:
        return self.space.from_user(Parameters.checked(values))

    def filtering(self, theta: Array) -> Filtering:
        process, residuals = self.space.process(theta), self.space.residuals(theta)
        return Filtering(process, self._transition, residuals, self._rounding)

    def gradient(self, theta: Array) -> tuple[float, Array]:
        box, lattice = self.space.box, self._lattice
        filtering = self.filtering(np.clip(theta, box.low - 1e-3, box.high + 1e-3))
        nodes = lattice or filtering.first_lattice
        for _ in range(4):
            grid, kernel = filtering.on(nodes)
            derivatives = kernel.derivatives()
            wider = nodes.widened(*(derivatives.band[[0, -1]].sum(axis=1) > 1e-6).tolist())
            if lattice or wider == nodes or wider.nodes > MAX_NODES // 2:
                break
            nodes = wider
        drift = (
            -derivatives.residuals.sum(),
            -np.einsum("t,t->", derivatives.residuals, self.space.levels),
        )
        return derivatives.loglik, np.concatenate([drift, grid.gradient(derivatives)])

    def outer(self, theta: Array, dates: npt.NDArray[np.intp] | slice = slice(None)) -> Array:
        """The sum of the outer products of the scores, which come from differences."""
        filtering = self.filtering(theta)
        grid = filtering.on(self._lattice or filtering.first_lattice)[0]
        base = GridFilter(grid.chain, filtering.residuals[dates], None, self._rounding).run().loglik
        scores = []
        for i, step in enumerate([1e-7, 1e-7 / np.abs(self.space.levels).max(), 1e-5, 1e-5, 1e-5]):
            moved = self.filtering(theta + step * np.eye(5)[i])
            chain = grid.chain if i < 2 else grid.at(moved.process)
            terms = GridFilter(chain, moved.residuals[dates], None, self._rounding).run().loglik
            scores.append((terms - base) / step)
        return outer_product(np.array(scores))

    def information(self, theta: Array, outer: Array | None = None) -> Array:
        if outer is None:
            dates = self._excerpt()
            outer = self.outer(theta, dates) * (len(self.space.changes) / len(dates))
        return outer + np.diag(1e-9 * outer.diagonal() + 0.25)

    def _excerpt(self) -> npt.NDArray[np.intp]:
        """Stretches from all over a long sample, which are enough to set a search going."""
        size = len(self.space.changes)
        if size <= _STRETCHES * _STRETCH:
            return np.arange(size)
        firsts = np.linspace(0, size - _STRETCH, _STRETCHES).astype(np.intp)
        return (firsts[:, None] + np.arange(_STRETCH)).ravel()

    def start(self) -> Array:
        """The drift by weighted least squares, and the likeliest of a few processes."""
        space = self.space
        local = square_root.window_means(space.changes**2, 10, 10) + self._rounding + 1e-4
        design = np.array([np.ones_like(local), space.levels])
        moments = np.einsum("it,jt->ij", design / local, np.vstack([design, space.changes]))
        slope = np.linalg.lstsq(moments[:, :2], moments[:, 2], rcond=None)[0][1]
        slope = np.clip(slope, space.box.low[1], space.box.high[1])
        drift = (moments[0, 2] - slope * moments[0, 1]) / moments[0, 0]
        level = np.mean(space.residuals(np.array([drift, slope])) ** 2) + 1e-6
        tries = [[drift, slope, *np.log([level, *pair])] for pair in _STARTS]

        def value(theta: Array) -> float:
            filtering = self.filtering(theta)
            return filtering.on(filtering.first_lattice)[1].loglik()

        return max(self.table.clip(np.array(tries)), key=value)

    def unbounded(self, theta: Array) -> bool:
        """Below one degree of freedom, the density of an unrounded change has a pole at zero."""
        return not self._rounding and self.space.process(theta).freedom < 1

    def search(self, start: Array | None) -> Array:
        """A maximum, with the lattice following the search."""
        return self.table.clip(driver.best_of(self, [self.start() if start is None else start]))


def estimate(problem: Problem, nodes: int | None, theta: Array) -> Estimate:
    """The estimate, from where `Problem.search` ended."""
    if problem.unbounded(theta):
        warning = "the likelihood is unbounded where the variance clings to zero; use tick='auto'"
        unknown = dict.fromkeys(covariance.KINDS, np.full((5, 5), np.nan))
        return Estimate(NAMES, problem.to_user(theta)[0], "maximum likelihood", unknown, (warning,))
    for _ in range(2):
        # A grid's error changes slowly with the parameters, so a small one hardly moves the peak.
        lattice = problem.filtering(theta).settle(nodes, tolerance=0.02, doublings=3)[0]
        found = driver.maximum(problem.on(lattice), theta)
        # A long way from where it was made, the lattice may no longer suit.
        if np.abs(found.point - theta)[2:].max() < 0.1 and found.converged:
            break
        theta = found.point
    return driver.estimate(found, NAMES)
