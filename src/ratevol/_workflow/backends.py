"""Running calls on joblib's active backend, with what each backend needs to be dependable."""

import functools
import gc
import itertools
import operator
import os
import pickle
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future
from typing import Any, TypeAlias

Call: TypeAlias = Callable[[], Any]
Results: TypeAlias = Generator[Any, None, None]

_pool_owner: int | None = None  # the process that started joblib's reusable workers


def active(n_jobs: int | None, total: int) -> tuple[Callable[[Iterator[Call]], Results], int]:
    """A function from calls to their results, in order, and how many workers it uses."""
    global _pool_owner
    from joblib.parallel import LokyBackend, ThreadingBackend, get_active_backend

    backend, configured = get_active_backend()
    if n_jobs is None:
        n_jobs = backend.default_n_jobs if configured is None else configured
    workers = backend.effective_n_jobs(n_jobs)
    if type(backend).__name__ == "DaskDistributedBackend":
        return functools.partial(_on_dask, backend), max(workers, 1)
    if workers <= 1 or total <= 1:
        return _here, 1
    if type(backend) is LokyBackend:
        _pool_owner = _pool_owner or os.getpid()
        if _pool_owner == os.getpid() and not getattr(sys, "frozen", False):
            return functools.partial(_on_processes, backend, workers), workers
        # A forked child inherits the pool without the thread that feeds it, and would hang. In a
        # frozen application each worker would start the application itself again.
        backend = ThreadingBackend(nesting_level=backend.nesting_level)
    return functools.partial(_on, backend, workers), workers


def what_was_lost(error: BaseException) -> str | None:
    """In words, if `error` is how a backend reports a lost worker or scheduler."""
    kinds = {kind.__name__ for kind in type(error).__mro__}  # by name, since Dask may be absent
    if kinds & {"BrokenProcessPool", "KilledWorker"}:
        return "a worker process died, perhaps for lack of memory"
    if kinds & {"CancelledError", "CommClosedError", "ClosedClientError"}:
        return "the connection to the scheduler was lost"
    return None


def _here(calls: Iterator[Call]) -> Results:
    return (call() for call in calls)


def _on(backend: Any, workers: int, calls: Iterator[Call]) -> Results:
    import joblib

    # The data ride inside each callable, never as its arguments. joblib would scatter a large
    # argument to one Dask worker, and Dask cannot recover scattered data when that worker dies.
    tasks: Iterator[Any] = ((call, (), {}) for call in calls)
    lazy = backend.supports_return_generator
    pool = joblib.Parallel(
        workers, backend, "generator" if lazy else "list", batch_size=1, max_nbytes=None
    )
    if not lazy:
        with pool:
            while wave := list(itertools.islice(tasks, 8 * workers)):
                yield from pool(wave)
        return
    results = pool(tasks)
    try:
        for result in results:  # noqa: UP028 (`yield from` would close it before the filter is set)
            yield result
    except GeneratorExit:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # joblib's advice on the tasks that this cancels
            results.close()
        raise


def _on_processes(backend: Any, workers: int, calls: Iterator[Call]) -> Results:
    return _on(backend, workers, (functools.partial(_for, os.getpid(), call) for call in calls))


def _for(caller: int, call: Call) -> Any:
    if caller != os.getpid():
        _prepare_worker(caller)
    return call()


@functools.cache
def _prepare_worker(caller: int) -> None:
    # Without psutil, joblib's workers collect garbage every second. Walking through all that pandas
    # and scipy have imported would take a twentieth of their time.
    gc.collect()
    gc.freeze()
    if os.name == "posix":
        _end_with(caller)


def _end_with(caller: int) -> None:
    """End this worker when its caller is killed; it would stay for minutes, holding its pipes."""
    parent = os.getppid()

    def watch() -> None:
        try:
            while os.getppid() == parent:
                os.kill(caller, 0)  # sends nothing, and fails if there is no such process
                time.sleep(0.5)
        finally:
            os._exit(1)

    threading.Thread(target=watch, name="ratevol-watch", daemon=True).start()


class _RunOnLoad:
    """Unpickling this makes the call.

    As bytes, the call is opaque to the scheduler, which then needs no ratevol, and a worker that
    lacks ratevol reports so as it would any error.
    """

    def __init__(self, call: Call) -> None:
        self.call = call

    def __reduce__(self) -> tuple[Any, ...]:
        return operator.call, (self.call,)


def _on_dask(given: Any, calls: Iterator[Call]) -> Results:
    import cloudpickle

    class Cluster(type(given)):  # type: ignore[misc]
        def effective_n_jobs(self, n_jobs: int) -> int:
            # At one, joblib would do the work itself and leave the cluster idle.
            return max(super().effective_n_jobs(n_jobs), 2)

        def submit(self, func: Any, callback: Callable[[Any], None]) -> Any:
            # joblib never hears of a task that Dask gives up on, and would wait for ever.
            def report(future: Future[Any]) -> None:
                if error := future.exception():
                    callback(error)

            # Before joblib 1.6 the Dask backend has this only under its deprecated name.
            send = super().submit if "submit" in vars(type(given)) else super().apply_async
            future = send(func, callback)
            future.add_done_callback(report)
            return future

    # A backend serves one map at a time, so each map has its own.
    backend = Cluster(client=given.client, **given.submit_kwargs)
    backend.wait_for_workers_timeout = given.wait_for_workers_timeout
    sealed = (cloudpickle.dumps(_RunOnLoad(call)) for call in calls)
    return _on(backend, -1, (functools.partial(pickle.loads, call) for call in sealed))
