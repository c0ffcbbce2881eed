"""Simulated paths of any model, from its step and its drift."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Protocol, TypedDict, TypeVar

import numpy as np
import pandas as pd

from ratevol._kernels.paths import LANES, ZERO_RULES, Engine, Stepper
from ratevol._kernels.types import Array, Mask
from ratevol.core import checks
from ratevol.core.data import dates
from ratevol.core.data.sample import Future, Sample
from ratevol.core.errors import DataWarning, warn
from ratevol.core.forecasting.mixed_paths import MixedEngine
from ratevol.core.parts.distributions import NORMAL, Distribution
from ratevol.core.parts.drift import FutureDrift
from ratevol.core.reporting.summary import with_table
from ratevol.core.system import memory, parallel

R = TypeVar("R")

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
# Path steps in one call of the kernel: a few milliseconds of work, and 8 MB of rates.
_SLICE = 2**20


class PathOptions(TypedDict, total=False):
    """The options of every simulation; :meth:`Result.simulate` describes them."""

    drift: float | None
    start: float | None
    innovations: Literal["fitted", "resampled"]
    shocks: Literal["fitted", "history"]
    block: int | None
    antithetic: bool
    substeps: int | None
    at_zero: Literal["free", "reflect", "floor"] | None
    risk_price: float
    limit: float | None
    x: Any
    variance_x: Any
    rate_floor: float | None
    rate_cap: float | None
    mean_reversion: float | None
    long_run_rate: float | None


@dataclass(frozen=True, eq=False)
class Dynamics:
    """What a model gives the path engine.

    Attributes
    ----------
    stepper
        The variance of each substep's change, and the states to start from.
    drift
        The drift of a whole step.
    positive
        Whether the model is defined only where ``rate + shift`` is positive.
    own_drift
        Whether the stepper adds a drift of its own to `drift`.
    history
        The past shocks in order, where they are not the standardised residuals.
    block
        If not 0, the model has no `distribution`: it replays so many shocks of `history` in a row.
    plain_means
        Whether rare large moves belong to the model, so that means over paths count them whole.
    members
        The weights and results of a mixture. Each path is one member's, and the stepper is unused.
    warning
        What the user should know of any simulation this long.
    """

    stepper: Stepper
    drift: FutureDrift
    distribution: Distribution = NORMAL
    shift: float = 0.0
    positive: bool = False
    own_drift: bool = False
    history: Array | None = None
    block: int = 0
    plain_means: bool = False
    members: "Sequence[tuple[float, Simulable]]" = ()
    warning: str = ""

    def next_mean(self, rate: float) -> float:
        """The expected rate a step after this one, by the drift alone."""
        return rate + self.drift.first_change(rate, self.shift)


class Simulable(Protocol):
    """What a simulation needs of a result."""

    _sample: Sample

    @property
    def model(self) -> object: ...

    @property
    def std_residuals(self) -> "pd.Series[float]": ...

    def _substeps(self) -> int | None: ...

    def _dynamics(self, future: Future, substeps: int) -> Dynamics: ...


def stream_key(rng: checks.Seed) -> list[int]:
    """Names a family of the kernels' random streams. It advances a Generator."""
    return np.random.default_rng(rng).integers(2**64, size=3, dtype=np.uint64).tolist()


def quantile_name(probability: float) -> str:
    return f"{100 * probability:.10g}%"


