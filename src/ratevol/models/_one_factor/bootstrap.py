"""The circular block bootstrap, as weights on the observations.

Each change stays paired with the level that it starts from, so the joins between blocks add no
jumps of their own.
"""

import math
from collections.abc import Callable

import numpy as np

from ratevol._kernels.types import Array
from ratevol.core import checks
from ratevol.core.system import memory, parallel

DRAWS = 200


def block_length(rates: Array, wanted: int | None) -> int:
    """The rule that is best for the mean of an AR(1) like the levels, up to an eighth of them."""
    changes = len(rates) - 1
    if wanted is not None:
        return checks.whole("block", wanted, least=1, most=max(changes // 2, 1))
    rho = min(max(1 - 0.5 * float(np.diff(rates).var() / rates.var()), 0.0), 1 - 1e-12)
    best = (2 * rho / (1 - rho * rho)) ** (2 / 3) * (1.5 * changes) ** (1 / 3)
    return max(round(min(best, changes / 8)), 1)


def counts(starts: "np.ndarray", block: int, size: int) -> Array:
    """How often each of `size` observations is drawn; the last block is cut to make the total."""
    ends = starts + block
    ends[-1] -= block * len(starts) - size
    opened = np.bincount(starts, minlength=2 * size) - np.bincount(ends, minlength=2 * size)
    covered = np.cumsum(opened, dtype=np.float64)
    return covered[:size] + covered[size:]


def replicate(
    statistic: Callable[[Array], Array],
    rates: Array,
    draws: int,
    block: int,
    rng: checks.Seed,
    n_jobs: int | None,
    progress: bool,
) -> Array:
    """`statistic` of each draw's weights, one for each rate; the first axis is the draw."""
    draws, size = checks.whole("draws", draws, least=10, most=1_000_000), len(rates)
    key = np.random.default_rng(rng).integers(2**63, size=2).tolist()

    def one(draw: int) -> Array:
        starts = np.random.default_rng([*key, draw]).integers(size, size=math.ceil(size / block))
        return statistic(counts(starts, block, size))

    values = [one(0)]
    memory.require(3.0 * draws * values[0].nbytes, f"{draws:,} draws", "ask for fewer")
    with parallel.progress_bar(draws - 1, "bootstrap", progress, "draw") as bar:
        for value in parallel.in_threads(one, range(1, draws), n_jobs):
            values.append(value)
            bar.update()
    return np.array(values)


def tails(level: float) -> tuple[float, float]:
    """The probabilities at the two ends of a band."""
    level = checks.number("level", level, above=0, below=1)
    return (1 - level) / 2, (1 + level) / 2


def limits(drawn: Array, ends: tuple[float, float]) -> dict[str, Array]:
    """Each curve's lower and upper limit, from draws of the drift, diffusion and density."""
    quantiles = np.quantile(drawn, ends, axis=0).swapaxes(0, 1)
    return dict(zip(("drift", "diffusion", "density"), quantiles, strict=True))
