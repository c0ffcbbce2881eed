"""Reading a million rows beside pandas, how the time grows, and refusing what is past a limit."""

import contextlib
import gzip
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import ratevol as rv
from benchmarks.common import Row, peak_megabytes, race
from ratevol.io.source import SIZE_LIMIT

ROWS = 1_000_000


def _write(path: Path, header: str, *columns: list[str], sep: str = ",") -> Path:
    path.write_text("\n".join([header, *map(sep.join, zip(*columns, strict=True)), ""]))
    return path


def _against_pandas(name: str, path: Path, ours: dict, theirs: dict) -> Row:
    read = partial(rv.read_rates, path, **ours)
    peer = partial(pd.read_csv, path, parse_dates=[0], **theirs)
    rates, frame = read(), peer()
    frame = frame.set_index(frame.columns[0]).tz_localize(None)
    frame = frame.query("KIND == 'S3'") if "where" in ours else frame
    assert rates.index.equals(frame[rates.name].dropna().index)
    np.testing.assert_allclose(rates, frame[rates.name].dropna(), rtol=1e-14)
    mine, other = race(read, peer, rounds=3 if "sep" not in theirs else 1)
    detail = f"{mine:.2f} s; pandas.read_csv, told the format, {other:.2f} s"
    return Row(f"read a million rows, {name}", mine / other, "x time", at_most=3, detail=detail)


def _refuse(path: Path) -> None:
    with contextlib.suppress(rv.DataError):
        rv.read_rates(path)
        raise AssertionError("the file was not refused")


def _growth(name: str, template: str, row: str, sep: str, folder: Path) -> Row:
    """The time for ten times the rows."""
    stamps = np.datetime_as_string(np.datetime64("1990-01-01T00:00") + np.arange(ROWS // 5))
    lines = [row % (stamp, i % 500 / 100) for i, stamp in enumerate(stamps.tolist())]
    for size in (len(lines) // 10, len(lines)):
        (folder / str(size)).write_text(template % sep.join(lines[:size]))
    paths = (folder / str(len(lines) // 10), folder / str(len(lines)))
    small, large = race(*(partial(rv.read_rates, path) for path in paths), rounds=2)
    detail = f"{large:.2f} s for {len(lines):,} rows"
    return Row(f"read: time for 10 times the rows, {name}", large / small, "x", None, 13, detail)


def rows() -> Iterator[Row]:
    # First, so that the garbage collector does not charge these for the long lists below.
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        yield _growth("CSV", "date,rate\n%s", "%s,%.2f", "\n", folder)
        yield _growth("fixed width", "date               rate\n%s", "%s %6.2f", "\n", folder)
        yield _growth("JSON", '{"rows": [%s]}', '{"d": "%s", "rate": {"v": %.2f}}', ",", folder)

    walk = 5 + np.random.default_rng(0).normal(0, 0.002, ROWS).cumsum()
    times = np.datetime64("1990-01-01T00:00:00") + 600 * np.arange(ROWS)
    stamps = [text.replace("T", " ") for text in np.datetime_as_string(times).tolist()]
    quotes = ["." if i % 25 == 24 else f"{rate:.2f}" for i, rate in enumerate(walk.tolist())]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        plain = _write(folder / "plain.csv", "DATE,RATE", stamps, quotes)
        yield _against_pandas("quoted to two decimals", plain, {}, {"na_values": "."})

        path = _write(folder / "a.csv", "DATE,RATE", stamps, list(map(repr, walk.tolist())))
        yield _against_pandas("at full precision", path, {}, {})

        path = _write(folder / "a.csv", "DATE,A,B,C,D,E", stamps, *[quotes] * 5)
        yield _against_pandas("one column of five", path, {"column": "C"}, {"na_values": "."})

        path = _write(folder / "a.csv", "DATE,RATE", [s + "-05:00" for s in stamps], quotes)
        yield _against_pandas("with a time zone", path, {}, {"na_values": "."})

        # A million days would take 2,700 years, so twenty series share them.
        days = np.datetime_as_string(np.datetime64("1900-01-01") + np.arange(ROWS) // 20).tolist()
        days, kinds = [day.replace("-", "") for day in days], [f"S{i % 20}" for i in range(ROWS)]
        path = _write(folder / "a.csv", "DATE,KIND,RATE", days, kinds, quotes)
        where = {"where": {"KIND": "S3"}}
        yield _against_pandas("long, dated YYYYMMDD", path, where, {"na_values": "."})

        dotted = [f"{s[8:10]}.{s[5:7]}.{s[:4]}{s[10:]}" for s in stamps]
        commas = [quote.replace(".", ",") if quote != "." else "" for quote in quotes]
        path = _write(folder / "a.csv", "Datum;Zins", dotted, commas, sep=";")
        told = {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M:%S"}
        yield _against_pandas("day first with decimal commas", path, {}, told)

        part = _write(folder / "a.csv", "DATE,RATE", stamps[: ROWS // 4], quotes[: ROWS // 4])
        setup = "from ratevol.io.reader import read_rates"
        small, large = (peak_megabytes(setup, f"read_rates({str(p)!r})") for p in (part, plain))
        detail = f"{large:.0f} MB for a file of {plain.stat().st_size / 1e6:.0f} MB"
        yield Row("read: memory for 4 times the rows", large / small, "x", None, 4.5, detail)

        for what, text in [("nested 5 million deep", "[" * 5), ("of 20 million lists", "[]," * 20)]:
            (path := folder / "a.json").write_text("[" + text * 1_000_000)
            (seconds,) = race(partial(_refuse, path), rounds=1)
            yield Row(f"read: refuse JSON {what}", seconds, "s", at_most=3)

        member = gzip.compress(b"2020-01-01,1.25\n" * 625_000)
        (path := folder / "a.csv.gz").write_bytes(member * (4 * SIZE_LIMIT // 10**7))
        (seconds,) = race(partial(_refuse, path), rounds=1)
        yield Row("read: refuse a gzip file that unpacks to 2 GB", seconds, "s", at_most=3)
