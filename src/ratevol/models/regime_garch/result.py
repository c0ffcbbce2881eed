"""GARCH in two regimes, filtered through a sample."""

from typing import Any, cast

import numpy as np
import pandas as pd

from ratevol._kernels import swarch
from ratevol._kernels.regime_garch import Regimes, RegimeStepper
from ratevol._kernels.types import Array
from ratevol.core import checks
from ratevol.core.data.sample import Future
from ratevol.core.errors import DataError
from ratevol.core.forecasting.forecast import Exact
from ratevol.core.forecasting.mixtures import Mixture
from ratevol.core.parts.distributions import Distribution
from ratevol.core.result import Filtered
from ratevol.core.simulation import Dynamics
from ratevol.core.system.lazy import cached_property
from ratevol.models._discrete import TwoRegimes
from ratevol.models.regime_garch.setup import Setup


class RegimeGARCHResult(TwoRegimes):
    """The result of :class:`RegimeGARCH`."""

    @property
    def smoothed_volatility(self) -> "pd.Series[float]":
        """The root of the expected variance of each change, given the whole sample."""
        high, (_, _, _, calm, wild) = self._high_regime(), self._run[0]
        variance = (1 - high) * calm + high * wild
        return self._sample.by_change(np.sqrt(variance), "smoothed_volatility")

    @property
    def _setup(self) -> Setup:
        return cast(Any, self._model)._setup

    @cached_property
    def _params(self) -> dict[str, float]:
        table = self._setup.table(self._setup.drift.names(self._sample))
        table.check(self._estimate.values)
        return table.named(self._estimate.values)

    @cached_property
    def _regimes(self) -> Regimes:
        return self._setup.regimes(self._params)

    @cached_property
    def _distribution(self) -> Distribution:
        return self._setup.family.of(self._params)

    @property
    def _level_scale(self) -> float:
        return checks.number("level_scale", self._estimate.extra["level_scale"], above=0)

    @cached_property
    def _drifts(self) -> Array:
        """A row of coefficients for each regime."""
        terms = len(self._setup.drift.names(self._sample))
        return self._estimate.values[self._setup.drift_places(terms)]

    @property
    def _ergodic(self) -> float:
        return self._params["p01"] / (self._params["p01"] + self._params["p10"])

    @property
    def _coefficients(self) -> Array:
        """The drift in the long run. Paths add how their regime's differs from it."""
        low, high = self._drifts
        return low + self._ergodic * (high - low)

    @cached_property
    def _means(self) -> Array:
        """A row of expected changes for each regime."""
        return np.einsum("kj,jt->kt", self._drifts, self._setup.drift.design(self._sample))

    @cached_property
    def _run(self) -> tuple[Array, tuple[float, float, float]]:
        start = checks.number("start_variance", self._estimate.extra["start_variance"], least=0)
        tick = checks.number("tick", self._tick, least=0)
        log_level = self._setup.log_levels(self._sample, self._level_scale)
        found = self._regimes.filter(self._sample.changes - self._means, log_level, start, tick)
        if found is None:
            raise DataError(f"at these parameters the variance of {self._model!r} is out of range")
        return found[:2]

    def _high_regime(self) -> Array:
        _, chance, filtered, _, _ = self._run[0]
        up, down = self._params["p01"], self._params["p10"]
        before = np.append(self._ergodic, filtered[:-1])
        # For each pair of regimes, the one before and the one now: its chance given data so far.
        to_low, to_high = ((1 - filtered).clip(1e-100) / (1 - chance), filtered / chance + 1e-100)
        pairs = [(1 - before) * (1 - up) * to_low, (1 - before) * up * to_high]
        pairs += [before * down * to_low, before * (1 - down) * to_high]
        return swarch.smooth(np.array(pairs))[1::2].sum(axis=0)

    def _mixture(self, means: Array, variances: Array, chance: Any) -> Mixture:
        """The last axis of `means` and `variances` is the regime."""
        weights = np.stack([1 - chance, chance], axis=-1)
        mean = np.einsum("...k,...k->...", weights, means)
        return Mixture(mean, variances, weights, self._distribution, means - mean[..., None])

    def _predictive(self) -> Mixture:
        rows = self._run[0]
        return self._mixture(self._means.T, rows[3:].T, rows[1])

    def _filter(self) -> Filtered:
        changes = self._predictive()
        return Filtered(self._sample.changes - changes.mean, changes.variance, self._run[0][0])

    def _dynamics(self, future: Future, substeps: int) -> Dynamics:
        own = len(self._setup.own_terms)
        gap = [*np.diff(self._drifts[:, :own], axis=0)[0].tolist(), *[0.0] * (4 - own)]
        stepper = RegimeStepper(
            self._regimes,
            self._distribution.kernel,
            self._run[1],
            self._model.shift,
            self._level_scale,
            gap,
            self._ergodic,
        )
        return self._moving(stepper, future, own_drift=any(gap))

    def _exact(self, future: Future) -> Exact:
        rate, drift = float(self._sample.rates[-1]), self._setup.drift
        ahead = (drift.ahead(self._sample, row, future) for row in self._drifts)
        means = rate + np.array([each.first_change(rate, drift.shift) for each in ahead])
        variances = self._dynamics(future, 1).stepper.first_variances(rate)
        return Exact([self._mixture(means, variances, self._run[1][0])])
