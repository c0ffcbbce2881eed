"""Gaussian kernel estimates of a diffusion's density, drift and variance, and their bandwidth."""

import math
from collections.abc import Callable
from typing import Literal, TypeAlias

import numpy as np

from ratevol._kernels.smooth import GaussianSmoother
from ratevol._kernels.types import Array, Mask
from ratevol.core import checks
from ratevol.core.errors import DataError

Bandwidth: TypeAlias = Literal["stanton", "silverman", "cv"] | float

REACH = 4.0
"""In bandwidths: how far from the data an estimate still counts."""

_LEAST_MASS = math.exp(-(REACH**2) / 2)
_RULES = {"stanton": 4.0, "silverman": (4 / 3) ** 0.2}
# Stanton's weights on the changes over 1, 2 and 3 steps, which cancel the leading errors in dt.
_STANTON = {1: (1.0,), 2: (2.0, -0.5), 3: (3.0, -1.5, 1 / 3)}
_SHARE_OF_PLAIN = 0.05
_SHARE_OF_MEAN = 1e-8
_MOST_BANDWIDTHS = 2**15
_OUTLYING_SQUARE = 25.0


def check_bandwidth(value: Bandwidth) -> None:
    checks.word_or_number("bandwidth", value, (*_RULES, "cv"), above=0)


def density(rates: Array, bandwidth: float, weights: Array | None = None) -> Callable[..., Array]:
    """The kernel density of the rates, as a function."""
    smoother = GaussianSmoother(rates, np.empty((0, len(rates))), bandwidth, weights)
    total = len(rates) if weights is None else float(weights.sum())
    area = total * bandwidth * math.sqrt(2 * math.pi)
    return lambda points: smoother.evaluate(points)[1] / area


class Regression:
    """The mean change and squared change of a step, given the level, to Stanton's `order`."""

    def __init__(self, rates: Array, degree: int = 0, order: int = 1) -> None:
        size = len(rates) - order
        self.degree, self.levels = degree, rates[:size]
        # The last row is always the plain squared change, which gives the variance its floor.
        self._rows = np.empty((2 if order == 1 else 3, size))
        self.changes = np.subtract(rates[1 : size + 1], self.levels, out=self._rows[0])
        self._least = _SHARE_OF_MEAN * float(np.square(self.changes, out=self._rows[-1]).mean())
        if order > 1:
            moves = [rates[k : size + k] - self.levels for k in range(1, order + 1)]
            self.changes = moves[0]
            terms = list(zip(_STANTON[order], moves, strict=True))
            self._rows[0] = sum(weight * move for weight, move in terms)
            self._rows[1] = sum(weight * move * move for weight, move in terms)

    def _estimate(self, fit: Callable[[int], tuple[Array, Array]]) -> tuple[Array, Array]:
        plain, mass = fit(0)
        curves = fit(1)[0] if self.degree else plain
        curves[1] = np.maximum(curves[1], np.maximum(_SHARE_OF_PLAIN * plain[-1], self._least))
        return curves[:2], mass

    def at(
        self, nodes: Array, bandwidth: float, weights: Array | None = None
    ) -> tuple[Array, Array]:
        """Rows of means and variances at ascending nodes, bridged where the data do not reach.

        Also returns the nodes at which each gap in the data begins and ends, in turn.
        """
        if weights is not None:
            weights = weights[: len(self.levels)]
        smoother = GaussianSmoother(self.levels, self._rows, bandwidth, weights)
        curves, mass = self._estimate(lambda degree: smoother.evaluate(nodes, degree))
        known = mass >= _LEAST_MASS
        (found,) = known.nonzero()
        first, last = int(found[0]), int(found[-1])
        if not self.degree and len(found) == last + 1 - first:  # the usual case, and quicker
            curves[:, :first], curves[:, last:] = curves[:, first, None], curves[:, last, None]
            return curves, nodes[:0]
        turns = first + np.flatnonzero(known[first:last] != known[first + 1 : last + 1])
        turns[1::2] += 1
        if self.degree:
            drawn = self.levels if weights is None else self.levels[weights > 0]
            known = _among_data(nodes, drawn, known)
        for curve in curves:
            curve[~known] = np.interp(nodes[~known], nodes[known], curve[known])
        return curves, nodes[turns]

    def loss(self, bandwidth: float, gap: int) -> float:
        """The Gaussian loss of each change, predicted without the `gap` changes on either side."""
        smoother = GaussianSmoother(self.levels, self._rows, bandwidth)
        (mean, variance), _ = self._estimate(lambda degree: smoother.leave_out(gap, degree))
        squares = (self.changes - mean) ** 2 / variance
        # Logarithmic beyond five deviations, or a few points at sparse ends would decide alone.
        far = squares > _OUTLYING_SQUARE
        squares[far] = _OUTLYING_SQUARE * (1 + np.log(squares[far] / _OUTLYING_SQUARE))
        return float(np.mean(np.log(variance) + squares))


def _among_data(nodes: Array, levels: Array, reached: Mask) -> Mask:
    """The nodes at which a local line interpolates. Past an end, or into a gap, it runs wild."""
    place = ((levels - nodes[0]) / (nodes[1] - nodes[0]) + 0.5).astype(np.intp)
    occupied = np.convolve(np.bincount(place, minlength=len(nodes)), np.ones(5), "same") > 0
    stretch = np.cumsum(occupied)
    return occupied | ~np.isin(stretch, np.append(stretch[~reached], [0, stretch[-1]]))


def default_gap(rates: Array, dt: float) -> int:
    """A quarter of a year. The cap keeps the cost linear in the number of rates."""
    return min(max(round(0.25 / dt), 4), 64, len(rates) // 8)


def choose_bandwidth(wanted: Bandwidth, rates: Array, loss: Callable[[float], float]) -> float:
    if isinstance(wanted, str):
        unit = float(rates.std(ddof=1)) * len(rates) ** -0.2
        return _minimise(loss, unit) if wanted == "cv" else _RULES[wanted] * unit
    span = float(rates.max() - rates.min())
    if not 1 / _MOST_BANDWIDTHS <= wanted / span <= _MOST_BANDWIDTHS:
        raise DataError(
            f"bandwidth={wanted:g} is too {'small' if wanted < span else 'large'} for rates that "
            f"span {span:g}; give it in the unit of the rates, or use bandwidth='silverman'"
        )
    return float(wanted)


def _minimise(loss: Callable[[float], float], unit: float) -> float:
    """Search octaves from an eighth of `unit` to 16 times it, then refine around the best."""
    losses = {float(octave): loss(unit * 2.0**octave) for octave in range(-3, 5)}
    best = min(losses, key=losses.__getitem__)
    for near in (best - 0.5, best + 0.5):
        if -3 < near < 4:
            losses[near] = loss(unit * 2.0**near)
    best = min(losses, key=losses.__getitem__)
    left, right = (losses.get(best + step, math.nan) - losses[best] for step in (-0.5, 0.5))
    if left + right > 0:  # the vertex of the parabola through the three
        best += 0.25 * (left - right) / (left + right)
    return unit * 2.0**best
