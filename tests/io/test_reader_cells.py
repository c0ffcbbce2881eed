"""The spellings of dates and numbers."""

import datetime
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ratevol as rv
from ratevol.io.dates import read_dates


def read(dates, quotes=None, **options):
    rows = zip(dates, range(5, 5 + len(dates)) if quotes is None else quotes, strict=True)
    text = "Date\tbill\n" + "".join(f"{date}\t{quote}\n" for date, quote in rows)
    return rv.read_rates(io.StringIO(text), **options)


def numbers(quotes, **options):
    return read(pd.date_range("2020-01-01", periods=len(quotes)).date, quotes, **options).tolist()


SPELLINGS = {
    "1994-03-25": "1994-03-25|1994/3/25|1994.03.25.|1994. 3. 25.|19940325|25.03.1994|3/25/1994"
    "|25-Mar-1994|25MAR1994|25 Mar 94|Mar 25, 1994|March 25th, 1994|Friday, 25 March 1994"
    "|25. März 1994|25 mars 1994|25 de marzo de 1994|25-mrt-94|25 marca 1994|25 марта 1994"
    "|1994年3月25日|1994년 3월 25일|H6.3.25|平成6年3月25日|34418|34418.0|764553600"
    "|1994\uff0f\uff13\uff0f25"
    "|764553600000|1994-03-25T00:00:00Z|1994-03-25 00:00:00-05:00|3/25/1994 12:00:00 AM"
    "|Fri Mar 25 00:00:00 UTC 1994|'1994-03-25| 1994\u201103\u201125 |1994M03D25|25031994"
    "|1994-03-25 [r]|03/25/1994r|25.03.1994 (p)|1994/03/25(金)|1994 25 Mar.",
    "1994-03-25 16:30": "1994-03-25 16:30|3/25/1994 4:30 pm|19940325T163000|34418.6875"
    "|1994-03-25T16:30:00.000+0100|25.03.1994 16:30 Uhr|199403251630",
    "1994-04-01": "1994Apr|1994-04|1994M04|1994m4|1994-M04|Apr 1994|Apr-94|04/1994|199404"
    "|1994 April|1994.04|avr. 1994|1994年4月|1994Q2|1994-Q2|Q2 1994|2Q94|1994K2|T2 1994"
    "|1994 Kvartal 2|Abr-Jun 1994",
    "1994-07-01": "1994-S2|1994H2|juil. 1994",
    "1994-01-01": "1994|1994 p|1994*|CY1994|1994年|1994 [YR1994]",
    "1994-01-10": "1994-W02|1994 Vecka 2|Week 2, 1994",
    "2019-05-07": "令和元年5月7日",
}


@pytest.mark.parametrize("date", SPELLINGS)
def test_date_spellings(date):
    for cell in SPELLINGS[date].split("|"):
        assert list(read([cell]).index) == [pd.Timestamp(date)], cell


@given(
    st.dates(datetime.date(1950, 1, 1), datetime.date(2020, 1, 1)),
    st.sampled_from(["B", "D", "W-FRI", "MS", "ME", "QS"]),
    st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m/%d/%y", "%y-%m-%d", "%d %b %y"]),
    st.integers(1, 40),
    st.sampled_from([1, -1]),
)
def test_dates_are_right_or_refused(first, freq, form, count, direction):
    dates = pd.date_range(first, periods=count, freq=freq)[::direction]
    try:
        found = read_dates(dates.strftime(form).to_numpy(dtype=object))
    except rv.DataError:
        assert count <= 31
    else:
        assert list(found) == list(dates) or (form[1] == "y" and count < 4)


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%m/%d/%y", "%y/%m/%d"])
@pytest.mark.parametrize("freq", ["MS", "QS"])
def test_spacing_settles_the_order_when_no_day_passes_twelve(form, freq):
    dates = pd.date_range("2001-01-01", periods=30, freq=freq)
    assert list(read(dates.strftime(form)).index) == list(dates)


def test_an_ambiguous_order_is_asked_for():
    cells = [f"06/0{day}/2026" for day in range(1, 6)]
    with pytest.raises(rv.DataError, match="01-06 or 2026-06-01; pass dayfirst=True or dayfirst=F"):
        read(cells)
    assert read(cells, dayfirst=False).index[-1] == pd.Timestamp("2026-06-05")
    assert read(cells, dayfirst=True).index[-1] == pd.Timestamp("2026-05-06")


@pytest.mark.parametrize("options", [{}, {"date_format": "%d-%b-%y"}])
def test_two_digit_years_run_on_across_centuries(options):
    dates = pd.date_range("1919-01-01", "2024-01-01", freq="QS")
    assert list(read(dates.strftime("%d-%b-%y"), **options).index) == list(dates)


def test_periods_that_stop_at_four_are_quarters():
    assert list(read(["1990:3", "1990:4", "1991:1"]).index.month) == [7, 10, 1]
    assert list(read(["1990:3", "1990:4", "1990:5"]).index.month) == [3, 4, 5]


