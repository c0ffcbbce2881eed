"""Historical simulation, plain and filtered: the baseline that risk desks use."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ratevol._kernels import history
from ratevol._kernels.types import Array, Mask
from ratevol.core import checks
from ratevol.core.data.sample import Future, Sample
from ratevol.core.estimation.estimate import FIXED, Estimate
from ratevol.core.forecasting.forecast import Exact
from ratevol.core.forecasting.next_rate import NextRate
from ratevol.core.forecasting.predictive import Changes, rounded
from ratevol.core.model import FitOptions, Model
from ratevol.core.parts.drift import FutureDrift
from ratevol.core.result import Filtered, Result
from ratevol.core.simulation import Dynamics
from ratevol.core.system.lazy import cached_property
from ratevol.models._past_shocks import LEVELS, PastShocks, Tabulated
from ratevol.models._quoting import recent_tick

_NAMES = ("start",)
_FIRST_CHANGES = 50


@dataclass(frozen=True, eq=False)
class _Replayed:
    """Past changes have ties, so their density is a mean over the step in which they are quoted."""

    table: Tabulated
    tick: float

    def __getitem__(self, rows: slice | Mask) -> "_Replayed":
        return replace(self, table=self.table[rows])

    def cdf(self, x: Array) -> Array:
        return self.table.cdf(x)

    def ppf(self, probability: Array) -> Array:
        return self.table.ppf(probability)

    def logpdf(self, x: Array) -> Array:
        return rounded(self.table, self.tick).logpdf(x)


class HistoricalResult(Result):
    """The result of :class:`HistoricalSimulation`."""

    _model: "HistoricalSimulation"

    @cached_property
    def _squares(self) -> Array:
        """The square of the scale before each change, and before the next."""
        start = self._estimate["start"]
        return history.smooth(self._model._decay, start * start, self._sample.changes)

    @cached_property
    def _floor(self) -> float:
        return checks.number("floor", self._estimate.extra["floor"], above=1e-100)

    @cached_property
    def _scale(self) -> Array:
        return np.maximum(np.sqrt(self._squares), self._floor)

    @cached_property
    def _past(self) -> PastShocks:
        changes = np.where(self._sample.unchanged, 0.0, self._sample.changes)
        known = np.arange(len(self._scale))
        return PastShocks.of(changes / self._scale[:-1], known, self._model.window)

    @cached_property
    def _changes(self) -> _Replayed:
        table = Tabulated(np.zeros(len(self._scale)), self._scale, self._past.knots)
        return _Replayed(table, checks.number("tick", self._estimate.extra["quoted"], least=0))

    def _predictive(self) -> Changes:
        return self._changes[:-1]

    def _filter(self) -> Filtered:
        changes, scale, past = self._sample.changes, self._scale[:-1], self._past
        residuals, variance = changes - scale * past.mean[:-1], scale * scale * past.variance[:-1]
        return Filtered(residuals, variance, self._predictive().logpdf(changes))

    def _dynamics(self, future: Future, substeps: int) -> Dynamics:
        past, squares = self._past, self._squares
        stepper = history.HistoryStepper(
            squares[-1],
            decay=self._model._decay,
            floor=self._floor**2,
            # A move that ended a calm may be hundreds of its scale. Replays must not compound.
            cap=4 * max(squares.max(), self._floor**2),
            mean=past.mean[-1],
            spread=math.sqrt(past.variance[-1]),
        )
        return Dynamics(
            stepper,
            FutureDrift(np.zeros(future.horizon)),
            own_drift=True,
            history=past.latest,
            block=self._model.block,
            plain_means=True,
        )

    def _exact(self, future: Future) -> Exact:
        rate, scale, past = float(self._sample.rates[-1]), float(self._scale[-1]), self._past
        mean, variance = rate + scale * past.mean[-1], scale * scale * past.variance[-1]
        change = self._changes[-1:]
        return Exact([NextRate(rate, change, change.ppf(LEVELS[:, None])[:, 0], mean, variance)])

    def _may_collapse(self) -> bool:
        return False

    def _facts(self) -> dict[str, object]:
        return {"Window": f"the last {min(self.nobs, self._model.window):,} changes"}


class HistoricalSimulation(Model[HistoricalResult]):
    """Replays past changes, each rescaled from its own day's volatility to today's if `filtered`.

    The volatility follows ``s^2 = decay s^2 + (1 - decay) change^2``. The one parameter, ``start``,
    is its value before the sample: the root mean square of the first 50 changes.

    Parameters
    ----------
    filtered : bool
        False replays the changes as they were.
    window : int
        How many of the latest changes are replayed.
    decay : float
        Of the filter's volatility.
    block : int
        How many changes in a row a path replays. Up to this horizon, a forecast is that of the
        overlapping past moves.

    Examples
    --------
    >>> import ratevol as rv
    >>> fit = rv.HistoricalSimulation(filtered=True).fit(rv.datasets.tbill())
    >>> fit.forecast(10).shape
    (10, 9)
    """

    filtered: bool = False
    window: int = 1000
    decay: float = 0.97
    block: int = 10

    def __post_init__(self) -> None:
        checks.flag("filtered", self.filtered)
        checks.whole("window", self.window, least=20, most=10**9)
        checks.number("decay", self.decay, above=0, below=1)
        checks.whole("block", self.block, least=1, most=self.window)

    @property
    def _decay(self) -> float:
        return self.decay if self.filtered else 1.0

    def _names(self, sample: Sample) -> tuple[str, ...]:
        return _NAMES

    def _estimate(self, sample: Sample, options: FitOptions) -> Estimate:
        first = 0.0 if sample.unchanged[:_FIRST_CHANGES].all() else sample.changes[:_FIRST_CHANGES]
        start = np.sqrt(np.mean(np.square(first)) or np.mean(sample.changes**2))
        return self._estimate_at(sample, np.array([start]), "historical simulation")

    def _fixed(self, sample: Sample, values: Array) -> Estimate:
        sample.require_rows(self._min_rows(sample), self)
        sample.require_variation()
        checks.number("start", values[0], above=0)
        return self._estimate_at(sample, values, FIXED)

    def _estimate_at(self, sample: Sample, values: Array, method: str) -> Estimate:
        tick = recent_tick(sample.rates)
        # Through a long calm the scale would fade to nothing. The floor is 1% of a small move.
        small = float(np.quantile(np.abs(sample.changes[~sample.unchanged]), 0.1))
        return Estimate(_NAMES, values, method, extra={"quoted": tick, "floor": small / 100})

    def _result(self, sample: Sample, estimate: Estimate) -> HistoricalResult:
        return HistoricalResult(self, sample, estimate)
