"""Threads, pickles and forks give what one thread gives."""

import multiprocessing
import pickle
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import tqdm

import ratevol as rv
from ratevol.models import NAMES
from tests.batch.panels import assert_identical, panel

RATES = rv.datasets.tbill().loc["1965":"2005"]
THREADS = 8
QUICK = ("levels", "garch", "gjr", "egarch", "tvp", "garch-x", "ckls", "kernel")

pytestmark = pytest.mark.filterwarnings("ignore::ratevol.SimulationWarning")


def numbers(fit, seed):
    paths = fit.simulate(24, paths=2000, rng=seed, n_jobs=2)
    parts = (fit.params, fit.volatility, fit.loglik_obs, fit.forecast(2, paths=500), paths.rates)
    return b"".join(np.asarray(part).tobytes() for part in parts)


def fit_and_simulate(name, seed):
    return numbers(rv.model(name).fit(RATES, rng=seed), seed)


def at_once(work, jobs):
    """Each job on a thread of its own, started together and switched often."""
    barrier, interval = threading.Barrier(len(jobs)), sys.getswitchinterval()

    def run(job):
        barrier.wait()
        return work(*job)

    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(len(jobs)) as pool:
            return list(pool.map(run, jobs))
    finally:
        sys.setswitchinterval(interval)


def test_threads_on_different_models_give_the_serial_results():
    jobs = [(name, seed) for seed, name in enumerate(QUICK)]
    assert at_once(fit_and_simulate, jobs) == [fit_and_simulate(*job) for job in jobs]


@pytest.mark.parametrize(
    "name", [n if n == "garch-x" else pytest.param(n, marks=pytest.mark.slow) for n in NAMES]
)
def test_threads_on_one_model_or_one_result_give_the_serial_results(name):
    jobs = [(name, seed % 2) for seed in range(THREADS)]
    serial = [fit_and_simulate(*job) for job in jobs[:2]]
    assert at_once(fit_and_simulate, jobs) == serial * (THREADS // 2)
    # A result from a pickle has computed nothing yet, so the threads race to fill its caches.
    shared = pickle.loads(pickle.dumps(rv.model(name).fit(RATES, rng=0)))
    assert at_once(numbers, [(shared, 0)] * THREADS) == serial[:1] * THREADS


def test_threads_may_each_run_a_batch():
    rates = panel(3)
    for batch in at_once(rv.fit_many, [("garch", rates)] * THREADS):
        assert_identical(batch.table, rv.fit_many("garch", rates).table)


def test_whatever_is_built_on_a_fit_pickles():
    """The contract test pickles the fits themselves."""

    def copied(result):
        return pickle.loads(pickle.dumps(result))

    fit = rv.GARCH().fit(RATES)
    paths = fit.simulate(6, paths=50, rng=0)
    assert_identical(copied(paths).quantiles(), paths.quantiles())
    study = rv.backtest(["garch", "levels"], RATES, test=24, refit=12)
    assert_identical(copied(study).summary(), study.summary())
    price = rv.pricing.zero_coupon(fit, 1.0, unit="percent", paths=100, rng=0)
    for result in (price, rv.diagnostics.adf(RATES), fit.summary(), fit.model):
        assert str(copied(result)) == str(result)
    pd.testing.assert_series_equal(copied(fit).volatility, fit.volatility, check_exact=True)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks safely")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_work_continues_after_a_fork():
    rates, fit = panel(4), rv.GARCH(dist="t").fit(RATES)

    def work():
        table = rv.fit_many("garch", rates, n_jobs=2).table
        return table.to_csv(), numbers(fit, 0), fit_and_simulate("garch-x", 1)

    def busy():
        while not forked.is_set():
            rv.fit_many("garch", rates)

    # The parent has worker processes, has used threads, and is fitting at the moment of the fork.
    expected, forked = work(), threading.Event()
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=lambda: sender.send(work()))
    with receiver, sender, ThreadPoolExecutor(1) as pool:
        pool.submit(busy)
        child.start()
        forked.set()
        try:
            assert receiver.poll(120), "the child hangs"
            assert receiver.recv() == expected
            child.join(60)
            assert child.exitcode == 0
        finally:
            child.kill()
    assert work() == expected


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks safely")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_fork_while_another_thread_draws_a_progress_bar(monkeypatch):
    monkeypatch.setitem(sys.modules, "ipykernel", None)  # so that bars would be shown
    rates, held, forked = panel(2), threading.Event(), threading.Event()

    def draw():
        with tqdm.tqdm.get_lock():
            held.set()
            forked.wait()

    child = multiprocessing.get_context("fork").Process(target=rv.fit_many, args=("garch", rates))
    with ThreadPoolExecutor(1) as pool:
        pool.submit(draw)
        held.wait()
        child.start()
        forked.set()
    child.join(60)
    child.kill()
    assert child.exitcode == 0
