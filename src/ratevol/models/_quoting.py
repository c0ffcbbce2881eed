"""How a series is quoted lately, for the models that replay past shocks."""

import numpy as np

from ratevol._kernels.types import Array
from ratevol.core.data import ticks

_RECENT = 250


def recent_tick(rates: Array) -> float:
    """The tick of the latest quotes, or of all if those have hardly moved; 0 if there is none."""
    recent = rates[-_RECENT:]
    moves = np.count_nonzero(np.abs(np.diff(recent)) > ticks.noise(recent))
    return ticks.detect(recent if moves >= 8 else rates)


def current_tick(tick: float, rates: Array) -> float:
    """`tick` for as long as nine in ten of the last few moves are multiples of it."""
    if not tick:
        return 0.0
    sizes = np.abs(np.diff(rates[-_RECENT:])) / tick
    sizes = sizes[sizes > ticks.noise(rates) / tick][-30:]
    strays = np.count_nonzero(np.abs(sizes - np.round(sizes)) > 0.04)
    return tick if strays <= 0.1 * len(sizes) else 0.0
