"""The reader's options, its questions, and its account of dropped rows."""

import datetime
import io

import numpy as np
import pandas as pd
import pytest

import ratevol as rv
from ratevol.io import text as text_files

CURVE = "Date,1 Mo,3 Mo,1.5 Yr,Volume,Note\n2021-01-28,1,3,5,900,a\n2021-01-29,,4,6,950,b\n"
DAYS = pd.bdate_range("2019-12-02", "2021-03-10")
DAILY = pd.Series(np.arange(len(DAYS)) / 8, DAYS, name="bill").rename_axis("date")


def read(text, **options):
    return rv.read_rates(io.StringIO(text), **options)


def test_what_pandas_writes_comes_back():
    text = DAILY.to_csv()
    expected = pd.read_csv(io.StringIO(text), index_col=0, parse_dates=True)["bill"]
    pd.testing.assert_series_equal(read(text), expected)


@pytest.mark.parametrize("column", ["3 Mo", " 3  MO", 2, "2", np.int64(2)])
def test_a_column_by_text_or_position(column):
    assert read(CURVE, column=column).tolist() == [3, 4]


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (None, "1 '1 Mo', 2 '3 Mo', 3 '1.5 Yr'; pass .* column='1 Mo'"),
        ("Mo", "fits several"),
        ("5 Yr", "no column '5 Yr'; it has .* '1.5 Yr'"),
        (9, "no column"),
        (0, "not a rate"),
        ("Note", "no numbers"),
    ],
)
def test_a_column_that_cannot_be_told_or_used(column, message):
    with pytest.raises(rv.DataError, match=message):
        read(CURVE, column=column)


def test_a_panel_has_every_rate_column():
    panel = rv.read_panel(io.StringIO(CURVE + "2021-02-01,.,.,.,0,c\n"))
    assert list(panel) == ["1 Mo", "3 Mo", "1.5 Yr"]
    np.testing.assert_array_equal(panel, [[1, 3, 5], [np.nan, 4, 6]])
    assert panel.attrs["dropped"] == {"missing": 1}


@pytest.mark.parametrize("option", ["column", "panel", "colour"])
def test_a_panel_refuses_options_that_it_lacks(option):
    with pytest.raises(TypeError, match=option):
        rv.read_panel(io.StringIO(CURVE), **{option: 1})


def test_dates_that_disagree_are_asked_about():
    text = "issued,matures,bill\n2021-01-28,2021-04-28,1\n2021-01-29,2021-04-29,2.5\n"
    with pytest.raises(rv.DataError, match="date_column='issued'"):
        read(text)
    assert read(text, date_column="matures").index[0].month == 4


def test_dates_and_times_in_two_columns():
    text = "Date,Time,bill\n2021-01-28,09:00,1.5\n2021-01-28,16:00,2\n"
    assert list(read(text, date_column=["Date", "Time"]).index.hour) == [9, 16]


def test_a_long_table_names_its_series():
    text = "Date,Kind,Rate\n" + "".join(f"2021-01-2{d},A,1\n2021-01-2{d},B,2\n" for d in "567")
    with pytest.raises(rv.DataError, match=r"holds 'A', 'B', so pass where=\{'Kind': 'A'\}"):
        read(text)
    with pytest.raises(rv.DataError, match="holds 'A', 'B'"):
        read(text, where={"Kind": "C"})
    assert read(text, where={1: "B"}).tolist() == [2, 2, 2]


def test_repeated_dates():
    text = "Date,bill\n2021-01-29,3\n2021-01-28,1\n2021-01-28,2\n"
    with pytest.raises(rv.DataError, match="2021-01-28 is repeated; pass duplicates='last'"):
        read(text)
    for rule, quote in {"first": 1, "last": 2, "mean": 1.5}.items():
        rates = read(text, duplicates=rule)
        assert (rates.tolist(), rates.attrs["dropped"]) == ([quote, 3], {"repeated date": 1})
    exact = text.replace(",2\n", ",1\n")
    with pytest.warns(rv.DataWarning, match="repeat a date"):
        assert read(exact).tolist() == [1, 3]
    with pytest.raises(rv.DataError, match="is repeated"):
        read(exact, duplicates="error")


