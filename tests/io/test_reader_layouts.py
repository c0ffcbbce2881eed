"""Small made-up files in the shapes that publishers use, each holding the same four quotes."""

import io
import json

import pandas as pd
import pytest

import ratevol as rv
from tests.data import shared

QUOTES = [0.125, -0.5, 1.75, 12.0]
DAYS = ["2021-01-28", "2021-01-29", "2021-02-01", "2021-02-02"]
MONTHS = ["2020-11-01", "2020-12-01", "2021-01-01", "2021-02-01"]
DOTTED = ["28.01.2021", "29.01.2021", "01.02.2021", "02.02.2021"]
AMERICAN = ["01/28/2021", "01/29/2021", "02/01/2021", "02/02/2021"]
PERIODS = ["2020-11", "2020-12", "2021-01", "2021-02"]


def body(row, dates=DAYS, step=1):
    """The rows, with {d} for the date, {v} for the quote and {c} for it with a decimal comma."""
    lines = [
        row.format(d=d, v=v, c=str(v).replace(".", ","), i=i) + "\n"
        for i, (d, v) in enumerate(zip(dates, QUOTES, strict=True))
    ]
    return "".join(lines[::step])


MERGED = ",4 weeks,,8 weeks,\nDate,discount,coupon,discount,coupon\n" + body("{d},9,9,9,{v}")
STACKED = "Date,a\n" + body("{d},{v}") + "\nBills\n,Held on,b,c\n" + body(",{d},9,{v}")
DAILY = {
    "no header": (body("{d},{v}"), {}, "1"),
    "title and no header": ("Bill rates\n" + body("{d},{v}"), {}, "1"),
    "no name for the dates": (",bill\n" + body("{d},{v}"), {}, "bill"),
    "dates last": ("bill,day\n" + body("{v},{d}"), {}, "bill"),
    "row numbers": (",date,bill\n" + body("{i},{d},{v}"), {}, "bill"),
    "declared separator": ("sep=;\nDate;bill\n" + body("{d};{c}"), {}, "bill"),
    "trailing separator": ("Date,bill\n" + body("{d},{v},"), {}, "bill"),
    "spaces": ("# made up\nDATE   bill\n" + body("{d}\t  {v}".replace("\t", " ")), {}, "bill"),
    "single spaces": ("date bill\n" + body("{d} {c}"), {}, "bill"),
    "aligned": (
        "Title:  Bills, 3 months\nRange:  2021-01-28 to 2021-02-02\n\nDate          Bill rate\n"
        + body("{d}   {v}", ["28 Jan 2021", "29 Jan 2021", "01 Feb 2021", "02 Feb 2021"]),
        {},
        "Bill rate",
    ),
    "bars": ("Datum|1 den|1 týden\n" + body("{d}|{c}|9,1", DOTTED), {"column": "1 den"}, "1 den"),
    "each line quoted": ('"Date,""bill"""\n' + body('"{d},""{v}"""'), {}, "bill"),
    "dated title": ("2021-03-01,4\nDate,bill\n" + body("{d},{v}"), {}, "bill"),
    "header of two lines": ('Date,"bill\nin %"\n' + body("{d},{v}"), {}, "bill in %"),
    "repeated header": (
        "Date,bill\n" + body("{d},{v}").replace("\n2021-02-01", "\n\nDate,bill\n2021-02-01"),
        {},
        "bill",
    ),
    "footer": ("Date,bill\n" + body("{d},{v}") + "\nSource: us, March 2021, page 4\n", {}, "bill"),
    "maturities for names": ("Curve\nyears:,0.25,1\n" + body("{d},9,{v}"), {"column": "1"}, "1"),
    "numbers among the headers": (
        "Series Description,One month,Three months\nMultiplier:,1,1\nCurrency:,NA,NA\n"
        "Time Period,M01,M03\n2021-01-27,,ND\n" + body("{d},,{v}"),
        {},
        "M03",
    ),
    "dates among the headers": (
        "MONEY MARKET,,\nTitle,Cash,Bills\nUnits,Per cent,Per cent\n,,\n"
        "Publication date,03-Feb-2021,03-Feb-2021\nSeries ID,CR,BB90\n"
        + body("{d},1,{v}")
        + ",,\n",
        {"column": "bb90"},
        "Bills",
    ),
    "flags": (
        '"";AB.1;AB.1_FLAGS\n"";Rendite;\nEinheit;PROZENT;\nStand vom;03.02.2021 12:00:01 Uhr;\n'
        "2021-01-27;.;Kein Wert\n" + body("{d};{c};") + '"";Bemerkung: seit 1997.;\n',
        {},
        "AB.1",
    ),
    "labelled headers": (
        "Titre :;Taux moyen\nCode série :;FM.D.X\nMagnitude :;Unités (0)\nSource :;Banque\n"
        "2021-12-31;\n" + body("{d};{c}", step=-1),
        {},
        "Taux moyen",
    ),
    "range among the headers": (
        'Series code,FM\'CALL\n\nName of time-series,"Call, average"\nUnit,percent\n'
        "Start,1998/01/05\nEnd,2021/02/02\n2021/01/27,NA\n" + body("{d},{v}").replace("1-0", "1/0"),
        {"column": "Call, average"},
        "Call, average",
    ),
    "blocks": (
        '"NAME"\n"Repo"\n\n"SERIES"\n"id","label"\n"AVG","Repo (%)"\n\n"OBSERVATIONS"\n'
        '"date","AVG","TOTAL_VOLUME","STATUS"\n' + body('"{d}","{v}","1533196","Published"'),
        {},
        "AVG",
    ),
    "two date columns that agree": (
        "DATE,TIME PERIOD,Volume-weighted rate (EST.B)\n" + body("{d},{d},{v}"),
        {"column": "EST.B"},
        "Volume-weighted rate (EST.B)",
    ),
    "vintages": (
        "realtime_start,realtime_end,date,value\n" + body("2022-01-01,2022-01-01,{d},{v}"),
        {},
        "value",
    ),
    "long": (
        "Effective Date,Rate Type,Rate (%),1st Percentile (%),Volume ($Billions)\n"
        + body("{d},A,7,6,100\n{d},B,{v},0,200", AMERICAN, -1),
        {"where": {"rate type": "b"}},
        "Rate (%)",
    ),
    "SDMX": (
        "FREQ;Frequency;TENOR;DECIMALS;UNIT_MULT;TIME_PERIOD;OBS_VALUE;OBS_STATUS\n"
        + body("B;Business;3M;3;0;{d};{c};A"),
        {},
        "OBS_VALUE",
    ),
    "SDMX with labels": (
        "REF_AREA:Area,TIME_PERIOD:Time period,OBS_VALUE:Observation value,BASE\n"
        + body("CH: Switzerland,{d},{v},2015\nSE: Sweden,{d},9,2015"),
        {"where": {"REF_AREA": "CH"}},
        "OBS_VALUE:Observation value",
    ),
    "terminal": (
        "Security,BILL Index\nStart Date,1/28/2021\nEnd Date,2/2/2021\nPeriod,D\n\n"
        "Date,PX_LAST,PX_BID\n02/03/2021,#N/A N/A,#N/A N/A\n" + body("{d},{v},9", AMERICAN, -1),
        {},
        "PX_LAST",
    ),
    "side by side": (
        "Date,one,,Date,two\n" + body("2020-01-1{i},9,,{d},{v}"),
        {"date_column": "3"},
        "two",
    ),
    "bars of prices": (
        "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<CLOSE>,<VOL>\n"
        + body("3M.B,D,{d},000000,9,{v},0", [d.replace("-", "") for d in DAYS]),
        {},
        "<CLOSE>",
    ),
    "three header rows": (
        "Price,Close,High,Volume\nTicker,^X,^X,^X\nDate,,,\n" + body("{d},{v},9,0"),
        {},
        "Close",
    ),
    "two levels": (
        "Price,Close,Close,High,High\nTicker,^X,^Y,^X,^Y\nDate,,,,\n" + body("{d},9,{v},9,9"),
        {"column": "^Y Close"},
        "^Y Close",
    ),
    "changes": ("Date,Price,Open,Change %\n" + body("{d},{v},9,1.2%", step=-1), {}, "Price"),
    "year, month and day": (
        "Year,Month,Day,bill\n" + body("{d},{v}", [d.replace("-", ",") for d in DAYS]),
        {},
        "bill",
    ),
    "unnamed year, day and month": (
        "Changes,,,bill\n" + body("{d},{v}", ["2021,28,Jan", ",29,Jan", ",1,Feb", ",2,Feb"]),
        {},
        "bill",
    ),
    "a year beside day and month": (
        "Date,,bill\n" + body("{d},{v}", ["2021,28 Jan.", "2021,29 Jan.", ",1 Feb.", ",2 Feb."]),
        {},
        "bill",
    ),
    "value and publication dates": (
        "Value date;Publication date;Rate (%)\n"
        + body("{d};2021-03-0{i};{c}").replace("-00", "-09"),
        {},
        "Rate (%)",
    ),
    "parameters above compact dates": (
        "STATUS,200\nDATE,2021-03-01T09:00:00+09:00\nCODE,LAST_UPDATE,SURVEY_DATES,VALUES\n"
        + body("CALL,20210301,{d},{v}", [d.replace("-", "") for d in DAYS]),
        {},
        "VALUES",
    ),
    "calendar columns": (
        "Record Date,Average,Line Number,Fiscal Year\n" + body("{d},{v},1,2021"),
        {},
        "Average",
    ),
    "merged headers": (MERGED, {"column": "coupon 8 weeks"}, "coupon 8 weeks"),
    "the header given": ("a,b\nDate,c\n" + body("{d},{v}"), {"header": 0}, "b"),
    "no header wanted": ("Date,c\n" + body("{d},{v}"), {"header": False}, "1"),
    "fixed width with gaps": (
        "Date         1 month  3 months   6 months\n"
        + "-" * 41
        + "\n2021-01-27      9.00\n"
        + body("{d}            {v:8.3f}       9.00"),
        {"column": "3 months"},
        "3 months",
    ),
    "fixed width with an empty column": (
        "Date          1M      3M      6M\n" + body("{d}  9.00        {v:8.3f}"),
        {"column": "6M"},
        "6M",
    ),
    "fixed width under centred names": (
        "                 Repo             Bills\nDate         bid     ask     bid     ask\n"
        + body("{d}   9.0     9.0 {v:7.3f}     9.0"),
        {"column": "bid Bills"},
        "bid Bills",
    ),
    "fixed width in wide characters": (
        "日期        隔夜利率    一周利率    一月利率\n                        收盘\n"
        + body("{d}  9.0         {v:<12}9.0"),
        {"column": "收盘"},
        "收盘",
    ),
    "sections and numbered columns": (
        "Date,Amount,Yield\n(1),(2),(3)\n2020-21,,\n"
        + body("{d},9,{v}").replace("2021-02-01", "February 2021,,\nNew rules,,\n2021-02-01"),
        {},
        "Yield",
    ),
    "numbered columns over day numbers": (
        "Date,Amount,Yield\n1,2,3\n" + body("{d},9,{v}", [44224, 44225, 44228, 44229]),
        {},
        "Yield",
    ),
    "a described block": (
        "id,label\nV1,Target\nV2,Repo\n\ndate,V1,V2\n" + body("{d},9,{v}"),
        {"column": "Repo"},
        "Repo",
    ),
    "the first of two tables": (STACKED, {"column": "a"}, "a"),
    "the second, further right": (STACKED, {"column": "c"}, "c"),
    "a table by its header's row": (STACKED, {"header": 7, "column": 3}, "c"),
    "dated notes below": ("Date,a\n" + body("{d},{v}") + "\nDate,Note\n" + body("{d},x"), {}, "a"),
    "words in place of a day": (
        "Date,bill\n" + body("{d},{v}").replace("2021-02-01", "\nHoliday,closed\n2021-02-01"),
        {},
        "bill",
    ),
    "a separator of its own": ("Date~bill\n" + body("{d}~{v}"), {"sep": "~"}, "bill"),
}
MONTHLY = {
    "cube": (
        '"CubeId";"money"\n"PublishingDate";"2021-03-01 14:30"\n\n"Date";"D0";"Value"\n'
        + body('"{d}";"ON";"{v}"\n"{d}";"3M";', PERIODS),
        {},
        "Value",
    ),
    "year and month": (
        "År;Månad;Ränta\n" + body("{d};{c}", ["2020;nov", ";dec", "2021;jan", ";feb"]),
        {},
        "Ränta",
    ),
    "year and period": (
        "Series ID,Year,Period,Value\n"
        + body("X1,{d},{v}", [p.replace("-", ",M") for p in PERIODS]),
        {},
        "Value",
    ),
    "parts given": (
        "a,b,c\n" + body("{d},{v}", [p.replace("-", ",") for p in PERIODS]),
        {"date_column": "a,b"},
        "c",
    ),
    "update stamp": (
        "DATAFLOW,LAST UPDATE,geo,TIME_PERIOD,OBS_VALUE\n"
        + body("IRT(1.0),12/03/21 23:00:00,EA,{d},{v}", PERIODS),
        {},
        "OBS_VALUE",
    ),
    "two frequencies": (
        "FREQ,TIME,Value\nQ,2020-Q4,9\n" + body("M,{d},{v}", PERIODS),
        {"where": {"FREQ": "M"}},
        "Value",
    ),
    "years as headings": (
        "Month,bill\n2020,\n" + body("{d},{v}", PERIODS).replace("2021-01", "2021,\n2021-01"),
        {},
        "bill",
    ),
    "dates along a row": (
        "freq,geo\\TIME_PERIOD\t2020-10 \t2020-11 \t2020-12 \t2021-01 \t2021-02 \n"
        "M,DK\t9 \t9 \t9 \t9 \t9 \nM,EA\t: \t0.125 \t-0.5 e\t1.75 \t12 p\n",
        {"column": "EA"},
        "M,EA",
    ),
    "a series on each row": (
        "Country,Kind," + ",".join(PERIODS) + "\nPeru,bill,9,9,9,9\nChad,repo,9,9,9,9\n"
        "Peru,repo,0.125,-0.5,1.75,12\n",
        {"where": {"country": "Peru"}, "column": "repo"},
        "repo",
    ),
    "names after the quotes": (
        ",".join(PERIODS) + ",Country\n9,9,9,9,Chad\n0.125,-0.5,1.75,12,Peru\n",
        {"column": "Peru"},
        "Peru",
    ),
    "numbers above months as numbers": (
        "Name,Call\nStart,198507\nEnd,202102\nDecimals,3\nUpdated,20210301\n"
        + body("{d},{v}", [p.replace("-", "") for p in PERIODS]),
        {},
        "Call",
    ),
    "months as numbers": (
        "Made from 202102 data\n\n,Spread,RF\n"
        + body("{d},   9,   {v}", [p.replace("-", "") for p in PERIODS]),
        {"column": "RF"},
        "RF",
    ),
}


