"""Work on a Dask cluster of separate processes, all on loopback."""

import contextlib
import json
import logging
import operator
import os
import signal
import sys

import joblib
import pytest

import ratevol as rv
from ratevol._workflow import jobs
from ratevol.cli import main
from tests.batch.panels import assert_identical, panel

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")
MODELS = ["garch", "garch-x"]
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")


@contextlib.contextmanager
def local_cluster(workers):
    # By default a cluster gives up on a killed worker that takes over 15 seconds to start again.
    with (
        dask.config.set({"distributed.deploy.lost-worker-timeout": "10 minutes"}),
        distributed.LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
        ) as cluster,
    ):
        yield cluster


@pytest.fixture(scope="module")
def client():
    with local_cluster(2) as cluster, distributed.Client(cluster, set_as_default=False) as client:
        yield client


class Watch(distributed.SchedulerPlugin):
    """Counts finished tasks, and after `kill_after` kills a worker that has work in hand."""

    name = "watch"

    def __init__(self, client, kill_after=None):
        client.wait_for_workers(2, timeout=300)
        self.scheduler, self.pids = client.cluster.scheduler, client.run(os.getpid)
        self.kill_after, self.finished, self.victim, self.rerun = kill_after, 0, None, 0

    def __enter__(self):
        self.scheduler.add_plugin(self)
        return self

    def __exit__(self, *_):
        self.scheduler.remove_plugin(self.name)

    def transition(self, key, start, finish, *_, **__):
        self.finished += (start, finish) == ("processing", "memory")
        self.rerun += (start, finish) == ("processing", "released")
        if self.kill_after and self.finished >= self.kill_after and not self.victim:
            busy = [
                at for at, worker in self.scheduler.workers.items() if len(worker.processing) > 1
            ]
            if busy:
                self.victim = self.pids[busy[0]]
                os.kill(self.victim, signal.SIGKILL)


def test_fit_many_gives_the_local_table(client):
    rates = panel(12).assign(flat=1.0)
    with Watch(client) as watch, joblib.parallel_config("dask", client=client):
        batch = rv.fit_many(MODELS, rates, keep_fits=True)
    assert watch.finished > 1
    assert_identical(batch.table, rv.fit_many(MODELS, rates).table)
    assert batch.fits["s0", "garch"].loglik == batch.table["loglik"][0]


def test_a_backtest_gives_the_local_forecasts(client):
    rates = panel(1)["s0"]
    with Watch(client) as watch, joblib.parallel_config("dask", client=client):
        study = rv.backtest(MODELS, rates, test=20, refit=5)
    assert watch.finished > 1
    assert_identical(study.summary(), rv.backtest(MODELS, rates, test=20, refit=5).summary())


def test_the_command_gives_the_local_files(client, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    panel(8).to_csv("rates.csv")
    command = ["batch", "rates.csv", "--model", "garch", "--dist", "normal", "--json", "--output"]
    with Watch(client) as watch:
        assert main([*command, "far", "--scheduler", client.scheduler.address]) == 0
    assert watch.finished > 1
    assert json.loads(capsys.readouterr().out)["fitted"] == 8
    assert main([*command, "near"]) == 0
    for name in ("results.csv", "journal.jsonl"):
        assert (tmp_path / "far" / name).read_bytes() == (tmp_path / "near" / name).read_bytes()


def test_a_task_that_a_worker_cannot_load_is_an_error(client):
    class Absent:
        def __reduce__(self):
            return operator.call, (__import__, "a_module_that_the_workers_lack")

    with joblib.parallel_config("dask", client=client), pytest.raises(ModuleNotFoundError):
        list(jobs.map_ordered(repr, [Absent()], total=1))


@posix
def test_a_worker_killed_in_mid_run_changes_nothing(client):
    rates = panel(150, 2000)
    with Watch(client, kill_after=6) as watch, joblib.parallel_config("dask", client=client):
        table = rv.fit_many(MODELS, rates).table
    assert watch.victim
    assert watch.rerun
    assert_identical(table, rv.fit_many(MODELS, rates).table)


@posix
@pytest.mark.slow
def test_a_backtest_survives_a_killed_worker(client):
    rates = panel(1, 2000)["s0"]
    with Watch(client, kill_after=3) as watch, joblib.parallel_config("dask", client=client):
        study = rv.backtest(MODELS, rates, test=300, refit=1)
    assert watch.victim
    assert watch.rerun
    assert_identical(study.volatility, rv.backtest(MODELS, rates, test=300, refit=1).volatility)


@pytest.mark.slow
def test_one_worker_does_the_work_and_a_task_that_dask_gives_up_is_an_error():
    with local_cluster(1) as cluster, distributed.Client(cluster), joblib.parallel_config("dask"):
        assert os.getpid() not in list(jobs.map_ordered(operator.call, [os.getpid] * 3, total=3))
        cluster.scheduler.allowed_failures = 0
        with pytest.raises(distributed.KilledWorker):
            list(jobs.map_ordered(os._exit, [1], total=1))
