"""Paths of a mixture of models."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from ratevol._kernels.types import Array

# The golden ratio in 64 bits. Its multiples fill an interval as evenly as any sequence can.
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


class Runs(Protocol):
    def run(
        self, first: int, column: int, count: int, rates: Array, volatility: Any, exploded: Any
    ) -> Array: ...


class MixedEngine:
    """Gives each pair of paths to one of some engines, in proportion to their weights."""

    def __init__(self, engines: Sequence[Runs], weights: Sequence[float], key: int) -> None:
        self._engines, self._key = engines, np.uint64(key)
        self._edges = np.cumsum(weights)[:-1] / sum(weights)

    def run(
        self, first: int, column: int, count: int, rates: Array, volatility: Any, exploded: Any
    ) -> Array:
        """As `Engine.run`, except that what a rule at zero adds is not counted."""
        pairs = np.arange(first, first + count, dtype=np.uint64) // np.uint64(2)
        owners = np.searchsorted(self._edges, (pairs * _GOLDEN + self._key) / 2.0**64)
        outputs = [rates, exploded] + ([] if volatility is None else [volatility])
        own = [np.empty((*out.shape[:-1], count), out.dtype) for out in outputs]
        for member, engine in enumerate(self._engines):
            engine.run(first, 0, count, own[0], None if volatility is None else own[2], own[1])
            for out, drawn in zip(outputs, own, strict=True):
                np.copyto(out[..., column : column + count], drawn, where=owners == member)
        return np.zeros(len(rates) - 1)
