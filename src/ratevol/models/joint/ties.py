"""How the rates' shocks go together: by a correlation, or as they did on past dates."""

from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np
from scipy import special

from ratevol._kernels import dcc
from ratevol._kernels.types import Array
from ratevol.core import checks
from ratevol.core.errors import DataError
from ratevol.core.estimation.estimate import Estimate
from ratevol.core.estimation.regression import outer_product
from ratevol.core.system.lazy import cached_property
from ratevol.models.joint.estimation import unit_diagonal, weights

# The fewest dates on which every rate must have a change.
FEWEST = 30
# How many past dates in a row a path replays.
BLOCK = 10


class Tie(Protocol):
    """`chosen` has the places of some of the rates. Draws have a row for each, and any scale."""

    def correlations(self, horizon: int) -> Array:
        """The expected matrix of each coming step."""
        ...

    def before(self, row: int) -> Array:
        """The matrix of a past step, given earlier scores."""
        ...

    def draws(self, chosen: Any, horizon: int, paths: int, rng: Any) -> Iterator[Array]:
        """For each coming step."""
        ...

    def past(
        self, chosen: Any, rows: Any, levels: Array, paths: int, rng: Any
    ) -> Iterator[tuple[Array, Array]]:
        """For each of these past steps, draws given earlier scores and their quantiles."""
        ...


class Correlated:
    """A normal or t copula, whose matrix follows DCC or one of its special cases."""

    def __init__(self, scores: Array, estimate: Estimate) -> None:
        extra, self._point = estimate.extra, weights(estimate.values[None])
        self._scores, self._target = scores / extra["sizes"], extra["target"]
        self._nu = None if extra["nu"] is None else checks.number("nu", extra["nu"], above=2)

    def _states(self, first: int) -> Array:
        """Q before each step from `first` on, the coming one included."""
        return dcc.run(self._scores, self._target, self._point, len(self._scores) - first)[2]

    @cached_property
    def _next(self) -> Array:
        return self._states(len(self._scores))[0]

    def correlations(self, horizon: int) -> Array:
        left = self._point.sum() ** np.arange(horizon)[:, None, None]
        return unit_diagonal(self._target + left * (self._next - self._target))

    def before(self, row: int) -> Array:
        return unit_diagonal(dcc.run(self._scores[:row], self._target, self._point)[2][0])

    def _spherical(self, size: int, paths: int, rng: Any) -> Array:
        draws: Array = rng.standard_normal((size, paths))
        return draws * np.sqrt(self._nu / rng.chisquare(self._nu, paths)) if self._nu else draws

    @staticmethod
    def _factors(matrices: Array, chosen: Any) -> Any:
        return np.linalg.cholesky(matrices[:, chosen][..., chosen] + 1e-10 * np.eye(len(chosen)))

    def draws(self, chosen: Any, horizon: int, paths: int, rng: Any) -> Iterator[Array]:
        for factor in self._factors(self.correlations(horizon), chosen):
            yield factor @ self._spherical(len(chosen), paths, rng)

    def past(
        self, chosen: Any, rows: Any, levels: Array, paths: int, rng: Any
    ) -> Iterator[tuple[Array, Array]]:
        quantiles = special.stdtrit(self._nu, levels) if self._nu else special.ndtri(levels)
        draws, states = self._spherical(len(chosen), paths, rng), self._states(rows[0])
        for factor in self._factors(unit_diagonal(states[rows - rows[0]]), chosen):
            yield factor @ draws, quantiles


class Replayed:
    """The scores of the last `window` dates on which every rate has one."""

    def __init__(self, scores: Array, window: int) -> None:
        self._rows = np.flatnonzero(np.isfinite(scores).all(axis=1))
        self._scores, self._window, self._end = scores[self._rows].T, window, len(scores)

    def _pool(self, row: int) -> Array:
        if (stop := int(np.searchsorted(self._rows, row))) < FEWEST:
            raise DataError(f"fewer than {FEWEST} earlier dates have a change of every rate")
        return self._scores[:, max(stop - self._window, 0) : stop]

    def before(self, row: int) -> Array:
        pool = self._pool(row)
        return unit_diagonal(outer_product(pool) + 1e-10 * np.eye(len(pool)))

    def correlations(self, horizon: int) -> Array:
        return np.tile(self.before(self._end), (horizon, 1, 1))

    def draws(self, chosen: Any, horizon: int, paths: int, rng: Any) -> Iterator[Array]:
        pool = self._pool(self._end)[chosen]
        # Paths that share a date keep one order in every rate.
        order = 1e-9 * rng.random(paths)
        for step in range(horizon):
            if not step % BLOCK:  # every date equally often
                firsts = rng.permutation(paths) + rng.integers(pool.shape[1])
            yield pool.take((firsts + step % BLOCK) % pool.shape[1], axis=1) + order

    def past(
        self, chosen: Any, rows: Any, levels: Array, paths: int, rng: Any
    ) -> Iterator[tuple[Array, Array]]:
        for row in rows:
            ranks = self._pool(row)[chosen].argsort().argsort()
            yield (ranks + 0.5) / ranks.shape[1], levels
