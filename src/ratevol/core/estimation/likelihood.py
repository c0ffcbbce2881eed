"""What a model gives the maximum-likelihood driver, and the same with some parameters held."""

import math
from abc import ABC, abstractmethod

import numpy as np

from ratevol._kernels.types import Array
from ratevol.core.estimation.optimise import Constraints, Optimum
from ratevol.core.estimation.parameters import Parameters
from ratevol.core.estimation.regression import LeastSquares
from ratevol.core.system.lazy import cached_property


class Likelihood(ABC):
    """A log-likelihood over unit-free coordinates, one for each row of `table`."""

    table: Parameters
    least_squares: LeastSquares | None = None
    """The drift's; its coefficients precede the table's parameters if it holds them."""
    tied: tuple[str, ...] = ()
    """Parameters that `hold` makes follow the others."""
    kinked: tuple[str, ...] = ()
    """Parameters in which the likelihood has kinks."""
    tolerances = (1e-4, 1e-8)
    """The rise at which scipy stops: to compare starts, and to report a maximum."""
    settled = (1e-3, 1e-3)
    """A maximum promises no greater rise than the first; the second, if scipy accepted it."""
    margin: Array | float = 1e-7
    """A coordinate so near to a limit is on it."""
    max_calls = math.inf
    """On a ragged likelihood every line search runs to its limit, so calls may be limited."""
    central = True
    """Whether the Hessian needs central differences."""

    @abstractmethod
    def gradient(self, point: Array) -> tuple[float, Array]:
        """The log-likelihood and its gradient."""

    @abstractmethod
    def outer(self, point: Array) -> Array:
        """The sum of the outer products of the scores."""

    @abstractmethod
    def to_user(self, point: Array) -> tuple[Array, Array]:
        """The table's parameters in the user's units, and their Jacobian."""

    @abstractmethod
    def from_user(self, values: Array) -> Array:
        """The inverse of `to_user`."""

    @cached_property
    def constraints(self) -> Constraints:
        return self.table.constraints

    def information(self, point: Array, outer: Array | None = None) -> Array:
        """What sizes the first steps. The ridge keeps them short where no score sees anything."""
        return (self.outer(point) if outer is None else outer) + np.eye(len(point))

    def steps(self, outer: Array, places: list[int] | slice) -> Array:
        """For differences of the gradient, along the coordinates at these places."""
        return 3e-4 / np.sqrt(outer.diagonal() + 1)

    def newton(
        self, start: Array, constraints: Constraints, tolerance: float, max_steps: int,
        subspace: Array | None = None,
    ) -> Optimum | None:  # fmt: skip
        """Compiled Newton steps, if it has them. `subspace` is an origin, then a basis."""
        return None

    def is_ragged(self) -> bool:
        """Whether its kinks make so many maxima that reaching one of them proves nothing."""
        return False

    def hold(self, point: Array) -> Array:
        """The point whose held parameters have their values, with its free coordinates kept."""
        places, point = [self.table.place[name] for name in self.table.held], point.copy()
        for _ in places:  # one coordinate may enter another's parameter
            values = self.to_user(point)[0]
            values[places] = list(self.table.held.values())
            point[places] = self.from_user(values)[places]
        return point


class Free:
    """A likelihood over its free coordinates, around a point.

    The held coordinates follow the free ones: along a plane, unless it is `curved`, as where a
    held omega meets a free gamma. The constraints are those on the tangent plane at the point.
    """

    def __init__(self, whole: Likelihood, point: Array) -> None:
        self.whole, table = whole, whole.table
        bound = (*table.held, *whole.tied)
        self.names = [name for name in table.names if name not in bound] if bound else table.names
        self.places = [table.place[name] for name in self.names] if bound else slice(None)
        self.constraints, self.curved = whole.constraints, False
        self._anchor, self._subspace = point, None
        if not bound:
            return
        start = point[self.places]
        here, beside = self._lift(start), self._lift(start + 1e-3)
        basis = np.eye(len(point))[self.places]
        if np.abs(beside - here - 1e-3 * basis.sum(axis=0)).max() > 1e-14:
            basis = self._tangent(start)
        self._subspace = np.vstack([here - start @ basis, basis])
        miss = beside - here - 1e-3 * basis.sum(axis=0)
        self.curved = bool(np.abs(miss).max() > 1e-11 * (1 + np.abs(here).max()))
        self.constraints = whole.constraints.within(self._subspace[0], basis)

    def _lift(self, free: Array) -> Array:
        point = self._anchor.copy()
        point[self.places] = free
        return self.whole.hold(point)

    def _tangent(self, free: Array) -> Array:
        basis = np.empty((len(free), len(self._anchor)))
        for row, move in zip(basis, 1e-4 * np.eye(len(free)), strict=True):
            row[:] = (self._lift(free + move) - self._lift(free - move)) / 2e-4
        basis[:, self.places] = np.eye(len(free))
        return basis

    def enter(self, point: Array) -> Array:
        """The nearest free coordinates that meet the constraints."""
        return self.constraints.nearest(point[self.places])

    def lift(self, free: Array) -> tuple[Array, Array | None]:
        """Every coordinate, and a row of their derivatives by each free one; None if all are."""
        if self._subspace is None:
            return free, None
        if self.curved:
            return self._lift(free), self._tangent(free)
        return self._subspace[0] + free @ self._subspace[1:], self._subspace[1:]

    def gradient(self, free: Array) -> tuple[float, Array]:
        # A failing line search can stray far outside, where a curved surface is not defined.
        if self.curved and self.constraints.slack(free).min(initial=0) < -0.1:
            return -math.inf, np.zeros(len(free))
        point, basis = self.lift(free)
        value, gradient = self.whole.gradient(point)
        return value, gradient if basis is None else basis @ gradient

    def matrices(self, free: Array, *, with_outer: bool) -> list[Array]:
        """The information, and the outer product of the scores if it is asked for."""
        point, basis = self.lift(free)
        outer = [self.whole.outer(point)] if with_outer else []
        both = [self.whole.information(point, *outer), *outer]
        return both if basis is None else [basis @ matrix @ basis.T for matrix in both]

    def newton(
        self, free: Array, tolerance: float, max_steps: int = 100, more: Constraints | None = None
    ) -> Optimum | None:
        if self.curved or not len(free):
            return None
        return self.whole.newton(
            free, more or self.constraints, tolerance, max_steps, self._subspace
        )
