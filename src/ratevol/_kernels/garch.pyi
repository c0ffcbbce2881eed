from typing import Protocol

from ratevol._kernels.paths import Stepper
from ratevol._kernels.types import Array

MAX_ORDER: int

class _Form(Protocol):
    @property
    def exponential(self) -> bool: ...
    @property
    def p(self) -> int: ...
    @property
    def q(self) -> int: ...
    @property
    def asymmetric(self) -> bool: ...
    @property
    def level(self) -> str | None: ...
    @property
    def scaled(self) -> bool: ...
    @property
    def gamma(self) -> float | None: ...
    @property
    def dist(self) -> int: ...
    @property
    def means(self) -> int: ...
    @property
    def regressors(self) -> int: ...

class Likelihood:
    def __init__(
        self,
        form: _Form,
        change: Array,
        design: Array,
        regressors: Array,
        log_level: Array,
        *,
        start: str,
        start_variance: float = ...,
        tick: float = ...,
        normalise: bool = ...,
        log_unit: float = ...,
        log_mean_power: float = ...,
        least_variance: float = ...,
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
        from_afar: bool = ...,
    ) -> tuple[float, float, int, Array, Array, Array, Array, Array, Array]: ...

class GarchStepper(Stepper):
    def __init__(
        self,
        form: _Form,
        theta: Array,
        state: Array,
        offset: Array,
        shift: float,
        level_scale: float,
    ) -> None: ...
