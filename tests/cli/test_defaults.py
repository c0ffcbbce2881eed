"""With no options, every command gives a sound fit, however often the quotes repeat."""

import json

import numpy as np
import pandas as pd
import pytest

import ratevol as rv
from ratevol.cli import main
from tests.data import shared

# What the reader cannot guess: which of several series in a file is meant.
CHOICES = {
    "boc_valet_corra.csv": ["--column", "AVG.INTWO"],
    "fed_h15_cmt.csv": ["--column", "RIFLGFCM03_N.B"],
    "mof_jgbcm_sjis.csv": ["--column", "1"],
    "nyfed_all_rates_long.csv": ["--where", "Rate Type=SOFR"],
    "rba_f1_daily.csv": ["--column", "EOD 3-month BABs/NCDs"],
    "ust_par_yield_2023.csv": ["--column", "3 Mo"],
}


@pytest.fixture(scope="module")
def sticky():
    rng = np.random.default_rng(0)
    moves = 0.01 * rng.integers(-3, 4, 500) * (rng.random(500) < 0.15)
    return pd.Series((5 + moves.cumsum()).round(2), pd.bdate_range("2020", periods=500), name="r")


@pytest.fixture
def file(sticky, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sticky.to_csv("rates.csv")
    return "rates.csv"


@pytest.mark.parametrize(
    "line",
    [
        "fit",
        "forecast --paths 500",
        "simulate",
        "compare --models garch",
        "compare --models garch --test 40 --refit 40",
        "batch --output out",
    ],
)
def test_a_command_refits_with_a_tick_and_says_so(file, capsys, line):
    command, *flags = line.split()
    assert main([command, file, *flags]) == 0
    *advice, note = capsys.readouterr().err.splitlines()
    assert "of the quotes are unchanged" in note
    assert "refitted with --tick auto" in note
    chose_no_model = command in ("fit", "forecast", "simulate")
    assert ["--model auto" in each for each in advice] == [True] * chose_no_model


def test_the_refit_is_the_fit_with_a_tick_and_a_tick_of_zero_forbids_it(file, sticky, capsys):
    assert main(["fit", file, "--save", "fit.json"]) == 0
    expected = rv.model("garch-x", dist="t", tick="auto").fit(sticky)
    assert rv.load("fit.json").model == expected.model
    assert rv.load("fit.json").loglik == pytest.approx(expected.loglik)
    assert main(["fit", file, "--tick", "0"]) == 3
    assert "degenerate" in capsys.readouterr().err


def test_a_sound_plain_fit_is_kept(tbill, capsys):
    assert (tbill.diff() == 0).sum() > 5
    assert main(["fit", "--json"]) == 0
    out, err = capsys.readouterr()
    assert (json.loads(out)["model"], err) == ("GARCH(dist='t', level='additive')", "")


def test_repeated_quotes_on_no_grid_take_their_smallest_move_as_the_tick(file, sticky, capsys):
    moves = sticky.diff().fillna(0) * np.random.default_rng(1).uniform(1, 2, len(sticky))
    (5 + moves.cumsum()).to_csv(file)
    assert main(["fit", file]) == 0
    assert f"--tick {moves.abs()[moves != 0].min():.3g}" in capsys.readouterr().err


def test_a_drift_that_hides_within_the_tick_is_dropped(capsys):
    file = shared("files/rba_f1_daily.csv")
    with pytest.warns(rv.ConvergenceWarning, match="drift hides within the tick"):
        rv.model("garch-x", dist="t", tick="auto").fit(rv.read_rates(file, column=1))
    assert main(["forecast", str(file), "--column", "1", "--json"]) == 0
    out, err = capsys.readouterr()
    assert "--tick auto and --drift zero" in err
    assert {row["rate"] for row in json.loads(out)} == {1.5}


def test_fit_many_refits_a_model_that_is_given_by_name(sticky):
    rates = sticky.copy()
    rates.iloc[-150:] = rates.iloc[-150]
    batch = rv.fit_many({"named": "garch", "given": rv.GARCH()}, {"r": rates}, keep_fits=True)
    assert batch.table["status"].tolist() == ["ok", "doubtful"]
    assert "refitted with tick='auto'" in batch.table["warning"][0]
    assert batch.fits["r", "named"].tick == 0.01


def test_describe_leaves_out_a_test_that_repeated_quotes_spoil(capsys):
    assert main(["describe", str(shared("files/bcb_selic_daily.csv"))]) == 0
    out, err = capsys.readouterr()
    assert "Seo: Seo's test is undefined here, because 98% of the quotes are unchanged" in out
    assert not err


@pytest.mark.slow
def test_every_real_file_that_is_long_enough_is_fitted(capsys):
    listed = json.loads(shared("files/expected.json").read_text(encoding="utf-8"))
    files = [shared(f"files/{entry['file']}") for entry in listed if entry["n"] >= 30]
    files += sorted(shared("league").glob("*.csv"))
    statuses = {path.name: main(["fit", str(path), *CHOICES.get(path.name, [])]) for path in files}
    assert len(statuses) >= 24
    assert {name: status for name, status in statuses.items() if status} == {}
