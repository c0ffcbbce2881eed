"""Large arrays: whether there is room for them, and getting their pages quickly."""

import os
from pathlib import Path

import numpy as np

from ratevol._kernels.types import Array
from ratevol.core.errors import TooLargeError
from ratevol.core.system import parallel

_PAGE, _HUGE_PAGE = 2**9, 2**18  # in doubles


def _available() -> float:
    limits = [2.0**40]
    if hasattr(os, "sysconf") and "SC_PHYS_PAGES" in os.sysconf_names:
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for path, marker, unit in (
        ("/proc/meminfo", "MemAvailable:", 1024),
        ("/sys/fs/cgroup/memory.max", "", 1),
        ("/sys/fs/cgroup/memory/memory.limit_in_bytes", "", 1),
    ):
        try:
            text = Path(path).read_text()
            limits.append(unit * int(text[text.index(marker) + len(marker) :].split()[0]))
        except (OSError, ValueError, IndexError):
            continue
    return min(limits)


def require(size: float, purpose: str, remedy: str) -> None:
    """Refuse, before allocating, `size` bytes that the machine cannot give."""
    if size > 2**27 and size > 0.9 * (available := _available()):
        raise TooLargeError(
            f"{purpose} would need {size / 1e9:,.1f} GB of memory, and {available / 1e9:,.1f} GB "
            f"is available; {remedy}"
        )


def empty(rows: int, columns: int) -> Array:
    """A large array fills whole huge pages, which the system gives far faster than small ones."""
    size = rows * columns
    if size < 2 * _HUGE_PAGE:
        return np.empty((rows, columns))
    room = np.empty(size + 2 * _HUGE_PAGE)
    first = -(room.ctypes.data // 8) % _HUGE_PAGE
    return room[first : first + size].reshape(rows, columns)


def fetch_pages(*arrays: Array, n_jobs: int | None) -> None:
    """Write to every page of new arrays, on threads that each take pages of their own.

    Threads that meet an untouched page together each clear one, and all but one are thrown away.
    """
    share = 2 * _HUGE_PAGE
    rows = [array.reshape(-1) for array in arrays]
    parts = [row[at : at + share : _PAGE] for row in rows for at in range(0, len(row), share)]
    for _ in parallel.in_threads(lambda part: part.fill(0), parts, n_jobs):
        pass
