"""What every benchmark shares: fair timing, and rows that carry their target."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

SHARED = Path(os.environ.get("RATEVOL_SHARED", Path(__file__).resolve().parents[2] / "shared"))


class Unavailable(Exception):
    """A peer or a data file is absent, so a suite stops with the rows that it has."""


def data_file(name: str) -> Path:
    path = SHARED / "data" / name
    if not path.exists():
        raise Unavailable(f"data/{name} is not under RATEVOL_SHARED")
    return path


@dataclass(frozen=True)
class Row:
    """One figure, and the range in which it meets its target."""

    name: str
    value: float
    unit: str = ""
    at_least: float | None = None
    at_most: float | None = None
    detail: str = ""

    @property
    def met(self) -> bool:
        low_enough = self.at_most is None or self.value <= self.at_most
        return low_enough and (self.at_least is None or self.value >= self.at_least)

    def __str__(self) -> str:
        limits = ((">=", self.at_least), ("<=", self.at_most))
        target = " ".join(f"{sign} {limit:g}" for sign, limit in limits if limit is not None)
        verdict = "" if not target else "ok" if self.met else "MISSED"
        figure = f"{self.value:,.0f}" if self.value >= 100 else f"{self.value:.3g}"
        line = f"{self.name:<58}{figure:>8} {self.unit:<6}{target:<9}{verdict:<7}{self.detail}"
        return line.rstrip()


def race(
    *contenders: Callable[[], object],
    rounds: int = 5,
    clock: Callable[[], float] = time.process_time,
) -> list[float]:
    """The best seconds for one call of each, taken in turns so that all meet the same machine.

    A quick call is repeated for 20 ms in each round. Processor time is the default clock; pass
    `time.perf_counter` for work on several threads or processes.
    """
    best = [float("inf")] * len(contenders)
    for _ in range(rounds):
        for i, contender in enumerate(contenders):
            calls, start = 0, clock()
            while not calls or clock() - start < 0.02:
                contender()
                calls += 1
            best[i] = min(best[i], (clock() - start) / calls)
    return best


def peak_megabytes(setup: str, work: str) -> float:
    """How far `work` raises a new process's peak resident memory above what `setup` leaves."""
    if sys.platform != "linux":
        raise Unavailable("peak memory is measured on Linux only")
    script = f"""
def _resident(field):
    return int(open("/proc/self/status").read().split(field)[1].split()[0]) * 1024 / 1e6
{setup}
open("/proc/self/clear_refs", "w").write("5")
_before = _resident("VmRSS:")
{work}
print(_resident("VmHWM:") - _before)
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    return float(done.stdout.split()[-1])
