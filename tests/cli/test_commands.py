import json
import re
import shlex
import subprocess
import sys

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ratevol as rv
from ratevol.cli import main
from tests.data import shared


@pytest.fixture
def run(capsys, tmp_path, monkeypatch, tbill):
    """Runs a command line in a folder that has old.csv, new.csv and all.csv."""
    monkeypatch.chdir(tmp_path)
    for name, rates in {"old": tbill[:"2021"], "new": tbill["2022":], "all": tbill}.items():
        rates.to_csv(f"{name}.csv")

    def call(line, status=0):
        code = main(shlex.split(line))
        out, err = capsys.readouterr()
        assert status is None or code == status, err
        return json.loads(out) if "--json" in line and out else out, err

    return call


def test_fit_needs_no_file(run):
    out, err = run("fit")
    assert "GARCH(dist='t', level='additive')" in out
    assert re.search(r"Log-likelihood +217\.44", out)
    assert "Half-life" in out
    assert not err


def test_fit_as_json_and_csv(run, tbill):
    flags = "--model tvp --dist normal --shift 1 --set gamma=0.5 --start 1970 --end 1999"
    report, _ = run(f"fit all.csv {flags} --json --output volatility.csv")
    fit = rv.model("tvp", shift=1, gamma=0.5).fit(tbill["1970":"1999"])
    assert report["params"] == pytest.approx(fit.params.to_dict())
    assert report["std_errors"] == pytest.approx(fit.std_errors.to_dict())
    assert (report["first"], report["converged"], report["nobs"]) == ("1970-01-01", True, 359)
    written = pd.read_csv("volatility.csv", index_col="date", parse_dates=True)
    assert written.index.equals(fit.volatility.index)
    assert_allclose(written["volatility"], fit.volatility)


def test_the_default_job_on_daily_quotes(run):
    report, _ = run(f"fit {shared('data/dtb3.csv')} --json")
    assert report["loglik"] == pytest.approx(32277.173, abs=0.01)


@pytest.mark.parametrize("update", ["new.csv", "all.csv --skip-known"])
def test_save_update_and_forecast(run, tbill, update):
    run("fit old.csv --save bill.json")
    run(f"update bill.json {update}")
    run("update bill.json --quote 2022-10-01=3.72 --save later.json")
    rows, _ = run("forecast later.json --horizon 3 --quantiles 0.1,0.9 --json")
    fit = rv.model("garch-x", dist="t").fit(tbill[:"2021"]).update(tbill["2022":])
    assert rv.load("bill.json").nobs == fit.nobs
    expected = fit.update({"2022-10-01": 3.72}).forecast(3, quantiles=[0.1, 0.9])
    assert rows[0]["date"] == "2022-11-01"
    assert_allclose(pd.DataFrame(rows).set_index("date"), expected)


def test_describe_takes_a_shift_and_a_tick(run, tbill):
    report, _ = run("describe --simulations 0 --shift 2 --tick 0.25 --json")
    assert report["unchanged"] == pytest.approx((tbill.diff().dropna().abs() < 0.125).mean())
    assert report["tick"] == 0.25
    assert next(iter(report["statistics"].values()))["mean"] == pytest.approx(tbill.mean() + 2)


def test_simulate(run, tbill):
    out, _ = run("simulate --horizon 4 --paths 6 --constant-drift 0.1 --seed 5 --output paths.csv")
    paths = rv.model("garch-x", dist="t").fit(tbill).simulate(4, paths=6, drift=0.1, rng=5)
    assert_allclose(pd.read_csv("paths.csv", index_col=0).T, paths.rates)
    assert "95%" in out


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("fit absent.csv", 1, "absent.csv: No such file"),
        ("fit --model garchx", 1, "did you mean 'garch-x'"),
        ("fit --set lag=2", 1, "did you mean 'lags'"),
        ("fit --model levels --shift -1", 1, "--shift 0.8 would serve"),
        ("fit --column yield", 1, "TB3MS"),
        ("fit all.csv --output all.csv", 1, "also read"),
        ("fit --output nowhere/out.csv", 1, "folder does not exist"),
        ("ckls --tick auto", 1, "--freq W-FRI"),
        ("fit --colour red", 2, "unrecognized arguments"),
        ("forecast bill.json --model sv", 1, "--model does not apply"),
        ("simulate bill.json --paths 99999999999", 1, "memory"),
        ("update bill.json all.csv", 1, "--skip-known"),
        ("update bill.json", 1, "--quote"),
        ("update bill.json --quote soon=3", 1, "labelled by dates"),
    ],
)
def test_an_error_is_one_line(run, line, status, message):
    run("fit old.csv --save bill.json")
    out, err = run(line, status)
    assert not out
    assert err.count("\n") == 1
    assert err.startswith("ratevol: error: ")
    assert message in err


@pytest.mark.parametrize(
    ("file", "flags"),
    [
        ("data/effr.csv", "--start 2016"),
        ("files/nyfed_sofr.xlsx", ""),
        ("files/ecb_portal_estr.csv", ""),
    ],
)
def test_sticky_rates_end_in_a_usable_model(run, file, flags):
    line = f"fit {shared(file)} {flags} --json"
    for _ in range(3):
        report, err = run(line, None)
        if report and report["converged"]:
            break
        line += " " + re.search(r"--[a-z]+ ('[^']*'|[^\s,;]+)", err)[0]
    assert report["converged"]
    run(line.replace("--json", "--output volatility.csv"))
    assert 1e-4 < pd.read_csv("volatility.csv")["volatility"].median() < 0.2


def test_help_loads_no_numerical_library():
    code = (
        "import sys; from ratevol.cli import _COMMANDS, main\n"
        "assert not any(main([*line, '--help']) for line in [[], *([c] for c in _COMMANDS)])\n"
        "assert not {'numpy', 'pandas', 'scipy'} & set(sys.modules)"
    )
    assert "usage: ratevol" in subprocess.check_output([sys.executable, "-c", code], text=True)


def test_as_a_module_on_standard_input(tbill):
    command = [sys.executable, "-m", "ratevol", "fit", "-", "--json"]
    report = json.loads(subprocess.check_output(command, input=tbill.to_csv().encode()))
    assert report["loglik"] == pytest.approx(217.44, abs=0.01)
