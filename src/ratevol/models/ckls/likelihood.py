"""Exact maximum likelihood for the Vasicek and the Cox-Ingersoll-Ross models."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from ratevol._kernels import diffusion
from ratevol._kernels.types import Array
from ratevol.core.data.sample import Sample
from ratevol.core.errors import DataError
from ratevol.core.estimation import driver
from ratevol.core.estimation.estimate import Estimate
from ratevol.core.estimation.likelihood import Likelihood
from ratevol.core.estimation.parameters import Parameter, Parameters
from ratevol.core.estimation.regression import outer_product
from ratevol.core.parts.drift import Drift
from ratevol.models._one_factor.result import PURPOSE
from ratevol.models.ckls.restrictions import NAMES

_VASICEK = Parameters(
    [
        Parameter("a"),
        Parameter("b"),
        Parameter("sigma2", allowed={"above": 0}),
        Parameter("gamma"),
    ]
)
_CIR = Parameters(
    [
        Parameter(
            "a",
            (1e-6, math.inf),
            at_limits=("the drift at zero is not negative", ""),
        ),
        Parameter(
            "b",
            (-10, math.inf),
            at_limits=("the rate keeps some memory from step to step", ""),
        ),
        *_VASICEK.rows[2:],
    ]
)


def growth(b: float, years: float) -> float:
    """The integral of exp(b t) over that many years."""
    return years * float(special.exprel(b * years))


def _log_growth_slope(y: float) -> float:
    """The derivative of ln((exp(y) - 1) / y)."""
    return 0.5 + y / 12 if abs(y) < 1e-3 else -1 / math.expm1(-y) - 1 / y


class CirStep(NamedTuple):
    """The distribution of the level after some time, as in csrc/diffusion/diffusion.h."""

    shape: float
    scale: float
    decay: float

    @classmethod
    def of(cls, values: Array, shift: float, years: float) -> "CirStep":
        a, b, sigma2, _ = values.tolist()
        scale = 2 / (sigma2 * growth(b, years))
        return cls(2 * (a - b * shift) / sigma2, scale, math.exp(b * years))

    def densities(self, levels: Array) -> Array:
        """Rows of log densities, and of their derivatives by shape, ln scale and ln decay."""
        constants = math.lgamma(self.shape), float(special.digamma(self.shape))
        return diffusion.cir_density(levels, *self, *constants)


class Vasicek(Likelihood):
    """The exact step is a Gaussian AR(1), so least squares is the maximum unless more is held.

    The coordinates are steps from there: along its two loadings, and in ln(variance).
    """

    def __init__(self, sample: Sample, held: Mapping[str, float]) -> None:
        self.dt, self.table = sample.require_dt(PURPOSE), _VASICEK.holding(held)
        self.fit, self.start = Drift("linear").least_squares(sample), np.zeros(4)
        if self.fit.coefficients[1] <= -1:
            raise DataError(
                "successive rates are not positively correlated, which no diffusion can produce; "
                "pass rate levels, or use method='gmm'"
            )

    def gradient(self, point: Array) -> tuple[float, Array]:
        n, weight = len(self.fit.residuals), math.exp(min(-point[2], 300))
        square = (1 + point[:2] @ point[:2]) * weight
        return -n * (point[2] + square) / 2, n * np.array(
            [*-weight * point[:2], (square - 1) / 2, 0]
        )

    def outer(self, point: Array) -> Array:
        basis, weight = self.fit.basis, math.exp(-point[2])
        shocks = self.fit.residuals / self.fit.scale - np.einsum("j,jt->t", point[:2], basis)
        scores = [weight * basis * shocks, (weight * shocks * shocks - 1) / 2, 0 * shocks]
        return outer_product(np.vstack(scores))

    def to_user(self, point: Array) -> tuple[Array, Array]:
        dt, ((const, slope), by_loading) = self.dt, self.fit.moved(point[:2])
        y = math.log(max(1 + slope, 1e-300))
        carried = growth(y / dt, dt)
        a, sigma2 = const / carried, self.fit.variance * math.exp(point[2]) / growth(2 * y / dt, dt)
        by_const, by_y = np.hstack([by_loading, np.zeros((2, 2))]) / [[1], [math.exp(y)]]
        by_a = by_const / carried - a * _log_growth_slope(y) * by_y
        by_sigma2 = sigma2 * (np.eye(4)[2] - 2 * _log_growth_slope(2 * y) * by_y)
        return np.array([a, y / dt, sigma2, 0]), np.array([by_a, by_y / dt, by_sigma2, np.zeros(4)])

    def from_user(self, values: Array) -> Array:
        dt, (a, b, sigma2, _) = self.dt, values
        steps = self.fit.steps_to(np.array([a * growth(b, dt), math.expm1(b * dt)]))
        return np.array([*steps, math.log(sigma2 * growth(2 * b, dt) / self.fit.variance), 0])


def _cir_start(levels: Array) -> Array:
    """Least squares, weighted for a variance that is roughly in step with the level."""
    last, new = levels[:-1], levels[1:]
    weights = 1 / (last + 0.01 * last.mean())
    centre, target = (float(np.average(row, weights=weights)) for row in (last, new))
    slope = np.sum(weights * (last - centre) * (new - target))
    decay = max(float(slope / np.sum(weights * (last - centre) ** 2)), 0.01)
    const = max(target - decay * centre, 1e-3 * float(np.abs(new - last).mean()))
    ratios = (new - const - decay * last) ** 2 / (const + 2 * decay * last)
    scale = 1 / float(ratios.mean())
    return np.array([max(const * scale, 1e-3), math.log(decay), math.log(scale), 0])


class Cir(Likelihood):
    """The coordinates are the shape, ln decay and ln scale of the exact step."""

    tolerances = (1e-6, 1e-10)

    def __init__(self, sample: Sample, held: Mapping[str, float], shift: float) -> None:
        self.dt, self.table, self.shift = sample.require_dt(PURPOSE), _CIR.holding(held), shift
        Drift("linear").least_squares(sample)  # for its refusal of rates that leave nothing to fit
        self.levels = sample.rates + shift
        self.start = driver.best_of(self, [_cir_start(self.levels)])

    def _scores(self, point: Array) -> tuple[float, Array]:
        shape, log_decay, log_scale, _ = point
        if max(abs(log_decay), abs(log_scale)) > 200:
            return -math.inf, np.zeros((4, 1))
        step = CirStep(max(shape, 1e-9), math.exp(log_scale), math.exp(log_decay))
        terms, by_shape, by_scale, by_decay = step.densities(self.levels)
        return float(terms.sum()), np.array([by_shape, by_decay, by_scale, 0 * terms])

    def gradient(self, point: Array) -> tuple[float, Array]:
        loglik, scores = self._scores(point)
        return loglik, scores.sum(axis=1)

    def outer(self, point: Array) -> Array:
        return outer_product(self._scores(point)[1])

    def information(self, point: Array, outer: Array | None = None) -> Array:
        outer = self.outer(point) if outer is None else outer
        return outer + np.diag(1e-13 * outer.diagonal() + 1e-300)

    def to_user(self, point: Array) -> tuple[Array, Array]:
        dt, (shape, y, log_scale, _), unit = self.dt, point, np.eye(4)
        b, sigma2 = y / dt, 2 * math.exp(-log_scale) / growth(y / dt, dt)
        by_b, by_sigma2 = unit[1] / dt, -sigma2 * (unit[2] + _log_growth_slope(y) * unit[1])
        by_a = (sigma2 * unit[0] + shape * by_sigma2) / 2 + self.shift * by_b
        values = [shape * sigma2 / 2 + b * self.shift, b, sigma2, 0.5]
        return np.array(values), np.array([by_a, by_b, by_sigma2, np.zeros(4)])

    def from_user(self, values: Array) -> Array:
        shape, scale, decay = CirStep.of(values, self.shift, self.dt)
        return np.array([shape, math.log(decay), math.log(scale), 0])


def estimate(problem: Vasicek | Cir) -> Estimate:
    found = driver.maximum(problem, problem.start)
    return driver.estimate(found, NAMES, "exact maximum likelihood")
