"""Large arrays: whether there is room for them, and getting their pages quickly."""

import numpy as np

from ratevol._kernels.types import Array
from ratevol.core.errors import TooLargeError
from ratevol.core.system import headroom, parallel

_PAGE, _HUGE_PAGE = 2**9, 2**18  # in doubles


def require(size: float, purpose: str, remedy: str) -> None:
    """Refuse, before allocating, `size` bytes that the machine cannot give."""
    if size > 2**25 and size > 0.9 * (available := headroom.available()):
        raise TooLargeError(
            f"{purpose} would need {size / 1e9:,.2f} GB of memory, and {available / 1e9:,.2f} GB "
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
