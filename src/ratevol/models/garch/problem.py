"""A fit in units of its own, so that percent, decimals and basis points give the same numbers.

Changes are divided by their least-squares residuals' size, the drift is measured from least squares
in an orthonormal basis, regressors have a mean square of one, and r^(2 gamma) has a mean of one.
"""

import copy
import functools
import math

import numpy as np

from ratevol._kernels.garch import Likelihood
from ratevol._kernels.types import Array
from ratevol.core.data.sample import Sample
from ratevol.core.estimation import optimise
from ratevol.core.estimation.optimise import Optimum
from ratevol.core.estimation.regression import LeastSquares
from ratevol.models.garch import limits
from ratevol.models.garch.form import MEAN_ABS_NORMAL, Form, Setup, backcast, log_ratio


class Scaled:
    """The data, which a model shares with those that it nests."""

    def __init__(self, setup: Setup, sample: Sample) -> None:
        self.setup = setup
        self.least_squares = fit = setup.drift.least_squares(sample)
        self.scale, self.design = fit.scale, fit.free_basis
        self.change = fit.residuals * (1 / fit.scale)
        self.tick = setup.tick_on(sample)
        self.level_scale = setup.scale_on(sample)

        self.regressors = sample.variance_x.values[1:].T.copy()
        self.regressor_sizes = np.empty(0)
        if names := sample.variance_x.names:
            rows = np.vstack([np.ones(sample.nobs), self.regressors, self.change])
            LeastSquares(rows, ["omega", *(f"variance_x[{name}]" for name in names)])  # collinear?
            self.regressor_sizes = np.sqrt(np.mean(self.regressors**2, axis=1))
            self.regressors /= self.regressor_sizes[:, None]

        self.log_level, self.log_unit, self.has_level = np.empty(0), 0.0, False
        if setup.form.level:
            levels = setup.levels(sample)
            top = float(levels.max())
            self.has_level = top > 0
            reference = top if self.has_level else self.level_scale
            self.log_level = log_ratio(levels, reference)
            self.log_unit = math.log(reference / self.level_scale)

        self.start_variance = None if isinstance(setup.start, str) else setup.start
        if setup.start == "backcast":
            self.start_variance = backcast(fit.residuals, fit.variance)

    def first(self, count: int) -> "Scaled":
        """The first changes, in the same units."""
        part = copy.copy(self)
        part.change, part.log_level = self.change[:count], self.log_level[:count]
        part.design = np.ascontiguousarray(self.design[:, :count])
        part.regressors = np.ascontiguousarray(self.regressors[:, :count])
        return part


@functools.lru_cache(maxsize=256)
def _powers(form: Form) -> tuple[Array, Array]:
    """The powers of the variance's unit, and of one over the mean of r^(2 gamma), in each unit."""
    at, (of_variance, of_level) = form.at, np.zeros((2, form.size))
    if not form.exponential:
        of_variance[at.omega] = of_variance[at.level] = of_variance[at.delta] = 1
        of_level[at.omega] = of_level[at.delta] = form.level == "multiplicative"
        of_level[at.level] = 1
    if form.raw_level:
        of_level[at.alpha.start : at.asym.stop] = 0.5 if form.exponential else 1
    return of_variance, of_level


