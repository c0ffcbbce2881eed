"""A fit in units of its own, so that percent, decimals and basis points give the same numbers.

Changes are divided by their least-squares residuals' size, the drift is measured from least squares
in an orthonormal basis, regressors have a mean square of one, and r^(2 gamma) has a mean of one.
"""

import copy
import math

import numpy as np

from ratevol._kernels.garch import Filter
from ratevol._kernels.types import Array
from ratevol.core.data.sample import Sample
from ratevol.core.estimation.likelihood import Likelihood
from ratevol.core.estimation.optimise import Constraints, Optimum
from ratevol.core.estimation.regression import LeastSquares
from ratevol.models.garch.form import Form, Setup, backcast, constraints, log_ratio

_NONE = np.empty(0)


class Scaled:
    """The data, which a model shares with those that it nests."""

    def __init__(self, setup: Setup, sample: Sample) -> None:
        self.setup, self.sample, self.form = setup, sample, setup.form_on(sample)
        self.least_squares = fit = setup.drift.least_squares(sample)
        self.scale, tick = fit.scale, setup.tick_on(sample)
        residuals = setup.without_scale(sample, fit.residuals)
        self.change, self.design = (
            residuals * (1 / fit.scale),
            setup.without_scale(sample, fit.free_basis),
        )
        self.tick = (
            setup.without_scale(sample, np.full(sample.nobs, tick / fit.scale)) if tick else _NONE
        )
        self.level_scale = setup.scale_on(sample)

        self.regressors, self.regressor_sizes = np.empty((0, sample.nobs)), _NONE
        if names := self.form.regressors:
            self.regressors = setup.split(sample, sample.variance_x.values[1:])[0]
            rows = np.vstack([np.ones(sample.nobs), self.regressors, self.change])
            LeastSquares(rows, ["omega", *(f"variance_x[{name}]" for name in names)])  # collinear?
            self.regressor_sizes = np.sqrt(np.mean(self.regressors**2, axis=1))
            self.regressors /= self.regressor_sizes[:, None]

        self.log_level, self.log_unit, self.has_level = _NONE, 0.0, False
        if setup.form.level:
            levels = setup.levels(sample)
            top = float(levels.max())
            self.has_level = top > 0
            reference = top if self.has_level else self.level_scale
            self.log_level = log_ratio(levels, reference)
            self.log_unit = math.log(reference / self.level_scale)

        self.start_variance = None if isinstance(setup.start, str) else setup.start
        if setup.start == "backcast":
            self.start_variance = backcast(residuals, fit.variance)

    def first(self, count: int) -> "Scaled":
        """The first changes, in the same units."""
        part = copy.copy(self)
        part.change, part.log_level = self.change[:count], self.log_level[:count]
        part.tick = self.tick[:count]
        part.design = np.ascontiguousarray(self.design[:, :count])
        part.regressors = np.ascontiguousarray(self.regressors[:, :count])
        return part


