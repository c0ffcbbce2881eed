"""Whether a mean over paths is a price: refusals and warnings, with their cause and remedy."""

import math

import numpy as np

from ratevol._kernels.types import Array
from ratevol.core.errors import SimulationWarning, warn
from ratevol.core.forecasting import plausibility
from ratevol.core.simulation import Simulation

# The largest present values that are kept, to judge the tail by.
KEPT = 21
_REMEDY = (
    "Bound the paths with rate_floor= and rate_cap= (rate_floor=0 keeps every discount factor "
    "below 1), and pass mean_reversion=0.2 or the like for a drift that reverts"
)


def unsettled(largest: Array, paying: Array, squares: Array, ordinary: float) -> str | None:
    """How a few paths carry the mean of some column, if they do.

    Either one path towers over the others, or Hill's estimate from the largest values gives the
    tail an index below 1, where a mean is infinite.
    """
    for top, count, spread in zip(largest.T, paying.tolist(), squares.tolist(), strict=True):
        # A tail is at most the top tenth: further in, values near zero would make it look heavy.
        size = min(KEPT - 1, count // 10)
        edge = max(top[-size - 1] if size else 0.0, ordinary)
        if not edge or top[-1] <= edge:
            continue
        towers = top[-1] > 10 * edge and (ordinary or top[-1] ** 2 > spread / 2)
        if towers or (size == KEPT - 1 and np.log(np.maximum(top[1:] / edge, 1)).mean() > 1):
            return (
                f"a few paths carry it (one is worth {top[-1]:.3g}, and all but {max(size, 1)} "
                f"at most {edge:.3g}), so the true mean may be infinite"
            )
    return None


def judge(
    simulation: Simulation,
    unsettled: str | None,
    exploded: int,
    typical: float,
    yields: list[float],
    unit: float,
    *,
    steered: bool,
) -> None:
    """Refuse a mean that is no price, and warn of one that is doubtful.

    `typical` is the median path's average rate, and `yields` are those of any bonds. They are held
    against the sample's rates, unless the user has `steered` the paths or replaced their drift.
    """
    drift = plausibility.explosive_drift(simulation)
    if unsettled or exploded > simulation.paths / 2:
        cause = drift or "the model's tails let rates run to extremes, above all far below zero"
        lost = f", and {simulation.explosions(exploded)}" if exploded else ""
        sign = unsettled or "most paths are lost"
        raise ValueError(
            f"the price has not settled: {sign}. The cause is that {cause}{lost}. {_REMEDY}"
        )

    problems: list[str] = []
    sample, point = simulation.sample, 0.01 / unit
    if simulation.fitted_drift and not steered and plausibility.has_scale(sample):
        low, high = sample.range
        floor = min(low, 0, *filter(math.isfinite, simulation.bounds[:1]))
        ceiling = high + (point if drift else max(plausibility.reach(sample), 5 * point))
        if math.isfinite(simulation.bounds[1]):
            ceiling = math.inf
        for rate, by_drift in ((typical, True), *((rate, False) for rate in yields)):
            if floor - point / 4 <= rate <= ceiling:
                continue
            if by_drift:
                problem = f"{drift or 'the fitted drift is extrapolated'}, so that a typical path "
                problem += f"averages a rate of {rate:.3g}"
            else:
                problem = f"paths that fall far below zero take the yield to {rate:.3g}"
            problem += f", outside {plausibility.span(sample)}"
            if not floor - point <= rate <= ceiling:
                raise ValueError(f"the model gives no sound price: {problem}. {_REMEDY}")
            problems = problems or [problem]
    if drift and not problems:
        problems.append(f"{drift}, and decides this price")
    if exploded >= plausibility.EXPLODED * simulation.paths:
        problems.append(
            f"{simulation.explosions(exploded)}; they are held there, so their later moves are "
            "left out of the price"
        )
    if problems:
        warn(f"{'. Also, '.join(problems)}. {_REMEDY}", SimulationWarning)
