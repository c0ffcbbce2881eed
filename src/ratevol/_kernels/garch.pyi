from typing import Any

from ratevol._kernels.paths import Stepper
from ratevol._kernels.types import Array

MAX_ORDER: int
MAX_TRUNCATION: int

class Filter:
    def __init__(
        self,
        form: Any,
        change: Array,
        design: Array,
        regressors: Array,
        log_level: Array,
        tick: Array,
        *,
        start: str,
        start_variance: float = ...,
        normalise: bool = ...,
        log_unit: float = ...,
        log_mean_power: float = ...,
        least_variance: float = ...,
        fitted: int = ...,
        past: Array | None = ...,
    ) -> None: ...
    def value(self, theta: Array) -> float: ...
    def gradient(self, theta: Array) -> tuple[float, Array]: ...
    def sensitivity(self, theta: Array) -> Array: ...
    def filter(self, theta: Array) -> tuple[Array, Array] | None: ...
    def log_mean_power(self, gamma: float) -> tuple[float, float]: ...
    def maximise(
        self,
        start: Array,
        normals: Array,
        floors: Array,
        tolerance: float,
        max_steps: int,
        subspace: Array | None = ...,
        from_afar: bool = ...,
    ) -> tuple[float, float, int, Array, Array, Array, Array, Array, Array]: ...

class GarchStepper(Stepper):
    def __init__(
        self,
        form: Any,
        theta: Array,
        state: Array,
        offset: Array,
        shift: float,
        level_scale: float,
        scale: Array | None = ...,
    ) -> None: ...
