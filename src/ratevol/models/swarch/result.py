"""A switching ARCH model filtered through a sample."""

import math
from typing import Any, cast

import numpy as np
import pandas as pd

from ratevol._kernels import swarch
from ratevol._kernels.types import Array
from ratevol.core.data.sample import Future
from ratevol.core.errors import DataError
from ratevol.core.forecasting.forecast import Exact
from ratevol.core.forecasting.mixtures import Mixture
from ratevol.core.forecasting.variances import LevelEffect
from ratevol.core.parts.distributions import Distribution
from ratevol.core.result import Filtered
from ratevol.core.simulation import Dynamics
from ratevol.core.system.lazy import cached_property
from ratevol.models._discrete import TwoRegimes
from ratevol.models.swarch.setup import Setup

# For each pair of regimes, in the kernel's order: the one before and the one now.
_BEFORE, _NOW = np.array([0, 0, 1, 1]), np.array([0, 1, 0, 1])


class SWARCHResult(TwoRegimes):
    """The result of :class:`SWARCH`."""

    @property
    def smoothed_volatility(self) -> "pd.Series[float]":
        """The root of the expected variance of each change, given the whole sample."""
        variance = np.einsum("pt,pt->t", self._smoothed, self._rows[6:])
        return self._sample.by_change(np.sqrt(variance), "smoothed_volatility")

    @property
    def _setup(self) -> Setup:
        return cast(Any, self._model)._setup

    @cached_property
    def _params(self) -> dict[str, float]:
        table = self._setup.table(self._setup.drift.names(self._sample))
        table.check(self._estimate.values)
        return {"gamma": self._setup.gamma or 0.0} | table.named(self._estimate.values)

    @cached_property
    def _theta(self) -> Array:
        return self._setup.to_kernel(self._params)

    @cached_property
    def _distribution(self) -> Distribution:
        return self._setup.family.of(self._params)

    @cached_property
    def _rows(self) -> Array:
        setup = self._setup
        log_level = setup.log_levels(self._sample)[:-1]
        rows = swarch.hamilton(
            self._theta, self._residuals, log_level, setup.scaled, setup.family.name
        )
        if rows is None:
            raise DataError(f"at these parameters the variance of {self._model!r} is out of range")
        return rows

    @cached_property
    def _smoothed(self) -> Array:
        return swarch.smooth(self._rows[2:6])

    def _high_regime(self) -> Array:
        return self._smoothed[_NOW == 1].sum(axis=0)

    def _filter(self) -> Filtered:
        return Filtered(self._residuals, self._rows[1], self._rows[0])

    @property
    def _transitions(self) -> Array:
        up, down = self._params["p01"], self._params["p10"]
        return np.array([[1 - up, up], [down, 1 - down]])

    def _ahead(self, pairs: Array) -> Array:
        """From rows of the chances of each pair of regimes, those of a step later."""
        now = pairs[:, :2] + pairs[:, 2:]
        return now[:, _BEFORE] * self._transitions.ravel() / now.sum(axis=1, keepdims=True)

    @property
    def _pairs(self) -> Array:
        """A row of those chances before the sample, then one given the data up to each change."""
        start = [self._params["p10"], self._params["p01"], 0, 0]
        return np.vstack([start, self._rows[2:6].T]) if self.nobs else np.array([start])

    def _predictive(self) -> Mixture:
        means, weights = self._sample.changes - self._residuals, self._ahead(self._pairs[:-1])
        return Mixture(means, self._rows[6:].T, weights, self._distribution)

    def _next(self) -> tuple[Array, Array]:
        """For each pair of regimes at the coming step: its chance, and omega + alpha e^2 / g."""
        params, weights = self._params, self._ahead(self._pairs[-1:])[0]
        square = self._residuals[-1] ** 2 if self.nobs else 0.0
        if self.nobs and self._setup.scaled:
            square *= math.exp(-2 * params["gamma"] * self._setup.log_levels(self._sample)[-2])
        return weights, params["omega"] + params["alpha"] * square / params["ratio"] ** _BEFORE

    def _dynamics(self, future: Future, substeps: int) -> Dynamics:
        setup, params, (weights, states) = self._setup, self._params, self._next()
        variances, shift = states * params["ratio"] ** _NOW, self._model.shift
        stepper = swarch.SwarchStepper(
            self._theta, setup.scaled, shift, _NOW.astype(float), variances, weights
        )
        return self._moving(stepper, future)

    def _exact(self, future: Future) -> Exact:
        dynamics, rate = self._dynamics(future, 1), float(self._sample.rates[-1])
        params, (weights, states) = self._params, self._next()
        first = dynamics.stepper.first_variances(rate)
        dists = [Mixture(dynamics.next_mean(rate), first, weights, self._distribution)]
        if self._setup.gamma != 0 and not self._setup.scaled:
            return Exact(dists)
        # With no level in its shock, the ARCH part moves independently of the regimes.
        scales, variance = np.array([1, params["ratio"]]), np.empty(future.horizon)
        with np.errstate(over="ignore"):
            for step in range(future.horizon):
                variance[step] = (weights * states) @ scales[_NOW]
                states, scales = (
                    params["omega"] + params["alpha"] * states,
                    self._transitions @ scales,
                )
        level = LevelEffect.times(2 * params["gamma"], variance, random=True)
        return Exact(dists, None if level.power else variance, level=level)
