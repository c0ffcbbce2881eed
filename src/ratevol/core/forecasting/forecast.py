"""Forecasts: closed forms where a model has them, and simulation for the rest."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ratevol._kernels.types import Array
from ratevol.core import checks
from ratevol.core.data import dates
from ratevol.core.forecasting import plausibility, robust, variances
from ratevol.core.forecasting.mixtures import RateDistribution
from ratevol.core.forecasting.next_rate import NextRate
from ratevol.core.forecasting.variances import LevelEffect
from ratevol.core.simulation import Paths, Simulation, quantile_name, quantiles_of

# The quantiles by which a forecast is judged, whichever the user asks for.
_BAND = (0.01, 0.5, 0.99)
# Excesses over the value at risk are few, so they are winsorised sooner than other values.
_TAIL_SPREAD = 2.0


@dataclass(frozen=True, eq=False)
class Exact:
    """What a model knows of the coming steps in closed form.

    Attributes
    ----------
    dists
        The distribution of the rate after each of the first steps; there is always one for the
        first.
    variance
        For every step, the expected variance of its change.
    rate
        For every step, the expected rate. A linear drift needs none: its mean is worked out here.
    level
        The recursion for the variance, if all that it lacks is the mean of a level term.
    """

    dists: Sequence[RateDistribution | NextRate]
    variance: Array | None = None
    rate: Array | None = None
    level: LevelEffect | None = None

    def under(self, simulation: Simulation) -> "Exact":
        """As much as still holds under a simulation's options."""
        if simulation.bounded or simulation.resampled:
            return Exact(())
        if not simulation.fitted_drift:
            return Exact((), level=self.level)
        return Exact(self.dists[:1], level=self.level) if simulation.changes_zero_rule else self


def _exact_tail(dist: RateDistribution | NextRate, probability: float, upper: bool) -> float:
    if isinstance(dist, NextRate):
        return dist.tail_mean(probability, upper)
    below = dist.partial_mean(dist.ppf(probability))
    return (dist.mean - below) / (1 - probability) if upper else below / probability


