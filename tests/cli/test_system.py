"""Commands under the conditions of a scheduled job."""

import io
import os
import subprocess
import sys
from concurrent.futures import CancelledError
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest

import ratevol as rv
from ratevol._workflow import jobs
from ratevol.cli import main
from tests.batch.panels import panel

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs /dev/stdout and links")
NAME = "1年 \x1b[2J\x00\x0c\udcff"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    panel(2).to_csv("rates.csv")


@posix
def test_output_to_stdout_keeps_the_log_it_is_appended_to():
    Path("job.log").write_text("yesterday\n")
    line = [
        sys.executable,
        "-m",
        "ratevol",
        "forecast",
        "--horizon",
        "1",
        "--output",
        "/dev/stdout",
    ]
    with open("job.log", "a") as log:
        subprocess.run(line, stdout=log, check=True)
    assert Path("job.log").read_text().startswith("yesterday\ndate,rate,")


@posix
def test_another_name_of_the_input_is_not_written(capsys):
    os.link("rates.csv", "link.csv")
    assert main(["fit", "rates.csv", "--column", "s0", "--output", "link.csv"]) == 1
    assert "also read" in capsys.readouterr().err


@pytest.mark.parametrize("encoding", ["ascii", "cp1252", "utf-8"])
def test_any_name_prints_on_any_console(encoding, monkeypatch, tbill):
    rv.GARCH().fit(
        tbill.rename(NAME), x=pd.Series(tbill.index.month, tbill.index, name=NAME[:-1])
    ).save("m.json")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(console := io.BytesIO(), encoding))
    assert main(["fit", "m.json", "--output", "out.csv"]) == 0
    assert b"[2J" in console.getvalue()
    assert min(console.getvalue().replace(b"\r", b"").replace(b"\n", b"")) >= ord(" ")


@pytest.mark.filterwarnings("ignore:Glyph")
def test_any_name_gives_a_valid_svg(tbill):
    pytest.importorskip("matplotlib")
    rv.GARCH().fit(tbill.rename(NAME)).save("m.json")
    assert main(["fit", "m.json", "--plot", "fit.svg"]) == 0
    assert ElementTree.parse("fit.svg").getroot().tag.endswith("svg")


@pytest.mark.parametrize("files", [".", "*.csv"])
def test_a_batch_into_its_own_folder_runs_twice(files, capsys):
    line = ["batch", files, "--output", ".", "--model", "garch"]
    first = main(line), Path("results.csv").read_bytes()
    assert (main(line), Path("results.csv").read_bytes()) == first
    assert "0 fitted, 2 reused" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("error", "lost"), [(BrokenProcessPool, "worker"), (CancelledError, "scheduler")]
)
def test_a_lost_worker_or_scheduler_is_one_line(error, lost, monkeypatch, capsys):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(jobs, "map_ordered", fail)
    assert main(["batch", "rates.csv", "--output", "out"]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert lost in line


def test_a_frozen_application_starts_no_process(monkeypatch):
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    ids = jobs.map_ordered(lambda _: os.getpid(), range(4), total=4, n_jobs=2)
    assert set(ids) == {os.getpid()}
