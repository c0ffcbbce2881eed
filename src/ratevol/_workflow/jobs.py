"""Many independent jobs on joblib: in this process, on local cores or on a Dask cluster."""

import contextlib
import hashlib
import itertools
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Generic, TypeVar

import numpy as np

from ratevol._workflow import backends, blas
from ratevol.core import checks
from ratevol.core.system import parallel

T = TypeVar("T")
R = TypeVar("R")

# A chunk should take this long: far more than joblib's millisecond, and little to lose or wait for.
_CHUNK_SECONDS = 0.25
_SHORTEST_SECONDS = 0.01
_MOST_ITEMS = 128


def root_seed(rng: checks.Seed) -> int:
    """The one number from which `seed_for` derives every job's seed. It advances a Generator."""
    return int.from_bytes(np.random.default_rng(rng).bytes(16), "little")


def seed_for(root: int, *names: object) -> int:
    """A seed that depends on `root` and the text of the names, and on nothing else."""
    text = ascii([root, *map(str, names)])
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:16], "little")


class _Chunk(Generic[T, R]):
    """Some items, with the function to apply to them."""

    def __init__(self, work: Callable[[T], R], items: list[T]) -> None:
        self.work, self.items = work, items

    def __call__(self) -> tuple[list[R], float]:
        with blas.single_thread():
            start = time.perf_counter()
            return [self.work(item) for item in self.items], time.perf_counter() - start


class _Pace:
    """Cuts items into chunks, by how long those before them took."""

    def __init__(self, total: int, workers: int) -> None:
        self.left, self.workers = total, workers
        self.seconds_each, self.most = _CHUNK_SECONDS, 1

    def record(self, count: int, seconds: float) -> None:
        self.seconds_each = max(seconds / count, 1e-9)
        # Growing by steps keeps a few quick failures from putting all the slow work in one chunk.
        self.most = min(max(self.most, 8 * count), _MOST_ITEMS)

    def chunks(self, work: Callable[[T], R], items: Iterator[T]) -> Iterator[_Chunk[T, R]]:
        while True:
            # Chunks shrink towards the end, so that the workers finish together.
            share = max(self.left / (3 * self.workers), _SHORTEST_SECONDS / self.seconds_each)
            size = int(min(_CHUNK_SECONDS / self.seconds_each, share, self.most))
            if not (taken := list(itertools.islice(items, max(size, 1)))):
                return
            self.left -= len(taken)
            yield _Chunk(work, taken)


def map_ordered(
    work: Callable[[T], R],
    items: Iterable[T],
    *,
    total: int,
    n_jobs: int | None = None,
    progress: bool = True,
    description: str = "",
    unit: str = "it",
) -> Generator[R, None, None]:
    """`work(item)` for each of `total` items, in their order, as the results arrive.

    `n_jobs=None` means the active `joblib.parallel_config`, and without one this process. Items
    are drawn only a few chunks ahead of the workers, perhaps on another thread. `work` is pickled
    once for each chunk, and may run twice on an item if a worker dies. An exception in it ends the
    whole map.
    """
    parallel.workers(n_jobs)
    run, workers = backends.active(n_jobs, total)

    def results() -> Generator[R, None, None]:
        pace = _Pace(total, workers)
        done = run(pace.chunks(work, iter(items)))
        bar = parallel.progress_bar(total, description, progress, unit)
        with bar, contextlib.closing(done):
            for values, seconds in done:
                pace.record(len(values), seconds)
                bar.update(len(values))
                yield from values

    return results()