class Problem(Likelihood):
    """One form's likelihood and constraints on the scaled data."""

    tolerances, settled, margin = (5e-9, 1e-7), (1e-4, 1e-2), 2e-13

    def __init__(self, data: Scaled, form: Form) -> None:
        setup, equation = data.setup, form.equation
        self.data, self.form, self.least_squares = data, form, data.least_squares
        self.table = table = form.table.holding(setup.held)
        self.kernel = Filter(
            form,
            data.change,
            data.design,
            data.regressors,
            data.log_level,
            data.tick,
            start=str(setup.start) if data.start_variance is None else "given",
            start_variance=(data.start_variance or 1.0) / data.scale**2 if form.has_news else 1.0,
            normalise=data.has_level,
            log_unit=data.log_unit,
            least_variance=equation.least_variance,
        )
        self.kinked = () if equation.smooth and form.family.smooth else form.means
        if setup.integrated:
            weights = table.names[table["beta"]] + table.names[table["alpha"]]
            self.tied = tuple(name for name in weights if name not in table.held)[:1]
        self.constraints = constraints(
            form, table, setup.stationary, setup.start == "unconditional"
        )
        if form.regressors:
            self.constraints = self.constraints.plus(
                equation.regressor_limits(table, data.regressors)
            )

    def gradient(self, point: Array) -> tuple[float, Array]:
        return self.kernel.gradient(point)

    def outer(self, point: Array) -> Array:
        return self.maximise(point, math.inf, 0).outer

    def newton(
        self, start: Array, constraints: Constraints, tolerance: float, max_steps: int,
        subspace: Array | None = None,
    ) -> Optimum:  # fmt: skip
        return Optimum(
            *self.kernel.maximise(start, *constraints[:2], tolerance, max_steps, subspace)
        )

    def maximise(
        self, start: Array, tolerance: float, max_steps: int = 100, *, from_afar: bool = False
    ) -> Optimum:
        normals, floors, _ = self.constraints
        return Optimum(
            *self.kernel.maximise(start, normals, floors, tolerance, max_steps, None, from_afar)
        )

    def refine(self, near: Optimum, tolerance: float) -> Optimum:
        """Go on from where a search stopped, without computing its derivatives again."""
        if near.gain < tolerance or not math.isfinite(near.gain):
            return near
        ahead = self.maximise(near.ahead, tolerance) if near.gain < 1 else near
        return ahead if ahead.loglik > near.loglik else self.maximise(near.theta, tolerance)

    def is_ragged(self) -> bool:
        return not len(self.data.tick) and bool(self.data.sample.unchanged.mean() > 0.5)

    def persistence(self, point: Array) -> float:
        return self.form.persistence(self.table.from_search(point)[0])

    def hold(self, point: Array) -> Array:
        point = super().hold(point)
        for name in self.tied:
            point[self.table.place[name]] += 1 - self.persistence(point)
        return point

    def _units(self, values: Array) -> tuple[Array, float, float]:
        """Each variance parameter in the user's units is ours times a factor.

        Returns the factors, ln of the unit of the variance before any level multiplies it, and the
        derivative by gamma of ln of the mean of the user's r^(2 gamma).
        """
        data, (of_variance, of_level), log_mean, by_gamma = self.data, self.table.units, 0.0, 0.0
        if data.has_level:
            log_mean, by_gamma = self.kernel.log_mean_power(gamma := self.form.exponent(values))
            log_mean, by_gamma = log_mean + 2 * gamma * data.log_unit, by_gamma + 2 * data.log_unit
        log_state = 2 * math.log(data.scale) - (self.form.level == "multiplicative") * log_mean
        power = self.form.equation.state_power(self.table, values)
        logs = 2 * math.log(data.scale) * of_variance - log_mean * of_level
        factors = np.exp(
            logs if power == 1 else logs + (power - 1) * log_state * (of_variance == 1)
        )
        if self.form.regressors:
            factors[self.table["variance_x"]] /= data.regressor_sizes
        return factors, log_state, by_gamma

    def to_user(self, point: Array) -> tuple[Array, Array]:
        form, table, size, drift = self.form, self.table, len(point), slice(len(self.form.means))
        factors, log_state, by_gamma = self._units(point)
        values, derivatives = table.from_search(point)
        values *= factors
        jacobian = np.zeros((size + 1, size))
        jacobian.ravel()[: size * size : size + 1] = factors * derivatives
        if form.gamma is None:
            column = jacobian[:, table.place["gamma"]]
            column[:-1] -= by_gamma * values * table.units[1]
            column[-1] = -by_gamma * (form.level == "multiplicative")
        if form.means:
            values[drift], jacobian[drift, drift] = self.data.least_squares.moved(point[drift])
        shift = form.equation.shift_omega(table, values, point, log_state, jacobian)
        values[table.place["omega"]] += shift
        return values, jacobian[:-1]

    def from_user(self, values: Array) -> Array:
        form, table, drift = self.form, self.table, slice(len(self.form.means))
        factors, log_state, _ = self._units(values)
        point = table.to_search(values / factors)
        if form.means:
            point[drift] = self.data.least_squares.steps_to(values[drift])
        point[table["omega"]] -= form.equation.shift_omega(table, values, point, log_state, None)
        return point
