"""Writing files so that a failure loses nothing, and nothing else about them changes."""

import contextlib
import errno
import glob
import os
import re
import secrets
import shutil
import stat
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypeAlias, TypeVar

T = TypeVar("T")
PathLike: TypeAlias = str | os.PathLike[str]

WINDOWS = sys.platform == "win32"
_BUSY_SECONDS = 5.0
_ACCESS_LIST = "system.posix_acl_access"


def write_atomically(path: PathLike, content: bytes | Iterable[bytes]) -> None:
    """Leave at `path` either all of `content`, which may come in pieces, or what was there.

    A pipe, a device or an open descriptor such as /dev/stdout is written through.
    """
    pieces = [content] if isinstance(content, bytes) else content
    try:
        if is_stream(path):
            _write_through(path, pieces)
        else:
            require_writable(path)
            _write_file(Path(os.path.realpath(path)), pieces)
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None


def is_stream(path: PathLike) -> bool:
    special = os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))
    return special or _descriptor(path) is not None


def require_writable(path: PathLike) -> None:
    """A rename would replace a read-only file, since it needs only the folder's permission."""
    if os.path.isfile(path) and not (os.stat(path).st_mode & 0o222 and os.access(path, os.W_OK)):
        raise PermissionError(errno.EACCES, "the file is read-only", os.fspath(path))


def identity(path: PathLike) -> object:
    """Equal for two names of one file, through links and on systems that ignore case."""
    with contextlib.suppress(OSError):
        if (status := os.stat(path)).st_ino:
            return status.st_dev, status.st_ino
    return os.path.normcase(os.path.realpath(path))


def beside(path: PathLike, suffix: str) -> Path:
    """A hidden file next to the one that `path` leads to. Its name fits any file system."""
    target = Path(os.path.realpath(path))
    name = target.name.encode(errors="replace")[:200].decode(errors="ignore")
    return target.with_name(f".{name}.{suffix}")


def spare_copy(path: PathLike) -> Path:
    """Where the whole new content is, while a file is being overwritten in place."""
    return beside(path, "whole")


def remove_drafts(path: PathLike) -> None:
    """Those of a writer that was killed. The caller must hold the lock."""
    stem = beside(path, "")
    for draft in stem.parent.glob(f"{glob.escape(stem.name)}{'[0-9a-f]' * 8}.tmp"):
        with contextlib.suppress(OSError):
            draft.unlink()


def patiently(action: Callable[[], T]) -> T:
    """Windows cannot replace a file that is open, nor open one that is being replaced."""
    deadline = time.monotonic() + _BUSY_SECONDS
    while True:
        try:
            return action()
        except PermissionError:
            if not WINDOWS or time.monotonic() > deadline:
                raise
            time.sleep(0.02)


def _descriptor(path: PathLike) -> int | None:
    """The descriptor of this process that `path` names, if it names one."""
    name = os.path.abspath(path)
    for _ in range(8):
        name = os.path.join(os.path.realpath(os.path.dirname(name)), os.path.basename(name))
        if found := re.fullmatch(rf"(?:/dev|/proc/{os.getpid()}(?:/task/\d+)?)/fd/(\d+)", name):
            return int(found[1])
        if not os.path.islink(name):
            break
        name = os.path.join(os.path.dirname(name), os.readlink(name))
    return None


def _write_through(path: PathLike, pieces: Iterable[bytes]) -> None:
    # Opening /dev/stdout anew would empty a log that it is appended to.
    descriptor = _descriptor(path)
    for printed in filter(None, (sys.stdout, sys.stderr)):
        printed.flush()
    with open(path if descriptor is None else os.dup(descriptor), "wb") as stream:
        stream.writelines(pieces)


def _write_file(target: Path, pieces: Iterable[bytes]) -> None:
    old = target.stat() if target.exists() else None
    draft = beside(target, f"{secrets.token_hex(4)}.tmp")

    def create(name: str, flags: int) -> int:
        return os.open(name, flags, 0o666 if old is None else 0o600)

    try:
        with open(draft, "xb", opener=create) as file:
            file.writelines(pieces)
            file.flush()
            can_replace = old is None or (old.st_nlink < 2 and _make_like(draft, target, old))
            _sync(file.fileno())
        if not (can_replace and _replace(draft, target)):
            _overwrite(target, draft)
        _sync_folder(target.parent)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def _make_like(draft: Path, target: Path, old: os.stat_result) -> bool:
    """Give the draft the old file's owner and permissions; False if that is not allowed."""
    own = draft.stat()
    if sys.platform != "win32" and (own.st_uid, own.st_gid) != (old.st_uid, old.st_gid):
        try:
            os.chown(draft, old.st_uid, old.st_gid)
        except OSError:
            return False
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            os.removexattr(draft, _ACCESS_LIST)  # one that it inherited from the folder
        with contextlib.suppress(OSError):
            for name in os.listxattr(target):
                with contextlib.suppress(OSError):
                    os.setxattr(draft, name, os.getxattr(target, name))
    with contextlib.suppress(PermissionError):  # some shared drives have one mode for all files
        draft.chmod(stat.S_IMODE(old.st_mode))
    return True


def _replace(draft: Path, target: Path) -> bool:
    try:
        patiently(lambda: os.replace(draft, target))
    except OSError as error:
        if error.errno != errno.EBUSY:  # a file that is mounted by itself, as in a container
            raise
        return False
    return True


def _overwrite(target: Path, draft: Path) -> None:
    """Keep the file itself, with its owner and its other names.

    If this is cut short, the spare copy stays. A full disk shows before anything is overwritten.
    """
    spare, size = spare_copy(target), draft.stat().st_size
    with open(target, "r+b", buffering=0) as raw:
        before = raw.seek(0, os.SEEK_END)
        try:
            while (missing := size - raw.tell()) > 0:
                raw.write(b"\n" * min(missing, 2**20))
            os.replace(draft, spare)
        except BaseException:
            raw.truncate(before)
            raise
    _sync_folder(target.parent)
    with open(spare, "rb") as source, open(target, "r+b") as file:
        shutil.copyfileobj(source, file, 2**24)
        file.truncate()
        _sync(file.fileno())
    spare.unlink()


def _sync(descriptor: int) -> None:
    os.fsync(descriptor)
    if sys.platform == "darwin":  # where fsync stops at the drive's own cache
        import fcntl

        with contextlib.suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)


def _sync_folder(folder: Path) -> None:
    """Make a rename last through a power cut. Windows and some file systems cannot."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            _sync(descriptor)
        finally:
            os.close(descriptor)
