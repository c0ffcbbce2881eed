import numpy as np
import numpy.typing as npt

from ratevol._kernels.dist import Density
from ratevol._kernels.types import Array

class Filter:
    def __init__(
        self,
        first: npt.NDArray[np.intp],
        band: Array,
        variance: Array,
        initial: Array,
        switching: Array,
        residuals: Array,
        scale: Array | None,
        rounding: float,
        density: Density,
        leverage: tuple[Array, float, float, float, float, float] | None,
    ) -> None: ...
    def loglik(self) -> float: ...
    def run(self) -> tuple[Array, Array, Array, Array, Array]: ...
    def predictions(self) -> Array: ...
    def gradient(self) -> tuple[float, Array, Array, Array, Array, Array, Array, Array, Array]: ...
    def summarise(
        self, values: Array, probabilities: Array, points: Array, cells: Array, *, smoothed: bool
    ) -> tuple[Array, Array]: ...
