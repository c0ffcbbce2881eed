"""What the discrete-time models share: a drift that is a regression, and regimes for some."""

from abc import abstractmethod
from typing import TypeVar

import pandas as pd
from scipy import special

from ratevol._kernels.paths import Stepper
from ratevol._kernels.types import Array
from ratevol.core.data.sample import Future, Sample
from ratevol.core.estimation.parameters import LOGIT, Parameter
from ratevol.core.model import Model, Params
from ratevol.core.parts.drift import Drift, FutureDrift, Kind
from ratevol.core.result import Result
from ratevol.core.simulation import Dynamics
from ratevol.core.system.lazy import cached_property

R = TypeVar("R", bound="DiscreteResult")

CHANCES = tuple(
    Parameter(name, (special.expit(-14), special.expit(14)), {"above": 0, "below": 1}, 0.5, LOGIT)
    for name in ("p01", "p10")
)
"""Of leaving the low regime, and the high one."""


class DiscreteModel(Model[R]):
    """The drift's coefficients are the first parameters."""

    drift: Kind = "linear"
    lags: int = 0
    shift: float = 0.0

    @cached_property
    def _drift(self) -> Drift:
        return Drift(self.drift, self.lags, self.shift)

    @property
    @abstractmethod
    def _level_multiplies(self) -> bool:
        """Whether a power of the level multiplies the variance."""

    def _check_sample(self, sample: Sample) -> None:
        if self.drift == "nonlinear":
            sample.require_positive(self.shift, "the nonlinear drift")
        if self._level_multiplies:
            sample.require_positive(self.shift, "a multiplicative level effect (gamma)")

    def _at(self, sample: Sample, params: Params) -> R:
        return super()._at(sample, self._drift.completed(sample, params))


class DiscreteResult(Result):
    _model: "DiscreteModel[DiscreteResult]"

    @property
    def _coefficients(self) -> Array:
        return self._estimate.values[: len(self._model._drift.names(self._sample))]

    @cached_property
    def _residuals(self) -> Array:
        return self._model._drift.residuals(self._sample, self._coefficients)

    def _future_drift(self, future: Future) -> FutureDrift:
        return self._model._drift.ahead(self._sample, self._coefficients, future)

    def _moving(self, stepper: Stepper, future: Future, *, own_drift: bool = False) -> Dynamics:
        model = self._model
        positive = model._level_multiplies or model.drift == "nonlinear"
        drift = self._future_drift(future)
        return Dynamics(stepper, drift, self._distribution, model.shift, positive, own_drift)


class TwoRegimes(DiscreteResult):
    """A result whose variance switches between two regimes, at the chances `p01` and `p10`."""

    @property
    def regime_probabilities(self) -> pd.DataFrame:
        """The chances of the ``low`` and ``high`` regime at each change, given the whole sample."""
        high = self._high_regime().clip(0, 1)
        return pd.DataFrame({"low": 1 - high, "high": high}, index=self._sample.labels[1:])

    @property
    def durations(self) -> "pd.Series[float]":
        """The mean number of steps that each regime lasts, at `params`."""
        low, high = 1 / self._estimate["p01"], 1 / self._estimate["p10"]
        return pd.Series({"low": low, "high": high}, name="durations")

    @abstractmethod
    def _high_regime(self) -> Array:
        """Its smoothed chance at each change."""

    def _facts(self) -> dict[str, object]:
        low, high = self.durations
        return super()._facts() | {"Durations": f"{low:.1f} steps low, {high:.1f} high"}