@dataclass(frozen=True, eq=False, repr=False)
class Paths:
    """Simulated paths.

    Attributes
    ----------
    rates
        Paths by horizon + 1; the first column is the starting level.
    volatility
        Paths by horizon: the standard deviation with which each change was drawn.
    exploded
        For each path, whether its rate or volatility passed the limit. From then on both are
        held at the limit.
    """

    rates: Array
    volatility: Array
    exploded: Mask
    _dates: "pd.Index[Any] | None" = None

    @property
    def n_exploded(self) -> int:
        """How many paths exploded."""
        return int(self.exploded.sum())

    @property
    def index(self) -> "pd.Index[Any]":
        """A label for each column of `rates`: dates, or steps from 0."""
        horizon = self.volatility.shape[1]
        ahead = dates.following(self._dates, horizon)
        if self._dates is None or not dates.is_dated(ahead):
            return pd.RangeIndex(horizon + 1, name="step")
        return self._dates[-1:].append(ahead)

    def quantiles(self, q: float | Sequence[float] = QUANTILES) -> pd.DataFrame:
        """Quantiles of the rate. Exploded paths count.

        Parameters
        ----------
        q : sequence of float
            The probabilities.

        Returns
        -------
        DataFrame
            A row for each column of `rates`, and a column for each probability.
        """
        levels = checks.probabilities("q", q)
        table = [quantiles_of(np.sort(step), levels) for step in self.rates.T]
        return pd.DataFrame(table, index=self.index, columns=[quantile_name(p) for p in levels])

    def _repr_html_(self) -> str:
        return with_table(self, self.quantiles())

    def __repr__(self) -> str:
        paths, horizon = self.volatility.shape
        return f"<Paths: {paths:,} of {horizon:,} steps, {self.n_exploded:,} exploded>"


def quantiles_of(ordered: Array, levels: Sequence[float]) -> Array:
    """As numpy.quantile, for values that are already sorted. Some may be infinite."""
    place = np.asarray(levels) * (len(ordered) - 1)
    low = place.astype(np.intp)
    high = np.minimum(low + 1, len(ordered) - 1)
    share, below, above = place - low, ordered[low], ordered[high]
    if math.isfinite(ordered[0]) and math.isfinite(ordered[-1]):
        return below + share * (above - below)
    with np.errstate(invalid="ignore"):
        between = below + share * (above - below)
    return np.where(np.isinf(below) | (share == 0), below, between)


