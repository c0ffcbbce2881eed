import pytest
from scipy import stats

import ratevol as rv
from ratevol import diagnostics
from ratevol.models import NAMES


def test_screen_holds_the_single_tests(tbill):
    table = diagnostics.screen(tbill, unit_root_lags=3, simulations=100)
    robust = diagnostics.seo(tbill, 3, robust=True, innovations="resampled", simulations=100)
    expected = [robust.statistic, robust.pvalue, 3, robust.critical_values[0.05]]
    assert list(table.loc["Seo, robust"].dropna()) == pytest.approx(expected)
    assert table.loc["DF-GLS", "statistic"] == diagnostics.dfgls(tbill, 3).statistic
    assert "Seo" not in diagnostics.screen(tbill, simulations=0).index


def test_screen_says_which_tests_a_short_series_cannot_have(tbill):
    table = diagnostics.screen(tbill[:18])
    undefined = table[table["statistic"].isna()]
    assert list(undefined.index) == ["ARCH-LM, changes", "Seo", "Seo, robust"]
    assert undefined["note"].str.contains("too few").all()


def test_diagnose_finds_what_a_constant_variance_misses(tbill):
    table = rv.Levels(gamma=0).fit(tbill).diagnose(indicators={"High": tbill.shift() > 8})
    assert (table.loc[["ARCH-LM", "Level", "High"], "pvalue"] < 0.01).all()
    assert list(table) == ["statistic", "df", "pvalue"]


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_every_model_can_be_diagnosed_and_compared(tbill, name):
    fit = rv.model(name).fit(tbill["1965":"2006"], rng=0)
    assert fit.diagnose(period=("1979-10", "1982-09"))["pvalue"].between(0, 1).all()
    assert rv.compare([fit]).notna().all(axis=None)


def test_the_pit_tells_heavy_tails_from_normal_ones(tbill):
    fits = [rv.GARCH(dist="t").fit(tbill), rv.Levels(gamma=0).fit(tbill)]
    heavy, normal = (fit.diagnose().loc["PIT, uniformity"] for fit in fits)
    assert heavy["pvalue"] > 0.05 > normal["pvalue"]
    reference = stats.kstest(fits[0].pit, "uniform", method="asymp")
    assert heavy[["statistic", "pvalue"]].tolist() == pytest.approx(reference[:2])
