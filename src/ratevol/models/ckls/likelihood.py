"""Exact maximum likelihood for the Vasicek and the Cox-Ingersoll-Ross models."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import special
from scipy.linalg import lapack

from ratevol._kernels import diffusion
from ratevol._kernels.types import Array
from ratevol.core.data.sample import Sample
from ratevol.core.errors import DataError
from ratevol.core.estimation.covariance import covariances
from ratevol.core.estimation.estimate import Estimate
from ratevol.core.estimation.optimise import Constraints, maximise
from ratevol.core.estimation.regression import outer_product
from ratevol.core.parts.drift import Drift
from ratevol.models._one_factor.result import PURPOSE
from ratevol.models.ckls.restrictions import NAMES

_METHOD = "exact maximum likelihood"
_CIR_LIMITS = Constraints(
    np.array([[1.0, 0, 0], [0, 0, 1.0]]),
    np.array([1e-6, -10.0]),
    ("the drift at zero is not negative", "the rate keeps some memory from step to step"),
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


def vasicek(sample: Sample) -> Estimate:
    """The exact step is a Gaussian AR(1), so least squares is the maximum."""
    dt, n = sample.require_dt(PURPOSE), sample.nobs
    fit = Drift("linear").least_squares(sample)
    const, slope = fit.coefficients.tolist()
    if slope <= -1:
        raise DataError(
            "successive rates are not positively correlated, which no diffusion can produce; "
            "pass rate levels, or use method='gmm'"
        )
    y, spread = math.log1p(slope), fit.scale
    carried = growth(y / dt, dt)
    a, sigma2 = const / carried, fit.variance / growth(2 * y / dt, dt)

    # By the two loadings, in standard deviations, and the log of the variance.
    shocks = fit.residuals / spread
    scores = np.vstack([fit.basis * shocks, (shocks * shocks - 1) / 2])
    by_const, by_slope = np.column_stack([spread * fit.from_basis, np.zeros(2)])
    by_y = by_slope / (1 + slope)
    jacobian = np.array(
        [
            by_const / carried - a * _log_growth_slope(y) * by_y,
            by_y / dt,
            sigma2 * (np.array([0, 0, 1]) - 2 * _log_growth_slope(2 * y) * by_y),
            np.zeros(3),
        ]
    )
    known = covariances(
        -n * np.diag([1, 1, 0.5]), outer_product(scores), np.empty((0, 3)), jacobian
    )
    return Estimate(NAMES, np.array([a, y / dt, sigma2, 0.0]), _METHOD, known)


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
    return np.array([max(const * scale, 1e-3), math.log(scale), math.log(decay)])


def cir(sample: Sample, shift: float) -> Estimate:
    """The search is over the shape, ln scale and ln decay of the exact step."""
    dt, levels = sample.require_dt(PURPOSE), sample.rates + shift
    Drift("linear").least_squares(sample)  # for its refusal of rates that leave nothing to fit

    def densities(theta: Array) -> Array:
        return CirStep(max(theta[0], 1e-9), *np.exp(theta[1:])).densities(levels)

    def objective(theta: Array) -> tuple[float, Array]:
        if np.abs(theta[1:]).max() > 200:
            return -math.inf, np.zeros(3)
        sums = densities(theta).sum(axis=1)
        return float(sums[0]), sums[1:]

    theta, settled = _cir_start(levels), False
    for _ in range(8):
        rows = densities(theta)
        outer, start, gradient = outer_product(rows[1:]), float(rows[0].sum()), rows[1:].sum(axis=1)
        factor: Any = np.linalg.cholesky(outer + np.diag(1e-13 * outer.diagonal() + 1e-300))
        if settled:
            break
        better, value, _ = maximise(
            objective, theta, factor, _CIR_LIMITS, at_start=(start, gradient), tolerance=1e-10
        )
        theta, settled = better, value - start < 1e-6

    # Differences of the gradient along whitened directions, each turned to keep the shape positive.
    moves = lapack.dtrtri(factor, lower=1)[0]
    moves *= np.where(moves[:, :1] < 0, -1e-4, 1e-4)
    hessian = np.linalg.solve(moves, [objective(theta + move)[1] - gradient for move in moves])

    shape, y = float(theta[0]), float(theta[2])
    b, sigma2 = y / dt, 2 * math.exp(-theta[1]) / growth(y / dt, dt)
    by_b, by_sigma2 = np.array([0, 0, 1 / dt]), -sigma2 * np.array([0, 1, _log_growth_slope(y)])
    by_a = np.array([sigma2 / 2, 0, 0]) + shape / 2 * by_sigma2 + shift * by_b
    held, bounds = _CIR_LIMITS.binding(theta, 1e-7)
    return Estimate(
        NAMES,
        np.array([shape * sigma2 / 2 + b * shift, b, sigma2, 0.5]),
        _METHOD,
        covariances(
            (hessian + hessian.T) / 2,
            outer,
            held,
            np.array([by_a, by_b, by_sigma2, np.zeros(3)]),
        ),
        () if settled else ("the search for the maximum did not settle",),
        bounds,
    )