@pytest.mark.parametrize("row", ["Average,1.5", ",1.5"])
@pytest.mark.parametrize("place", [1, 2, 3])
def test_a_number_without_a_date_is_dropped_with_a_warning(row, place):
    lines = ["Date,bill", "2021-01-28,1", "2021-01-29,2.5"]
    lines.insert(place, row)
    with pytest.warns(rv.DataWarning, match=f"row {place + 1}"):
        rates = read("\n".join(lines))
    assert (rates.tolist(), rates.attrs["dropped"]) == ([1, 2.5], {"no date": 1})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Date,bill\n2021-01-28,1,25\n2021-01-29,1,5\n", "more cells than the header"),
        ("Date,bill\nJan 2, 2020,1.5\nJan 3, 2020,1.6\n", "more cells than the header"),
        ("bill\n1,25\n1,5\n", "sep=';'"),
        ("Date a b\n2021-01-27 1 2\n2021-01-28   2\n2021-01-29 1 2\n", "row 3 has 2 cells"),
        ("Date,a\n2021-01-28,1\nDate,b\n2021-01-29,2\n", "several tables"),
        ('Date,a,b\n2021-01-27,1,"x\n2021-01-28,1,y\n2021-01-29,1,z\n', "row 2 has a quotation"),
        ("Date,a\n2021-01-26,1\n2021-01-27,1\n2021-01-28,1\n2021-01-29;1\n", "row 5"),
    ],
)
def test_cells_that_may_have_moved_are_refused(text, message):
    with pytest.raises(rv.DataError, match=message):
        read(text)


def test_a_file_without_dates_keeps_its_order():
    rates = read("return\n0.5\nNA\n-0.25\n0.125\n")
    pd.testing.assert_series_equal(rates, pd.Series([0.5, -0.25, 0.125], name="return"))
    assert read("t,r\n1,0.5\n2,0.25\n3,1\n").tolist() == [0.5, 0.25, 1]
    with pytest.raises(rv.DataError, match="has no dates"):
        read("0.5\n0.25\n", freq="M")


@pytest.mark.parametrize(
    ("spellings", "alias"),
    [
        ("W-FRI w-fri weekly", "W-FRI"), ("W", "W"), ("2W-WED", "2W-WED"), ("M ME monthly", "ME"),
        ("MS", "MS"), ("BM", "BME"), ("Q QE Q-DEC", "QE"), ("A Y annual", "YE"), ("D daily", "D"),
    ],
)  # fmt: skip
def test_freq_keeps_the_last_quote(spellings, alias):
    expected = DAILY.resample(alias).last().dropna()
    for freq in spellings.split():
        assert read(DAILY.to_csv(), freq=freq).to_dict() == expected.to_dict()


def test_a_freq_finer_than_the_quotes_gets_a_warning():
    with pytest.warns(rv.DataWarning, match="further apart"):
        assert len(read(DAILY[::22].to_csv(), freq="W")) == len(DAILY[::22])


def test_freq_with_a_year_mistyped_far_into_the_future():
    text = "Date,a\n2020-01,1\n2020-03,2\n9020-02,3\n"
    with pytest.warns(rv.DataWarning, match="further apart"):
        assert read(text, freq="M").tolist() == [1, 2, 3]


def test_start_and_end_are_inclusive():
    text = DAILY.to_csv()
    for start, end in [
        (2020, "2020"),
        ("2020-01", "2020Q4"),
        (datetime.date(2020, 1, 1), pd.Timestamp("2020-12-31")),
        ("20200101", np.datetime64("2020-12-31")),
    ]:
        assert read(text, start=start, end=end).to_dict() == DAILY["2020":"2020"].to_dict()
    with pytest.raises(rv.DataError, match="runs from 2019-12-02 to 2021-03-10"):
        read(text, start="2022")


@pytest.mark.parametrize(
    "option",
    [
        {"column": -1}, {"column": True}, {"date_column": []}, {"where": "a=b"}, {"freq": "often"},
        {"freq": "W-XYZ"}, {"start": "01/02/2020"}, {"end": "2020-13"}, {"sep": "ab"},
        {"decimal": ";"}, {"dayfirst": "yes"}, {"date_format": "dd/mm"}, {"date_format": "%Y%Q"},
        {"date_format": "%d.%m.%Y"}, {"header": 900}, {"header": True}, {"sheet": "Data"},
        {"duplicates": "any"}, {"encoding": "utf-8"},
    ],
    ids=str,
)  # fmt: skip
def test_an_option_that_cannot_be_used_is_named(option):
    with pytest.raises(rv.DataError, match=f"{next(iter(option))}="):
        read(DAILY.to_csv(), **option)


