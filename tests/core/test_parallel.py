import threading
import time

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ratevol.core.system import memory
from ratevol.core.system.parallel import in_threads


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.integers(0, 3), max_size=20), st.integers(1, 5))
def test_each_task_runs_once_and_results_keep_their_order(delays, n_jobs):
    ran = []

    def work(i):
        time.sleep(delays[i] / 5000)
        ran.append(i)
        return i

    tasks = list(range(len(delays)))
    assert list(in_threads(work, tasks, n_jobs)) == tasks == sorted(ran)


@pytest.mark.parametrize("n_jobs", [2, 3])
def test_the_caller_is_one_of_n_jobs_threads(n_jobs):
    together = threading.Barrier(n_jobs, timeout=30)

    def work(_):
        together.wait()
        return threading.get_ident()

    threads = set(in_threads(work, range(4 * n_jobs), n_jobs))
    assert len(threads) == n_jobs
    assert threading.get_ident() in threads


def test_the_error_is_that_of_the_first_task_to_have_one():
    later_failed = threading.Event()

    def work(i):
        if i == 1:
            later_failed.wait(30)
            raise ValueError("first")
        if i == 2:
            later_failed.set()
            raise ValueError("later")
        return i

    results = in_threads(work, range(5), 2)
    assert next(results) == 0
    with pytest.raises(ValueError, match="first"):
        next(results)


@pytest.mark.parametrize("in_caller", [True, False])
@pytest.mark.parametrize("stop", [ValueError, KeyboardInterrupt, SystemExit])
def test_a_failure_on_any_thread_drops_the_waiting_tasks(stop, in_caller):
    caller, before, ran = threading.get_ident(), threading.active_count(), []

    def work(i):
        ran.append(i)
        time.sleep(0.002)
        if (threading.get_ident() == caller) == in_caller:
            raise stop

    with pytest.raises(stop):
        list(in_threads(work, range(5000), 2))
    assert len(ran) < 5000
    assert threading.active_count() <= before


def test_fetching_pages_writes_to_each_one():
    arrays = np.ones((3, 400_001)), np.ones((2, 5)), np.ones((4, 0))
    memory.fetch_pages(*arrays, n_jobs=2)
    for array in arrays:
        assert np.array_equal(np.flatnonzero(array == 0), np.arange(0, array.size, 4096 // 8))
