"""The model that needs no options: the layer's parts around a robust scale and past shocks."""

import math
from typing import Any, Self

import numpy as np
from scipy import optimize, special

from ratevol._kernels.layer import Layer
from ratevol._kernels.types import Array
from ratevol.core import checks
from ratevol.core.data.sample import Future, Sample
from ratevol.core.estimation.estimate import FIXED, Estimate
from ratevol.core.forecasting.forecast import Exact
from ratevol.core.forecasting.predictive import Changes
from ratevol.core.model import FitOptions, Model
from ratevol.core.parts.drift import FutureDrift
from ratevol.core.simulation import Dynamics
from ratevol.core.system.lazy import cached_property
from ratevol.models._layer.parts import WEIGHTS, Parts
from ratevol.models._layer.result import LayeredResult
from ratevol.models._past_shocks import PastShocks, Tabulated
from ratevol.models._quoting import current_tick

_NAMES = ("fast", "slow")
# How many past shocks are replayed, and how many in a row.
_WINDOW, _BLOCK = 1500, 10
# In years. A path is drawn back toward its start, or momentum would carry it anywhere in decades.
_HALF_LIFE = 5.0
# The weight of the prior on the memories' weights, in observations.
_PRIOR = 1000.0


def _weights(values: Array) -> list[float]:
    fast, slow = values.tolist()
    if not (fast >= 0 and slow >= 0 and fast + slow <= 1):
        raise ValueError(
            "fast and slow are weights: neither is negative, and they sum to 1 at most"
        )
    return [fast, slow, max(1 - fast - slow, 0.0)]


def _best_weights(layer: Layer, sample: Sample, floor: float) -> Array:
    """The mode under Laplace shocks and a Dirichlet prior. Wild shocks count as in the scale."""
    calm = layer.jump[:-1] == 0
    memories, usual = layer.memories[:-1][calm] + floor, np.array(WEIGHTS)
    sizes = (np.abs(sample.changes - layer.mean[:-1]) / layer.multiplier[:-1])[calm]
    unit = memories @ usual
    memories, sizes = memories / unit[:, None], np.minimum(sizes / unit, 12)

    def loss(logits: Array) -> tuple[float, Array]:
        weights = special.softmax(logits)
        scale = memories @ weights
        value = np.sum(np.log(scale) + sizes / scale) - _PRIOR * usual @ np.log(weights)
        gradient = ((1 - sizes / scale) / scale) @ memories - _PRIOR * usual / weights
        return value, weights * (gradient - weights @ gradient)

    best = optimize.minimize(loss, np.log(usual), jac=True, options={"gtol": 1e-6})
    weights: Array = special.softmax(best.x)
    return weights


class AutoResult(LayeredResult):
    """The result of :class:`Auto`."""

    _model: "Auto"

    @property
    def tick(self) -> float:
        """The step to which forecast changes are rounded; 0 if they are not."""
        return self._tick

    @cached_property
    def _tick(self) -> float:
        tick = checks.number("tick", self._estimate.extra["tick"], least=0)
        return current_tick(tick, self._sample.rates) if self._model.tick == "auto" else tick

    @property
    def _parts(self) -> Parts:
        return self._model._parts

    @cached_property
    def _layer(self) -> Layer:
        return self._parts.run(self._sample, self._estimate.extra, _weights(self._estimate.values))

    @cached_property
    def _past(self) -> PastShocks:
        return PastShocks.of(self._layer.shocks, self._layer.known, _WINDOW)

    @cached_property
    def _table_of_shocks(self) -> Tabulated:
        """Centred, since the mean is the layer's to forecast."""
        scale = self._layer.scale
        return Tabulated(-scale * self._past.mean, scale, self._past.knots)

    @cached_property
    def _shock_variance(self) -> Array:
        return self._layer.scale**2 * self._past.variance

    def _shocks(self) -> tuple[Changes, Array, Array]:
        return self._table_of_shocks[:-1], np.zeros(self.nobs), self._shock_variance[:-1]

    def _exact(self, future: Future) -> Exact:
        shock, variance = self._table_of_shocks[-1:], self._shock_variance[-1]
        return Exact([self._next_rate(shock, 0.0, variance, self._tick)])

    def _dynamics(self, future: Future, substeps: int) -> Dynamics:
        pull = 1 - 0.5 ** ((self._sample.dt or 1 / 252) / _HALF_LIFE)
        spread = math.sqrt(self._past.variance[-1])
        stepper, warning = self._stepper(future, spread=spread, tick=self._tick, pull=pull)
        return Dynamics(
            stepper,
            FutureDrift(np.zeros(future.horizon)),
            own_drift=True,
            history=self._past.latest,
            block=_BLOCK,
            plain_means=True,
            warning=warning,
        )

    def _checked(self) -> Self:
        """Unchanged quotes are shocks like any other, and spoil nothing."""
        return self

    def _facts(self) -> dict[str, object]:
        return {"Tick": self._tick or "none"}

    def _notes(self) -> list[str]:
        fast, slow, long_run = _weights(self._estimate.values)
        volatility = (
            f"Volatility: it weighs three members, the mean size of shocks over about 7 steps "
            f"({fast:.0%}), 33 steps ({slow:.0%}) and 500 steps ({long_run:.0%}). Paths replay the "
            f"last {len(self._past.latest):,} shocks."
        )
        return [volatility, *self._findings(self._estimate.extra)]


