"""The examples run from their files, agree with the papers where the manual says so, and draw."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ratevol as rv
from examples import (
    ben_salah,
    brenner_harjes_kroner,
    common,
    danilov_mandal,
    hou_suardi,
    hou_suardi_study,
    hou_suardi_windows,
    kalimipalli_susmel,
)
from tests.data import shared

DOCS = Path(__file__).parents[1] / "docs"
# For each example: its files, and some of what it must print.
RUNS = {
    brenner_harjes_kroner: (["dtb3"], ["63.674 (61.15)", "(-449.67)", " 9.28", "95%"]),
    hou_suardi: (["wtb3ms", "irx"], ["1200.39", "0.3533 (0.3533)", "-1.763", "Table 5", "95%"]),
    hou_suardi_study: ([], ["linear process", "nonlinear process", "% explode"]),
    hou_suardi_windows: (["wtb3ms", "dtb3"], ["in 10 windows", "stationary=False"]),
    ben_salah: (["wtb3ms"], ["-1.872 (-1.8725)", "14.78 (15.5)", "1979-1982", "2010-2011"]),
    kalimipalli_susmel: (["dtb3"], ["-1.037 (-1.038)", "-7966.29 (-7965.81)", "0.1078 (0.1081)"]),
    danilov_mandal: (["wtb3ms", "dtb3"], ["11296.39", "best in 3 of 3 rows"]),
}


def run(example, *flags):
    files = [str(shared(f"data/{name}.csv")) for name in RUNS[example][0]]
    example.main([*files, "--quick", *flags])


@pytest.mark.parametrize("example", RUNS, ids=lambda module: module.__name__)
def test_an_example_prints_its_tables(example, capsys):
    run(example)
    printed = capsys.readouterr().out
    assert [part for part in RUNS[example][1] if part not in printed] == []


@pytest.mark.slow
def test_the_examples_draw_the_manuals_pictures(tmp_path):
    for example in RUNS:
        run(example, "--figures", str(tmp_path))
    kept = (DOCS / "images" / "papers").iterdir()
    assert {path.name for path in tmp_path.iterdir()} == {path.name for path in kept}


@pytest.mark.parametrize(
    ("page", "tables", "figures"),
    [
        ("Brenner, Harjes and Kroner", 2, 7),
        ("Hou and Suardi", 5, 6),
        ("Ben Salah", 5, 9),
        ("Kalimipalli and Susmel", 6, 4),
        ("Danilov and Mandal", 4, 3),
    ],
)
def test_the_manual_gives_every_table_and_figure_a_verdict(page, tables, figures):
    section = (DOCS / "papers.md").read_text("utf-8").split(f"\n## {page}")[1].split("\n## ")[0]
    row = r"^\| (Table|Figure) (\d)[^|]*\|[^|]+\| (?:Reproduced|Different|Impossible) \|"
    expected = {("Table", n + 1) for n in range(tables)} | {
        ("Figure", n + 1) for n in range(figures)
    }
    assert {(kind, int(n)) for kind, n in re.findall(row, section, re.M)} == expected


def test_a_missing_file_is_named_with_its_source(tmp_path, capsys):
    with pytest.raises(SystemExit):
        ben_salah.main([str(tmp_path / "absent.csv")])
    assert re.search("absent.csv.*fred.*WTB3MS", capsys.readouterr().err)


def test_another_series_is_refused(tmp_path, tbill):
    tbill.to_csv(tmp_path / "monthly.csv")
    with pytest.raises(SystemExit, match=r"needs the 2,192 weeks .* gives 503 quotes"):
        ben_salah.main([str(tmp_path / "monthly.csv")])


def test_the_papers_figures_stand_beside_ours_by_label():
    ours = pd.DataFrame({"a": [1.0, 2.0], "b": [np.nan, 4.0]}, ["x", "y"])
    table = common.beside(ours, {"a": {"y": 2.5, "z": 9.0}})
    assert table.to_numpy().tolist() == [["1", ""], ["2 (2.5)", "4"]]


def test_the_monthly_table_of_brenner_harjes_and_kroner_reproduces():
    rates = 12 * pytest.importorskip("arch.data.frenchdata").load()["RF"].loc["1960":"1993"]
    for name in ("levels", "garch", "tvp", "garch-x"):
        ours = brenner_harjes_kroner.column(brenner_harjes_kroner.model(name).fit(rates))
        paper = brenner_harjes_kroner.TABLE_2[name]
        for row, allowed in {"loglik": 0.5, "kurtosis": 0.2, "implied nu": 0.1}.items():
            assert ours[row] == pytest.approx(paper[row], abs=allowed)


def test_the_adjusted_r2_is_that_of_a_regression(tbill):
    sm = pytest.importorskip("statsmodels.api")
    fit = rv.GARCH().fit(tbill)
    regression = sm.OLS(fit.residuals**2, sm.add_constant(fit.volatility**2)).fit()
    ours = kalimipalli_susmel.scores(fit.volatility, fit.residuals)["adjusted R2"]
    assert ours == pytest.approx(regression.rsquared_adj)


def test_a_forecast_from_the_end_runs_from_the_next_variance_to_the_mean():
    truth = kalimipalli_susmel.TABLE_3
    rates = rv.RegimeSV().simulate(truth, 200, start=6.0, rng=0).rates[0]
    fit, levels = rv.RegimeSV().fix(rates, truth), pd.Series(np.full(1000, rates[-1]))
    volatility = kalimipalli_susmel.from_the_end("regime-sv", fit, levels)
    mean = truth["mu"] + truth["gap"] * truth["p01"] / (truth["p01"] + truth["p10"])
    expected = fit.forecast(1)["volatility"].item(), np.sqrt(rates[-1] * np.exp(mean))
    assert_allclose(volatility.iloc[[0, -1]], expected)


@pytest.mark.slow
def test_the_semiparametric_gain_comes_from_the_windows_with_low_rates(weekly):
    study = hou_suardi_windows
    scores = study.windows(study.backtest(weekly[:"2023"], study.MODELS)).unstack()
    table = study.summary(scores).loc[["identity", "log link", "garch-x"]]
    assert (table["low"] < 0.9).all()
    assert (table["high"] > 1).all()
    assert (table["correlation with size"] > 0.8).all()
