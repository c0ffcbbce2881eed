import json

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ratevol as rv
from ratevol.cli import main
from tests.data import shared


def test_in_sample(capsys):
    assert main(["compare", "--models", "levels,garch", "garch-x", "--by", "bic"]) == 0
    title, _, _, *rows = capsys.readouterr().out.splitlines()
    assert title.startswith("In sample: 824 changes")
    assert [row.split()[0] for row in rows] == ["garch-x", "garch", "levels"]


def test_a_backtest_is_the_librarys(capsys, tbill, tmp_path):
    target = tmp_path / "forecasts.csv"
    flags = ["--test", "24", "--refit", "12", "--window", "400", "--forecasts", str(target)]
    assert main(["compare", "--models", "garch", "levels", *flags, "--json"]) == 0
    models = {name: rv.model(name, dist="t") for name in ("garch", "levels")}
    result = rv.backtest(models, tbill, test=24, refit=12, window=400)
    rows = json.loads(capsys.readouterr().out)
    assert {row["model"]: row["qlike"] for row in rows} == result.summary()["qlike"].to_dict()
    assert_allclose(pd.read_csv(target, index_col="date"), result.volatility)


@pytest.mark.filterwarnings("default::ratevol.ConvergenceWarning")
@pytest.mark.parametrize("flags", [[], ["--test", "3"]])
def test_a_model_that_cannot_run_does_not_stop_the_rest(capsys, tbill, tmp_path, flags):
    (tbill - 1).to_csv(tmp_path / "negative.csv")
    command = ["compare", str(tmp_path / "negative.csv"), "--models", "levels", "garch", *flags]
    assert main(command) == 3
    text, errors = capsys.readouterr()
    assert text.splitlines()[3].startswith("garch")
    assert "levels" in errors
    assert "--shift" in errors


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--refit", "5"], "needs --test"),
        (["--models", "garh"], "did you mean 'garch'"),
        (["--test", "5", "--by", "bic"], "by must be one of"),
        (["--test", "5000"], "too few rows"),
    ],
)
def test_refusals(capsys, flags, message):
    assert main(["compare", *flags]) == 1
    assert message in capsys.readouterr().err


@pytest.mark.slow
def test_all_five_papers_on_hou_and_suardis_last_100_weeks(capsys):
    names = ["garch-x", "semiparametric", "ckls", "sv", "fong-vasicek"]
    sample = [str(shared("data/wtb3ms.csv")), "--start", "1973-02-09", "--end", "2009-05-08"]
    flags = ["--test", "100", "--refit", "25", "--json", "--models", *names]
    assert main(["compare", *sample, *flags]) in (0, 3)
    table = pd.DataFrame(json.loads(capsys.readouterr().out))
    assert sorted(table["model"]) == sorted(names)
    assert table["qlike"].is_monotonic_increasing
    assert (table["n"] == 100).all()
