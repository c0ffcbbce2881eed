"""Whether a mean over paths is a price: refusals and warnings, with their cause and remedy."""

import math

import numpy as np

from ratevol._kernels.types import Array
from ratevol.core.errors import SimulationWarning, warn
from ratevol.core.forecasting import plausibility
from ratevol.core.simulation import Simulation

# The largest present values that are kept, to judge the tail by.
KEPT = 21
# A bond is vague if its standard error passes this share of its price, on this many paths or more.
VAGUE, _AMPLE = 0.02, 1000
_REMEDY = (
    "Bound the paths with rate_floor= and rate_cap= (rate_floor=0 keeps every discount factor "
    "below 1), and pass mean_reversion=0.2 or the like for a drift that reverts"
)


def unsettled(largest: Array, paying: Array, squares: Array, ordinary: float) -> str | None:
    """How a few paths carry the mean of some column, if they do.

    Either one path towers over the others, or Hill's estimate from the largest values gives the
    tail an index below 1, where a mean is infinite. Among values beyond the `ordinary`, an index
    below 2 is enough: their variance is infinite, so the standard error means nothing.
    """
    for top, count, spread in zip(largest.T, paying.tolist(), squares.tolist(), strict=True):
        # A tail is at most the top tenth: further in, values near zero would make it look heavy.
        size = min(KEPT - 1, count // 10)
        edge = max(top[-size - 1] if size else 0.0, ordinary)
        if not edge or top[-1] <= edge:
            continue
        towers = top[-1] > 10 * edge and (ordinary or top[-1] ** 2 > spread / 2)
        heavy = np.log(np.maximum(top[1:] / edge, 1)).mean() > (0.5 if ordinary else 1)
        if towers or (heavy and size == KEPT - 1):
            return (
                f"a few paths carry it (one is worth {top[-1]:.3g}, and all but {max(size, 1)} "
                f"at most {edge:.3g}), so the true mean may be infinite"
            )
    return None


def judge(
    simulation: Simulation,
    unsettled: str | None,
    exploded: int,
    stray: tuple[str, bool] | None,
    *,
    vague: bool = False,
) -> None:
    """Refuse a mean that is no price, and warn of one that is doubtful."""
    drift = plausibility.explosive_drift(simulation)
    if unsettled or exploded > simulation.paths / 2:
        cause = drift or "the variance lets rates run to extremes, be it far below zero or above"
        lost = f", and {simulation.explosions(exploded)}" if exploded else ""
        sign = unsettled or "most paths are lost"
        raise ValueError(
            f"the price has not settled: {sign}. The cause is that {cause}{lost}. {_REMEDY}"
        )
    problems = []
    if stray:
        problem, is_grave = stray
        if is_grave:
            raise ValueError(f"the model gives no sound price: {problem}. {_REMEDY}")
        problems.append(problem)
    elif drift:
        problems.append(f"{drift}, and decides this price")
    if exploded >= plausibility.EXPLODED * simulation.paths:
        problems.append(
            f"{simulation.explosions(exploded)}; they are held there, so their later moves are "
            "left out of the price"
        )
    if vague and simulation.paths >= _AMPLE:
        problems.append(
            f"the variance spreads the paths so widely that the standard error passes {VAGUE:.0%} "
            "of the price"
        )
    if problems:
        warn(f"{'. Also, '.join(problems)}. {_REMEDY}", SimulationWarning)


def stray(
    simulation: Simulation, typical: float, yields: list[float], unit: float
) -> tuple[str, bool] | None:
    """How the paths leave the rates that the sample knows, and whether that rules out a price.

    `typical` is the median path's average rate, and `yields` are those of any bonds.
    """
    sample, point = simulation.sample, 0.01 / unit
    if not (simulation.fitted_drift and plausibility.has_scale(sample)):
        return None
    drift, (floor, cap) = plausibility.explosive_drift(simulation), simulation.bounds
    lowest, margin, highest = plausibility.yield_range(
        sample, simulation.start, unit, floor if math.isfinite(floor) else 0
    )
    if math.isfinite(cap):
        highest = cap
    elif drift:
        highest = sample.range[1] + point
    cause = drift or "the fitted drift is extrapolated"
    rates = [(typical, f"{cause}, so that a typical path averages a rate of")]
    rates += [(rate, "paths that go far below zero or above take the yield to") for rate in yields]
    for slack, is_grave in ((margin, True), (margin / 4, False)):
        for rate, words in rates:
            if not lowest - slack - 1e-9 * point <= rate <= highest + 1e-9 * point:
                return f"{words} {rate:.3g}, outside {plausibility.span(sample)}", is_grave
    return None
