"""How much more memory this process can have, as each system reports it."""

import contextlib
import ctypes
import os
import re
import struct
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

# For versions 2 and 1 of cgroups: the folder, the limit, the usage, and the prefix of statistics.
_V2 = ("sys/fs/cgroup", "memory.max", "memory.current", "")
_V1 = ("sys/fs/cgroup/memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_")


def available() -> float:
    """In bytes: the least that any limit leaves, after what is already in use."""
    limits = [2.0**40, *on_linux(Path("/"))]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(max(os.sysconf("SC_PHYS_PAGES"), 0) * os.sysconf("SC_PAGE_SIZE") or 2**40)
    if sys.platform == "win32":
        status = ctypes.create_string_buffer(struct.pack("<I", 64), 64)
        if ctypes.windll.kernel32.GlobalMemoryStatusEx(status):
            limits.append(on_windows(status.raw))
    elif sys.platform == "darwin":
        with contextlib.suppress(OSError, subprocess.SubprocessError):
            limits += on_macos(subprocess.check_output(["/usr/bin/vm_stat"], text=True, timeout=5))
    return max(min(limits), 0)


def on_linux(root: Path) -> Iterator[int]:
    def read(*parts: str | PurePosixPath) -> str:
        try:
            return root.joinpath(*parts).read_text(errors="replace")
        except OSError:
            return ""

    if (free := _number(read("proc/meminfo"), "MemAvailable:")) is not None:
        yield 1024 * free
    for limit, used in (("Max address space", "VmSize:"), ("Max data size", "VmData:")):  # ulimit
        if (most := _number(read("proc/self/limits"), limit)) is not None:
            yield most - 1024 * (_number(read("proc/self/status"), used) or 0)
    for line in read("proc/self/cgroup").splitlines():
        _, controllers, own = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        top, limit, used, prefix = _V1 if controllers else _V2
        group = PurePosixPath(own.lstrip("/"))
        for folder in (group, *group.parents):  # the limit of every ancestor binds
            if (most := _number(read(top, folder, limit))) is not None:
                # The usage includes cached files, which the kernel gives up when asked.
                figures = read(top, folder, "memory.stat")
                kinds = (f"{prefix}active_file", f"{prefix}inactive_file")
                cached = sum(_number(figures, kind) or 0 for kind in kinds)
                yield most - max((_number(read(top, folder, used)) or 0) - cached, 0)


def on_windows(status: bytes) -> int:
    """From a MEMORYSTATUSEX: the least of the free memory, commit charge and address space."""
    least: int = min(struct.unpack("<2I7Q", status)[3:8:2])
    return least


def on_macos(report: str) -> list[int]:
    """From the output of vm_stat. macOS keeps few pages free, and reclaims these on demand."""
    kinds = ("free", "inactive", "speculative", "purgeable")
    pages = sum(_number(report, f"Pages {kind}:") or 0 for kind in kinds)
    size = _number(report, ".*page size of")
    return [pages * size] if pages and size else []


def _number(text: str, label: str = "") -> int | None:
    found = re.search(rf"^{label}[ \t]*(\d+)", text, re.MULTILINE)
    return int(found[1]) if found else None
