"""Where the nodes lie, and the Markov chain on them.

The nodes are evenly spaced in a variable u, and the root of the variance is
``scale * softplus(u - exp(knee - u))``. So they are even in the root where the variance is large,
since its steps all have about one size there; geometric near zero, where the density may be
singular; and below the `knee`, where the data cannot tell one variance from another, they rush to
zero. The map is smooth, so the trapezoid rule converges geometrically.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import special

from ratevol._kernels import square_root
from ratevol._kernels.types import Array
from ratevol.core import checks
from ratevol.models._grid import Chain, Derivatives
from ratevol.models.fong_vasicek.process import Process

MIN_NODES, MAX_NODES = 16, 4096
# The spacing of the root in standard deviations of its step, and of its logarithm near zero.
_SPACING, _LOG_SPACING = 0.7, 1 / 3
# A lattice that starts this far below its knee has reached zero.
_DEPTH = 2.1
# The band holds moves of up to so many standard deviations.
_REACH = 9.0


class Lattice(NamedTuple):
    """Nodes at ``u = start + k * step``."""

    scale: float
    knee: float
    start: float
    step: float
    nodes: int

    @classmethod
    def around(cls, process: Process, transition: str, faintest: float, peak: float) -> Self:
        """A first try, for data whose variance lies between about `faintest` and `peak`."""
        sd = math.sqrt(process.unit)
        if transition == "gaussian":
            sd = min(max(math.sqrt(process.gaussian[2]) / 2, 0.1 * sd), sd)
        scale = sd * _SPACING / _LOG_SPACING
        knee = math.log(min(max(math.sqrt(faintest), 1e-7 * sd), sd) / scale) - 1.2
        low, high = process.quantile(np.array([1e-15, 1 - 1e-11])).tolist()
        high = max(high, min(3 * peak, 3 * high), (math.sqrt(process.level) + _REACH * sd) ** 2)

        def place(variance: float) -> float:
            root = max(math.sqrt(variance) / scale, 1e-300)
            return root + math.log(-math.expm1(-root))

        start = place(low) if place(low) > knee + 1 else knee - _DEPTH
        nodes = max(math.ceil((place(high) - start) / _LOG_SPACING) + 1, MIN_NODES)
        lattice = cls(scale, knee, start, _LOG_SPACING, nodes)
        return lattice.resized(MAX_NODES // 4) if nodes > MAX_NODES // 4 else lattice

    @classmethod
    def from_saved(cls, saved: Mapping[str, Any]) -> Self:
        return cls(
            checks.number("scale", saved["scale"], above=0),
            knee := checks.number("knee", saved["knee"], above=-100, below=100),
            checks.number("start", saved["start"], above=knee - 2 * _DEPTH),
            checks.number("step", saved["step"], above=1e-4),
            checks.whole("nodes", saved["nodes"], MIN_NODES, MAX_NODES),
        )

    @property
    def reaches_zero(self) -> bool:
        return self.start < self.knee - _DEPTH + 1e-9

    def resized(self, nodes: int) -> Self:
        """The same range with that many nodes."""
        return self._replace(step=self.step * (self.nodes - 1) / (nodes - 1), nodes=nodes)

    def widened(self, down: bool, up: bool) -> Self:
        """These nodes, and a third as many again beyond either end."""
        more = self.nodes // 3
        room = math.ceil((self.start - self.knee + _DEPTH) / self.step - 1e-6)
        if self.start - room * self.step < self.knee - 2 * _DEPTH + 0.1:
            room -= 1  # one more of such coarse steps would underflow
        below = max(min(more, room), 0) if down else 0
        return self._replace(
            start=self.start - below * self.step, nodes=self.nodes + below + more * up
        )

    def variances(self) -> Array:
        return np.exp(self.at(np.arange(float(self.nodes)))[0]) ** 2

    def at(self, positions: Array) -> tuple[Array, Array]:
        """The logarithm of the root at these node numbers, and of that logarithm's spacing."""
        u = self.start + self.step * positions
        rush = np.exp(self.knee - u)
        bent = u - rush
        safe = np.maximum(bent, -40)  # from here down, softplus is the exponential
        log_soft = np.log(np.logaddexp(0, safe))
        spacing = math.log(self.step) + np.log1p(rush) + special.log_expit(safe) - log_soft
        return math.log(self.scale) + log_soft + (bent - safe), spacing


