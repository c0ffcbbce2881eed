from collections.abc import Sequence
from typing import Any

import numpy as np
import numpy.typing as npt

from ratevol._kernels.paths import Stepper
from ratevol._kernels.types import Array

OUTCOMES: int

class Layer:
    mean: Array
    multiplier: Array
    scale: Array
    memories: Array
    sizes: Array
    chances: Array
    jump: Array
    shocks: Array
    known: npt.NDArray[np.intp]
    def __init__(
        self,
        rates: Array,
        days: Array,
        meetings: tuple[Array, Array, Array],
        *,
        jumps: bool,
        calendar: bool,
        momentum: bool,
        reversal: bool,
        weights: Sequence[float],
        start: float,
        floor: float,
        step: float,
        peak: float,
    ) -> None: ...
    @staticmethod
    def usual_step(peak: float) -> float: ...
    @property
    def learnt(self) -> dict[str, Any]: ...

class LayerStepper(Stepper):
    def __init__(
        self,
        layer: Layer,
        days: Array,
        meetings: tuple[Array, Array, Array],
        *,
        base: Stepper | None = None,
        spread: float = 0,
        tick: float = 0,
        pull: float = 0,
    ) -> None: ...
