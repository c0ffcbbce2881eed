"""JSON, Parquet and standard input."""

import io
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ratevol as rv
from ratevol.io import layout, source

DAYS = ["2021-01-28", "2021-01-29", "2021-02-01"]
QUOTES = [0.125, -0.5, 1.75]
PAIRS = list(zip(DAYS, QUOTES, strict=True))
FRAME = pd.DataFrame({"a": [9.0] * 3, "b": QUOTES}, pd.to_datetime(DAYS).rename("date"))

AREA = {
    "id": "REF_AREA",
    "name": "Reference area",
    "values": [{"id": "SE", "name": "Sweden"}, {"id": "NO", "name": "Norway"}],
}
TIME = {"id": "TIME_PERIOD", "name": "Time", "values": [{"id": d, "name": d} for d in DAYS[::-1]]}
FREQ = {"id": "FREQ", "name": "Frequency", "values": [{"id": "B", "name": "Daily"}]}
BY_TIME = {str(2 - i): [quote, 0, None] for i, quote in enumerate(QUOTES)}
SERIES = {"0:0": {"observations": {"0": [9], "1": [None]}}, "0:1": {"observations": BY_TIME}}
NORWAY = {"where": {"Reference area": "Norway"}}

SHAPES = {
    "records": ([{"data": d, "valor": str(v)} for d, v in PAIRS], {}),
    "records beside numbers and dates": (
        {
            "count": 3,
            "start": DAYS[0],
            "rows": [{"realtime_start": "2022-01-01", "date": d, "value": v} for d, v in PAIRS],
        },
        {},
    ),
    "names in camel case": (
        {"r": [{"effectiveDate": d, "percentRate": v, "percentPercentile1": 9} for d, v in PAIRS]},
        {},
    ),
    "values in objects, with labels elsewhere": (
        {
            "detail": {"V1": {"label": "Target"}, "V2": {"label": "Repo", "dimension": {"k": "d"}}},
            "rows": [{"d": "2021-01-27", "V1": {"v": "9"}, "V2": {}}]
            + [{"d": d, "V2": {"v": str(v)}} for d, v in PAIRS],
        },
        {"column": "repo"},
    ),
    "a page and its records": (
        [
            {"page": 1, "total": 3, "lastupdated": "2022-01-01"},
            [{"country": {"id": "NO", "value": "Norway"}, "date": d, "value": v} for d, v in PAIRS],
        ],
        {},
    ),
    "series that hold their records": (
        {
            "series": [
                {
                    "title": title,
                    "rows": [{"date": d, "x": v + add, "notes": [{}]} for d, v in PAIRS],
                }
                for title, add in [("Bills", 9), ("Repo", 0)]
            ]
        },
        {"where": {"title": "Repo"}},
    ),
    "dates that hold their records": (
        [
            {"date": d, "rates": [{"term": "1M", "mid": 9}, {"term": "3M", "mid": v}]}
            for d, v in PAIRS
        ],
        {"where": {"term": "3M"}},
    ),
    "a list for each series": (
        {
            "A": [{"date": d, "rate": 9} for d in DAYS],
            "B": [{"date": d, "rate": v} for d, v in PAIRS],
        },
        {"sheet": "B"},
    ),
    "pairs": (PAIRS, {}),
    "rows and names": (
        {"set": {"names": ["Date", "a", "b"], "data": [[d, 9, v] for d, v in PAIRS]}},
        {"column": "b"},
    ),
    "columns": ({"docs": [{"name": "Repo", "period": DAYS, "value": QUOTES}]}, {}),
    "keyed by date": (dict(PAIRS), {}),
    "SDMX 1": (
        {
            "dataSets": [{"series": SERIES}],
            "structure": {"dimensions": {"series": [FREQ, AREA], "observation": [TIME]}},
        },
        NORWAY,
    ),
    "SDMX 2, flat": (
        {
            "meta": {"prepared": "2022-01-01"},
            "data": {
                "dataSets": [{"observations": {f"1:{at}": v for at, v in BY_TIME.items()}}],
                "structures": [{"dimensions": {"dataSet": [FREQ], "observation": [AREA, TIME]}}],
            },
        },
        {"where": {"FREQ": "B"}},
    ),
    "JSON-stat": (
        {
            "id": ["geo", "time"],
            "value": {"0": 9, "3": 0.125, "4": -0.5, "5": 1.75},
            "dimension": {
                "geo": {
                    "label": "Reference area",
                    "category": {"index": {"NO": 1, "SE": 0}, "label": {"NO": "Norway"}},
                },
                "time": {"category": {"index": DAYS}},
            },
        },
        NORWAY,
    ),
}


def read(content, **options):
    content = content if isinstance(content, str | bytes) else json.dumps(content)
    return rv.read_rates(
        (io.StringIO if isinstance(content, str) else io.BytesIO)(content), **options
    )


def is_right(rates):
    return rates.tolist() == QUOTES and rates.index.equals(pd.to_datetime(DAYS))


@pytest.mark.parametrize("shape", SHAPES)
def test_json_shape(shape):
    document, options = SHAPES[shape]
    assert is_right(read(document, **options))
    assert is_right(read(json.dumps(document, indent=1).encode("utf-16"), **options))


@pytest.mark.parametrize("orient", ["columns", "index", "split", "table", "records", "lines"])
def test_json_that_pandas_writes(orient):
    frame = FRAME.reset_index() if orient in ("records", "lines") else FRAME
    text = frame.to_json(
        orient=orient.replace("lines", "records"), lines=orient == "lines", date_format="iso"
    )
    assert is_right(read(text, column="b"))
    assert list(rv.read_panel(io.StringIO(text))) == ["a", "b"]


