import json
import os
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

import ratevol as rv
from ratevol.batch import _files, _fitting, _journal
from ratevol.cli import main
from tests.batch.panels import assert_identical, panel

PLAIN = ["--model", "garch", "--dist", "normal"]
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and locks")


@pytest.fixture(autouse=True)
def rates(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rates = panel(5).round(5)
    Path("in").mkdir()
    rates.iloc[:, :3].to_csv("in/a.csv")
    rates.iloc[:, 3:].to_csv("in/b.csv")
    return rates


@pytest.fixture
def batch(capsys):
    def run(*flags, files=("in/a.csv", "in/b.csv"), output="out", status=0):
        capsys.readouterr()
        assert main(["batch", *files, "--output", output, "--json", *flags]) == status
        printed = capsys.readouterr()
        run.errors = printed.err
        counts = json.loads(printed.out or "{}")
        return counts.get("fitted"), counts.get("reused")

    return run


def results(folder="out"):
    # Older pandas reads the last digit of a float wrongly.
    table = pd.read_csv(f"{folder}/results.csv", dtype=str)
    figures = table.columns[table.columns.get_loc("loglik") :].drop("saved", errors="ignore")
    return table.assign(nobs=table["nobs"].map(int), **table[figures].map(float))


def contents(folder):
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder): path.read_bytes() for path in files}


def test_the_results_are_those_of_fit_many(rates, batch):
    assert batch("--model", "garch,gjr", "--model", "levels", "--dist", "normal") == (15, 0)
    expected = rv.fit_many(["garch", "gjr", "levels"], rates).table
    table = results()
    assert table.pop("file").tolist() == [str(Path("in/a.csv"))] * 9 + [str(Path("in/b.csv"))] * 6
    empty = ["error", "warning"]
    assert_identical(table.drop(columns=empty), expected.drop(columns=empty))


def test_the_text_report(capsys):
    assert main(["batch", "in", "--output", "out", *PLAIN]) == 0
    assert capsys.readouterr().out.endswith(": 5 ok, 0 doubtful, 0 failed; 5 fitted, 0 reused\n")


def test_jobs_folders_and_groups_change_nothing(batch, monkeypatch):
    batch(*PLAIN)
    batch(*PLAIN, "--jobs", "2", output="jobs")
    monkeypatch.setattr(_files, "_GROUP_FILES", 1)
    batch(*PLAIN, files=["in", "./in/a.csv"], output="deep/folder")
    assert contents("jobs") == contents("out") == contents("deep/folder")


def test_only_changed_data_are_fitted_again(rates, batch):
    batch(*PLAIN)
    assert batch(*PLAIN) == (0, 5)
    rates.iloc[100, 1] += 0.01
    rates.iloc[:, :3].to_csv("in/a.csv")
    assert batch(*PLAIN) == (1, 4)
    rates.iloc[:, 3:].shift(freq="7D").to_csv("in/b.csv")
    assert batch(*PLAIN) == (2, 3)
    batch(*PLAIN, output="fresh")
    assert contents("out") == contents("fresh")
    assert batch(*PLAIN, files=["in/b.csv"]) == (0, 2)
    assert len(results()) == 2


@pytest.mark.parametrize(
    ("flags", "work"),
    [
        (["--model", "levels"], (5, 5)),
        (["--drift", "zero"], (5, 0)),
        (["--set", "stationary=false"], (5, 0)),
        (["--seed", "1"], (5, 0)),
        (["--dt", "0.5"], (5, 0)),
        (["--start", "2000-06-01"], (5, 0)),
        (["--start", "1990-01-01"], (0, 5)),
        (["--column", "1"], (0, 2)),
    ],
)
def test_only_what_an_option_changes_is_fitted_again(batch, flags, work):
    batch(*PLAIN)
    assert batch(*PLAIN, *flags) == work


def test_a_new_release_fits_again(batch, monkeypatch):
    batch(*PLAIN)
    monkeypatch.setattr(_files, "__version__", "99")
    assert batch(*PLAIN) == (5, 0)


def test_a_damaged_journal_costs_only_its_damaged_lines(batch):
    batch(*PLAIN)
    whole, journal = contents("out"), Path("out/journal.jsonl")
    journal.write_bytes(journal.read_bytes().replace(b'"nobs": 299', b'"nobs": 298', 1)[:-40])
    Path("out/.results.csv.0123abcd.tmp").write_text("left by a killed run")
    assert batch(*PLAIN) == (2, 3)
    assert contents("out") == whole


