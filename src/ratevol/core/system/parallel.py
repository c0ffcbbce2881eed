"""Threads over kernels that release the GIL, and progress bars."""

import contextlib
import itertools
import os
import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from ratevol.core import checks

T = TypeVar("T")
R = TypeVar("R")

_FIRST_PROCESS = os.getpid()
# The tasks in hand for each thread. Results wait for their turn, so this bounds their memory.
_AHEAD = 16


def workers(n_jobs: int | None) -> int:
    """As in joblib: None is one, -1 every core, -2 all but one."""
    if n_jobs is None:
        return 1
    if checks.whole("n_jobs", n_jobs, least=-1024, most=4096) == 0:
        raise ValueError("n_jobs must not be 0; use 1 for one worker or -1 for every core")
    if n_jobs > 0:
        return int(n_jobs)
    import joblib

    return max(int(joblib.cpu_count()) + 1 + int(n_jobs), 1)


def in_threads(work: Callable[[T], R], tasks: Sequence[T], n_jobs: int | None) -> Iterator[R]:
    """The results in the order of the tasks. Ctrl-C waits only for those that are running."""
    count = min(workers(n_jobs), len(tasks))
    if count <= 1:
        yield from map(work, tasks)
        return
    outcomes: deque[Future[R]] = deque()
    waiting: deque[tuple[T, Future[R]]] = deque()
    remaining = iter(tasks)

    def refill() -> bool:
        for task in itertools.islice(remaining, _AHEAD * count - len(outcomes)):
            outcomes.append(Future())
            waiting.append((task, outcomes[-1]))
        return bool(outcomes)

    def run_next() -> bool:
        try:
            task, outcome = waiting.popleft()
        except IndexError:
            return False
        try:
            outcome.set_result(work(task))
        except BaseException as error:
            outcome.set_exception(error)
            if not isinstance(error, Exception):  # Ctrl-C does not wait for its turn
                raise
        return True

    def run_all() -> None:
        while run_next():
            pass

    # A new pool each time, because a pool's threads do not survive a fork. The caller is one of the
    # workers: woken for each result, it would take the core from one of them.
    with ThreadPoolExecutor(count - 1) as pool:
        try:
            helpers: list[Future[None]] = []
            while refill():
                helpers = [helper for helper in helpers if not helper.done()]
                if waiting:
                    helpers += [pool.submit(run_all) for _ in range(count - 1 - len(helpers))]
                if outcomes[0].done() or not run_next():
                    yield outcomes.popleft().result()
        finally:
            waiting.clear()


class _NoBar(contextlib.AbstractContextManager["_NoBar"]):
    total = 0

    def update(self, count: int = 1) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        pass


def progress_bar(total: int, description: str, wanted: bool, unit: str = "it") -> Any:
    """A tqdm bar that shows only at a terminal or in a notebook, and only on long work."""
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    # Even a hidden bar takes tqdm's lock, which a fork can leave held for ever in the child.
    if not (wanted and watched and os.getpid() == _FIRST_PROCESS):
        return _NoBar()
    from tqdm import tqdm

    return tqdm(total=total, desc=description, unit=unit, delay=1.0, leave=False)
