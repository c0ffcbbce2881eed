from ratevol._kernels.paths import Stepper
from ratevol._kernels.types import Array

class LevelStepper(Stepper):
    def trace(self, rates: Array) -> Array: ...

class PowerStepper(LevelStepper):
    def __init__(
        self,
        *,
        shift: float = 0,
        constant: float = 0,
        linear: float = 0,
        scale: float = 0,
        power: float = 1,
        repulsion: float = 0,
        nearest: float = 1,
        reach: float = 0,
        freedom: float = 2,
    ) -> None: ...

class TableStepper(LevelStepper):
    def __init__(
        self,
        low: float,
        step: float,
        table: Array,
        least: float = 0,
        most: float = 0,
        fade: float = 0,
    ) -> None: ...

class Moments:
    def __init__(self, rows: Array) -> None: ...
    def power_means(self, gamma: float) -> tuple[float, float, float, float]: ...
    def long_run_covariance(self, theta: Array, lags: int) -> Array: ...

def cir_density(
    levels: Array, shape: float, scale: float, decay: float, log_gamma: float, digamma: float
) -> Array: ...
def density_gap(
    rows: Array,
    span: float,
    smoother: Array,
    target: Array,
    theta: Array,
    anchor: float,
    curved: bool,
) -> tuple[float, Array, Array, Array]: ...