@pytest.mark.parametrize(
    ("shape", "message"),
    [
        ("SDMX 1", "'Reference area' holds 'Sweden', 'Norway'"),
        ("values in objects, with labels elsewhere", r"'V1' \('Target'\), 2 'V2' \('Repo'\)"),
        ("series that hold their records", "'Bills', 'Repo'"),
        ("a list for each series", "'A', 'B'; pass sheet='A'"),
    ],
)
def test_series_in_json_are_listed_by_name(shape, message):
    with pytest.raises(rv.DataError, match=message):
        read(SHAPES[shape][0])


def test_one_record_is_a_series():
    document = {"count": 1, "end": DAYS[2], "rows": [{"date": DAYS[0], "value": "1.5"}]}
    assert read(document).to_dict() == {pd.Timestamp(DAYS[0]): 1.5}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"code": 400, "time": "2021-01-28", "message": "Bad key"}', "no dated quotes.*Bad key"),
        ('{"count": 0, "start": "2021-01-28", "observations": []}', "no dated quotes"),
        ('[{"date": "2021-01-28", "value": 1}, {"da', "damaged or incomplete.*line 1"),
        ('{"dataSets": [{"series": {}}]}', "damaged or incomplete"),
        ("[" * 40 + "]" * 40, "nested"),
    ],
)
def test_json_without_a_series_is_refused(text, message):
    with pytest.raises(rv.DataError, match=message):
        read(text)


LEAVES = st.sampled_from([*DAYS, "2021", "x", "", "\0", "\ud800", 1, 1.5, 1e300, None, True])
KEYS = st.sampled_from([*DAYS, "0", "v", "date", "value", "index", "data", "dataSets", "dimension"])


@settings(max_examples=60)
@given(
    st.recursive(LEAVES, lambda c: st.lists(c, max_size=3) | st.dictionaries(KEYS, c, max_size=3))
)
@pytest.mark.filterwarnings("ignore::ratevol.DataWarning")
def test_any_json_gives_quotes_or_a_data_error(document):
    try:
        rates = read({"top": document})
    except rv.DataError:
        return
    assert np.isfinite(rates).all()
    assert isinstance(rates.index, pd.DatetimeIndex)


CAPPED = """
import io, resource, ratevol as rv
rv.read_rates(io.StringIO('[["2021-01-28", 1]]'))
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 400_000_000,) * 2)
for make in [
    lambda: "[" * 5_000_000,
    lambda: '{"a":' * 1_000_000,
    lambda: "[" + "[]," * 20_000_000,
    lambda: "[" + ",".join(f'{{"d": "2021-01-28", "{i}x": 1}}' for i in range(20_000)) + "]",
    lambda: "Date,a\\n" + "2021-01-28,1\\n" * 20_000 + "2021-01-29" + ",1" * 20_000,
]:
    try:
        rv.read_rates(io.BytesIO(make().encode()))
    except rv.DataError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory as Linux does")
def test_deep_and_oversized_input_is_refused_under_a_memory_cap():
    done = subprocess.run(
        [sys.executable, "-c", CAPPED], capture_output=True, text=True, check=True
    )
    lines = done.stdout.splitlines()
    assert ["nested" in line for line in lines] == [True, True, False, False, False]
    assert all("too large" in line for line in lines[2:])


def parquet(frame):
    pytest.importorskip("pyarrow")
    return frame.to_parquet()


@pytest.mark.parametrize(
    "change",
    [
        lambda frame: frame,
        lambda frame: frame.rename_axis(None),
        lambda frame: frame.reset_index(),
        lambda frame: frame.reset_index().set_axis([5, 3, 8]),
        lambda frame: frame.tz_localize("Asia/Tokyo"),
        lambda frame: frame.set_axis(frame.index.date),
        lambda frame: frame.set_axis(frame.index.as_unit("ns")),
        lambda frame: frame.set_axis(frame.index.strftime("%Y%m%d").astype(int).rename("date")),
        lambda frame: frame.to_period("D"),
        lambda frame: frame.astype(str),
        lambda frame: frame.astype("Float64").reindex([*frame.index, pd.Timestamp("2022")]),
        lambda frame: pd.concat({"Close": frame}, axis=1),
    ],
    ids=range(12),
)
def test_parquet(change):
    assert is_right(read(parquet(change(FRAME)), column="b"))


def test_parquet_keeps_every_digit():
    exact = FRAME[["b"]] / 7
    assert read(parquet(exact)).tolist() == exact["b"].tolist()
    assert read(parquet((exact * 0 + 5.37).astype("float32"))).tolist() == [5.37] * 3


def test_a_long_table_in_parquet():
    long = FRAME.reset_index().melt("date", var_name="tenor").astype({"tenor": "category"})
    assert is_right(read(parquet(long), where={"tenor": "b"}))


def test_parquet_that_cannot_be_read(monkeypatch):
    content = parquet(FRAME)
    with pytest.raises(rv.DataError, match="damaged"):
        read(content[:-20])
    with pytest.raises(rv.DataError, match="empty"):
        read(parquet(FRAME[:0]))
    with pytest.raises(rv.DataError, match="sep=';' cannot be used on Parquet"):
        read(content, sep=";")
    packed = parquet(pd.DataFrame({"a": [f"{i:01000}" for i in range(200)]}))
    monkeypatch.setattr(source, "SIZE_LIMIT", 2 * len(packed))
    with pytest.raises(rv.DataError, match="size limit"):
        read(packed)
    monkeypatch.setattr(layout, "CELL_LIMIT", 8)
    with pytest.raises(rv.DataError, match="too large"):
        read(content)
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(rv.DataError, match=r"ratevol\[parquet\]"):
        read(content)


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(json.dumps(PAIRS).encode())))
    assert is_right(rv.read_rates("-"))