class Simulation:
    """A result's paths under given options. Path i depends only on `rng` and on i.

    Attributes
    ----------
    drift, own_drift
        As in `dynamics`, unless an option has replaced the drift; `fitted_drift` is then False.
    bounds
        The floor and the cap on the rate, infinite where there is none.
    resampled
        Whether past shocks stand in for the model's own distribution.
    """

    def __init__(
        self, result: Simulable, horizon: int, paths: int, rng: checks.Seed, options: PathOptions
    ) -> None:
        for name in options:
            if name not in (known := PathOptions.__annotations__):
                raise TypeError(f"unknown option {name!r}{checks.suggest(name, known)}")
        self.sample = sample = result._sample
        self.horizon = checks.whole("horizon", horizon, least=1)
        self.paths = checks.whole("paths", paths, least=1)
        self.antithetic = checks.flag("antithetic", options.get("antithetic", False))
        if self.antithetic and self.paths % 2:
            raise ValueError(f"antithetic paths come in pairs, so paths={paths} must be even")
        memory.require(64.0 * self.horizon, f"{horizon:,} steps", "ask for fewer")
        self._dates = sample.index
        self.substeps = _substeps(result, options.get("substeps"))
        tiles = max(_SLICE // (LANES * self.horizon * self.substeps), 1)
        self._slices = range(0, self.paths, tiles * LANES)
        self.future = Future.after(
            sample, self.horizon, options.get("x"), options.get("variance_x")
        )
        self.dynamics = dynamics = result._dynamics(self.future, self.substeps)
        self.start = _start(sample, dynamics, options.get("start"))
        given = _given_drift(sample, self.horizon, self.substeps, options)
        self.drift = drift = given or dynamics.drift
        self.fitted_drift = given is None
        self.own_drift = dynamics.own_drift and self.fitted_drift
        self.bounds = _bounds(self.start, options.get("rate_floor"), options.get("rate_cap"))
        own_rule = "reflect" if dynamics.positive else "free"
        self.at_zero = checks.choice("at_zero", options.get("at_zero") or own_rule, ZERO_RULES)
        self.changes_zero_rule = self.at_zero != own_rule
        premium = checks.number("risk_price", options.get("risk_price", 0.0))
        if premium:
            premium *= -math.sqrt(sample.require_dt("a price of risk") / self.substeps)
        self.limit = _limit(sample, self.start, dynamics.shift, options.get("limit"))
        key, self.resampled = stream_key(rng), _wants_history(options) and not dynamics.block
        if dynamics.members:
            weights, members = zip(*dynamics.members, strict=True)
            shared = options | PathOptions(limit=self.limit)
            engines = [Simulation(one, horizon, paths, key[0], shared)._engine for one in members]
            self._engine: Engine | MixedEngine = MixedEngine(engines, weights, key[1])
            return
        if dynamics.warning:
            warn(dynamics.warning, DataWarning)
        pool, block = _pool(result, dynamics, options, self.substeps)
        self._engine = Engine(
            dynamics.stepper,
            key=key,
            start=self.start,
            shift=dynamics.shift,
            limit=self.limit,
            bounds=self.bounds,
            substeps=self.substeps,
            antithetic=self.antithetic,
            at_zero=self.at_zero,
            own_drift=self.own_drift,
            offset=drift.offset,
            curve=(drift.slope, drift.quad, drift.inv),
            ar=drift.ar,
            recent=drift.recent,
            premium=premium,
            density=dynamics.distribution.kernel,
            pool=pool,
            block=block,
        )

    @property
    def bounded(self) -> bool:
        return any(map(math.isfinite, self.bounds))

    def _count(self, first: int) -> int:
        return min(self._slices.step, self.paths - first)

    def _allocate(self, paths: int, with_volatility: bool) -> tuple[Array, Array, Any]:
        volatility = memory.empty(self.horizon, paths if with_volatility else 0)
        return memory.empty(self.horizon + 1, paths), volatility, np.empty(paths, dtype=np.uint8)

    def run(self, n_jobs: int | None) -> tuple[Paths, Array]:
        """Every path, and the mean amount that the rule at zero added at each step."""
        memory.require(
            (16.0 * self.horizon + 9) * self.paths,
            f"{self.paths:,} paths of {self.horizon:,} steps",
            "ask for fewer, or use ratevol.pricing.monte_carlo, which works in chunks",
        )
        rates, volatility, exploded = self._allocate(self.paths, True)
        if min(parallel.workers(n_jobs), len(self._slices)) > 1:
            memory.fetch_pages(rates, volatility, n_jobs=n_jobs)

        def fill(first: int) -> Array:
            return self._engine.run(first, first, self._count(first), rates, volatility, exploded)

        pushed = sum(parallel.in_threads(fill, self._slices, n_jobs), np.zeros(self.horizon))
        return Paths(rates.T, volatility.T, exploded.view(bool), self._dates), pushed / self.paths

    def map_chunks(
        self, work: Callable[[Paths], R], n_jobs: int | None, *, with_volatility: bool
    ) -> Iterator[R]:
        """`work` on each chunk of paths in turn; only the chunks in hand take memory."""
        memory.require(
            32.0 * self.horizon * self._count(0) * parallel.workers(n_jobs),
            f"a chunk of paths of {self.horizon:,} steps",
            "ask for fewer steps",
        )

        def one(first: int) -> R:
            count = self._count(first)
            rates, volatility, exploded = self._allocate(count, with_volatility)
            self._engine.run(
                first, 0, count, rates, volatility if with_volatility else None, exploded
            )
            return work(Paths(rates.T, volatility.T, exploded.view(bool), self._dates))

        return parallel.in_threads(one, self._slices, n_jobs)

    def unlimited(self, paths: Paths, column: int) -> Array:
        """A column of rates, with those that are held at the arbitrary limit made infinite."""
        rates = paths.rates[:, column]
        if paths.exploded.any():
            rates, held = rates.copy(), np.abs(rates) >= self.limit
            rates[held] *= np.inf
        return rates

    def explosions(self, count: int) -> str:
        return (
            f"{count:,} of {self.paths:,} simulated paths exploded (the rate or its volatility "
            f"passed {self.limit:.4g})"
        )


def _substeps(result: Simulable, wanted: int | None) -> int:
    natural = result._substeps()
    if wanted is None:
        return natural or 1
    if checks.whole("substeps", wanted, least=1, most=100_000) > 1 and natural is None:
        raise ValueError(f"{result.model!r} is a discrete-time model, so it takes no substeps")
    return int(wanted)


def _start(sample: Sample, dynamics: Dynamics, wanted: float | None) -> float:
    if wanted is None:
        return float(sample.rates[-1])
    return checks.number("start", wanted, above=-dynamics.shift if dynamics.positive else -math.inf)


def _given_drift(
    sample: Sample, horizon: int, substeps: int, options: PathOptions
) -> FutureDrift | None:
    """The drift that the options put in place of the fitted one, if any."""
    constant, speed = options.get("drift"), options.get("mean_reversion")
    target = options.get("long_run_rate")
    if speed is None:
        if target is not None:
            raise ValueError("long_run_rate needs mean_reversion=, the speed of the pull to it")
        if constant is None:
            return None
        return FutureDrift(np.full(horizon, checks.number("drift", constant)))
    if constant is not None:
        raise ValueError("drift and mean_reversion each replace the fitted drift, so give only one")
    span = sample.require_dt("mean_reversion") / substeps
    slope = substeps * math.expm1(-checks.number("mean_reversion", speed, least=0) * span)
    target = sample.rates.mean() if target is None else checks.number("long_run_rate", target)
    return FutureDrift(np.full(horizon, -slope * target), slope)


def _bounds(start: float, floor: float | None, cap: float | None) -> tuple[float, float]:
    low = -math.inf if floor is None else checks.number("rate_floor", floor)
    high = math.inf if cap is None else checks.number("rate_cap", cap, above=low)
    if not low <= start <= high:
        raise ValueError(
            f"paths start at {start:g}, which must lie between rate_floor and rate_cap; both are "
            "in the unit of the rates"
        )
    return low, high


def _limit(sample: Sample, start: float, shift: float, wanted: float | None) -> float:
    if wanted is not None:
        return checks.number("limit", wanted, above=abs(start), most=1e100)
    # Without data there is no scale to judge by, so only a runaway counts.
    reach = max(float(np.abs(sample.rates).max()), abs(start), abs(shift))
    return 100 * reach if sample.nobs and reach else 1e6 * max(reach, 1.0)


def _wants_history(options: PathOptions) -> bool:
    shocks, old = options.get("shocks", "fitted"), options.get("innovations", "fitted")
    checks.choice("innovations", old, ("fitted", "resampled"))
    return checks.choice("shocks", shocks, ("fitted", "history")) == "history" or old != "fitted"


def _pool(
    result: Simulable, dynamics: Dynamics, options: PathOptions, substeps: int
) -> tuple[Array, int]:
    """The past shocks to draw from, if any, and how many of them a path takes in a row."""
    wanted = options.get("block")
    if not (_wants_history(options) or dynamics.block):
        if wanted is not None:
            raise ValueError(
                "block counts past shocks drawn in a row, so it needs shocks='history'"
            )
        return np.empty(0), 1
    result._sample.require_rows(3, "resampling residuals")
    shocks = result.std_residuals.to_numpy() if dynamics.history is None else dynamics.history
    block = dynamics.block or 1
    if wanted is not None:
        block = checks.whole("block", wanted, least=1, most=len(shocks))
        if block > 1 and substeps > 1:
            raise ValueError("past shocks are of whole steps, so blocks of them need substeps=1")
    # Centred and scaled, so that the drift and the volatility keep their meaning.
    return (shocks - shocks.mean()) / (shocks.std() or 1.0), block
