"""Forecasts: closed forms where a model has them, and simulation for the rest."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ratevol._kernels.types import Array
from ratevol.core import checks
from ratevol.core.data import dates
from ratevol.core.forecasting.mixtures import RateDistribution
from ratevol.core.simulation import Simulation, quantile_name, quantiles_of

if TYPE_CHECKING:
    from ratevol.core.result import Result


@dataclass(frozen=True, eq=False)
class Exact:
    """What a model knows of the coming steps in closed form.

    Attributes
    ----------
    distributions
        The distribution of the rate after each of the first steps; there is always one for the
        first.
    variance
        For every step, the expected variance of its change.
    rate
        For every step, the expected rate. A linear drift needs none: its mean is worked out here.
    """

    dists: Sequence[RateDistribution]
    variance: Array | None = None
    rate: Array | None = None


def _exact_tail(dist: RateDistribution, probability: float, upper: bool) -> float:
    below = dist.partial_mean(dist.ppf(probability))
    return (dist.mean - below) / (1 - probability) if upper else below / probability


def _simulated_tail(ordered: Array, probability: float, upper: bool) -> float:
    count = max(math.ceil(len(ordered) * (1 - probability if upper else probability) - 1e-9), 1)
    return float((ordered[-count:] if upper else ordered[:count]).mean())


def forecast(
    result: "Result",
    simulation: Simulation,
    quantiles: Sequence[float],
    confidence: float,
    side: str,
    n_jobs: int | None,
) -> pd.DataFrame:
    upper = checks.choice("side", side, ("rise", "fall")) == "rise"
    confidence = checks.number("confidence", confidence, above=0, below=1)
    levels = [
        *checks.probabilities("quantiles", quantiles),
        confidence if upper else 1 - confidence,
    ]
    horizon, exact = simulation.horizon, result._exact(simulation.future)
    if simulation.changes_zero_rule:
        exact = Exact(exact.dists[:1])
    dists = exact.dists[:horizon]
    # Columns: the mean rate, the variance of the change, the quantiles, the mean of the tail.
    table = np.empty((horizon, len(levels) + 3))

    if len(dists) < horizon or (horizon > 1 and exact.variance is None):
        paths, pushed = simulation.run(n_jobs)
        simulation.report(paths.n_exploded, "they count in quantiles, but not in means")
        if paths.n_exploded == simulation.paths:
            raise ValueError("every simulated path exploded; forecast over a shorter horizon")
        kept = ~paths.exploded if paths.n_exploded else slice(None)
        for step, row in enumerate(table):
            rates, volatility = paths.rates[:, step + 1], paths.volatility[kept, step]
            ordered = np.sort(rates)
            row[:2] = rates[kept].mean(), np.mean(volatility * volatility)
            row[2:-1] = quantiles_of(ordered, levels)
            row[-1] = _simulated_tail(ordered, levels[-1], upper)
        dynamics = simulation.dynamics
        if dynamics.drift.is_linear and not dynamics.own_drift:
            table[:, 0] = dynamics.drift.expected_rates(
                simulation.start, simulation.substeps, pushed
            )

    if exact.rate is not None:
        table[:, 0] = exact.rate
    table[0, 1] = dists[0].variance
    if exact.variance is not None:
        table[:, 1] = exact.variance
    for dist, row in zip(dists, table, strict=False):
        row[0], row[-1] = dist.mean, _exact_tail(dist, levels[-1], upper)
        row[2:-1] = [dist.ppf(level) for level in levels]

    table[:, 1] = np.sqrt(table[:, 1])
    table[:, -2:] = (table[:, -2:] - simulation.start) * (1 if upper else -1)
    names = [quantile_name(level) for level in levels[:-1]]
    return pd.DataFrame(
        table,
        index=dates.following(result._sample.index, horizon),
        columns=["rate", "volatility", *names, "value_at_risk", "expected_shortfall"],
    )
