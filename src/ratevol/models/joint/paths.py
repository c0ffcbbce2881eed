"""Paths of several rates, from each model's own paths and a tie.

A model's step may be more than one innovation: a regime, a jump, a member of a pool. So the tie is
put on the rates themselves. At each step, a model's simulated rates are dealt to the paths in the
order of a sum of the tie's draws. This is ensemble copula coupling. It leaves each rate's
distribution at every step as its model has it.
"""

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ratevol._kernels.types import Array

# The share of paths in each tail that is winsorised before their memory is measured.
_TRIMMED = 0.005


@dataclass(frozen=True, eq=False, repr=False)
class JointPaths:
    """Simulated paths of several rates. ``paths[column]`` is one rate's: paths by horizon + 1.

    Attributes
    ----------
    rates
        Paths by horizon + 1 by rates. The first step holds each rate's last quote.
    index, columns
        The labels of the steps, and of the rates.
    """

    rates: Array
    index: "pd.Index[Any]"
    columns: "pd.Index[Any]"

    def __getitem__(self, column: Hashable) -> Array:
        return self.rates[:, :, self.columns.get_loc(column)]

    def __repr__(self) -> str:
        paths, steps, rates = self.rates.shape
        return f"<JointPaths: {paths:,} of {steps - 1:,} steps, for {rates} rates>"


def _standardised(rates: Array, ordered: Array) -> Array:
    cut = int(_TRIMMED * len(rates))
    if ordered[cut] == ordered[-1 - cut]:
        return np.zeros(len(rates))
    kept = rates.clip(ordered[cut], ordered[-1 - cut])
    return (kept - kept.mean()) / kept.std()


def _unrounded(ordered: Array, tick: float) -> Array:
    """Sorted rates, with those that are equal spread evenly over their tick."""
    starts = np.flatnonzero(np.diff(ordered, prepend=-np.inf) > 1e-6 * tick)
    counts = np.diff(starts, append=len(ordered))
    places = np.arange(len(ordered)) - starts.repeat(counts) + 0.5
    return ordered + tick * (places / counts.repeat(counts) - 0.5)


def couple(rates: Array, draws: Iterable[Array], ticks: Sequence[float]) -> None:
    """Reorder `rates`, which is rates by horizon + 1 by paths, by a step of `draws` at a time.

    The sum of draws has the memory of the model's own paths, so it reverts if they do. The last
    step of a rate that is given a tick is left unrounded.
    """
    sums, before = np.zeros((2, len(rates), rates.shape[2]))
    for step, shocks in enumerate(draws, 1):
        each = zip(rates[:, step], sums, before, shocks, ticks, strict=True)
        for own, total, last, shock, tick in each:
            ordered = np.sort(own)
            now = _standardised(own, ordered)
            memory = float(np.mean(now * last))
            total[:], last[:] = memory * total + math.sqrt(max(1 - memory**2, 0)) * shock, now
            is_last = step == rates.shape[1] - 1
            own[total.argsort()] = _unrounded(ordered, tick) if tick and is_last else ordered
