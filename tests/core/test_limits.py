"""Memory is counted as each system reports it, and work stays within what was counted."""

import struct
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import ratevol as rv
from ratevol.core.system import headroom, parallel
from ratevol.io.writer import to_csv, write_csv

V2 = {
    "proc/self/cgroup": "0::/batch/job/step\n",
    "sys/fs/cgroup/batch/memory.max": "1000\n",
    "sys/fs/cgroup/batch/memory.current": "900\n",
    "sys/fs/cgroup/batch/memory.stat": "anon 600\ninactive_file 200\nactive_file 100\n",
    "sys/fs/cgroup/batch/job/memory.max": "800\n",
    "sys/fs/cgroup/batch/job/memory.current": "100\n",
    "sys/fs/cgroup/batch/job/step/memory.max": "max\n",
}
V1 = {
    "proc/self/cgroup": "5:cpu:/other\n4:memory:/docker/abc\n",
    "sys/fs/cgroup/memory/memory.limit_in_bytes": "1000\n",
    "sys/fs/cgroup/memory/memory.usage_in_bytes": "700\n",
    "sys/fs/cgroup/memory/memory.stat": "inactive_file 5\ntotal_inactive_file 100\n",
}
ULIMIT = {
    "proc/self/limits": "Max data size  unlimited unlimited\nMax address space  2448  9999\n",
    "proc/self/status": "VmSize:\t 2 kB\n",
}


@pytest.mark.parametrize("contents", [V2, V1, ULIMIT])
def test_linux_leaves_the_least_of_any_limit_less_its_use(contents, tmp_path):
    for name, text in (contents | {"proc/meminfo": "MemAvailable:   5 kB\n"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert min(headroom.on_linux(tmp_path)) == 400


def test_the_reports_of_windows_and_macos():
    assert (
        headroom.on_windows(struct.pack("<2I7Q", 64, 50, 800, 500, 900, 400, 9000, 8000, 0)) == 400
    )
    report = (
        "Mach Virtual Memory Statistics: (page size of 16384 bytes)\n"
        "Pages free:      10.\nPages active:    500.\nPages inactive:  20.\nPages speculative: 3.\n"
    )
    assert headroom.on_macos(report) == [33 * 16384]


def peak(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_threads_hold_few_results_however_many_tasks_there_are():
    def total():
        assert sum(map(len, parallel.in_threads(bytes, [1000] * 3000, 2))) == 3_000_000

    assert peak(total) < 300_000


@pytest.mark.parametrize("index", [pd.date_range("2020", periods=3), pd.Index(["a,b", '"', "=c"])])
@pytest.mark.parametrize("columns", [pd.RangeIndex(5), list("vwxyz")])
def test_a_table_written_in_pieces_is_the_same(index, columns, tmp_path, monkeypatch):
    monkeypatch.setattr("ratevol.io.writer._CELLS", 4)
    table = pd.DataFrame(np.random.default_rng(0).lognormal(0, 20, (3, 5)), index, columns)
    table.iloc[1, 1:3] = np.nan, -np.inf
    write_csv(table, tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text() == to_csv(table)


def test_paths_are_written_without_a_copy(tmp_path, monkeypatch):
    monkeypatch.setattr("ratevol.io.writer._CELLS", 256)
    paths = np.random.default_rng(0).random((40, 2000))
    table = pd.DataFrame(paths, copy=False)
    assert peak(lambda: write_csv(table, tmp_path / "paths.csv")) < paths.nbytes / 3


@pytest.mark.parametrize("junk", ["[],", "{},", '{"a":1},', "0,"])
def test_junk_is_refused_before_it_is_built(junk, tmp_path):
    path = tmp_path / "junk.json"
    path.write_text(f'{{"format": "ratevol", "version": 1, "model": [{junk * 300_000}0]}}')

    def load():
        with pytest.raises(rv.FormatError, match=r"too (many|long)"):
            rv.load(path)

    load()  # so that imports are not counted
    assert peak(load) < 12 * path.stat().st_size
