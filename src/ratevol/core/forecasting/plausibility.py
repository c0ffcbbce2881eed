"""Whether an explosive drift or variance decides what a model says of the future.

The unit of the rates is unknown here, so every limit is a multiple of something in the sample.
"""

import math

import numpy as np

from ratevol._kernels.types import Array
from ratevol.core.data.sample import Sample
from ratevol.core.errors import SimulationWarning, warn
from ratevol.core.simulation import Paths, Simulation

REVERT = "pass mean_reversion=0.2 or the like for a drift that reverts, or refit with drift='zero'"
BOUND = "use a shorter horizon, or bound the paths with rate_floor= and rate_cap="
# The share of paths from which explosions are worth a warning. It is a tenth of a 1% tail.
EXPLODED = 1e-3
# Fewer rates than this give no scale to judge by.
FEWEST = 20


def has_scale(sample: Sample) -> bool:
    return len(sample.rates) >= FEWEST and sample.range[0] < sample.range[1]


def reach(sample: Sample) -> float:
    """The width of the sample's range, taken to include zero."""
    return max(sample.range[1], 0) - min(sample.range[0], 0)


def span(sample: Sample) -> str:
    return "the sample's rates ({:.3g} to {:.3g})".format(*sample.range)


def explosive_drift(simulation: Simulation) -> str | None:
    """If a fitted linear drift at least doubles a shock within the horizon, that in words."""
    drift, confined = simulation.drift, all(map(math.isfinite, simulation.bounds))
    if confined or not (simulation.fitted_drift and drift.is_linear):
        return None
    root = abs(1 + drift.slope)
    if len(drift.ar):
        lags = np.append(drift.ar, 0) - np.append(-1 - drift.slope, drift.ar)
        root = float(np.abs(np.roots([1, *-lags])).max())
    if root <= 1 or (doubling := math.log(2) / math.log(root)) > simulation.horizon:
        return None
    return f"the fitted drift is explosive (it doubles any move in {doubling:,.0f} steps)"


def _is_far(sample: Sample, rate: float) -> bool:
    """For a central forecast. Rates rise far more easily than they fall below zero."""
    (low, high), width = sample.range, reach(sample)
    return not min(low, 0) - width / 4 <= rate <= high + width


def runaway(sample: Sample, volatility: float) -> str | None:
    """If a filtered volatility is out of all proportion to the moves, that in words."""
    largest = float(np.abs(sample.changes).max())
    if volatility <= 3 * largest:
        return None
    return f"a volatility of {volatility:.3g}, though no move so far has passed {largest:.3g}"


def yield_range(
    sample: Sample, start: float, unit: float, floor: float = 0.0
) -> tuple[float, float, float]:
    """The lowest plausible yield, the margin by which it may be passed, and the highest.

    `unit` is that of the rates, as a decimal. Only a rate that starts near the lowest has a margin.
    """
    lowest, point = min(sample.range[0], floor, 0), 0.01 / unit
    highest = sample.range[1] + max(reach(sample), 5 * point)
    return lowest, max(point - (start - lowest), 0), highest


def check_yields(sample: Sample, years: Array, yields: Array, unit: float) -> None:
    """Warn of a yield in closed form that the fitted dynamics take far from the sample's rates."""
    if not has_scale(sample):
        return
    lowest, margin, highest = yield_range(sample, float(sample.rates[-1]), unit)
    if (far := (yields < lowest - margin) | (yields > highest)).any():
        warn(
            f"the yield at {years[far][0]:g} years is {yields[far][0]:.3g}, outside "
            f"{span(sample)}: the fitted drift reverts too weakly for this maturity, or not at "
            "all; ratevol.pricing takes rate_floor and mean_reversion",
            SimulationWarning,
        )


def check_paths(simulation: Simulation, paths: Paths) -> None:
    """Warn of paths that exploded, or that an explosive drift has carried off."""
    problems, sample = [], simulation.sample
    if has_scale(sample) and (cause := explosive_drift(simulation)):
        median = float(np.median(paths.rates[:, -1]))
        if _is_far(sample, median) and not _is_far(sample, simulation.start):
            problems.append(f"{cause}, and takes the median path to {median:.3g}; {REVERT}")
    if count := paths.n_exploded:
        held = "they are held there, and flagged in Paths.exploded"
        problems.append(f"{simulation.explosions(count)}; {held}")
    if problems:
        warn(". Also, ".join(problems), SimulationWarning)


def check_forecast(
    simulation: Simulation, mean: float, volatility: Array, band: Array, tails: Array, lost: int
) -> None:
    """Warn of a forecast that cannot be trusted, naming the cause.

    `mean` and `band`, the 1%, 50% and 99% quantiles, are the last step's. `tails` has each step's
    mean beyond the value at risk, and `lost` is the number of exploded paths.
    """
    sample, (low, median, high) = simulation.sample, band.tolist()
    problems, signs, highest = [], [], float(volatility.max())
    if lost >= EXPLODED * simulation.paths:
        signs.append(simulation.explosions(lost))
    if not np.isfinite(tails).all():
        step = np.argmin(np.isfinite(tails)) + 1
        signs.append(f"by step {step} the tail is too heavy to have an expected shortfall")
    grows = highest == math.inf
    if has_scale(sample):
        if not simulation.dynamics.plain_means:  # a coming jump may be the sample's first
            if sign := runaway(sample, float(volatility[0])):
                problems.append(
                    f"the filter has run away, to {sign}; refit, or choose another model"
                )
            grows |= highest > 2 * max(np.abs(sample.changes).max(), volatility[0])
        if max(median - low, high - median) > 4 * reach(sample):
            signs.append(f"the 1% to 99% band ends at {low:.3g} to {high:.3g}")
        if abs(mean - median) > reach(sample):
            signs.append(f"the mean rate ends at {mean:.3g}, and the median at {median:.3g}")
    if grows:
        signs.insert(0, f"the volatility grows from {volatility[0]:.3g} to {highest:.3g}")

    if drift := _drift_problem(simulation, mean, median):
        problems.append("; ".join([drift, *signs, REVERT, *([BOUND] if signs else [])]))
    elif signs:
        problems.append(
            f"an explosive variance decides this forecast: {'; '.join([*signs, BOUND])}"
        )
    if problems:
        warn(". Also, ".join(problems), SimulationWarning)


def _drift_problem(simulation: Simulation, mean: float, median: float) -> str | None:
    sample, where = simulation.sample, f"the median rate to {median:.3g}"
    if cause := explosive_drift(simulation):
        return f"{cause}, and decides this forecast, taking {where}"
    judged = simulation.fitted_drift and has_scale(sample) and math.isfinite(median)
    if judged and _is_far(sample, median):
        return f"the fitted drift takes {where}, far outside {span(sample)}"
    if judged and math.isfinite(mean) and _is_far(sample, mean):
        return f"drift and variance take the mean rate to {mean:.3g}, far outside {span(sample)}"
    return None
