"""The report on a position in several rates, and its command."""

import json

import pytest

import ratevol as rv
from ratevol.cli import main
from tests.models.test_joint import PLAIN, SPREAD, ragged, simulated

RATES = ragged(simulated())
QUICK = {"unit": "percent", "horizon": 2, "refit": None}
FLAGS = "--dv01 3m=100 --dv01 10y=-60 --unit percent --horizon 2 --test 100"


def test_the_report_is_the_models_and_its_backtest_is_out_of_sample(tmp_path):
    model = rv.Joint(PLAIN)
    found = rv.risk.position_report(RATES, SPREAD, model=model, test=300, **QUICK)
    own = found.fit.value_at_risk(SPREAD, unit="percent", horizon=2).value_at_risk
    assert found.limits.at[("joint", 2), "value_at_risk"] == pytest.approx(own, rel=0.03)
    totals = found.parts.groupby("horizon")[list(found.limits)].sum()
    assert totals.to_numpy() == pytest.approx(found.limits.loc["joint"].to_numpy())
    start = RATES.dropna().index[-300]
    fit = model.fit(RATES[RATES.index < start]).update(RATES[start:])
    past = fit.past_value_at_risk(SPREAD, unit="percent")[start:]
    assert found.backtest.at["joint", "n"] == len(past)
    assert found.backtest.at["joint", "breaches"] == pytest.approx(past["breach"].sum(), abs=1)
    assert found.verdicts.at["joint", "verdict"] == "holds"
    for name, text in {"r.html": "<h3>Each rate", "r.csv": "2,10y,-60", "r.json": "level"}.items():
        found.save(tmp_path / name)
        assert text in (tmp_path / name).read_text()


def test_limits_that_are_too_low_fail():
    rates = RATES.copy()
    rates.iloc[-250:] = 3 * rates.iloc[-250:] - 2 * rates.iloc[-251]
    found = rv.risk.position_report(rates, SPREAD, model=rv.Joint(PLAIN), test=240, **QUICK)
    assert found.verdicts["verdict"].tolist() == ["fails", "holds"]
    assert "joint: FAILS" in str(found)


def test_the_command_takes_a_file_or_a_saved_model(tmp_path, monkeypatch, capsys):
    def run(line):
        return main(line.split()), *capsys.readouterr()

    monkeypatch.chdir(tmp_path)
    RATES.to_csv("rates.csv")
    rv.Joint("fhs", correlation="ewma").fit(RATES[list(SPREAD)]).save("joint.json")
    one = run(f"risk rates.csv {FLAGS} --model fhs --correlation ewma --json")
    two = run(f"risk joint.json {FLAGS} --json")
    assert one[0] == two[0] == 0
    for ours, theirs in zip(*(json.loads(each[1])["limits"] for each in (one, two)), strict=True):
        assert ours == pytest.approx(theirs)
    for line, message in {
        "forecast joint.json": "model of several rates",
        "update joint.json rates.csv --column 3m": "model of several rates",
        "risk joint.json --dv01 5y=1": "not among the rates",
        "risk rates.csv --dv01 3m=1": "for one rate",
        "risk rates.csv --dv01 3m=1 --dv01 2": "once for each column",
        "risk rates.csv --column 3m --correlation dcc": "needs a position",
        f"risk rates.csv {FLAGS} --buffer 0.1": "--buffer does not apply",
    }.items():
        status, _, error = run(line)
        assert status in (1, 2)
        assert message in error
