import gc
import io
import itertools
import math
import operator
import os
import sys
import threading

import joblib
import numpy as np
import pytest
import tqdm

from ratevol._workflow import blas, jobs


def mapped(work, items, **options):
    return list(jobs.map_ordered(work, items, total=len(items), **options))


@pytest.mark.parametrize(
    "backend", ["sequential", "threading", pytest.param("loky", marks=pytest.mark.slow)]
)
def test_results_keep_their_order_and_errors_arrive(backend):
    with joblib.parallel_config(backend, n_jobs=2):
        assert mapped(operator.neg, range(1000)) == [-i for i in range(1000)]
        with pytest.raises(ValueError, match=r"math domain|nonnegative"):
            mapped(math.sqrt, [4, 1, -1, 9])


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_backend_that_cannot_stream_works_too():
    with joblib.parallel_config("multiprocessing", n_jobs=2):
        assert mapped(operator.neg, range(1000)) == [-i for i in range(1000)]


def test_work_runs_where_it_is_told_to():
    assert set(mapped(operator.call, [os.getpid] * 9)) == {os.getpid()}
    assert os.getpid() not in mapped(operator.call, [os.getpid] * 9, n_jobs=2)
    with joblib.parallel_config("threading", n_jobs=2):
        assert threading.get_ident() not in mapped(operator.call, [threading.get_ident] * 9)
        assert (
            mapped(operator.call, [threading.get_ident] * 2, n_jobs=1)[0] == threading.get_ident()
        )


def test_only_workers_set_their_imports_aside_from_garbage_collection():
    before = gc.get_freeze_count()
    assert min(mapped(operator.call, [gc.get_freeze_count] * 9, n_jobs=2)) > 10_000
    assert mapped(operator.call, [gc.get_freeze_count], n_jobs=2) == [before]


def test_items_are_drawn_as_needed_and_stopping_early_is_silent():
    items = itertools.count()
    assert next(jobs.map_ordered(abs, items, total=10**9)) == 0
    assert next(items) == 1
    with joblib.parallel_config("threading", n_jobs=2):
        results = jobs.map_ordered(abs, itertools.count(), total=10**9)
        assert next(results) == 0
        results.close()


@pytest.mark.parametrize(("seconds", "largest"), [(5e-4, 128), (0.01, 25), (3.0, 1)])
def test_chunks_follow_the_time_that_items_take(seconds, largest):
    pace, sizes = jobs._Pace(2000, workers=2), []
    for chunk in pace.chunks(abs, iter(range(2000))):
        sizes.append(len(chunk.items))
        pace.record(sizes[-1], sizes[-1] * seconds)
    assert (sum(sizes), sizes[0]) == (2000, 1)
    assert max(sizes) == pytest.approx(largest, rel=0.1)
    assert sizes[-1] * seconds <= max(seconds, 0.011)


def test_the_bar_shows_at_a_terminal_unless_it_is_turned_off(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    bar = tqdm.tqdm
    monkeypatch.setattr(bar, "monitor_interval", 0)
    monkeypatch.setattr(tqdm, "tqdm", lambda **given: bar(**given | {"delay": 0, "mininterval": 0}))
    for stream, progress in itertools.product((Terminal, io.StringIO), (True, False)):
        monkeypatch.setattr(sys, "stderr", stream())
        mapped(abs, range(9), progress=progress)
        assert ("1/9" in sys.stderr.getvalue()) == (progress and stream is Terminal)


def test_blas_has_one_thread_during_work_and_its_own_after():
    controls = blas.controls()
    library = np.show_config("dicts")["Build Dependencies"]["blas"]["name"]
    if sys.platform == "win32" or "openblas" not in library:
        pytest.skip("the threads of this BLAS cannot be set while it runs")

    def threads(_=None):
        return {get() for get, _ in controls}

    before = [(put, get()) for get, put in controls]
    try:
        for put, _ in before:
            put(2)
        assert mapped(threads, range(3)) == [{1}] * 3
        with joblib.parallel_config("threading", n_jobs=2):
            assert mapped(threads, range(50)) == [{1}] * 50
        assert threads() == {2}
    finally:
        for put, count in before:
            put(count)


def test_seeds_depend_on_the_root_and_the_names():
    root = jobs.root_seed(0)
    assert root == jobs.root_seed(np.random.default_rng(0)) != jobs.root_seed(1)
    seeds = [jobs.seed_for(root, *names) for names in (["ab"], ["a", "b"], ["b", "a"], ["é"])]
    assert len({*seeds, jobs.seed_for(root + 1, "ab")}) == 5
    # Users' seeded results rest on this value: it must not vary with the process or the release.
    assert jobs.seed_for(0, "bill") == 0x45A348DD88BFDF1E704FEA45C2B9E213
