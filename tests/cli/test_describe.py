import json

import pandas as pd
import pytest

from ratevol import diagnostics
from ratevol.cli import main


def test_prints_the_statistics_and_the_tests(capsys):
    assert main(["describe", "--simulations", "100", "--end", "1975-12-31"]) == 0
    text = capsys.readouterr().out
    assert "264 rates, 1954-01-01 to 1975-12-01, 12 a year, quoted in steps of 0.01" in text
    assert all(word in text for word in ("excess_kurtosis", "ARCH-LM", "DF-GLS", "Seo, robust"))


def test_json_and_csv_hold_the_librarys_figures(capsys, tbill, tmp_path):
    source, target = tmp_path / "bill.csv", tmp_path / "tests.csv"
    tbill.to_csv(source)
    flags = ["--simulations", "0", "--unit-root-lags", "3", "--json", "--output", str(target)]
    assert main(["describe", str(source), *flags]) == 0
    report, expected = json.loads(capsys.readouterr().out), diagnostics.adf(tbill, 3).statistic
    assert report["statistics"]["level"]["mean"] == pytest.approx(tbill.mean())
    assert {row["test"]: row for row in report["tests"]}["ADF"]["statistic"] == expected
    assert pd.read_csv(target, index_col=0).loc["ADF", "statistic"] == pytest.approx(expected)


def test_a_short_series_gets_what_it_can(capsys):
    assert main(["describe", "--end", "1955-06-30"]) == 0
    assert "Seo: too few rows" in capsys.readouterr().out
    assert main(["describe", "--end", "1954-04-30"]) == 1
    assert "too few rows" in capsys.readouterr().err
