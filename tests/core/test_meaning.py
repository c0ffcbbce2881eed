"""Input means what the user meant, alike in `fit`, `fit_many` and `update`."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ratevol as rv

VALUES = rv.datasets.tbill()["1970":"1999"].to_numpy()
DAILY = pd.Series(VALUES, pd.bdate_range("1968-01-01", periods=len(VALUES)))
MONTHLY = rv.datasets.tbill()["1960":"1989"]
MODEL = rv.GARCH()
X = pd.DataFrame(np.random.default_rng(0).normal(size=(len(DAILY), 2)), DAILY.index, ["a", "b"])

FORMS = ["%m/%d/%Y", "%d/%m/%Y", "%d.%m.%y", "%Y/%m/%d", "%d %b %Y", "%B %d, %Y", "%Y%m%d"]
LABELLED = [DAILY.set_axis(DAILY.index.strftime(form)) for form in FORMS] + [
    DAILY.set_axis(DAILY.index.strftime("%Y%m%d").astype(int)),
    DAILY.set_axis(DAILY.index.strftime("%Y%m%d").astype(float)),
    DAILY.set_axis((DAILY.index + pd.Timedelta(weeks=2000)).as_unit("ms").asi8),
    MONTHLY.set_axis(MONTHLY.index.strftime("%Y%m").astype(int)),
    *(MONTHLY.set_axis(MONTHLY.index.strftime(form)) for form in ("%d/%m/%Y", "%b-%y", "%YM%m")),
    MONTHLY[::3].set_axis(MONTHLY.index[::3].to_period("Q").astype(str)),
]


@pytest.mark.parametrize("rates", LABELLED, ids=lambda rates: str(rates.index[0]))
def test_dates_as_text_or_numbers_give_the_order_and_the_step(rates):
    fit = MODEL.fit(rates.iloc[:-3])
    assert round(1 / fit.dt) in (252, 12, 4)
    assert fit.update(rates.iloc[-3:]).rates.index.equals(rates.index)
    with pytest.raises(rv.DataError, match="newest first"):
        MODEL.fit(rates.iloc[::-1])
    with pytest.raises(rv.DataError, match=r"increasing order|precede"):
        fit.update(rates.iloc[:-4:-1])
    assert "newest first" in rv.fit_many(MODEL, {"r": rates.iloc[::-1]}).table["error"][0]


def test_dates_sorted_as_text_are_refused():
    with pytest.raises(rv.DataError, match="sort the rows by date"):
        MODEL.fit(LABELLED[0].sort_index())


def test_row_numbers_may_run_backwards_but_years_and_serial_days_get_a_warning():
    MODEL.fit(pd.Series(VALUES, np.arange(len(VALUES))[::-1]))
    for labels in (2020 - np.arange(360) / 12, 45000 - 7 * np.arange(360)):
        with pytest.warns(rv.DataWarning, match="newest first"):
            MODEL.fit(pd.Series(VALUES, labels))


@pytest.mark.parametrize("week", ["Mon Tue Wed Thu Fri", "Sun Mon Tue Wed Thu"])
def test_filled_weekends_are_dropped(week):
    rates = pd.Series(VALUES, pd.bdate_range("2015-01-05", periods=360, freq="C", weekmask=week))
    filled, want = rates.asfreq("D").ffill(), MODEL.fit(rates)
    with pytest.warns(rv.DataWarning, match="weekend"):
        fit = MODEL.fit(filled)
    assert (fit.loglik, fit.dt) == (want.loglik, 1 / 252)
    row = rv.fit_many(MODEL, filled).table.iloc[0]
    assert (row["loglik"], "weekend" in row["warning"]) == (want.loglik, True)
    with pytest.warns(rv.DataWarning, match="weekend"):
        longer = MODEL.fit(rates[:-10]).update(filled[rates.index[-10] :])
    assert longer.rates.index.equals(rates.index)
    assert MODEL.fit(filled, dt=1 / 365).nobs == len(filled) - 1


def test_a_saved_model_keeps_its_weekends(tmp_path):
    filled = DAILY.asfreq("D").ffill()
    MODEL.fit(filled, dt=1 / 365).save(tmp_path / "m.json")
    assert rv.load(tmp_path / "m.json").nobs == len(filled) - 1


def test_marks_for_no_quote_are_dropped_with_their_regressors():
    holidays = np.isin(np.arange(len(DAILY)), [40, 200, 357])
    text, clean = DAILY.astype(str).mask(holidays, "."), DAILY[~holidays]
    with pytest.warns(rv.DataWarning, match="3 row.*first at 1968-02-26"):
        fit = MODEL.fit(text, x=X.mask(X.index.to_series().isin(DAILY.index[holidays]), axis=0))
    assert fit.loglik == MODEL.fit(clean, x=X[~holidays]).loglik
    for many in ({"r": text}, text.to_frame(), {"r": text.tolist()}, text.reset_index(drop=True)):
        assert rv.fit_many(MODEL, many).table["loglik"][0] == MODEL.fit(clean).loglik
    with pytest.warns(rv.DataWarning, match="no quote"):
        assert MODEL.fit(clean[:-4]).update(text[-5:]).rates.equals(clean)
    with pytest.raises(rv.DataError, match=r"'4,5' at 1968-02-26"):
        MODEL.fit(text.mask(holidays, "4,5"))


def test_regressors_are_matched_by_label_and_by_name():
    fit = MODEL.fit(DAILY[:-3], x=X[:-3])
    assert_array_equal(MODEL.fit(DAILY[:-3], x=X[:-3][::-1]).params, fit.params)
    ahead, turned = X[-3:], X[-3:].iloc[::-1, ::-1]
    assert fit.update(DAILY[-3:], x=turned).loglik == fit.update(DAILY[-3:], x=ahead).loglik
    want = fit.forecast(3, x=ahead.to_numpy())["rate"]
    for x in (turned, turned.set_axis([3, 2, 1]), turned.reset_index(), dict(turned.items())):
        assert_array_equal(fit.forecast(3, x=x)["rate"], want)
    assert_allclose(fit.forecast(1, x=turned.iloc[-1])["rate"], want[:1])
    with pytest.warns(rv.DataWarning, match="run backwards"):
        fit.forecast(3, x=turned.set_axis([2, 1, 0]))
    with pytest.raises(rv.DataError, match="newest first"):
        MODEL.fit(VALUES[::-1], x=X[::-1])


def test_polars_frames_keep_their_names_and_dates():
    pl = pytest.importorskip("polars")

    def frame(table):
        columns = {name: column.to_numpy() for name, column in table.items()}
        return pl.DataFrame({"date": table.index.to_numpy().astype("M8[D]"), **columns})

    rates, want = frame(DAILY.to_frame("r")), MODEL.fit(DAILY[:-3], x=X[:-3])
    fit = MODEL.fit(rates[:-3], x=frame(X[:-3][::-1]))
    assert fit.params.equals(want.params)
    turned = frame(X[-3:].iloc[::-1, ::-1])
    assert_array_equal(fit.forecast(3, x=turned), want.forecast(3, x=X[-3:]))
    assert_array_equal(fit.forecast(3, x=turned.drop("date")[::-1]), want.forecast(3, x=X[-3:]))
    assert fit.update(rates[-3:], x=turned).loglik == want.update(DAILY[-3:], x=X[-3:]).loglik
    assert rv.fit_many(MODEL, rates).table["loglik"][0] == MODEL.fit(DAILY).loglik
    with pytest.raises(rv.DataError, match="increasing order"):
        MODEL.fit(rates[::-1])


@pytest.mark.parametrize(
    "freq",
    [
        pd.offsets.CustomBusinessDay(weekmask="Sun Mon Tue Wed Thu"),
        pd.offsets.CustomBusinessDay(weekmask="Mon Tue Wed Thu Fri Sat"),
        pd.offsets.CustomBusinessMonthBegin(weekmask="Sun Mon Tue Wed Thu"),
        pd.offsets.CustomBusinessMonthEnd(weekmask="Sun Mon Tue Wed Thu"),
        "BMS",
        "BQS",
    ],
    ids=str,
)
@pytest.mark.parametrize("rows", [100, 101, 102, 103])
def test_forecasts_keep_the_samples_calendar(freq, rows):
    index = pd.DatetimeIndex(pd.date_range("1980-01-01", periods=rows + 9, freq=freq).values)
    fit = rv.Levels().fit(pd.Series(VALUES[:rows], index[:rows]))
    assert fit.forecast(9, paths=16).index.equals(index[rows:])


def test_a_holiday_does_not_move_the_weekly_forecasts():
    fridays = pd.date_range("2020-01-03", periods=102, freq="W-FRI")
    index = fridays[:99].append(fridays[99:100] - pd.Timedelta(days=1))
    assert MODEL.fit(pd.Series(VALUES[:100], index)).forecast(2).index.equals(fridays[100:])


@pytest.mark.parametrize("name", ["sv", "tvp", "levels", "ckls", "swarch", "ait-sahalia"])
def test_changes_are_called_changes_and_get_no_advice_about_a_shift(name):
    with pytest.raises(rv.DataError, match="looks like changes") as refusal:
        rv.model(name).fit(MONTHLY.diff().dropna())
    assert "shift" not in str(refusal.value)
    assert "looks like changes" in rv.fit_many(name, MONTHLY.diff()).table["error"][0]


@pytest.mark.parametrize(
    "rates", [MONTHLY.tz_localize("Asia/Tokyo"), MONTHLY.to_period("M"), MONTHLY], ids=list("zpd")
)
@pytest.mark.parametrize("key", ["1989-12-01", "1989-12", 19891201, "1 Dec 1989"])
def test_update_takes_text_keys_on_any_kind_of_dates(rates, key):
    assert MODEL.fit(rates[:-1]).update({key: rates.iloc[-1]}).rates.index.equals(rates.index)
