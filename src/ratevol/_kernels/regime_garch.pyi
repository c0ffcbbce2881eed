from collections.abc import Sequence

from ratevol._kernels.dist import Density
from ratevol._kernels.paths import Stepper
from ratevol._kernels.types import Array

COUNT: int

class Regimes:
    def __init__(self, theta: Array, gray: bool, multiplies: bool, dist: str) -> None: ...
    def filter(
        self,
        residuals: Array,
        log_level: Array,
        start: float,
        tick: float,
        design: Array | None = ...,
    ) -> tuple[Array, tuple[float, float, float], Array] | None: ...

class RegimeStepper(Stepper):
    def __init__(
        self,
        regimes: Regimes,
        density: Density,
        prior: Sequence[float],
        shift: float,
        level_scale: float,
        gap: Sequence[float],
        ergodic: float,
    ) -> None: ...
