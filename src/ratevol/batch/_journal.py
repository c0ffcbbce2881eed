"""The record of finished fits, from which an interrupted batch resumes."""

import contextlib
import hashlib
import json
import os
import time
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from ratevol.batch._fitting import Outcome
from ratevol.core.system.files import write_atomically
from ratevol.core.system.locks import exclusive

NAME = "journal.jsonl"
_SYNC_SECONDS = 1.0


def digest(*parts: object) -> str:
    """Stands for its parts, which are bytes or have a repr that shows all of them."""
    total = hashlib.sha256()
    for part in parts:
        content = part if isinstance(part, bytes) else ascii(part).encode()
        total.update(b"%d:%s" % (len(content), content))
    return total.hexdigest()[:32]


def _line(entry: dict[str, object]) -> bytes:
    checked = entry | {"check": zlib.crc32(json.dumps(entry).encode())}
    return json.dumps(checked).encode() + b"\n"


def _key_of(line: bytes) -> str | None:
    """None for a line that a crash has cut short or damaged."""
    try:
        entry = json.loads(line)
        del entry["check"]
        return entry["key"] if _line(entry) == line else None
    except (ValueError, TypeError, KeyError, RecursionError):
        return None


class Journal:
    """A line of JSON for each fit, under a key that stands for all that the fit depends on."""

    def __init__(self, path: Path) -> None:
        self._path, self._synced = path, time.monotonic()
        self._lines: dict[str, bytes] = {}
        self._file: BinaryIO = path.open("a+b")
        self._file.seek(0)
        line = b"\n"
        for line in self._file:
            if key := _key_of(line):
                self._lines[key] = line
        if not line.endswith(b"\n"):
            self._file.write(b"\n")

    def __contains__(self, key: str) -> bool:
        return key in self._lines

    def __getitem__(self, key: str) -> tuple[Outcome, str | None]:
        """The outcome, and the digest of the model that was saved with it."""
        entry = json.loads(self._lines[key])
        return Outcome(**entry["outcome"]), entry["saved"]

    def add(self, key: str, about: dict[str, str], outcome: Outcome, saved: str | None) -> None:
        fields = {name: value for name, value in outcome._asdict().items() if name != "fit"}
        self._lines[key] = line = _line(about | {"outcome": fields, "saved": saved, "key": key})
        self._file.write(line)
        self._file.flush()  # now it outlives this process, and after the next sync the machine
        if time.monotonic() - self._synced > _SYNC_SECONDS:
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()

    def close(self) -> None:
        self._file.close()

    def finish(self, keys: Iterable[str]) -> None:
        """Keep these entries only, in this order, so that no trace of an interruption is left."""
        self.close()
        write_atomically(self._path, b"".join(self._lines[key] for key in dict.fromkeys(keys)))


@contextlib.contextmanager
def opened(folder: Path) -> Iterator[Journal]:
    """The journal of a folder, which no other run can use meanwhile."""
    with contextlib.ExitStack() as stack:
        try:
            stack.enter_context(exclusive(folder / NAME, timeout=0))
        except TimeoutError:
            raise ValueError(f"another batch is writing to {folder}") from None
        yield stack.enter_context(contextlib.closing(Journal(folder / NAME)))