class Auto(Model[AutoResult]):
    """Forecasts any rate series with no options, and learns what kind of rate it is.

    A change is ``jump + mean + multiplier * scale * shock``, rounded to the tick. The jump is a
    policy decision. The mean holds reversal, momentum and calendar effects, and the multiplier
    holds the calendar's effect on volatility. The scale mixes three averages of past absolute
    shocks, with the weights ``fast``, ``slow`` and the rest. Shocks are replayed from the past.
    Everything but those weights is learnt quote by quote, so an update goes on learning.

    Parameters
    ----------
    meetings : dates, file name, mapping or DataFrame, optional
        The dates of scheduled policy decisions, past and coming. A mapping gives some dates the
        probability of each move, as in ``{"2025-01-29": {0: 0.9, -0.25: 0.1}}``, and the others
        None. In a CSV file or a DataFrame, the moves head the columns after the dates.
    jumps : bool
        Separate policy jumps from noise, and guess their dates. `meetings` implies it.
    calendar : bool
        Effects of month, quarter and year ends, the day after, mid-month and weekdays.
    momentum : bool
        Let the trend of recent weeks and months go on.
    reversal : bool
        Let the last few changes be undone, or go on.
    step : float, optional
        The usual policy move, in the unit of the rates. By default 25 basis points, in whichever of
        percent, decimals or basis points puts the largest rate between 0.25% and 25%.
    tick : "auto", float or None
        The step in which the rate is quoted. None leaves forecasts unrounded.

    Examples
    --------
    >>> import ratevol as rv
    >>> fit = rv.Auto().fit(rv.datasets.tbill())
    >>> fit.tick
    0.01
    >>> list(fit.forecast(10, quantiles=[0.01, 0.99]).columns[2:4])
    ['1%', '99%']
    """

    meetings: Any = None
    jumps: bool = True
    calendar: bool = True
    momentum: bool = True
    reversal: bool = True
    step: float | None = None
    tick: float | str | None = "auto"

    def __post_init__(self) -> None:
        _ = self._parts
        if isinstance(self.tick, str) and self.tick.lower() in ("none", "off"):
            object.__setattr__(self, "tick", None)
        if self.tick is not None:
            checks.word_or_number("tick", self.tick, ["auto"], least=0)

    @cached_property
    def _parts(self) -> Parts:
        return Parts.of(self)

    def _names(self, sample: Sample) -> tuple[str, ...]:
        return _NAMES

    def _check_sample(self, sample: Sample) -> None:
        self._parts.check(sample)

    def _measured(self, sample: Sample) -> dict[str, Any]:
        if isinstance(self.tick, str) or self.tick is None:
            return self._parts.measure(sample) | ({} if self.tick else {"tick": 0.0})
        return self._parts.measure(sample, float(self.tick))

    def _estimate(self, sample: Sample, options: FitOptions) -> Estimate:
        measured = self._measured(sample)
        weights = _best_weights(self._parts.run(sample, measured), sample, measured["floor"])
        return Estimate(_NAMES, weights[:2], "adaptive filter", extra=measured)

    def _fixed(self, sample: Sample, values: Array) -> Estimate:
        sample.require_rows(self._min_rows(sample), self)
        sample.require_variation()
        _weights(values)
        return Estimate(_NAMES, values, FIXED, extra=self._measured(sample))

    def _result(self, sample: Sample, estimate: Estimate) -> AutoResult:
        return AutoResult(self, sample, estimate)
