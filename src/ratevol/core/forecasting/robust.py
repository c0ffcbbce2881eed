"""Means over paths that a few extreme ones cannot decide.

Under heavy tails a plain mean is an accident of the seed, and the moment may not exist at all. So
the largest values are winsorised, at the highest cap that leaves their standard deviation within a
set multiple of their mean. Values that are within it already are left as they are.
"""

import math

import numpy as np

from ratevol._kernels.types import Array
from ratevol.core.simulation import Simulation

# That multiple. The mean of 10,000 values then has a sampling error of 3% at most.
SPREAD = 3.0


def spread_for(simulation: Simulation, usual: float = SPREAD) -> float:
    """No limit, for a model whose rare jumps are as much a part of it as its usual moves."""
    return math.inf if simulation.dynamics.plain_means else usual


def cap(sizes: Array, spread: float = SPREAD) -> float:
    """The cap for values that are not negative; infinite if none is needed, or if none serves.

    Zeros take no part, since no cap could bring a crowd of them within the spread.
    """
    if spread == math.inf:
        return math.inf
    count, most = np.count_nonzero(sizes > 0), 1 + spread * spread
    with np.errstate(over="ignore"):
        if count * (sizes @ sizes) <= most * sizes.sum() ** 2 < math.inf:
            return math.inf
    # Fewer than one value in `most` can lie above the cap, so only those need to be in order.
    split = len(sizes) - math.ceil(count / most)
    parted = np.partition(sizes, split)
    if not (unit := float(parted[split])) < math.inf:
        return math.inf
    bulk, top = parted[:split] / unit, np.minimum(np.sort(parted[split:]), 1e140 * unit) / unit
    sums, squares = bulk.sum() + top.cumsum(), bulk @ bulk + (top * top).cumsum()
    above = np.arange(len(top) - 1, -1, -1)
    within = count * (squares + above * top**2) <= most * (sums + above * top) ** 2
    last = max(int(within.sum()) - 1, 0)
    if not (capped := float(above[last])):
        return math.inf
    # Between two neighbouring values the condition is a quadratic in the cap.
    lead, half = capped * (count - most * capped), most * capped * sums[last]
    rest = count * squares[last] - most * sums[last] ** 2
    return unit * float(half + math.sqrt(max(half * half - lead * rest, 0))) / lead


def mean(sizes: Array, spread: float = SPREAD) -> float:
    """The winsorised mean of values that are not negative. A few may be infinite."""
    highest = cap(sizes, spread)
    return float((np.minimum(sizes, highest) if highest < math.inf else sizes).mean())


def centre(values: Array, spread: float = SPREAD) -> tuple[float, float]:
    """The mean of values with both tails winsorised, and its sampling error."""
    if spread == math.inf and np.isfinite(values).all():
        return float(values.mean()), float(values.std()) / math.sqrt(len(values))
    median = float(np.partition(values, len(values) // 2)[len(values) // 2])
    if not math.isfinite(median):
        return median, 0.0
    gaps = values - median
    highest = cap(np.abs(gaps), spread)
    gaps = gaps.clip(-highest, highest)
    if not np.isfinite(gaps).all():
        return math.copysign(math.inf, np.sign(gaps[np.isinf(gaps)]).sum()), 0.0
    return median + float(gaps.mean()), float(gaps.std()) / math.sqrt(len(gaps))
