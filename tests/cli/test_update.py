"""The daily job, as an operator runs it."""

import os
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ratevol as rv
from ratevol.cli import main
from tests.daily import made_up_daily

RATES = made_up_daily()
END = "2023-06-30"
MODEL = Path("m.json")


@pytest.fixture
def update(capsys, tmp_path, monkeypatch):
    """Runs `ratevol update` on a daily model, and returns what it says."""
    monkeypatch.chdir(tmp_path)
    rv.GARCH(dist="t").fit(RATES[:END]).save(MODEL)

    def call(line, status=0, download=None):
        if download is not None:
            download.to_csv("new.csv")
        before = MODEL.read_bytes()
        code = main(["update", str(MODEL), *shlex.split(line)])
        said = capsys.readouterr().err
        assert code == status, said
        assert status != 1 or MODEL.read_bytes() == before
        assert not [name for name in os.listdir() if name.startswith(".")]
        return said

    return call


def stored():
    return rv.load(MODEL).rates


@pytest.mark.parametrize(("freq", "rule"), [("W-FRI", "W-FRI"), ("W-WED", "W-WED"), ("M", "ME")])
def test_only_finished_periods_are_stored(update, freq, rule):
    rates = RATES.drop(["2023-07-14", "2023-07-19"])  # holidays
    rates[:"2023-06-27"].to_csv("old.csv")
    assert main(["fit", "old.csv", "--freq", freq, "--save", "m.json"]) in (0, 3)
    status, want = 3 * (not rv.load(MODEL).converged), rates.resample(rule).last()
    for day in rates["2023-06-28":"2023-08-01"].index:
        update(f"new.csv --freq {freq} --skip-known", status, rates["2023-05":day])
        assert stored().to_dict() == want[:day].to_dict()


def test_python_leaves_out_an_unfinished_week_too(update):
    RATES[:"2023-07-18"].to_csv("new.csv")
    weekly = rv.read_rates("new.csv", freq="W-FRI")
    with pytest.warns(rv.DataWarning, match="2023-07-21 is left out.*2023-07-18"):
        fit = rv.Levels().fit(weekly[:END]).update(weekly["2023-07":])
    assert fit.rates.index[-1] == pd.Timestamp("2023-07-14")


@pytest.mark.parametrize(
    ("day", "factor"),
    [("2023-07-03", k) for k in (10, 100, 0.1, 0.01, 0, -1)]
    + [("2032-07-03", 1), ("2024-07-03", 1)],
)
def test_a_slip_is_refused_by_name_unless_forced(update, day, factor):
    rate = f"{RATES[END] * factor:g}"
    said = update(f"--quote {day}={rate}", 1)
    assert all(word in said for word in (day, rate, "--force"))
    update(f"--quote {day}={rate} --force")
    assert stored()[day] == float(rate)
    update(f"--rollback {END}")
    assert stored().equals(RATES[:END])


def test_a_quote_that_cannot_be_used_is_named(update):
    for rate in ("5,21", "nan"):
        assert rate in update(f"--quote 2023-07-03={rate}", 1)
    assert "check its year" in update("--quote 2013-07-03=2.8 --skip-known")


def test_another_frequency_is_refused(update):
    later = RATES["2023-07":"2023-07-28"]
    assert "--force" in update("new.csv", 1, later.resample("W-FRI").last())
    assert "--force" in update("new.csv --freq W-FRI", 1, later[:5])
    rv.Levels().fit(RATES[:END].resample("W-FRI").last()).save(MODEL)
    assert "--freq" in update("new.csv", 1, later[:2])


def test_revisions_are_reported_and_can_be_taken(update):
    clean = RATES["2023":"2023-07-20"]
    early = clean[:"2023-07-14"].drop("2023-07-06")
    early["2023-07-11"] += 0.25
    update("new.csv --skip-known", 0, early)
    assert "--revise corrects" in update("new.csv", 1, clean)
    said = update("new.csv --skip-known", 0, clean)
    assert all(word in said for word in ("2023-07-06", "none", "2023-07-11", "--revise"))
    assert stored()["2023-07-11"] == early["2023-07-11"]
    assert "--force" in update("--revise --quote 2023-07-11=400", 1)
    assert "corrected" in update("new.csv --revise", 0, clean)
    assert not update("new.csv --skip-known")
    want = rv.GARCH(dist="t").fit(RATES[:END]).update(clean["2023-07":])
    want.save("want.json")
    assert MODEL.read_bytes() == Path("want.json").read_bytes()


@pytest.mark.parametrize(
    "form", [lambda r: r.tz_localize("Asia/Tokyo"), lambda r: r.to_period("D")]
)
def test_a_download_serves_a_model_with_a_zone_or_periods(update, form):
    rv.GARCH(dist="t").fit(form(RATES[:END])).save(MODEL)
    assert not update("new.csv --skip-known", 0, RATES["2023":"2023-07-10"])
    assert stored().equals(form(RATES[:"2023-07-10"]))


def test_refits_come_on_schedule(update):
    first, later = rv.load(MODEL), RATES["2023-07":]
    for count in (4, 9):
        update("new.csv --skip-known --refit 10 --window 400", 0, later[:count])
        assert rv.load(MODEL).params.equals(first.params)
    update("new.csv --skip-known --refit 10 --window 400", 0, later[:11])
    want = first.model.fit(RATES[: later.index[10]][-400:])
    assert rv.load(MODEL).params.equals(want.params)
    update("new.csv --skip-known --refit 10 --window 400", 0, later[:20])
    assert rv.load(MODEL).params.equals(want.params)


def test_an_unsound_refit_keeps_the_old_parameters(update):
    first, still = rv.load(MODEL), RATES["2023-07":][:60] * 0 + RATES[END]
    said = update("new.csv --refit 10 --window 50", 3, still)
    assert "old parameters are kept" in said
    assert rv.load(MODEL).params.equals(first.params)
    assert len(stored()) == len(first.rates) + 60


def test_an_update_waits_for_the_lock_and_sees_what_its_holder_saved(update):
    line = [sys.executable, "-m", "ratevol", "update", MODEL, "new.csv"]
    later = RATES["2023-07":][:2]
    later[1:].to_csv("new.csv")
    with rv.locked(MODEL):
        job = subprocess.Popen(line, stdout=subprocess.DEVNULL)
        with pytest.raises(subprocess.TimeoutExpired):
            job.wait(2)
        rv.load(MODEL).update(later[:1]).save(MODEL)
    assert job.wait() == 0
    assert np.array_equal(stored()[-2:], later)
