"""A level-GARCH model filtered through a sample."""

import math
from dataclasses import replace
from typing import Any, Self, cast

import numpy as np

from ratevol._kernels.garch import Filter, GarchStepper
from ratevol._kernels.types import Array
from ratevol.core import checks
from ratevol.core.data.sample import Future, Sample
from ratevol.core.errors import DataError
from ratevol.core.forecasting.forecast import Exact
from ratevol.core.parts.distributions import Distribution
from ratevol.core.result import Filtered, half_life
from ratevol.core.simulation import Dynamics
from ratevol.core.system.lazy import cached_property
from ratevol.models._discrete import DiscreteResult
from ratevol.models.garch.form import Form, Setup, log_ratio
from ratevol.models.garch.moments import Recursion, exact


class GarchResult(DiscreteResult):
    """The result of :class:`GARCH` and its relatives."""

    @property
    def persistence(self) -> float:
        """The share of a shock to the variance that is left a step later.

        This is ``alpha + asym E[z^2; z < 0] + beta`` summed over the lags, with ``alpha`` and
        ``asym`` weighted by the mean of ``r^(2 gamma)`` where a raw shock meets a multiplicative
        level. For EGARCH it is ``beta``.
        """
        return self._form.persistence(self._values, self._estimate.extra["mean_power"])

    @property
    def n_params(self) -> float:
        """The number of parameters that AIC and BIC count: those neither held nor implied."""
        return super().n_params - (self._setup.integrated and "alpha" in self._estimate.names)

    @property
    def half_life(self) -> float:
        """The steps in which a shock to the variance fades by half, at that persistence."""
        return half_life(self.persistence)

    @property
    def start_variance(self) -> float | None:
        """The variance before the sample; None for ``start="unconditional"`` and for `Levels`."""
        return self._estimate.extra["start_variance"] if self._form.has_news else None

    @property
    def level_scale(self) -> float | None:
        """What the additive level term divides the rate by; None without such a term."""
        return self._estimate.extra["level_scale"] if self._form.level == "additive" else None

    @property
    def tick(self) -> float:
        """The rounding that the likelihood allows for; 0 if none."""
        return self._estimate.extra["tick"]

    @property
    def _setup(self) -> Setup:
        return cast(Any, self._model)._setup

    @cached_property
    def _form(self) -> Form:
        return self._setup.form_on(self._sample)

    @cached_property
    def _values(self) -> Array:
        """In the order of the form's table."""
        return cast(Any, self._model)._coefficients(self._sample, self._estimate.values)

    @cached_property
    def _distribution(self) -> Distribution:
        return self._form.family.of(self._form.table.named(self._values))

    def _kernel(self, done: int = 0, past: Array | None = None) -> tuple[Filter, Array]:
        """The kernel in the user's units, and the parameters as it takes them.

        It covers the changes after those that are `done`, which left the state `past`.
        """
        setup, form, whole, extra = self._setup, self._form, self._sample, self._estimate.extra
        sample = lagged = whole
        if done:
            firsts = done, max(done - setup.drift.lags, 0)
            sample, lagged = (whole.window(row, len(whole.rates), labelled=False) for row in firsts)
        design = np.ascontiguousarray(setup.drift.design(lagged)[:, lagged.nobs - sample.nobs :])
        none, start_variance = np.empty(0), extra["start_variance"]
        fitted = checks.whole("fitted", extra.get("fitted", whole.nobs), most=2**40)
        kernel = Filter(
            form,
            setup.without_scale(sample, sample.changes),
            setup.without_scale(sample, design),
            setup.split(sample, sample.variance_x.values[1:])[0],
            log_ratio(setup.levels(sample), extra["level_scale"]) if form.level else none,
            setup.without_scale(sample, np.full(sample.nobs, self.tick)) if self.tick else none,
            start="unconditional" if start_variance is None else "given",
            start_variance=start_variance or 0.0,
            log_mean_power=math.log(extra["mean_power"]),
            fitted=max(fitted - done, 0),
            past=past,
        )
        return kernel, form.table.to_search(self._values)

    def _filtered_from(self, done: int = 0, past: Array | None = None) -> tuple[Array, Array]:
        kernel, theta = self._kernel(done, past)
        rows_and_state = kernel.filter(theta)
        if rows_and_state is None:
            causes = "a variance regressor is out of range, " if self._form.regressors else ""
            raise DataError(
                f"at these parameters the variance of {self._model!r} does not stay positive and "
                f"finite on these rates: {causes}omega is zero, or the persistence is too high "
                "(start='unconditional' needs one below 1)"
            )
        return rows_and_state

    @cached_property
    def _run(self) -> tuple[Array, Array]:
        """Rows of residuals, variances and log densities before any known scale; the last state."""
        return self._filtered_from()

    def _on(self, sample: Sample) -> Self:
        estimate = self._estimate
        if "fitted" not in estimate.extra:  # as from release 0.1.0, so all that it holds counts
            estimate = replace(estimate, extra={**estimate.extra, "fitted": self.nobs})
        result = cast(Self, self._model._restore(sample, estimate))
        if self.nobs and sample.continues(self._sample):
            rows, state = result._filtered_from(self.nobs, self._run[1])
            result.__dict__["_run"] = np.concatenate([self._run[0], rows], axis=1), state
        _ = result._filtered  # so that quotes on which the model fails are refused now
        return result

    def _filter(self) -> Filtered:
        residuals, variance, terms = self._run[0]
        if self._setup.known_scale is None:
            return Filtered(residuals, variance, terms)
        scale = self._setup.split(self._sample, self._sample.variance_x.values[1:])[1]
        return Filtered(residuals * np.sqrt(scale), variance * scale, terms - np.log(scale) / 2)

    def _variance_gradient(self) -> Array:
        kernel, theta = self._kernel()
        return kernel.sensitivity(theta)[self._form.table.place["omega"] :]

    def _ahead(self, future: Future) -> Recursion:
        form, values = self._form, self._values
        regressors, scales = self._setup.split(self._sample, future.variance_x)
        offsets = values[form.table["variance_x"]] @ regressors
        form.equation.check(form.table, values, offsets)
        return Recursion(
            form, values, self._run[1], offsets, scales, self._estimate.extra["level_scale"]
        )

    def _dynamics(self, future: Future, substeps: int) -> Dynamics:
        form, values, past, offsets, scales, level_scale = self._ahead(future)
        scaled = None if self._setup.known_scale is None else scales
        theta, shift = form.table.to_search(values), self._model.shift
        stepper = GarchStepper(form, theta, past, offsets, shift, level_scale, scaled)
        return self._moving(stepper, future, own_drift=bool(form.in_mean))

    def _exact(self, future: Future) -> Exact:
        return exact(self._ahead(future), self._dynamics(future, 1), float(self._sample.rates[-1]))

    def _facts(self) -> dict[str, object]:
        facts: dict[str, object] = {}
        if self._form.p:
            facts["Persistence"] = f"{self.persistence:.4f}"
            facts["Half-life"] = (
                f"{self.half_life:.1f} steps" if self.half_life < math.inf else "infinite"
            )
        if self.level_scale:
            facts["Level scale"] = self.level_scale
        if self._setup.tick:
            facts["Tick"] = self.tick or "none found"
        return facts