@pytest.mark.parametrize(
    ("error", "status", "work"), [(KeyboardInterrupt, 130, 4), (MemoryError, 3, 1)]
)
def test_an_interruption_or_a_passing_fault_is_made_good(batch, monkeypatch, error, status, work):
    fit = _fitting.Fitter._fit

    def faulty(self, source, model):
        if source.name == "s1":
            raise error
        return fit(self, source, model)

    with monkeypatch.context() as patch:
        patch.setattr(_fitting.Fitter, "_fit", faulty)
        batch(*PLAIN, status=status)
    assert batch(*PLAIN) == (work, 5 - work)
    batch(*PLAIN, output="fresh")
    assert contents("out") == contents("fresh")


def test_bad_files_and_series_fail_alone(rates, batch):
    Path("in/c.csv").write_text("no rates here")
    rates[["s0"]].assign(s0=1.0).to_csv("in/d.csv")
    batch(*PLAIN, files=["in", "absent.csv"], status=3)
    table = results()
    assert table["status"].tolist() == ["ok"] * 5 + ["failed"] * 3
    assert "constant" in table["error"][6]
    assert "No such file" in table["error"][7]
    assert len(batch.errors.splitlines()) == 3
    batch(files=["in/d.csv"], output="none", status=1)
    assert batch.errors.endswith("no series could be fitted\n")


def test_a_mistyped_flag_loses_no_earlier_work(batch):
    batch(*PLAIN)
    whole = contents("out")
    batch(*PLAIN, "--column", "nonsense", status=1)
    assert "no file could be read" in batch.errors
    assert len(results()) == 5
    assert batch(*PLAIN) == (0, 5)
    assert contents("out") == whole


def test_saved_fits_are_safely_named_and_restored(rates, batch):
    rates.iloc[:, :3].set_axis(["../up", "=1+1", "UP"], axis=1).to_csv("in/a.csv")
    batch(*PLAIN)
    assert batch(*PLAIN, "--save-fits") == (5, 0)
    table, whole = results(), contents("out")
    assert table["series"][1] == "'=1+1"
    assert sorted(map(str, Path("out/fits").iterdir())) == sorted(
        str(Path("out", name)) for name in table["saved"]
    )
    assert [rv.load(Path("out", name)).loglik for name in table["saved"]] == table[
        "loglik"
    ].tolist()
    Path("out", table["saved"][0]).unlink()
    Path("out", table["saved"][1]).write_text("{}")
    assert batch(*PLAIN, "--save-fits") == (2, 3)
    assert contents("out") == whole


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--jobs", "0"], "--jobs"),
        (["--seed", "-1"], "--seed"),
        (["--model", "grach"], "did you mean"),
        (["--set", "nonsense=1"], "no option 'nonsense'"),
        (["--output", "in/a.csv"], "not a folder"),
    ],
)
def test_bad_flags_write_nothing(batch, flags, message):
    batch(*flags, status=1)
    assert message in batch.errors
    assert not Path("out").exists()


@pytest.mark.parametrize("name", ["results.csv", "journal.jsonl"])
def test_another_programs_file_is_not_overwritten(batch, name):
    Path("out").mkdir()
    Path("out", name).write_text("precious")
    batch(status=1)
    assert contents("out") == {Path(name): b"precious"}


@posix
def test_two_runs_cannot_share_a_folder(batch):
    Path("out").mkdir()
    with _journal.opened(Path("out")):
        batch(status=1)
    assert "another batch" in batch.errors


@posix
@pytest.mark.parametrize("jobs", ["1", pytest.param("2", marks=pytest.mark.slow)])
def test_a_killed_run_resumes_to_the_same_files(batch, jobs):
    panel(120).round(5).to_csv("wide.csv")
    flags = [*PLAIN, "--model", "gjr,tvp,garch-x", "--jobs", jobs]
    command = [sys.executable, "-m", "ratevol", "batch", "wide.csv", "--output", "out", *flags]
    journal = Path("out/journal.jsonl")
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        while process.poll() is None and not (journal.exists() and os.path.getsize(journal) > 9000):
            time.sleep(0.002)
        process.kill()
        # This returns only when every worker has gone too, since they hold the same pipes.
        process.communicate(timeout=60)
    assert not Path("out/results.csv").exists()

    status = main(["batch", "wide.csv", "--output", "unbroken", *flags])
    fitted, reused = batch(*flags, files=["wide.csv"], status=status)
    assert fitted > 0
    assert reused > 10
    assert contents("out") == contents("unbroken")
