"""A lock on a file, which the system drops however its holder ends."""

import contextlib
import errno
import importlib
import os
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ratevol.core import checks
from ratevol.core.errors import warn
from ratevol.core.system import files

_BUSY = (errno.EAGAIN, errno.EACCES, errno.EDEADLK)
# The locks of each thread, so that a save within `locked` does not wait for itself.
_held: set[tuple[int, int, str]] = set()


@contextlib.contextmanager
def locked(path: files.PathLike, *, timeout: float = 600.0) -> Iterator[None]:
    """Keep other threads and processes from saving to `path` until the block ends.

    Hold it from :func:`load` to :meth:`Result.save`, and no update can undo another.
    ``ratevol update`` and every `save` take the same lock. A holder that is killed frees it.

    Parameters
    ----------
    path : str or path
        The saved model. It need not exist yet.
    timeout : float
        The seconds to wait for another holder.

    Raises
    ------
    TimeoutError
        If the lock is still held after that.
    """
    checks.number("timeout", timeout, least=0)
    holder = (os.getpid(), threading.get_ident(), os.path.realpath(path))
    if holder in _held or files.is_stream(path):
        yield
        return
    with exclusive(path, timeout):
        _held.add(holder)
        try:
            yield
        finally:
            _held.discard(holder)


@contextlib.contextmanager
def exclusive(path: files.PathLike, timeout: float) -> Iterator[None]:
    """The same lock, which even its own holder cannot take again."""
    deadline = time.monotonic() + timeout
    # The lock is on a file of its own, because Windows cannot replace a file that is open.
    name = files.beside(path, "lock")

    def wait() -> None:
        if time.monotonic() >= deadline:
            busy = f"another job still holds it after {timeout:g} seconds"
            raise TimeoutError(errno.ETIMEDOUT, busy, os.fspath(path))
        time.sleep(0.01)

    was_left = name.exists()
    with contextlib.ExitStack() as stack:
        while (descriptor := _take(name, path)) is None:
            was_left = True
            wait()
        stack.callback(_give_up, name, descriptor)
        if not files.WINDOWS and os.path.isfile(path) and os.stat(path).st_nlink > 1:
            # Each hard link has its own lock file, but they share the file, which is not replaced.
            shared = stack.enter_context(open(path, "rb"))
            while not _try_lock(shared.fileno(), path):
                wait()
        if was_left:
            files.remove_drafts(path)
        yield


def _take(name: Path, path: files.PathLike) -> int | None:
    """A descriptor that holds the lock, unless another does."""
    try:
        descriptor = files.patiently(lambda: _open(name))
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    with contextlib.ExitStack() as stack, contextlib.suppress(FileNotFoundError):
        stack.callback(os.close, descriptor)
        # The last holder may have removed the file since it was opened.
        if _try_lock(descriptor, path) and os.path.samestat(os.fstat(descriptor), os.stat(name)):
            stack.pop_all()
            return descriptor
    return None


def _open(name: Path) -> int:
    no_link = getattr(os, "O_NOFOLLOW", 0)
    try:
        descriptor = os.open(name, os.O_RDWR | os.O_CREAT | no_link, 0o666)
    except PermissionError:  # it may be another user's, and reading is enough for a lock
        return os.open(name, os.O_RDONLY | os.O_CREAT | no_link, 0o666)
    with contextlib.suppress(OSError):
        if not files.WINDOWS and os.fstat(descriptor).st_nlink == 1:
            os.chmod(descriptor, 0o644)  # so that other users can, whatever the umask
    return descriptor


def _try_lock(descriptor: int, path: files.PathLike) -> bool:
    try:
        _set(descriptor, lock=True)
    except OSError as error:
        if error.errno in _BUSY:
            return False
        warn(
            f"{os.fspath(path)} cannot be locked on this file system ({error.strerror}), so let "
            "only one job write to it at a time",
            UserWarning,
        )
    return True


def _set(descriptor: int, *, lock: bool) -> None:
    system: Any = importlib.import_module("msvcrt" if files.WINDOWS else "fcntl")
    if files.WINDOWS:
        system.locking(descriptor, system.LK_NBLCK if lock else system.LK_UNLCK, 1)
    else:
        system.flock(descriptor, system.LOCK_EX | system.LOCK_NB if lock else system.LOCK_UN)


def _give_up(name: Path, descriptor: int) -> None:
    """POSIX must remove the file while it is locked. Windows can only once nobody has it open."""
    if not files.WINDOWS:
        with contextlib.suppress(OSError):
            name.unlink()
    with contextlib.suppress(OSError):
        _set(descriptor, lock=False)
    os.close(descriptor)
    if files.WINDOWS:
        with contextlib.suppress(OSError):
            name.unlink()