class Discretisation:
    """A process on a lattice."""

    def __init__(self, lattice: Lattice, process: Process, transition: str) -> None:
        self.lattice, self.process, self._exact = lattice, process, transition == "exact"
        self._log_root, self._log_spacing = lattice.at(np.arange(float(lattice.nodes)))
        self._root = np.exp(self._log_root)
        self.variance = self._root**2
        if lattice.reaches_zero:
            depth = math.log(100 / min(process.freedom, 1))
            below, spacing = lattice.at(-np.arange(depth / lattice.step + 1))
            self._tail = below - below[0], spacing
        self._place_band()
        self.chain = Chain(
            self._first, self._band(process), self.variance[None], self._initial(process)[None]
        )

    def _place_band(self) -> None:
        process, nodes = self.process, self.lattice.nodes
        mean = process.inflow + process.keep * self.variance
        if self._exact:
            move = _REACH * math.sqrt(process.unit)
            ends = np.sqrt(mean) - move, np.sqrt(mean) + move
        else:
            reach = _REACH * np.sqrt(self._gaussian_variance(process))
            ends = np.sqrt(np.maximum(mean - reach, 0)), np.sqrt(mean + reach)
        self._low = np.maximum(np.searchsorted(self._root, ends[0]) - 1, 0)
        self._high = np.minimum(np.searchsorted(self._root, ends[1]) + 1, nodes)
        self._width = int((self._high - self._low).max())
        self._first = np.minimum(self._low, nodes - self._width)

    def _log_weight(self, freedom: float) -> Array:
        """For a density of the root's logarithm that is ``root^freedom`` times a smooth function.

        The first node also takes the mass of all those that would lie below it.
        """
        weight = self._log_spacing + freedom * (self._log_root - self._log_root[-1])
        if self.lattice.reaches_zero:
            below, spacing = self._tail
            weight[0] += math.log(np.exp(freedom * below + spacing - spacing[0]).sum())
        return weight

    def _initial(self, process: Process) -> Array:
        logs = self._log_weight(process.freedom)
        logs -= self.variance * (process.freedom / (2 * process.level))
        dist = np.exp(np.maximum(logs - logs.max(), -270))
        return dist / dist.sum()

    def _gaussian_variance(self, process: Process) -> Array:
        # Near zero the density is narrower than any grid. Widening it to the gap keeps its mean
        # right and smooth in the parameters, and the effect vanishes as the grid is refined.
        inflow, keep, noise = process.gaussian
        gaps = 2 * self.variance * np.exp(self._log_spacing)
        gap = np.interp(inflow + keep * self.variance, self.variance, gaps)
        variance, least = noise * self.variance, (0.6 * gap) ** 2
        return variance + least * np.exp(-(np.minimum(variance / least, 10) ** 2))

    def _band(self, process: Process) -> Array:
        if self._exact:
            return square_root.transition(
                process.freedom,
                process.keep,
                self._root / math.sqrt(process.unit),
                self._log_weight(process.freedom),
                self._first,
                self._low,
                self._high,
                self._width,
            )
        columns = self._first[:, None] + np.arange(self._width)
        move = self.variance[columns] - (process.inflow + process.keep * self.variance)[:, None]
        logs = self._log_weight(2.0)[columns]
        logs -= move * move / (2 * self._gaussian_variance(process)[:, None])
        logs[(columns < self._low[:, None]) | (columns >= self._high[:, None])] = -np.inf
        band = np.exp(logs - logs.max(axis=1, keepdims=True))
        return band / band.sum(axis=1, keepdims=True)

    def at(self, process: Process) -> Chain:
        """The chain of a nearby process, on the same nodes and in the same band."""
        return self.chain._replace(band=self._band(process), initial=self._initial(process)[None])

    def gradient(self, derivatives: Derivatives) -> Array:
        """The log-likelihood's derivatives by the logarithm of each part of the process.

        The filter gives them by every chance. Those chances are cheap to make, so their own
        derivatives come from central differences.
        """
        chain, step = self.chain, 2e-5
        by_band = derivatives.band / np.maximum(chain.band, 1e-300)
        by_initial = derivatives.initial / chain.initial

        def expected(logs: Array) -> float:
            moved = self.at(Process(*(np.exp(logs) * self.process).tolist()))
            moves = np.einsum("ij,ij->", by_band, moved.band - chain.band)
            return float(moves + np.einsum("ij,ij->", by_initial, moved.initial - chain.initial))

        return np.array([expected(move) - expected(-move) for move in step * np.eye(3)]) / (
            2 * step
        )
