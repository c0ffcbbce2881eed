"""The mean of a payoff over chunks of paths."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Unpack

import numpy as np
import numpy.typing as npt

from ratevol._kernels.types import Array
from ratevol.core import checks
from ratevol.core.data import units
from ratevol.core.result import Result
from ratevol.core.simulation import PathOptions, Paths, Simulation
from ratevol.core.system import parallel
from ratevol.core.system.lazy import cached_property

PATHS = 20_000


class Options(PathOptions, total=False):
    """What every pricing function takes besides its contract."""

    paths: int
    rng: checks.Seed
    n_jobs: int | None
    progress: bool


@dataclass(frozen=True)
class Price:
    """A Monte Carlo value.

    Attributes
    ----------
    price, std_error
        The mean present value, and its sampling error. The latter leaves out the error of the
        discretisation and of the parameters.
    paths, exploded
        How many paths were drawn, and how many of them exploded and were left out.
    """

    price: float
    std_error: float
    paths: int
    exploded: int


class Scenarios:
    """A chunk of paths, as a payoff sees it. Every array has a row for each path."""

    def __init__(self, paths: Paths, dt: float, unit: float) -> None:
        self._paths, self._dt, self._unit = paths, dt, unit

    @property
    def times(self) -> Array:
        """The years from now to each column of `rates`."""
        return self._dt * np.arange(self._paths.rates.shape[1], dtype=np.float64)

    @property
    def rates(self) -> Array:
        """The rates, in the model's own unit; the first column is today's."""
        return self._paths.rates

    @property
    def volatility(self) -> Array:
        """The standard deviation of each change."""
        return self._paths.volatility

    @cached_property
    def discount(self) -> Array:
        """The discount factor from now to each of `times`."""
        return self.discount_at(self.times)

    def _locate(self, times: npt.ArrayLike) -> tuple[npt.NDArray[np.intp], Array]:
        steps = np.atleast_1d(np.asarray(times, dtype=np.float64)) / self._dt
        horizon = self.rates.shape[1] - 1
        if steps.ndim != 1 or not ((steps >= 0) & (steps <= horizon + 1e-6)).all():
            raise ValueError(f"times must lie between 0 and {horizon * self._dt:g} years")
        before = np.minimum(steps.astype(np.intp), horizon - 1)
        return before, (steps - before)[:, None]

    def rate_at(self, times: npt.ArrayLike) -> Array:
        """The rate at one time, or a column for each of several; linear between steps."""
        (before, part), by_step = self._locate(times), self.rates.T
        rates = by_step[before] + part * (by_step[before + 1] - by_step[before])
        return rates.T if np.ndim(times) else rates[0]

    def discount_at(self, times: npt.ArrayLike) -> Array:
        """The discount factor to one time, or a column for each of several."""
        (before, part), by_step = self._locate(times), self.rates.T
        low, high = by_step[before], by_step[before + 1]
        area = (low - by_step[0]) / 2 + part * (low + part * (high - low) / 2)
        total, done = np.zeros(by_step.shape[1]), 0
        for row in np.argsort(before):
            total += by_step[done : before[row]].sum(axis=0)
            area[row] += total
            done = before[row]
        # The cap keeps a path that has exploded downwards from overflowing.
        factors = np.exp(np.minimum(-self._dt * self._unit * area, 300.0))
        return factors.T if np.ndim(times) else factors[0]


class _Moments(NamedTuple):
    size: int
    mean: Array
    squares: Array
    """The sum of squared deviations from the mean."""

    def merged(self, other: "_Moments") -> "_Moments":
        size, gap = self.size + other.size, other.mean - self.mean
        share = other.size / max(size, 1)
        squares = self.squares + other.squares + gap * gap * self.size * share
        return _Moments(size, self.mean + share * gap, squares)


def value(
    fit: Result,
    payoff: Callable[[Scenarios], npt.ArrayLike],
    maturity: float,
    unit: units.Unit,
    options: Options,
    *,
    with_volatility: bool = False,
) -> list[Price]:
    """A price for each column of the payoff."""
    if not isinstance(fit, Result):
        raise TypeError(f"pricing takes a fitted model, not a {type(fit).__name__}")
    size, dt = units.size_of(unit), fit._sample.require_dt("pricing")
    horizon = max(math.ceil(checks.number("maturity", maturity, above=0) / dt - 1e-9), 1)
    rest = options.copy()
    paths = checks.whole("paths", rest.pop("paths", PATHS), least=4)
    rng, n_jobs, progress = (
        rest.pop("rng", None),
        rest.pop("n_jobs", None),
        rest.pop("progress", True),
    )
    simulation = Simulation(fit, horizon, paths, rng, rest)

    def summarise(chunk: Paths) -> tuple[int, int, _Moments]:
        count, kept = len(chunk.rates), ~chunk.exploded
        values = np.asarray(payoff(Scenarios(chunk, dt, size)), dtype=np.float64)
        if values.ndim not in (1, 2) or len(values) != count:
            raise ValueError(f"the payoff must give {count} values, one a path, not {values.shape}")
        values = values.reshape(count, -1)
        if simulation.antithetic:  # a pair is one independent draw
            values, kept = (values[::2] + values[1::2]) / 2, kept[::2] & kept[1::2]
        values = values[kept]
        if not np.isfinite(values).all():
            raise ValueError("the payoff is NaN or infinite on a path that did not explode")
        mean = values.sum(axis=0) / max(len(values), 1)
        return (
            count,
            chunk.n_exploded,
            _Moments(len(values), mean, ((values - mean) ** 2).sum(axis=0)),
        )

    total, exploded = _Moments(0, np.zeros(1), np.zeros(1)), 0
    with parallel.progress_bar(paths, "pricing", progress, "path") as bar:
        for count, lost, part in simulation.map_chunks(
            summarise, n_jobs, with_volatility=with_volatility
        ):
            total, exploded = total.merged(part), exploded + lost
            bar.update(count)
    if total.size < 2:
        raise ValueError("nearly every simulated path exploded, so the model gives no price")
    simulation.report(exploded, "they are left out of the price")
    errors = np.sqrt(total.squares / (total.size * (total.size - 1)))
    pairs = zip(total.mean.tolist(), errors.tolist(), strict=True)
    return [Price(price, error, paths, exploded) for price, error in pairs]


def monte_carlo(
    fit: Result,
    payoff: Callable[[Scenarios], npt.ArrayLike],
    maturity: float,
    *,
    unit: units.Unit,
    **options: Unpack[Options],
) -> Price:
    """The value of your own payoff.

    `payoff` takes a :class:`Scenarios` that runs to `maturity` and returns the present value on
    each of its paths. With `n_jobs`, several threads call it at once.

    Examples
    --------
    One is paid in two years if the rate has by then reached 6%.

    >>> import ratevol as rv
    >>> fit = rv.Levels(gamma=0.5).fit(rv.datasets.tbill())
    >>> def touch(paths):
    ...     return (paths.rates.max(axis=1) >= 6) * paths.discount_at(2.0)
    >>> round(rv.pricing.monte_carlo(fit, touch, 2.0, unit="percent", rng=0).price, 1)
    0.1
    """
    prices = value(fit, payoff, maturity, unit, options, with_volatility=True)
    if len(prices) != 1:
        raise ValueError("the payoff must give one value for each path")
    return prices[0]