def _simulated_tail(
    ordered: Array, probability: float, upper: bool, reach: float, spread: float
) -> float:
    """The mean beyond a quantile; infinite if the tail is too heavy to have one.

    That is so if a tenth of it has exploded, or if the mean excess is three times the quantile's
    own distance from the median. A power tail then has an index of 4/3, next to the 1 at which its
    mean ends. Rare jumps look alike, so the excess must also pass the `reach` of the sample, unless
    a path in the tail has exploded.
    """
    if not upper:
        return -_simulated_tail(-ordered[::-1], 1 - probability, True, reach, spread)
    tail = ordered[-max(math.ceil(len(ordered) * (1 - probability) - 1e-9), 1) :]
    edge, median = float(tail[0]), float(ordered[len(ordered) // 2])
    if edge == -math.inf:
        return edge
    if tail[-math.ceil(len(tail) / 10)] == math.inf:
        return math.inf
    excess = robust.mean(tail - edge, spread)
    least = 0.0 if tail[-1] == math.inf else reach
    too_heavy = probability > 0.9 and excess > max(3 * (edge - median), least)
    return math.inf if too_heavy else edge + excess


def _expected_rates(simulation: Simulation, paths: Paths, pushed: Array) -> Array:
    drift, start, substeps = simulation.drift, simulation.start, simulation.substeps
    linear = drift.is_linear and not (simulation.own_drift or simulation.bounded)
    if linear and not pushed.any():
        return drift.expected_rates(start, substeps)
    steps, spread = range(1, simulation.horizon + 1), robust.spread_for(simulation)
    drawn, errors = np.transpose(
        [robust.centre(simulation.unlimited(paths, at), spread) for at in steps]
    )
    if not linear:
        return drawn
    # What the rule at zero adds is a mean over paths too, and one wild path could decide it.
    free, lifted = (drift.expected_rates(start, substeps, added) for added in (0.0, pushed))
    supported = np.minimum(lifted, np.maximum(drawn + 4 * errors, free))
    return np.where(drawn == math.inf, drawn, supported)


def _moments(
    simulation: Simulation, exact: Exact, paths: Paths, pushed: Array
) -> tuple[Array, Array]:
    """The expected rate after each step, and the expected variance of its change."""
    if paths.n_exploded == simulation.paths:
        cause = plausibility.explosive_drift(simulation) or "the variance is explosive"
        raise ValueError(f"every simulated path exploded, since {cause}; {plausibility.BOUND}")
    rates = _expected_rates(simulation, paths, pushed) if exact.rate is None else exact.rate
    if exact.variance is not None:
        return rates, exact.variance
    return rates, variances.expected(simulation, paths, rates, exact.level)


def _simulated(
    simulation: Simulation, exact: Exact, levels: list[float], upper: bool, n_jobs: int | None
) -> tuple[Array, int]:
    """What `_table` returns, from paths."""
    paths, pushed = simulation.run(n_jobs)
    reach = plausibility.reach(simulation.sample)
    spread = robust.spread_for(simulation, _TAIL_SPREAD)
    table = np.empty((simulation.horizon, len(levels) + 3))
    table[:, 0], table[:, 1] = _moments(simulation, exact, paths, pushed)
    for step, row in enumerate(table):
        ordered = np.sort(simulation.unlimited(paths, step + 1))
        row[2:-1] = quantiles_of(ordered, levels)
        row[-1] = _simulated_tail(ordered, levels[-1], upper, reach, spread)
    return table, paths.n_exploded


def _table(
    simulation: Simulation, exact: Exact, levels: list[float], upper: bool, n_jobs: int | None
) -> tuple[Array, int]:
    """By step: the mean rate, the change's variance, the quantiles, the mean beyond the last.

    Also the number of exploded paths. `levels` starts with `_BAND`.
    """
    horizon = simulation.horizon
    dists = exact.dists[:horizon]
    if len(dists) < horizon or (horizon > 1 and exact.variance is None):
        table, lost = _simulated(simulation, exact, levels, upper, n_jobs)
    else:
        table, lost = np.empty((horizon, len(levels) + 3)), 0
    if exact.variance is not None:
        table[:, 1] = exact.variance
    elif dists:
        table[0, 1] = dists[0].variance
    for step, (dist, row) in enumerate(zip(dists, table, strict=False)):
        row[0], row[-1] = dist.mean, _exact_tail(dist, levels[-1], upper)
        # An exact quantile can be costly, and only the last step's band is judged.
        first = 0 if step == horizon - 1 > 0 else len(_BAND)
        row[2:-1] = [dist.mean] * first + [dist.ppf(level) for level in levels[first:]]
    # Quantiles on one atom are each found by a search, and could cross by its rounding error.
    rising = 2 + len(_BAND) + np.argsort(levels[len(_BAND) :])
    table[:, rising] = np.maximum.accumulate(table[:, rising], axis=1)
    return table, lost


def last_variance(simulation: Simulation, exact: Exact) -> float:
    """The expected variance of the last step, as `forecast` has it from paths."""
    return float(_moments(simulation, exact, *simulation.run(None))[1][-1])


def forecast(
    simulation: Simulation,
    exact: Exact,
    quantiles: Sequence[float],
    confidence: float,
    side: str,
    n_jobs: int | None,
) -> pd.DataFrame:
    upper = checks.choice("side", side, ("rise", "fall")) == "rise"
    confidence = checks.number("confidence", confidence, above=0, below=1)
    asked = checks.probabilities("quantiles", quantiles)
    levels = [*_BAND, *asked, confidence if upper else 1 - confidence]
    table, lost = _table(simulation, exact.under(simulation), levels, upper, n_jobs)
    table[:, 1] = np.sqrt(table[:, 1])
    band = np.s_[2 : 2 + len(_BAND)]
    plausibility.check_forecast(
        simulation, float(table[-1, 0]), table[:, 1], table[-1, band], table[:, -1], lost
    )
    table[:, -2:] = (table[:, -2:] - simulation.start) * (1 if upper else -1)
    names = map(quantile_name, asked)
    return pd.DataFrame(
        np.delete(table, band, axis=1),
        index=dates.following(simulation.sample.index, simulation.horizon),
        columns=["rate", "volatility", *names, "value_at_risk", "expected_shortfall"],
    )
