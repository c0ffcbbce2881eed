import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from ratevol.cli import fit, main
from ratevol.plotting import _kinds

pytest.importorskip("matplotlib")


@pytest.fixture
def run(capsys, tmp_path, monkeypatch, fitted):
    """Runs a command line in a folder that has only m.json, and returns its errors."""
    monkeypatch.chdir(tmp_path)
    fitted("garch").save("m.json")

    def call(line, status=0):
        code, err = main(shlex.split(line)), capsys.readouterr().err
        assert code == status, err
        return err

    return call


@pytest.mark.parametrize(
    ("line", "content"),
    [
        ("fit m.json --plot-kind news-impact --plot p.svg", b"news impact after 2006-12-01"),
        ("forecast m.json --quantiles 0.1,0.9 --plot p.SVG", b"10% to 90%"),
        ("simulate m.json --paths 3 --horizon 1 --plot p.pdf", b"%PDF"),
        ("update m.json --quote 2007-01-01=5 --plot p.png", b"\x89PNG"),
        ("describe --simulations 0 --plot p.svg", b"TB3MS"),
        ("compare --models garch gjr --plot p.svg", b"gjr"),
        ("compare --models garch gjr --test 6 --by mae --plot p.svg", b"Cumulative mae"),
        ("ckls --plot p.svg", b"pointwise 95% bands"),
    ],
)
def test_each_command_plots(run, line, content):
    assert not run(line)
    assert content in Path(line.split()[-1]).read_bytes()
    assert len(os.listdir()) == 2


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit absent.csv --plot p.txt", "must end in one of .png"),
        ("forecast absent.csv --plot ''", "must end in one of .png"),
        ("simulate absent.csv --plot no/p.png", "folder does not exist"),
        ("fit absent.csv --plot p.png --output p.png", "also written"),
        ("fit absent.csv --plot p.png --plot-kind fans", "did you mean 'fan'"),
        ("fit absent.csv --plot-kind fan", "needs --plot"),
        ("update m.json --quote 2007-01-01=5 --plot p.png --plot-kind trace", "no 'trace' plot"),
    ],
)
def test_a_refusal_comes_first_and_writes_nothing(run, line, message):
    saved = Path("m.json").read_bytes()
    assert message in run(line, 1)
    assert os.listdir() == ["m.json"]
    assert Path("m.json").read_bytes() == saved


def test_the_missing_extra_is_named_before_any_work(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert run("fit absent.csv --plot p.png", 1) == (
        "ratevol: error: plots need matplotlib: pip install 'ratevol[plot]'\n"
    )


def test_help_names_every_kind():
    assert all(kind.replace("_", "-") in fit._KINDS for kind in _kinds._PLOTS)


@pytest.mark.slow
def test_matplotlib_loads_late_and_pyplot_never(tmp_path):
    script = """
import sys, ratevol.cli, ratevol.plotting
assert ratevol.cli.main(["fit"]) == 0 and "matplotlib" not in sys.modules
assert ratevol.cli.main(["fit", "--plot", "p.png"]) == 0 and "matplotlib.pyplot" not in sys.modules
"""
    environment = os.environ | {"MPLBACKEND": "TkAgg", "DISPLAY": ""}
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, check=True)
    assert (tmp_path / "p.png").stat().st_size > 10_000
