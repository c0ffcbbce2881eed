"""Filtering residuals on a lattice that is wide enough and fine enough for them."""

import math
from dataclasses import dataclass

import numpy as np

from ratevol._kernels import square_root
from ratevol._kernels.types import Array
from ratevol.core.errors import DataError
from ratevol.core.system.lazy import cached_property
from ratevol.models._grid import GridFilter, Run
from ratevol.models.fong_vasicek.lattice import MAX_NODES, Discretisation, Lattice
from ratevol.models.fong_vasicek.process import Process

# The data have left a lattice when some date's filtered mass on an outermost node is this much.
_EDGE = 1e-9
# A lattice is fine enough when doubling its nodes moves the log-likelihood by less than this.
_TOLERANCE = 2e-4
# A result is doubtful when that moves it by more than this.
_COARSE = 0.05


@dataclass(frozen=True, eq=False)
class Filtering:
    """A process and its residuals."""

    process: Process
    transition: str
    residuals: Array
    rounding: float

    def on(self, lattice: Lattice) -> tuple[Discretisation, GridFilter]:
        grid = Discretisation(lattice, self.process, self.transition)
        return grid, GridFilter(grid.chain, self.residuals, None, self.rounding)

    @cached_property
    def first_lattice(self) -> Lattice:
        squares = self.residuals**2
        faintest = self.rounding or float(squares.min(initial=self.process.level))
        peak = float(square_root.window_means(squares, 5, 5).max(initial=0))
        return Lattice.around(self.process, self.transition, faintest, peak)

    def follow(self, lattice: Lattice) -> tuple[Lattice, Run]:
        """Filter, widening the lattice whenever the data leave it.

        What came before that date is kept, so that no figure depends on later data.
        """
        run = self.on(lattice)[1].run()
        while True:
            spills = run.edges > _EDGE
            wider = lattice.widened(bool(spills[:, 0].any()), bool(spills[:, 1].any()))
            if wider == lattice:
                return lattice, run
            if wider.nodes > MAX_NODES:
                raise DataError(
                    f"at these parameters the changes are too far from the variance nu for a grid "
                    f"of {MAX_NODES} nodes to follow; check that the parameters and all the rates "
                    "are in the same units"
                )
            # A lattice that reaches zero has nothing below it to spill into.
            left = int(np.argmax(spills[:, 1] | (spills[:, 0] & (wider.start < lattice.start))))
            lattice, old, run = wider, run, self.on(wider)[1].run()
            run.loglik[:left], run.variance[: left + 1] = (
                old.loglik[:left],
                old.variance[: left + 1],
            )
            run.edges[:left] = 0

    def error(self, lattice: Lattice, loglik: float) -> float:
        """How far doubling the nodes moves the log-likelihood."""
        return abs(self.on(lattice.resized(2 * lattice.nodes))[1].loglik() - loglik)

    def settle(
        self, nodes: int | None, tolerance: float = _TOLERANCE, doublings: int = 5
    ) -> tuple[Lattice, float | None]:
        """A lattice that holds the data, with that many nodes or else with enough.

        The second comes with its error.
        """
        lattice, run = self.follow(self.first_lattice)
        if nodes is not None:
            return lattice.resized(nodes), None
        loglik, error = float(run.loglik.sum()), math.inf
        for left in reversed(range(doublings)):
            finer = lattice.resized(2 * lattice.nodes)
            coarse, loglik = loglik, self.on(finer)[1].loglik()
            before, error = error, abs(loglik - coarse)
            # Where the likelihood is infinite, no grid is fine enough.
            hopeless = error > max(before / 2, _COARSE)
            if error < tolerance or hopeless or not left or 2 * finer.nodes > MAX_NODES:
                break
            lattice = finer
        return lattice, error

    def warnings(self, lattice: Lattice, error: float | None) -> tuple[str, ...]:
        if error is None:
            error = self.error(lattice, self.on(lattice)[1].loglik())
        if error < _COARSE:
            return ()
        return (
            f"a grid of {lattice.nodes} nodes is too coarse: doubling it moves the log-likelihood "
            f"by {error:.2g}",
        )