@pytest.mark.parametrize("shape", [*DAILY, *MONTHLY])
def test_shape(shape):
    text, options, name = (DAILY | MONTHLY)[shape]
    rates = rv.read_rates(io.StringIO(text), **options)
    assert rates.tolist() == QUOTES
    assert rates.index.equals(pd.to_datetime(DAYS if shape in DAILY else MONTHS))
    assert rates.name == name


def test_freq_chooses_among_mixed_periods():
    months = [f"2020M{month:02}" for month in range(1, 13)]
    row = ["2020", "2020Q1", "2020Q2", "2020Q3", "2020Q4", *months]
    text = f"Country,{','.join(row)}\nPeru,{','.join(map(str, range(17)))}\n"
    for freq, quotes in {"Y": [0], "Q": [1, 2, 3, 4], "M": list(range(5, 17))}.items():
        rates = rv.read_rates(io.StringIO(text), freq=freq)
        assert (rates.tolist(), rates.attrs["dropped"]) == (
            quotes,
            {"other period": 17 - len(quotes)},
        )


def test_longer_periods_that_stop_early_do_not_hide_the_latest_quotes():
    months, days = (
        pd.period_range("2019-01", "2020-06", freq="M"),
        pd.date_range("2021", periods=59),
    )
    text = "Date,a\n" + "".join(f"{date},1\n" for date in [*months, *days.date])
    assert rv.read_rates(io.StringIO(text), freq="M").index[-1] == pd.Timestamp("2021-02-28")


