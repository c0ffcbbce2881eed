"""The mean of a payoff over chunks of paths."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias, Unpack

import numpy as np
import numpy.typing as npt

from ratevol._kernels.types import Array
from ratevol.core import checks
from ratevol.core.data import units
from ratevol.core.result import Result
from ratevol.core.simulation import PathOptions, Paths, Simulation
from ratevol.core.system import parallel
from ratevol.core.system.lazy import cached_property
from ratevol.pricing import _verdict
from ratevol.pricing._curve import Curve, Given, Shift

PATHS = 20_000
# Stands for any larger present value, so that its square is finite. Such a price is refused.
_HUGE = 1e140
# The paths of each chunk that tell where a typical one goes.
_TYPICAL = 128


class Options(PathOptions, total=False):
    """What every pricing function takes besides its contract."""

    paths: int
    rng: checks.Seed
    n_jobs: int | None
    progress: bool
    curve: "Given | None"


@dataclass(frozen=True)
class Price:
    """A Monte Carlo value.

    Parameters
    ----------
    price, std_error : float
        The mean present value, and its sampling error. The latter leaves out the error of the
        discretisation and of the parameters.
    paths, exploded : int
        How many paths were drawn, and how many of them exploded and were held at the limit.
    implied_volatility : float, optional
        Of a cap or a floor: the one normal (Bachelier) volatility, in the unit of the rates over a
        year, at which its periods are worth `price`. None for other claims, and if no period resets
        after today.
    """

    price: float
    std_error: float
    paths: int
    exploded: int
    implied_volatility: float | None = None


class Scenarios:
    """A chunk of paths, as a payoff sees it. Every array has a row for each path."""

    def __init__(self, paths: Paths, dt: float, unit: float, shift: Shift | None = None) -> None:
        self._paths, self._dt, self._unit, self._shift = paths, dt, unit, shift

    @property
    def times(self) -> Array:
        """The years from now to each column of `rates`."""
        return self._dt * np.arange(self._paths.rates.shape[1], dtype=np.float64)

    @cached_property
    def rates(self) -> Array:
        """The rates, in the model's own unit; the first column is today's."""
        rates = self._paths.rates
        return rates + self._shift.rates(self.times) if self._shift else rates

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
        horizon = self._paths.rates.shape[1] - 1
        if steps.ndim != 1 or not ((steps >= 0) & (steps <= horizon + 1e-6)).all():
            raise ValueError(f"times must lie between 0 and {horizon * self._dt:g} years")
        before = np.minimum(steps.astype(np.intp), horizon - 1)
        return before, (steps - before)[:, None]

    def rate_at(self, times: npt.ArrayLike) -> Array:
        """The rate at one time, or a column for each of several; linear between steps.

        Parameters
        ----------
        times : float or array-like
            In years from today.

        Returns
        -------
        ndarray
            A row for each path.
        """
        (before, part), by_step = self._locate(times), self._paths.rates.T
        rates = by_step[before] + part * (by_step[before + 1] - by_step[before])
        if self._shift:
            rates += self._shift.rates(np.atleast_1d(times))[:, None]
        return rates.T if np.ndim(times) else rates[0]

    def discount_at(self, times: npt.ArrayLike) -> Array:
        """The discount factor to one time, or a column for each of several.

        Parameters
        ----------
        times : float or array-like
            In years from today.

        Returns
        -------
        ndarray
            A row for each path.
        """
        (before, part), by_step = self._locate(times), self._paths.rates.T
        low, high = by_step[before], by_step[before + 1]
        area = (low - by_step[0]) / 2 + part * (low + part * (high - low) / 2)
        total, done = np.zeros(by_step.shape[1]), 0
        for row in np.argsort(before):
            total += by_step[done : before[row]].sum(axis=0)
            area[row] += total
            done = before[row]
        # The cap keeps a path that has exploded downwards from overflowing.
        factors = np.exp(np.minimum(-self._dt * self._unit * area, 300.0))
        if self._shift:
            factors *= self._shift.factors(np.atleast_1d(times))[:, None]
        return factors.T if np.ndim(times) else factors[0]


class _Moments(NamedTuple):
    size: int
    mean: Array
    squares: Array
    """The sum of squared deviations from the mean."""
    paying: Array
    """How many values are not zero."""
    largest: Array
    """The largest absolute values, in rising order."""

    @classmethod
    def of(cls, values: Array) -> "_Moments":
        mean, sizes = values.mean(axis=0), np.abs(values)
        if len(sizes) > _verdict.KEPT:
            sizes = np.partition(sizes, -_verdict.KEPT, axis=0)[-_verdict.KEPT :]
        squares = ((values - mean) ** 2).sum(axis=0)
        return cls(len(values), mean, squares, (values != 0).sum(axis=0), np.sort(sizes, axis=0))

    def merged(self, other: "_Moments") -> "_Moments":
        size, gap = self.size + other.size, other.mean - self.mean
        share = other.size / size
        squares = self.squares + other.squares + gap * gap * self.size * share
        largest = np.sort(np.concatenate([self.largest, other.largest]), axis=0)[-_verdict.KEPT :]
        return _Moments(size, self.mean + share * gap, squares, self.paying + other.paying, largest)


Payoff: TypeAlias = Callable[[Scenarios], tuple[npt.ArrayLike, Array | float]]
"""Gives the present values of a chunk of paths, and sums over them of whatever else is wanted."""


class Pricer:
    """The paths of one valuation. Every pass over them draws the same ones."""

    def __init__(self, fit: Result, maturity: float, unit: units.Unit, options: Options) -> None:
        if not isinstance(fit, Result):
            raise TypeError(f"pricing takes a fitted model, not a {type(fit).__name__}")
        self.unit, self.dt = units.size_of(unit), fit._sample.require_dt("pricing")
        self.maturity = checks.number("maturity", maturity, above=0)
        horizon, rest = max(math.ceil(self.maturity / self.dt - 1e-9), 1), options.copy()
        paths, rng = checks.whole("paths", rest.pop("paths", PATHS), least=4), rest.pop("rng", None)
        self._n_jobs, self._progress = rest.pop("n_jobs", None), rest.pop("progress", True)
        curve = rest.pop("curve", None)
        self.simulation = Simulation(fit, horizon, paths, rng, rest)
        self.curve = None if curve is None else Curve(curve)
        if self.curve:
            self.curve.require(self.maturity, self.unit * self.simulation.start)
        # Whoever steers the paths may mean them to leave the sample's rates.
        self._steered = self.curve or rest.get("risk_price") or rest.get("start") is not None

    def _run(
        self, payoff: Payoff, shift: Shift | None = None, with_volatility: bool = False
    ) -> tuple[_Moments, Any, int, float]:
        """The values' moments, the means of the rest, the exploded paths and a typical rate."""
        simulation = self.simulation

        def summarise(chunk: Paths) -> tuple[int, int, _Moments, Array | float, float]:
            count = len(chunk.rates)
            given, sums = payoff(Scenarios(chunk, self.dt, self.unit, shift))
            values = np.asarray(given, dtype=np.float64)
            if values.ndim not in (1, 2) or len(values) != count:
                raise ValueError(
                    f"the payoff must give {count} values, one a path, not {values.shape}"
                )
            values = values.reshape(count, -1)
            if not (finite := np.abs(values) < _HUGE).all():
                if not np.isfinite(values[~chunk.exploded]).all():
                    raise ValueError("the payoff is NaN or infinite on a path that did not explode")
                values = np.where(finite, values, _HUGE)
            if simulation.antithetic:  # a pair is one independent draw
                values = (values[::2] + values[1::2]) / 2
            typical = float(np.median(chunk.rates[:_TYPICAL].mean(axis=1)))
            return count, chunk.n_exploded, _Moments.of(values), sums, typical

        total, exploded, typical, paths = None, 0, 0.0, simulation.paths
        means: Array | float = 0.0
        with parallel.progress_bar(paths, "pricing", self._progress, "path") as bar:
            for count, lost, part, sums, median in simulation.map_chunks(
                summarise, self._n_jobs, with_volatility=with_volatility
            ):
                total, means = part if total is None else total.merged(part), means + sums / paths
                exploded, typical = exploded + lost, typical + median * count / paths
                bar.update(count)
        assert total is not None
        return total, means, exploded, typical

    def means(self, sums: Callable[[Scenarios], Array]) -> Array:
        """Of what `sums` adds up over a chunk, if the discount factors have a mean at all."""
        total, means, exploded, _ = self._run(
            lambda paths: (paths.discount_at(self.maturity), sums(paths))
        )
        if unsettled := _verdict.unsettled(total.largest, total.paying, total.squares, 1.0):
            _verdict.judge(self.simulation, unsettled, exploded, None)
        return means

    def shift(self, times: Array) -> Shift | None:
        """Onto the curve, if there is one. It is exact at `times`, and interpolated between."""
        if not self.curve:
            return None
        knots = np.union1d(0, times)

        def sums(paths: Scenarios) -> Array:
            factors = paths.discount_at(knots)
            return np.array([factors.sum(axis=0), (factors * paths.rate_at(knots)).sum(axis=0)])

        discount, weighted = self.means(sums)
        return Shift(self.curve, knots, discount, weighted / discount, self.unit)

    def prices(
        self,
        payoff: Payoff,
        shift: Shift | None = None,
        *,
        with_volatility: bool = False,
        ordinary: float = 0.0,
        bonds: Array | None = None,
    ) -> tuple[list[Price], Array]:
        """A price for each column of the payoff's values, and the means of the rest.

        No path worth up to `ordinary` counts as extreme. `bonds` has the maturities, if the columns
        are zero-coupon bonds.
        """
        simulation = self.simulation
        total, means, exploded, typical = self._run(payoff, shift, with_volatility)
        unsettled = _verdict.unsettled(total.largest, total.paying, total.squares, ordinary)
        with np.errstate(divide="ignore"):
            yields = [] if bonds is None else (-np.log(total.mean) / bonds / self.unit).tolist()
        stray = None if self._steered else _verdict.stray(simulation, typical, yields, self.unit)
        errors = np.sqrt(total.squares / (total.size * (total.size - 1)))
        vague = bonds is not None and bool((errors > _verdict.VAGUE * total.mean).any())
        _verdict.judge(simulation, unsettled, exploded, stray, vague=vague)
        pairs = zip(total.mean.tolist(), errors.tolist(), strict=True)
        return [Price(price, error, simulation.paths, exploded) for price, error in pairs], means


