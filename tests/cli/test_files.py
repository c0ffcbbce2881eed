"""Rates in JSON and Parquet, and advice as flags."""

import json
import shlex
import sys

import pandas as pd
import pytest

import ratevol as rv
from ratevol.cli import main


@pytest.fixture
def download(tmp_path):
    rates = rv.datasets.tbill()["1990":"1999"]
    rows = [
        {"date": f"{day:%Y-%m-%d}", "kind": kind, "bid": rate, "ask": rate + 1}
        for day, rate in rates.items()
        for kind in ("3-month bill", "repo")
    ]
    (path := tmp_path / "rates.json").write_text(json.dumps({"rows": rows}))
    return str(path)


def test_advice_on_a_json_file_can_be_pasted(download, capsys):
    command = ["fit", download, "--model", "levels", "--json"]
    assert main(command) == 1
    flags = shlex.split(capsys.readouterr().err.partition("; pass ")[2])
    assert flags == ["--column", "bid", "--where", "kind=3-month bill"]
    assert main(command + flags) == 0
    assert json.loads(capsys.readouterr().out)["nobs"] == 119


def test_a_folder_of_json_files_is_a_batch(download, tmp_path):
    flags = ["--model", "levels", "--where", "kind=repo", "--output", str(tmp_path / "out")]
    assert main(["batch", str(tmp_path), *flags]) == 0
    assert pd.read_csv(tmp_path / "out/results.csv")["series"].tolist() == ["bid", "ask"]


@pytest.mark.parametrize("command", [["fit"], ["simulate", "--paths", "3"], ["describe"]])
def test_parquet_output_holds_what_csv_does(command, tmp_path):
    pytest.importorskip("pyarrow")
    for name in ("a.csv", "a.parquet"):
        assert main([*command, "--end", "1965", "--output", str(tmp_path / name)]) in (0, 3)
    written = pd.read_parquet(tmp_path / "a.parquet")
    assert written.to_csv(lineterminator="\n") == (tmp_path / "a.csv").read_text()


def test_parquet_output_without_its_extra_is_refused_before_the_work(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert main(["fit", "absent.csv", "--output", str(tmp_path / "a.parquet")]) == 1
    assert "ratevol[parquet]" in capsys.readouterr().err