def test_financial_years_are_not_months():
    index = read(["2008-09", "2009-10", "2010-11"]).index
    assert list(index) == list(pd.date_range("2008", periods=3, freq="YS"))
    assert list(read(["2008-09", "2009-09", "2010-09"]).index.month) == [9, 9, 9]


@pytest.mark.parametrize(
    "cells",
    [
        ["11 May 23", "22 Jun 23", "03 Aug 23", "01 Aug 24"],
        ["31 Dec 19", "31 Dec 20", "31 Dec 21", "31 Dec 22", "31 Dec 23"],
    ],
)
def test_sparse_dates_are_not_taken_for_year_first(cells):
    assert list(read(cells).index.strftime("%d %b %y")) == cells


def test_a_format_reads_what_is_not_known():
    cells = ["2020#031", "2020#032", "2020#033"]
    with pytest.raises(rv.DataError, match="date_format="):
        read(cells)
    assert read(cells, date_format="%Y#%j").index[1] == pd.Timestamp("2020-02-01")


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["2021-02-27", "2021-02-30", "2021-03-01"], "row 3 has '2021-02-30'"),
        (["2O21-02-26", "2021-02-27", "2021-03-01"], "row 2 has '2O21-02-26'"),
        (["13/01/2021", "14/01/2021", "01/15/2021"], "row 4 has '01/15/2021'"),
        (["2021-01", "2021-02", "2021-Q2"], "periods of different lengths"),
        (["Jan 04", "Jan 05", "Jan 06", "Jan 07"], "no year"),
        (["2021-11-01", "2021-12-01", "13/01/2021", "14/01/2021"], "swapped"),
    ],
)
def test_bad_dates_are_refused(cells, message):
    with pytest.raises(rv.DataError, match=message):
        read(cells)


def test_a_wrong_dayfirst_is_refused():
    with pytest.raises(rv.DataError, match="dayfirst="):
        read(["11/01/2021", "12/01/2021", "13/01/2021"], dayfirst=False)


def test_number_spellings():
    cells = "1.25|+1.25|1,25|1.25%|1,25 %|%1,25|125e-2|1.25E+00| 1.25\xa0|'1.25|1.25*|1.25²|1.25 p"
    cells += "|1.25 (r)|\uff11\uff0e25|1.25 bp"
    for cell in cells.split("|"):
        assert numbers([cell]) == [1.25], cell
    for cell in ["-.5", "\u22120.5", "\u20130,5", "(0.50)", "(0.5%)", "0.5-", "- 0.5", "▲0.5"]:
        assert numbers([cell]) == [-0.5], cell


@given(st.lists(st.floats(-90, 90), min_size=1, max_size=9))
def test_numbers_are_read_exactly(values):
    assert numbers(list(map(repr, values))) == values


def test_the_column_settles_what_a_mark_means():
    assert numbers(["1,234", "1,250"]) == [1.234, 1.25]
    assert numbers(["1,234", "1,234.5", "1 300"]) == [1234, 1234.5, 1300]
    assert numbers(["1.234", "1.234,5"]) == [1234, 1234.5]
    for cells in (["1,234", "950"], ["1,234", "950.5"]):
        with pytest.raises(rv.DataError, match=r"decimal='\.' or decimal=','"):
            numbers(cells)
    assert numbers(["1,234", "950"], decimal=".") == [1234, 950]
    assert numbers(["1,234", "950"], decimal=",") == [1.234, 950]


def test_percentages_among_fractions_are_refused():
    with pytest.raises(rv.DataError, match="one unit"):
        numbers(["5.25%", "0.0526", "5.27%"])


def test_missing_marks_are_dropped_quietly_and_counted():
    marks = ["", ".", "..", "ND", "n/a", "NaN", "#N/A", "-", "\u2014", ":", "null"]
    rates = read(pd.date_range("2020-01-01", periods=12).date, [1.5, *marks])
    assert (rates.tolist(), rates.attrs["dropped"]) == ([1.5], {"missing": 11})


@pytest.mark.parametrize("cell", ["Bank holiday", "inf", "#DIV/0!", "-999"])
def test_other_marks_are_dropped_with_a_warning(cell):
    with pytest.warns(rv.DataWarning, match=f"na_values='{cell}'"):
        assert numbers([1.5, cell, 1.6]) == [1.5, 1.6]
    assert numbers([1.5, cell, 1.6], na_values=cell) == [1.5, 1.6]


@pytest.mark.parametrize("cell", ["1.2.3", "4.25-4.50", "1.5K", "1e999", "1 5", "<0.01"])
def test_a_mistyped_number_is_refused(cell):
    with pytest.raises(rv.DataError, match=r"row 3 has .* na_values="):
        numbers([1.5, cell, 1.6])
    assert numbers([1.5, cell, 1.6], na_values=[cell]) == [1.5, 1.6]


def test_a_numeric_mark_matches_however_it_is_written():
    assert numbers(["1,5", "0,00", "0"], na_values=np.int64(0)) == [1.5]
