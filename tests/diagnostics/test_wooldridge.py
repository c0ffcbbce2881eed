import numpy as np
import pandas as pd
import pytest

import ratevol as rv
from ratevol.diagnostics import conditional_moment, diagnose

FED = ("1979-10", "1982-09")


@pytest.fixture(scope="module")
def fit(tbill):
    return rv.GARCH(dist="t", stationary=False).fit(tbill)


@pytest.mark.parametrize(
    ("name", "expected", "r2"),
    [
        ("levels", [0.00, 9.28, 15.18, 11.31, 21.57, 212.45], 0.211),
        ("garch", [8.76, 0.12, 3.03, 5.32, 27.43, 8.35], 0.287),
        ("tvp", [0.04, 0.37, 4.64, 0.50, 25.28, 7.17], 0.297),
    ],
)
def test_brenner_harjes_and_kroner_table_1(daily, name, expected, r2):
    rates = daily.resample("W-FRI").last()["1973-02-09":"1990-07-06"]
    options = {} if name == "levels" else {"stationary": False}
    fit = rv.model(name, dist="t", **options).fit(rates, x=rates.index == "1987-10-23")
    rows = ["Level", "Asymmetry", "Remaining GARCH", "Break", "Ljung-Box", "Ljung-Box, squares"]
    assert list(fit.diagnose(period=FED).loc[rows, "statistic"]) == pytest.approx(
        expected, abs=0.05
    )
    assert rv.compare([fit])["r2_absolute"].item() == pytest.approx(r2, abs=0.001)


def test_is_the_two_regressions(fit):
    v, gradient = fit.std_residuals.to_numpy() ** 2 - 1, fit._variance_gradient().T
    own = np.random.default_rng(0).normal(size=(fit.nobs, 2))
    moments = (own - gradient @ np.linalg.lstsq(gradient, own, None)[0]) * v[:, None]
    rss = np.linalg.lstsq(moments, np.ones(fit.nobs), None)[1][0]
    outcome = conditional_moment(fit, own)
    assert (outcome.statistic, outcome.df) == pytest.approx((fit.nobs - rss, 2), rel=1e-9)
    assert conditional_moment(fit, np.tile(own, 2)).df == 2


def test_own_indicator_by_date_by_rate_or_by_change(fit, tbill):
    last = tbill.shift()
    for own in (last, last.dropna(), last.to_numpy(), tbill.to_numpy()[:-1], last.to_frame()):
        assert conditional_moment(fit, own).statistic == pytest.approx(
            conditional_moment(fit, "level").statistic
        )


def test_plain_arrays_and_units(fit, tbill):
    plain = fit.model.fit(100 * tbill.to_numpy())
    rows = tuple(tbill.index.get_loc(f"{month}-01") for month in FED)
    pd.testing.assert_frame_equal(
        diagnose(plain, period=rows), diagnose(fit, period=FED), rtol=1e-4, atol=1e-6
    )


def test_differences_stand_in_for_a_missing_gradient(tbill, monkeypatch):
    fit = rv.GARCH(drift="zero", dist="t", stationary=False).fit(tbill)
    exact = diagnose(fit)
    monkeypatch.setattr(type(fit), "_variance_gradient", lambda self: None)
    assert list(diagnose(fit)["statistic"]) == pytest.approx(list(exact["statistic"]), abs=0.3)


def test_an_undefined_test_becomes_a_note(tbill):
    during = pd.Series(0.0, tbill.index)
    during[FED[0] : FED[1]] = 1
    fit = rv.Levels(gamma=0).fit(tbill, variance_x=during)
    table = diagnose(fit, period=FED)
    assert "adds nothing" in table.loc["Break", "note"]
    assert table["pvalue"].drop("Break").notna().all()


@pytest.mark.parametrize(
    ("indicator", "options", "message"),
    [
        ("levels", {}, "did you mean 'level'"),
        ("level", {"lags": 2}, "lags applies"),
        ("garch", {"period": FED}, "period applies"),
        ("garch", {"lags": 900}, "too few"),
        ("break", {}, "must be a pair"),
        ("break", {"period": ("1900", "1910")}, "none of the changes"),
        ("break", {"period": (None, None)}, "all of the changes"),
        ("break", {"period": (1979, 1982)}, "as the rates are labelled"),
        ("break", {"period": ("soon", "later")}, "as the rates are labelled"),
        (np.ones(5), {}, "a row for each rate"),
        (pd.Series([1.0], pd.to_datetime(["1954-02-01"])), {}, "missing value .* 1954-03-01"),
    ],
)
def test_refusals(fit, indicator, options, message):
    with pytest.raises(ValueError, match=message):
        conditional_moment(fit, indicator, **options)
