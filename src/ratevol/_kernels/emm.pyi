from collections.abc import Sequence

from ratevol._kernels.types import Array

MAX_ORDER: int
CHAINS: int

def snp(
    orders: Sequence[int],
    floors: tuple[float, float],
    theta: Array,
    y: Array,
    *,
    each: bool = False,
) -> tuple[float, Array]: ...
def simulate(
    step: tuple[float, float, float],
    keep: float,
    mean: float,
    substeps: int,
    key: Sequence[int],
    rates: Array,
    variances: Array,
    steps: int,
) -> Array: ...
