"""Maximum likelihood."""

import itertools
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ratevol._kernels import square_root
from ratevol._kernels.types import Array
from ratevol.core.estimation import covariance, optimise
from ratevol.core.estimation.estimate import Estimate
from ratevol.core.estimation.regression import outer_product
from ratevol.models._grid import GridFilter
from ratevol.models.fong_vasicek.filtering import Filtering
from ratevol.models.fong_vasicek.lattice import MAX_NODES, Lattice
from ratevol.models.fong_vasicek.process import NAMES, Coordinates

_METHOD = "maximum likelihood"
# A fit has converged if a Newton step from it would raise the log-likelihood by less than this.
_SETTLED = 1e-3
_CALLS = 160
# Pairs of decay and degrees of freedom; the search starts from the likeliest.
_STARTS = ((0.01, 1.5), (0.05, 0.5), (0.05, 3.0), (0.05, 30.0), (0.5, 1.0), (0.5, 10.0))


class Peak(NamedTuple):
    """The derivatives at a point."""

    theta: Array
    gradient: Array
    hessian: Array
    outer: Array


class Likelihood:
    """The log-likelihood in `Coordinates`."""

    def __init__(self, space: Coordinates, transition: str, rounding: float) -> None:
        self.space, self._transition, self._rounding = space, transition, rounding / space.unit**2

    def filtering(self, theta: Array) -> Filtering:
        process, residuals = self.space.process(theta), self.space.residuals(theta)
        return Filtering(process, self._transition, residuals, self._rounding)

    def gradient(self, theta: Array, lattice: Lattice | None = None) -> tuple[float, Array]:
        """The value and the gradient on `lattice`, or else on one that suits `theta`.

        Any lattice that suits it gives the same value, so the gradient may hold the nodes still.
        """
        box = self.space.box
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

    def outer(self, theta: Array, lattice: Lattice) -> Array:
        """The sum of the outer products of the scores, which come from differences."""
        grid, kernel = self.filtering(theta).on(lattice)
        base, scores = kernel.run().loglik, []
        for i, step in enumerate([1e-7, 1e-7 / np.abs(self.space.levels).max(), 1e-5, 1e-5, 1e-5]):
            moved = self.filtering(theta + step * np.eye(5)[i])
            chain = grid.chain if i < 2 else grid.at(moved.process)
            terms = GridFilter(chain, moved.residuals, None, self._rounding).run().loglik
            scores.append((terms - base) / step)
        return outer_product(np.array(scores))

    def peak(self, theta: Array, lattice: Lattice) -> Peak:
        outer, gradient = self.outer(theta, lattice), self.gradient(theta, lattice)[1]
        steps = 3e-4 / np.sqrt(outer.diagonal() + 1)
        rows = [self.gradient(theta + move, lattice)[1] - gradient for move in np.diag(steps)]
        hessian = np.array(rows) / steps[:, None]
        return Peak(theta, gradient, (hessian + hessian.T) / 2, outer)

    def gain(self, peak: Peak) -> float:
        """The rise to expect from one more step, with the scores' information for the curvature."""
        box = self.space.box
        outwards = np.where(peak.theta - box.low < box.high - peak.theta, -1, 1)
        free = ~(self.space.binding(peak.theta)[0] & (peak.gradient * outwards > 0))
        return optimise.expected_gain(peak.gradient, _damped(peak.outer), free)

    def maximise(self, start: Array, information: Array, lattice: Lattice | None = None) -> Array:
        calls = itertools.count()

        def objective(at: Array) -> tuple[float, Array]:
            # On a ragged likelihood every line search runs to its limit, so calls are limited too.
            spent = next(calls) > (_CALLS // 4 if lattice else _CALLS)
            return (-np.inf, at) if spent else self.gradient(at, lattice)

        theta = optimise.maximise(
            objective,
            start,
            linalg.cholesky(_damped(information), lower=True),
            self.space.box.constraints,
            tolerance=1e-7,
            max_iterations=100,
        )[0]
        return self.space.box.clip(theta)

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

        return max(space.box.clip(np.array(tries)), key=value)

    def unbounded(self, theta: Array) -> bool:
        """Below one degree of freedom, the density of an unrounded change has a pole at zero."""
        return not self._rounding and self.space.process(theta).freedom < 1

    def search(self, start: Array | None) -> Array:
        """A maximum, with the lattice following the search."""
        theta = self.start() if start is None else start
        return self.maximise(theta, self.outer(theta, self.filtering(theta).first_lattice))


def _damped(information: Array) -> Array:
    """The ridge keeps a step short in a direction of which the data say nothing."""
    return information + np.diag(1e-9 * information.diagonal() + 0.25)


def estimate(likelihood: Likelihood, nodes: int | None, theta: Array) -> Estimate:
    """The estimate, from where `Likelihood.search` ended."""
    space = likelihood.space
    if likelihood.unbounded(theta):
        warning = "the likelihood is unbounded where the variance clings to zero; use tick='auto'"
        unknown = dict.fromkeys(covariance.KINDS, np.full((5, 5), np.nan))
        return Estimate(NAMES, np.array(space.to_user(theta)), _METHOD, unknown, (warning,))
    for _ in range(2):
        # A grid's error changes slowly with the parameters, so a small one hardly moves the peak.
        lattice = likelihood.filtering(theta).settle(nodes, tolerance=0.02, doublings=3)[0]
        peak = likelihood.peak(theta, lattice)
        if likelihood.gain(peak) > 1e-6:
            peak = likelihood.peak(likelihood.maximise(theta, peak.outer, lattice), lattice)
        # A long way from where it was made, the lattice may no longer suit.
        if np.abs(peak.theta - theta)[2:].max() < 0.1 and likelihood.gain(peak) < _SETTLED:
            break
        theta = peak.theta
    held, bounds = space.binding(peak.theta)
    covariances = covariance.covariances(
        peak.hessian, peak.outer, np.eye(5)[held], space.jacobian(peak.theta)
    )
    warnings = (
        () if likelihood.gain(peak) < _SETTLED else ("the search stopped short of a maximum",)
    )
    values = np.array(space.to_user(peak.theta))
    return Estimate(NAMES, values, _METHOD, covariances, warnings, bounds)
