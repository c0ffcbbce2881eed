"""The time to import, beside that of the libraries underneath."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterator

from benchmarks.common import Row, race


def _python(*arguments: str) -> Callable[[], object]:
    return lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True)


def rows() -> Iterator[Row]:
    contenders = {
        "import ratevol": _python("-c", "import ratevol"),
        "import ratevol and load GARCH": _python("-c", "import ratevol; ratevol.GARCH"),
        "ratevol --help": _python("-m", "ratevol", "--help"),
    }
    libraries = _python("-c", "import numpy, pandas, scipy.optimize")
    base, *times = race(libraries, *contenders.values(), clock=time.perf_counter)
    for name, seconds in zip(contenders, times, strict=True):
        detail = f"{1e3 * seconds:.0f} ms against {1e3 * base:.0f}"
        label = f"{name}: over numpy, pandas, scipy"
        yield Row(label, seconds / base, "x", at_most=1.2, detail=detail)
