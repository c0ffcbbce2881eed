import numpy as np
import numpy.typing as npt

from ratevol._kernels.paths import Stepper
from ratevol._kernels.types import Array

def roll(
    shocks: Array, first: npt.NDArray[np.intp], last: npt.NDArray[np.intp], levels: Array
) -> tuple[Array, Array, Array]: ...
def evaluate(levels: Array, knots: Array, x: Array) -> Array: ...
def invert(levels: Array, knots: Array, probability: Array) -> Array: ...
def smooth(decay: float, start: float, changes: Array) -> Array: ...

class HistoryStepper(Stepper):
    def __init__(
        self, square: float, *, decay: float, floor: float, cap: float, mean: float, spread: float
    ) -> None: ...
