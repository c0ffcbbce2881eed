"""Holding BLAS to one thread while a job runs.

Workers that each start a BLAS pool fight for the cores, and a long dot product is summed in an
order that depends on the number of threads, so its last digits would change with `n_jobs`.
"""

import contextlib
import ctypes
import functools
import importlib
import os
import threading
from collections.abc import Callable, Iterator

# Compiled modules that link numpy's BLAS and scipy's, which in their wheels are two libraries.
_LINKERS = ("numpy.linalg._umath_linalg", "scipy.linalg.cython_blas")
_SYMBOLS = [
    (f"{prefix}openblas_get_num_threads{suffix}", f"{prefix}openblas_set_num_threads{suffix}")
    for prefix in ("scipy_", "")
    for suffix in ("64_", "")
] + [("MKL_Get_Max_Threads", "MKL_Set_Num_Threads")]


@functools.cache
def controls() -> list[tuple[Callable[[], int], Callable[[int], object]]]:
    """The functions that get and set the threads of each BLAS in use, where they can be found."""
    found: list[tuple[Callable[[], int], Callable[[int], object]]] = []
    for module in _LINKERS:
        with contextlib.suppress(ImportError, OSError):
            library = ctypes.CDLL(importlib.import_module(module).__file__)
            found += [
                (library[get], library[put]) for get, put in _SYMBOLS if hasattr(library, get)
            ]
    return found


class _Limit:
    """The setting is the whole process's: the first job in sets it, the last out restores it."""

    def __init__(self) -> None:
        self.saved: list[tuple[Callable[[int], object], int]] = []
        self.forget_jobs()

    def forget_jobs(self) -> None:
        self.lock, self.jobs = threading.Lock(), 0

    @contextlib.contextmanager
    def __call__(self) -> Iterator[None]:
        with self.lock:
            self.jobs += 1
            if not self.saved:
                self.saved = [(put, get()) for get, put in controls() if get() > 1]
                for put, _ in self.saved:
                    put(1)
        try:
            yield
        finally:
            with self.lock:
                self.jobs = max(self.jobs - 1, 0)
                while self.saved and not self.jobs:
                    put, count = self.saved.pop()
                    put(count)


single_thread = _Limit()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=single_thread.forget_jobs)
