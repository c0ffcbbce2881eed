"""A level-GARCH model filtered through a sample."""

import math
from typing import Any, cast

import numpy as np

from ratevol._kernels.garch import GarchStepper, Likelihood
from ratevol._kernels.types import Array
from ratevol.core.data.sample import Future
from ratevol.core.errors import DataError
from ratevol.core.forecasting.forecast import Exact
from ratevol.core.parts.distributions import Distribution
from ratevol.core.result import Filtered, half_life
from ratevol.core.simulation import Dynamics
from ratevol.core.system.lazy import cached_property
from ratevol.models._discrete import DiscreteResult
from ratevol.models.garch import fixing, moments
from ratevol.models.garch.form import Form, Setup, log_ratio


class GarchResult(DiscreteResult):
    """The result of :class:`GARCH`, :class:`EGARCH` or :class:`Levels`."""

    @property
    def persistence(self) -> float:
        """The share of a shock to the variance that is left a step later.

        This is ``alpha + asym / 2 + beta`` summed over the lags, with ``alpha`` and ``asym``
        weighted by the mean of ``r^(2 gamma)`` where a raw shock meets a multiplicative level.
        For EGARCH it is ``beta``.
        """
        return fixing.persistence(
            self._form, self._estimate.values, self._estimate.extra["mean_power"]
        )

    @property
    def half_life(self) -> float:
        """The steps in which a shock to the variance fades by half, at that persistence."""
        return half_life(self.persistence)

    @property
    def start_variance(self) -> float | None:
        """The variance before the sample; None for ``start="unconditional"`` and for `Levels`."""
        return self._estimate.extra["start_variance"] if self._form.p else None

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
    def _distribution(self) -> Distribution:
        return Distribution.of(self._estimate.values[self._form.at.nu.start :].tolist())

    def _likelihood(self) -> tuple[Likelihood, Array]:
        """The kernel in the user's units, and the parameters as it takes them."""
        setup, form, sample, extra = self._setup, self._form, self._sample, self._estimate.extra
        start_variance = extra["start_variance"]
        log_level = (
            log_ratio(setup.levels(sample), extra["level_scale"]) if form.level else np.empty(0)
        )
        likelihood = Likelihood(
            form,
            sample.changes,
            setup.drift.design(sample),
            np.ascontiguousarray(sample.variance_x.values[1:].T),
            log_level,
            start="unconditional" if start_variance is None else "given",
            start_variance=start_variance or 0.0,
            tick=extra["tick"],
            log_mean_power=math.log(extra["mean_power"]),
        )
        return likelihood, form.to_kernel(self._estimate.values)

    @cached_property
    def _run(self) -> tuple[Array, Array]:
        likelihood, theta = self._likelihood()
        rows_and_state = likelihood.filter(theta)
        if rows_and_state is None:
            causes = "a variance regressor is out of range, " if self._form.regressors else ""
            raise DataError(
                f"at these parameters the variance of {self._model!r} does not stay positive and "
                f"finite on these rates: {causes}omega is zero, or the persistence is too high "
                "(start='unconditional' needs one below 1)"
            )
        return rows_and_state

    def _filter(self) -> Filtered:
        return Filtered(*self._run[0])

    def _variance_gradient(self) -> Array:
        likelihood, theta = self._likelihood()
        return likelihood.sensitivity(theta)[self._form.means :]

    def _offsets(self, future: Future) -> Array:
        """What the regressors add to omega at each coming step."""
        form, values = self._form, self._estimate.values
        offsets = future.variance_x @ values[form.at.delta]
        negative = offsets < -values[form.at.omega.start] * (1 + 1e-9)
        if not form.exponential and negative.any():
            raise DataError(
                f"row {np.argmax(negative)} of variance_x would make the variance negative; keep "
                "it within the range that the model was fitted on"
            )
        return offsets

    def _dynamics(self, future: Future, substeps: int) -> Dynamics:
        form = self._form
        stepper = GarchStepper(
            form,
            form.to_kernel(self._estimate.values),
            self._run[1],
            self._offsets(future),
            self._model.shift,
            self._estimate.extra["level_scale"],
        )
        return self._moving(stepper, future)

    def _exact(self, future: Future) -> Exact:
        form, estimate = self._form, self._estimate
        params = dict(zip(estimate.names, estimate.values.tolist(), strict=True))
        recursion = moments.Recursion(
            "egarch" if form.exponential else "garch",
            params | {"gamma": form.exponent(estimate.values)},
            self._run[1],
            self._offsets(future),
            form.level,
            form.scaled,
            estimate.extra["level_scale"],
        )
        return moments.exact(recursion, self._dynamics(future, 1), float(self._sample.rates[-1]))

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
