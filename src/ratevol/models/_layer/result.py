"""What the results of all layered models share: jumps, a mean and a multiplier around a shock."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ratevol._kernels.layer import Layer, LayerStepper
from ratevol._kernels.types import Array, Mask
from ratevol.core.data.sample import Future
from ratevol.core.forecasting.next_rate import NextRate
from ratevol.core.forecasting.predictive import Changes, bisect, rounded
from ratevol.core.result import Filtered, Result
from ratevol.core.system.lazy import cached_property
from ratevol.models._layer import findings, parts
from ratevol.models._past_shocks import LEVELS


@dataclass(frozen=True, eq=False)
class WithJumps:
    """``offset + multiplier * shock``, where the offset is one of some values with given chances.

    `offsets` and `chances` have a row for each outcome, and a column for each date.
    """

    shock: Changes
    multiplier: Array
    offsets: Array
    chances: Array

    @classmethod
    def of(cls, shock: Changes, layer: Layer, rows: slice) -> "WithJumps":
        chances = layer.chances[rows]
        possible = chances.any(axis=0)
        offsets = layer.sizes[rows].T[possible] + layer.mean[rows]
        return cls(shock, layer.multiplier[rows], offsets, chances.T[possible])

    def __getitem__(self, rows: slice | Mask) -> "WithJumps":
        offsets, chances = self.offsets[:, rows], self.chances[:, rows]
        return replace(
            self,
            shock=self.shock[rows],
            multiplier=self.multiplier[rows],
            offsets=offsets,
            chances=chances,
        )

    def _shocks(self, x: Array) -> Array:
        return (np.asarray(x)[..., None, :] - self.offsets) / self.multiplier

    def cdf(self, x: Array) -> Array:
        values: Array = (self.chances * self.shock.cdf(self._shocks(x))).sum(axis=-2)
        return values

    def logpdf(self, x: Array) -> Array:
        own = [self.shock.logpdf(shocks) for shocks in self._shocks(x)]
        logs = np.where(self.chances > 0, own, -np.inf)
        top = logs.max(axis=0)
        density = (self.chances * np.exp(logs - top)).sum(axis=0)
        values: Array = top + np.log(density / self.multiplier)
        return values

    def ppf(self, probability: Array) -> Array:
        shock = self.multiplier * self.shock.ppf(probability)
        low, high = shock + self.offsets.min(axis=0), shock + self.offsets.max(axis=0)
        return bisect(self, probability, low, high)


class LayeredResult(Result):
    """A subclass supplies the layer's pass through the sample, and the shocks within it."""

    @property
    @abstractmethod
    def _parts(self) -> parts.Parts: ...

    @property
    @abstractmethod
    def _layer(self) -> Layer: ...

    @abstractmethod
    def _shocks(self) -> tuple[Changes, Array, Array]:
        """The distribution, mean and variance of each change's shock."""

    @property
    def jumps(self) -> "pd.Series[float]":
        """The changes that were taken for policy jumps, by date. Spikes are left out."""
        return self._sample.by_change(self._sample.changes, "jumps").iloc[
            findings.lasting(self._layer)
        ]

    @cached_property
    def _jump_moments(self) -> tuple[Array, Array]:
        sizes, chances = self._layer.sizes, self._layer.chances
        mean = np.einsum("tk,tk->t", chances, sizes)
        squares = np.einsum("tk,tk,tk->t", chances, sizes, sizes)
        return mean, np.maximum(squares - mean * mean, 0)

    def _moments(self, rows: slice, mean: Any, variance: Any) -> tuple[Array, Array]:
        """Of some changes, from those of their shocks."""
        multiplier, (jump, jump_variance) = self._layer.multiplier[rows], self._jump_moments
        total = self._layer.mean[rows] + multiplier * mean + jump[rows]
        return total, multiplier * multiplier * variance + jump_variance[rows]

    def _predictive(self) -> Changes:
        return WithJumps.of(self._shocks()[0], self._layer, slice(-1))

    def _filter(self) -> Filtered:
        changes = self._sample.changes
        mean, variance = self._moments(slice(-1), *self._shocks()[1:])
        logs = rounded(self._predictive(), self._tick).logpdf(changes)
        return Filtered(changes - mean, variance, logs)

    def _next_rate(self, shock: Changes, mean: float, variance: float, tick: float) -> NextRate:
        """From the distribution, mean and variance of the coming shock."""
        last, rate = slice(-1, None), float(self._sample.rates[-1])
        change = WithJumps.of(shock, self._layer, last)
        points = change.offsets.T + change.multiplier * shock.ppf(LEVELS[:, None])
        means, variances = self._moments(last, mean, variance)
        return NextRate(rate, change, np.unique(points), rate + means[0], variances[0], tick)

    def _stepper(self, future: Future, **shocks: Any) -> tuple[LayerStepper, str]:
        """The step for the path engine, and any warning about so long a horizon."""
        days, meetings = (
            parts.days(self._sample, slice(-1, None), future.horizon),
            self._parts.meetings,
        )
        stepper = LayerStepper(self._layer, days, self._parts.listed(days[-1]), **shocks)
        if meetings is None or days[-1] <= meetings.days[-1]:
            return stepper, ""
        return stepper, (
            f"the forecast runs past {meetings.dates[-1]}, the last date in meetings; later "
            "ones are assumed at the usual spacing, so add their dates"
        )

    def _findings(self, measured: Any) -> list[str]:
        return findings.describe(self._parts, self._layer, self._sample, measured)
