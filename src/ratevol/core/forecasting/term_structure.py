"""The spread of the whole move up to each horizon, and of the rate compounded until then."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from ratevol._kernels.types import Array
from ratevol.core.forecasting import robust
from ratevol.core.parts.drift import FutureDrift
from ratevol.core.simulation import Paths, Simulation

# The rule at zero is negligible if it lifts the mean by less than this many standard deviations.
_LIFT = 0.01


def _exact(drift: FutureDrift, forecast: Array, first: int, accrual: float) -> tuple[float, float]:
    """A linear drift carries each shock forward with a known weight, and shocks are uncorrelated.

    `forecast` has a row for each step: its expected rate and its volatility. The log of the growth
    from step `first` on is taken to be normal, and linear in the rates about their means.
    """
    rates, volatility = forecast.T
    count = len(rates)
    impulse = replace(drift, offset=np.eye(1, count)[0], recent=0 * drift.recent)
    carried = impulse.expected_rates(0.0)
    weights = np.where(np.arange(count) < first, 0, accrual / (1 + accrual * rates))
    effects = np.convolve(weights[::-1], carried)[:count]
    with np.errstate(all="ignore"):
        move, growth = (each**2 @ volatility[::-1] ** 2 for each in (carried, effects))
        mean = np.exp(np.log1p(accrual * rates[first:]).sum() + growth / 2)
        return np.sqrt(move), mean * np.sqrt(np.expm1(growth)) / (accrual * (count - first))


def _deviation(values: Array, spread: float) -> float:
    centre = robust.centre(values, spread)[0]
    return (
        math.sqrt(robust.mean((values - centre) ** 2, spread))
        if math.isfinite(centre)
        else math.inf
    )


def _simulated(
    simulation: Simulation, paths: Paths, first: int, last: int, accrual: float
) -> tuple[float, float]:
    ends = simulation.unlimited(paths, last)
    with np.errstate(over="ignore"):
        growth = (1 + accrual * paths.rates[:, first + 1 : last + 1]).prod(axis=1)
    compounded = np.where(np.isinf(ends), ends, growth / (accrual * (last - first)))
    spread = robust.spread_for(simulation)
    return _deviation(ends, spread), _deviation(compounded, spread)


def table(
    simulation: Simulation,
    drift: FutureDrift,
    forecast: pd.DataFrame,
    horizons: list[int],
    period: int,
    size: float,
) -> pd.DataFrame:
    """`drift` is that of a whole step, and `size` is the unit of the rates as a decimal."""
    dt = simulation.sample.require_dt("a term structure")
    moments = forecast[["rate", "volatility"]].to_numpy()
    linear = drift.is_linear and not simulation.own_drift
    paths, pushed = None, np.zeros(simulation.horizon)
    if not linear or simulation.at_zero != "free":
        paths, pushed = simulation.run(None)
    rows = []
    for last in horizons:
        first = max(last - period, 0)
        row = _exact(drift, moments[:last], first, dt * size)
        if paths and not (linear and pushed[:last].sum() <= _LIFT * row[0]):
            drawn = _simulated(simulation, paths, first, last, dt * size)
            row = (moments[0, 1], moments[0, 1]) if last == 1 else drawn
        rows.append(row)
    move, compounded = np.nan_to_num(np.transpose(rows), nan=np.inf, posinf=np.inf)
    years = dt * np.array(horizons)
    to_quote = size * 1e4 / np.sqrt(years)
    columns = {
        "years": years,
        "std": move,
        "normal_vol_bp": move * to_quote,
        "compounded_std": compounded,
        "compounded_vol_bp": compounded * to_quote,
    }
    return pd.DataFrame(columns, index=pd.Index(horizons, name="horizon"))