def test_a_merged_header_names_all_of_its_columns():
    with pytest.raises(rv.DataError, match=r"fits several columns: 3 .*, 4 "):
        rv.read_rates(io.StringIO(MERGED), column="8 weeks")


@pytest.mark.parametrize("position", range(15))
def test_real_download(position):
    known = json.loads(shared("files/expected.json").read_text(encoding="utf-8"))[position]
    path, options = shared(f"files/{known['file']}"), {"where": known.get("row_filter")}
    if "ambiguous" in known["quirks"]:
        with pytest.raises(rv.DataError, match="dayfirst=False"):
            rv.read_rates(path, column=known["column"])
        options["dayfirst"] = False
    for column in (known["column_index"], known["column"]):
        rates = rv.read_rates(path, column=column, **options)
        assert len(rates) == known["n"]
        assert list(rates.index[[0, -1]].astype(str)) == [known["first_date"], known["last_date"]]
        assert rates.iloc[[0, -1]].tolist() == [known["first_value"], known["last_value"]]
        assert (rates.sum(), rates.min()) == pytest.approx((known["sum"], known["min"]), abs=1e-6)
        assert known["column"] in (None, rates.name)


def test_weekly_sample_of_brenner_harjes_and_kroner():
    path = shared("data/dtb3.csv")
    rates = rv.read_rates(path, freq="W-FRI", start="1973-02-09", end="1990-07-06")
    assert len(rates) == 909
    assert "1987-10-23" in rates.index