@pytest.mark.parametrize(
    "late",
    [
        "2000-01-01,0.1234567890123456,x",
        "2000-01-01,n/a,x\n\n2000-01-02\n,,",
        '2000-01-01,"1,5",x',
        '2000-01-01,1.5%,"two\nlines"',
        "Source: us",
        ",,x",
        "2000-01-01 12:00,1,x",
        "Notes, on, the, whole, table",
        "A note that is far longer than any date",
        "2000\u201101\u201101,1,x",
    ],
)
def test_long_files_read_as_short_ones_do(late, monkeypatch):
    rows = [
        f"{day.date()},{i / 7},x\n" for i, day in enumerate(pd.date_range("1990", periods=2100))
    ]
    text = '"Two\nlines"\nDate,bill,note\n' + "".join(rows) + late
    quick = read(text)
    monkeypatch.setattr(text_files, "_columns_quickly", lambda *_: None)
    plain = read(text)
    pd.testing.assert_series_equal(quick, plain, rtol=1e-14)
    assert quick.attrs == plain.attrs
    assert quick.iloc[:2100].tolist() == pytest.approx(np.arange(2100) / 7, rel=1e-14)


@pytest.mark.parametrize(
    "form", ["%Y%m%d", "%Y-%m-%dT00:00:00Z", "%Y-%m-%d 00:00-05:00", "%d %b %y"]
)
def test_long_columns_of_dates(form):
    days = pd.date_range("1990", periods=2100)
    text = "Date,bill\n" + "".join(f"{day:{form}},1.5\n" for day in days)
    assert read(text).index.equals(days)
    assert read(text, date_format=form).index.equals(days)
    with pytest.raises(rv.DataError, match="date_format="):
        read(text, date_column=0, date_format="%Y/%m/%d")


def test_a_format_reads_compact_dates_of_any_year():
    days = np.datetime64("2147-01-01") + np.arange(2100)
    text = "Date,bill\n" + "".join(f"{day},1.5\n".replace("-", "") for day in days)
    np.testing.assert_array_equal(read(text, date_format="%Y%m%d").index, days)


def test_options_reach_the_columns_that_pandas_has_parsed():
    days = pd.date_range("1990", periods=2100)
    text = "Date,Kind,bill\n" + "".join(f"{day.date()},0.25,{day.day / 2}\n" for day in days)
    with pytest.warns(rv.DataWarning, match="no date"):
        rates = read(text, column="bill", where={"Kind": "0.250"}, na_values=["1990-01-02", 0.5])
    assert list(rates.index) == [day for day in days[2:] if day.day != 1]
    with pytest.raises(rv.DataError, match="1990-01-13"):
        read(text, column="bill", date_column=0, date_format="%Y-%d-%m")
    with pytest.raises(rv.DataError, match="decimal="):
        read(text, column="bill", decimal=",")


@pytest.mark.parametrize(
    "text",
    [
        "Date,SOFR,Volume\n2021-01-28,,150\n2021-01-29,,160\n",
        "Date,Rate,Spread\n2021-01-28,,1.5\n2021-01-29,,1.6\n",
        "Date,SOFR,Spread\n2021-01-28,1.5?,1.5\n2021-01-29,1.6?,1.6\n",
        "1,5\n1,6\n1,7\n",
    ],
)
def test_no_other_column_stands_in_for_the_rate(text):
    with pytest.raises(rv.DataError, match=r"columns? (of|seems to hold) rates"):
        read(text)


def test_series_that_follow_one_another_get_a_warning():
    text = "Series,Date,Value\nA,2021-01-27,1\nA,2021-01-28,1\nB,2021-01-29,7\n"
    with pytest.warns(rv.DataWarning, match=r"where=\{'Series': 'A'\}"):
        assert len(read(text)) == 3


def test_dates_that_may_have_been_missed_get_a_warning():
    with pytest.warns(rv.DataWarning, match="no column of dates"):
        assert read("t,rate\n1990.5,3\n1990.25,5\n").tolist() == [3, 5]


def test_years_along_a_row():
    rates = read("Source,us\n\nCountry,2019,2020,2021\nA,1.5,,2\nB,3,4,5\n", column="A")
    assert (rates.tolist(), list(rates.index.year)) == ([1.5, 2], [2019, 2021])