class Problem:
    """One form's likelihood and constraints on the scaled data."""

    def __init__(self, data: Scaled, form: Form) -> None:
        setup = data.setup
        self.data, self.form = data, form
        self.likelihood = Likelihood(
            form,
            data.change,
            data.design,
            data.regressors,
            data.log_level,
            start=str(setup.start) if data.start_variance is None else "given",
            start_variance=(data.start_variance or 1.0) / data.scale**2 if form.p else 1.0,
            tick=data.tick / data.scale,
            normalise=data.has_level,
            log_unit=data.log_unit,
            # EGARCH has no floor of its own, and below this one rounding errors would steer it.
            least_variance=1e-14 * form.exponential,
        )
        self.constraints = limits.constraints(
            form, setup.stationary, setup.start == "unconditional"
        )
        if form.regressors and not form.exponential:
            self.constraints = limits.with_positive_intercept(
                self.constraints, form, data.regressors
            )

    def maximise(
        self, start: Array, tolerance: float, max_steps: int = 100, *, from_afar: bool = False
    ) -> Optimum:
        normals, floors, _ = self.constraints
        return Optimum(
            *self.likelihood.maximise(start, normals, floors, tolerance, max_steps, from_afar)
        )

    def refine(self, near: Optimum, tolerance: float) -> Optimum:
        """Go on from where a search stopped, without computing its derivatives again."""
        if near.gain < tolerance or not math.isfinite(near.gain):
            return near
        ahead = self.maximise(near.ahead, tolerance) if near.gain < 1 else near
        return ahead if ahead.loglik > near.loglik else self.maximise(near.theta, tolerance)

    def polish(self, near: Optimum) -> tuple[Optimum, bool]:
        """The maximum that scipy finds from near one, and whether it met its own test."""
        theta, loglik, ended = optimise.maximise(
            self.likelihood.gradient,
            near.theta,
            near.factor,
            self.constraints,
            at_start=(near.loglik, near.gradient),
            tolerance=1e-7,
        )
        top = self.maximise(theta, 1e-10, 10) if loglik > near.loglik + 1e-9 else near
        if ended and self.form.exponential and self.form.means and 1e-10 < top.gain < 1:
            # EGARCH has a kink wherever a residual is zero, and a maximum often lies on one.
            # Newton steps cannot settle there, unless the drift stays where scipy left it.
            normals, floors, _ = self.constraints
            pins = np.eye(self.form.means, self.form.size)
            normals = np.concatenate([normals, pins, -pins])
            floors = np.concatenate([floors, normals[len(floors) :] @ top.theta - 1e-12])
            top = Optimum(*self.likelihood.maximise(top.theta, normals, floors, 1e-10, 10))
        return top, ended

    def _log_mean_power(self, gamma: float) -> tuple[float, float]:
        """ln of the mean of the user's r^(2 gamma), and its derivative by gamma."""
        if not self.data.has_level:
            return 0.0, 0.0
        log_mean, slope = self.likelihood.log_mean_power(gamma)
        return log_mean + 2 * gamma * self.data.log_unit, slope + 2 * self.data.log_unit

    def _units(self, gamma: float) -> tuple[Array, float, float]:
        """Each variance parameter in the user's units is ours times a factor.

        Returns the factors, ln of the state's unit, and the second result of `_log_mean_power`.
        """
        form, (of_variance, of_level) = self.form, _powers(self.form)
        log_mean, slope = self._log_mean_power(gamma)
        log_variance = 2 * math.log(self.data.scale)
        factors = np.exp(log_variance * of_variance - log_mean * of_level)
        if form.regressors:
            factors[form.at.delta] /= self.data.regressor_sizes
        return factors, log_variance - (form.level == "multiplicative") * log_mean, slope

    def _intercept_gap(self, values: Array, theta: Array, log_state: float) -> float:
        """EGARCH's omega takes up the unit of ln s, and the change in alpha's share of it."""
        at = self.form.at
        news = sum(values[at.alpha].tolist()) - sum(theta[at.alpha].tolist())
        return (1 - sum(theta[at.beta].tolist())) * log_state + MEAN_ABS_NORMAL * news

    def to_user(self, theta: Array) -> tuple[Array, Array]:
        """The parameters that this problem estimates, in the user's units, and their Jacobian."""
        form, at, fit = self.form, self.form.at, self.data.least_squares
        factors, log_state, slope = self._units(form.exponent(theta))
        values, jacobian = theta * factors, np.zeros((len(theta), len(theta)))
        jacobian.ravel()[:: len(theta) + 1] = factors
        if form.gamma is None:
            jacobian[:, at.gamma.start] -= slope * values * _powers(form)[1]
        if form.means:
            values[at.mean], jacobian[at.mean, at.mean] = fit.moved(theta[at.mean])
        if form.dist:
            values[at.nu.start] = nu = 1 / theta[at.nu.start]
            jacobian[at.nu.start, at.nu.start] = -nu * nu
        if form.exponential:
            values[at.omega.start] += self._intercept_gap(values, theta, log_state)
            row = jacobian[at.omega.start]
            row[at.beta] = -log_state
            if form.level:
                row += MEAN_ABS_NORMAL * jacobian[at.alpha].sum(axis=0)
                row[at.alpha] -= MEAN_ABS_NORMAL
                row[at.gamma] -= (1 - theta[at.beta].sum()) * slope
        return values, jacobian

    def from_user(self, values: Array) -> Array:
        form, at, fit = self.form, self.form.at, self.data.least_squares
        factors, log_state, _ = self._units(form.exponent(values))
        theta = form.to_kernel(values) / factors
        if form.means:
            theta[at.mean] = fit.steps_to(values[at.mean])
        if form.exponential:
            theta[at.omega.start] -= self._intercept_gap(values, theta, log_state)
        return theta
