from typing import TypeAlias

import numpy as np
import numpy.typing as npt

from ratevol._kernels.paths import Stepper
from ratevol._kernels.types import Array

_Index: TypeAlias = npt.NDArray[np.intp]
_Step: TypeAlias = tuple[float, float, float]

def transition(
    freedom: float,
    keep: float,
    root: Array,
    log_weight: Array,
    first: _Index,
    low: _Index,
    high: _Index,
    width: int,
) -> Array: ...
def kalman(step: _Step, squares: Array, rounding: float) -> Array: ...
def window_means(values: Array, before: int, after: int) -> Array: ...

class SquareRootStepper(Stepper):
    def __init__(
        self,
        unit: float,
        keep: float,
        freedom: float,
        rounding: float,
        variances: Array,
        weights: Array,
    ) -> None: ...
