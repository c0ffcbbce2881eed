from collections.abc import Iterable, Sequence

import numpy as np
import numpy.typing as npt

from ratevol._kernels.paths import Stepper
from ratevol._kernels.types import Array

LANES: int
MOST_NODES: int
PARAMS: tuple[str, ...]
UPDATES: tuple[str, ...]

class Chain:
    def __init__(
        self,
        size: int,
        *,
        regimes: bool,
        levels: bool,
        terms: int,
        prior: Array,
        drift_sd: float,
        key: Sequence[int],
        number: int,
    ) -> None: ...
    def observe(self, change: Array, rounding: Array, level: Array, basis: Array) -> None: ...
    def put(self, params: Array, x: Array, s: Array) -> None: ...
    def get(self) -> tuple[Array, Array, Array]: ...
    def run(
        self,
        updates: Iterable[str],
        draws: Array,
        *,
        thin: int = 1,
        adapt: bool = False,
        exact: bool = True,
        sums: Array | None = None,
    ) -> int: ...
    def densities(self) -> tuple[Array, Array, Array]: ...

class Marginal:
    def __init__(
        self,
        change: Array,
        rounding: Array,
        level: Array,
        basis: Array,
        *,
        regimes: bool,
        levels: bool,
        heavy: bool,
        leverage: bool,
    ) -> None: ...
    def loglik(self, points: Array, loadings: Array, *, by_block: bool = False) -> Array: ...

def independence_chain(first: float, weights: Array, thresholds: Array) -> npt.NDArray[np.intp]: ...

class SVStepper(Stepper):
    def __init__(
        self,
        states: Array,
        weights: Array | None,
        *,
        regimes: bool,
        levels: bool,
        shift: float,
        anchor: float,
        leverage: bool = False,
        tail: float = 0,
    ) -> None: ...