def monte_carlo(
    fit: Result,
    payoff: Callable[[Scenarios], npt.ArrayLike],
    maturity: float,
    *,
    unit: units.Unit,
    **options: Unpack[Options],
) -> Price:
    """The value of your own payoff.

    Parameters
    ----------
    fit : Result
        A fitted model.
    payoff : callable
        Takes a :class:`Scenarios` that runs to `maturity`, and returns the present value on each of
        its paths. With `n_jobs`, several threads call it at once.
    maturity : float
        In years.
    unit : {"percent", "decimal", "bp"}
        The unit of the rates.
    **options : dict
        Any of `paths` (20,000), `rng`, `n_jobs`, `progress`, and the path options of
        :meth:`ratevol.Result.simulate`. `curve` is today's discount factors by maturity in years,
        as a Series, a mapping or a file. Paths are then shifted so that they price those bonds.

    Returns
    -------
    Price
        The value, with its sampling error.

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
    pricer = Pricer(fit, maturity, unit, options)
    shift = pricer.shift(pricer.dt * np.arange(pricer.simulation.horizon + 1.0))
    prices, _ = pricer.prices(lambda paths: (payoff(paths), 0.0), shift, with_volatility=True)
    if len(prices) != 1:
        raise ValueError("the payoff must give one value for each path")
    return prices[0]
