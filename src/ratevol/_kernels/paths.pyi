from collections.abc import Sequence

import numpy as np
import numpy.typing as npt

from ratevol._kernels.dist import Density
from ratevol._kernels.types import Array

LANES: int
ZERO_RULES: tuple[str, ...]

class Stepper:
    def first_variances(self, rate: float) -> Array: ...

class Engine:
    def __init__(
        self,
        stepper: Stepper,
        *,
        key: Sequence[int],
        start: float,
        shift: float,
        limit: float,
        bounds: tuple[float, float],
        substeps: int,
        antithetic: bool,
        at_zero: str,
        own_drift: bool,
        offset: Array,
        curve: tuple[float, float, float],
        ar: Array,
        recent: Array,
        premium: float,
        density: Density,
        pool: Array,
        block: int,
    ) -> None: ...
    def run(
        self,
        first: int,
        column: int,
        count: int,
        rates: Array,
        volatility: Array | None,
        exploded: npt.NDArray[np.uint8],
    ) -> Array: ...
