from ratevol._kernels.paths import Stepper
from ratevol._kernels.types import Array

COUNT: int

def hamilton(
    theta: Array,
    residuals: Array,
    log_level: Array,
    scaled: bool,
    dist: str,
    design: Array | None = ...,
) -> Array | None: ...
def smooth(pairs: Array) -> Array: ...

class SwarchStepper(Stepper):
    def __init__(
        self,
        theta: Array,
        scaled: bool,
        shift: float,
        regimes: Array,
        states: Array,
        weights: Array,
    ) -> None: ...
