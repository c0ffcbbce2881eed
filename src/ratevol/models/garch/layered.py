"""A level-GARCH model inside the layer of jumps, calendar effects, reversal and momentum."""

from dataclasses import dataclass, field, replace
from typing import Any, Self, cast

import numpy as np

from ratevol._kernels.layer import Layer
from ratevol._kernels.types import Array
from ratevol.core.data.sample import Future, Sample
from ratevol.core.forecasting.forecast import Exact
from ratevol.core.forecasting.mixtures import Mixture
from ratevol.core.forecasting.predictive import Changes
from ratevol.core.result import Result
from ratevol.core.simulation import Dynamics
from ratevol.core.system.lazy import cached_property
from ratevol.models._layer.parts import Parts
from ratevol.models._layer.result import LayeredResult
from ratevol.models.garch.result import GarchResult


@dataclass(frozen=True, eq=False)
class _Inner(Sample):
    shocks: Array = field(kw_only=True)

    @cached_property
    def changes(self) -> Array:
        return self.shocks


def inner(sample: Sample, layer: Layer) -> Sample:
    """The true levels, with only as much of each change as the layer leaves to the model."""
    shocks = (sample.changes - layer.mean[:-1]) / layer.multiplier[:-1]
    fields = {name: getattr(sample, name) for name in Sample.__dataclass_fields__}
    return _Inner(**fields, shocks=np.where(layer.jump[:-1] == 0, shocks, 0.0))


class LayeredGarchResult(LayeredResult, GarchResult):
    """The result of :class:`GARCH` or a relative with `meetings` or another of the parts."""

    @property
    def _parts(self) -> Parts:
        return cast(Any, self._model)._parts

    @cached_property
    def _layer(self) -> Layer:
        return self._parts.run(self._sample, self._estimate.extra["layer"])

    @cached_property
    def _base(self) -> GarchResult:
        return GarchResult(self._model, inner(self._sample, self._layer), self._estimate)

    def _on(self, sample: Sample) -> Self:
        return Result._on(self, sample)

    def _checked(self) -> Self:
        estimate = self._base._checked()._estimate
        return (
            self if estimate is self._estimate else type(self)(self._model, self._sample, estimate)
        )

    def _shocks(self) -> tuple[Changes, Array, Array]:
        base, filtered = self._base, self._base._filtered
        return base._predictive(), base._sample.changes - filtered.residuals, filtered.variance

    def _variance_gradient(self) -> Array:
        return self._base._variance_gradient()

    def _exact(self, future: Future) -> Exact:
        first = Future(1, future.x[:1], future.variance_x[:1])
        dist = self._base._exact(first).dists[0]
        mean, variance = dist.mean - float(self._sample.rates[-1]), dist.variance
        shock = Mixture.single(np.array([mean]), np.array([variance]), self._distribution)
        return Exact([self._next_rate(shock, mean, variance, 0.0)])

    def _dynamics(self, future: Future, substeps: int) -> Dynamics:
        base = self._base._dynamics(future, substeps)
        stepper, warning = self._stepper(future, base=base.stepper)
        calm = self._layer.jump[:-1] == 0
        return replace(
            base,
            stepper=stepper,
            own_drift=True,
            history=self._base.std_residuals.to_numpy()[calm],
            plain_means=self._parts.meetings is not None or self._layer.learnt["weight"] > 0,
            warning=warning,
        )

    def _notes(self) -> list[str]:
        return [*super()._notes(), *self._findings(self._estimate.extra["layer"])]
