"""Two years of a daily job, with all that goes wrong in one."""

import random
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import ratevol as rv
from ratevol.cli import main
from ratevol.models import NAMES
from tests.data import read_shared

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]
MODEL = Path("model.json")
# It starts up, and then runs the command when told to, so that a kill falls within the work.
JOB = """
import sys, ratevol as rv
from ratevol.cli import main
rv.load(sys.argv[2]), rv.read_rates(sys.argv[3])
print(flush=True), input()
sys.exit(main(sys.argv[1:]))
"""


class Job:
    def __init__(self, clean, flags, capsys):
        self.clean, self.flags, self.capsys = clean, flags, capsys
        self.random, self.events, self.seconds = random.Random(0), Counter(), 0.1

    def download(self, day, name="download.csv", change=lambda rate: rate):
        """The last two months as FRED gives them, with a dot on holidays."""
        rates = self.clean[day - pd.Timedelta(days=60) : day].copy()
        rates.iloc[-1] = round(change(rates.iloc[-1]), 6)
        rates.reindex(pd.bdate_range(rates.index[0], day)).rename_axis("DATE").to_csv(
            name, na_rep="."
        )
        return ["update", str(MODEL), name, *self.flags]

    def run(self, line, event):
        self.events[event] += 1
        start, status = time.perf_counter(), main(line)
        self.seconds += 0.1 * (time.perf_counter() - start - self.seconds)
        return status, self.capsys.readouterr().err

    def started(self, *lines):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        jobs = [subprocess.Popen([sys.executable, "-c", JOB, *line], **pipes) for line in lines]
        for job in jobs:
            job.stdout.readline()
        for job in jobs:
            job.stdin.write(b"\n")
            job.stdin.flush()
        return jobs

    def day(self, day, processes):
        draw, weekly = self.random.random(), "--freq" in self.flags
        # A weekly model sees a day's quote only on a Friday.
        counts = day in self.clean.index and (not weekly or day.day_of_week == 4)
        if draw < 0.08:
            self.events["missed"] += 1
            return
        if draw < 0.16 and counts and self.clean[day] > 0.2:
            before = MODEL.read_bytes()
            factor = self.random.choice([100, 0.01])
            status, said = self.run(self.download(day, change=lambda rate: factor * rate), "slip")
            assert (status, MODEL.read_bytes()) == (1, before), (day, factor, said)
            assert f"{day:%Y-%m-%d}" in said
        elif draw < 0.24 and counts:
            early = self.download(day, change=lambda rate: rate + 0.03)
            assert self.run(early, "revised")[0] != 1
            return
        elif draw < 0.30 and processes:
            (job,) = self.started(self.download(day))
            time.sleep(self.random.uniform(0, 1.5 * self.seconds))
            job.kill()
            job.communicate()
            self.events["killed"] += job.returncode not in (0, 3)
            self.events["killed with the lock"] += Path(".model.json.lock").exists()
            rv.load(MODEL)
        elif draw < 0.33 and processes:
            days = [day - pd.offsets.BDay(), day, day]
            lines = [self.download(each, f"{k}.csv") for k, each in enumerate(days)]
            for job in self.started(*lines):
                assert b"error" not in job.communicate()[1]
                assert job.returncode in (0, 3)
            self.events["concurrent"] += 1
            assert not counts or rv.load(MODEL).rates[day] == self.clean[day]
        for _ in range(1 + (draw > 0.9)):
            status, said = self.run(self.download(day), "run")
            assert status != 1, said


def replay(model, clean, start, capsys, *, freq=None, processes=False):
    steps = clean.resample(freq).last() if freq else clean
    first = model.fit(steps[:start], rng=0)
    first.save(MODEL)
    job = Job(clean, ["--revise", *(["--freq", freq] if freq else [])], capsys)
    for day in pd.bdate_range(start, clean.index[-1])[1:]:
        job.day(day, processes)
    assert job.run(job.download(clean.index[-1]), "run")[0] != 1

    final, want = rv.load(MODEL), first.update(steps[start:][1:], on_slip="allow")
    assert final.rates.to_dict() == steps.to_dict()
    assert_array_equal(final.volatility, want.volatility)
    assert_array_equal(final.forecast(1), want.forecast(1))
    assert not list(Path().glob(".*"))
    with capsys.disabled():
        print(f"\n{model!r}: {dict(job.events)}")
    return job.events


@pytest.mark.parametrize("freq", [None, "W-FRI"])
def test_two_years_end_in_the_model_of_the_clean_series(freq, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    clean = read_shared("dtb3.csv")["2012":"2020-12-18"]
    model = rv.GARCH(level="additive", dist="t", tick="auto")
    events = replay(model, clean, "2018-12-14", capsys, freq=freq, processes=freq is None)
    assert min(events[kind] for kind in ("missed", "slip", "revised")) > 2
    assert freq or min(events["killed"], events["concurrent"]) > 5


@pytest.mark.parametrize("name", NAMES)
def test_a_quarter_of_every_model(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    replay(rv.model(name), read_shared("dtb3.csv")["1997":"2000-03-31"], "1999-12-31", capsys)
