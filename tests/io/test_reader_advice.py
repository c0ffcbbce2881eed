"""Every suggestion in a message leads to one whole series."""

import contextlib
import csv
import io
import itertools
import json
import re
import warnings

import pandas as pd
import pytest

import ratevol as rv
from tests.data import shared

DAYS = [str(day.date()) for day in pd.bdate_range("2021-01-13", periods=30)]


def suggestions(message):
    """The options that a message offers, as a user would paste them."""
    offered = re.search(r"(?:pass|as in|skip it with) (\w+=.*)", message)
    ways = re.split(r" or (?=\w+=)", offered[1]) if offered else []
    return [eval(f"dict({way})") for way in ways]


def refusal(source, **options):
    with pytest.raises(rv.DataError) as caught:
        rv.read_rates(io.StringIO(source) if isinstance(source, str) else source, **options)
    return str(caught.value)


def followed(text, **options):
    ways = suggestions(refusal(text, **options))
    return [rv.read_rates(io.StringIO(text), **options | way) for way in ways]


def samples():
    """Each sample file, with the number and the sum of the quotes in its known readings."""
    known = {}
    for folder in ("files", "files/layouts"):
        for entry in json.loads(shared(f"{folder}/expected.json").read_text(encoding="utf-8")):
            known.setdefault(shared(f"{folder}/{entry['file']}"), []).append(entry)
    return known


def plain_grids(path):
    """A file's cells, without the reader."""
    if path.suffix in (".xls", ".xlsx"):
        sheets = pd.read_excel(path, None, header=None, engine="calamine", na_filter=False).values()
        return [sheet.map(str).to_numpy().tolist() for sheet in sheets]
    if path.suffix == ".parquet":
        text = pd.read_parquet(path).to_csv()
    elif path.suffix == ".json":
        *_, records = json.loads(path.read_text()).values()
        text = pd.json_normalize(records).to_csv()
    else:
        text = path.read_text(encoding="latin-1")
    lines = text.split("\n")
    return [[line.split() for line in lines] if path.suffix == ".txt" else list(csv.reader(lines))]


def whole_series(path, options):
    """The sorted numbers of each line of dated cells, down or across, that the options leave."""
    is_date = re.compile(r"\d+[-/.]\w+[-/.]\d|^\d{4}[-M](0\d|1[0-2])$").search
    wanted = set(options.get("where", {}).values())
    for grid in plain_grids(path):
        for _, block in itertools.groupby(grid, any):
            block = list(block)
            for rows in (block, itertools.zip_longest(*block[:20], fillvalue="")):
                rows = [row for row in rows if wanted <= set(row) and any(map(is_date, row[:12]))]
                for cells in itertools.zip_longest(*rows, fillvalue=""):
                    yield sorted(float(c) for c in cells if re.fullmatch(r"-?\d*\.?\d+", c))


@pytest.mark.parametrize("position", range(29))
def test_advice_on_the_sample_files(position):
    pytest.importorskip("python_calamine")
    pytest.importorskip("pyarrow")
    path, known = list(samples().items())[position]
    try:
        readings = [rv.read_rates(path)]
    except rv.DataError as error:
        ways = suggestions(message := str(error))
        assert ways
        readings = [rv.read_rates(path, **way) for way in ways]
        for way, rates in zip(ways, readings, strict=True):
            assert "duplicates" not in way
            assert sorted(rates) in whole_series(path, way)
        # The series that is known to be wanted is one of those that the message lists.
        others = [{"column": int(j)} for j in re.findall(r"[:,] (\d+) '", message)]
        if keys := list(ways[0].get("where", ())):
            held = re.search(r" holds (.*?)(; pass|, so pass)", message)[1].split(", ")
            names = [re.findall("'(.*?)'", series) for series in held]
            others = [{"where": dict(zip(keys, row, strict=True))} for row in names]
        for other in others:
            with contextlib.suppress(
                rv.DataError
            ):  # the dates of an auction's issue are listed too
                readings.append(rv.read_rates(path, **ways[-1] | other))
    found = [(len(rates), round(rates.sum(), 4)) for rates in readings]
    assert (known[0]["n"], round(known[0]["sum"], 4)) in found


def test_the_known_readings_of_the_layouts():
    pytest.importorskip("python_calamine")
    pytest.importorskip("pyarrow")
    for path, entries in samples().items():
        for known in (entry for entry in entries if "options" in entry):
            rates = rv.read_rates(path, **known["options"])
            ends = [str(date)[: len(known["first"])] for date in rates.index[[0, -1]]]
            assert (len(rates), ends) == (known["n"], [known["first"], known["last"]]), path
            assert rates.sum() == pytest.approx(known["sum"], abs=1e-6)


LONG = "AREA,Area,TERM,Term,Date,Value,Status\n" + "".join(
    f"{area[:2].upper()},{area},{term[0].upper()},{term},{day},{2 * a + t},{'AE'[i % 7 == a + t]}\n"
    for i, day in enumerate(DAYS)
    for a, area in enumerate(["Norway", "Sweden"])
    for t, term in enumerate(["Short", "Long"])
)


def test_series_are_told_apart_by_the_fewest_columns_and_in_words():
    assert "'Norway' / 'Long', 'Sweden' / 'Short'" in refusal(LONG)
    assert suggestions(refusal(LONG)) == [{"where": {"Area": "Norway", "Term": "Short"}}]
    for where in [{"AREA": "SW"}, {"AREA": "DK"}]:
        (rates,) = followed(LONG, where=where)
        assert rates.tolist() == [2 * (where["AREA"] == "SW")] * 30


@pytest.mark.parametrize("rule", ["first", "last", "mean"])
def test_a_rule_that_splices_series_gets_a_warning(rule):
    with pytest.warns(rv.DataWarning, match="of 4 series.*where="):
        rv.read_rates(io.StringIO(LONG), duplicates=rule)


def test_tenors_that_are_numbers_tell_series_apart():
    text = "Date,Months,Rate\n" + "".join(f"{d},{m},{m / 4}\n" for d in DAYS for m in (1, 3))
    assert [rates.tolist() for rates in followed(text)] == [[0.25] * 30]


def test_another_rate_does_not_tell_a_repeated_date_apart():
    text = "Date,a,b\n" + "".join(f"{d},1,{i // 15}\n" for i, d in enumerate(DAYS))
    assert suggestions(refusal(text + f"{DAYS[0]},2,1\n", column="a")) == [{"duplicates": "last"}]


def test_series_without_labels_are_not_spliced():
    text = "Date,Rate\n" + "".join(f"{day},{rate}\n" for rate in (1, 2) for day in DAYS)
    assert refusal(text) == "the date 2021-01-13 is repeated"


def test_a_name_on_the_first_row_alone_does_not_pick_a_series():
    rows = (
        f"{name * (day == DAYS[0])},{day},{len(name)}\n"
        for name in ("Peru", "Chile")
        for day in DAYS
    )
    assert not suggestions(refusal("Country,Date,Rate\n" + "".join(rows)))


def test_the_column_that_was_asked_for_gets_its_own_dates():
    text = "Date,a,Date,b\n" + "".join(f"{DAYS[i]},1,{DAYS[i + 9]},2\n" for i in range(9))
    assert suggestions(refusal(text, column="b")) == [{"date_column": "Date [2]"}]


def test_vintages_are_one_series():
    rows = (f"2022-0{v}-01,{day},{v}\n" for day in DAYS for v in (1, 2))
    (rates,) = followed("realtime_start,date,value\n" + "".join(rows))
    assert rates.tolist() == [2] * 30


def test_headings_tell_series_apart():
    rows = {rate: "".join(f"{day},{rate}\n" for day in DAYS) for rate in (1, 2)}
    text = f"Norway\nDate,Rate\n{rows[1]}\nSweden\nDate,Rate\n{rows[2]}"
    assert "'Norway', 'Sweden'" in refusal(text)
    assert followed(text)[0].tolist() == [1] * 30
    assert rv.read_rates(io.StringIO(text), where={"section": "Sweden"}).tolist() == [2] * 30


def test_a_column_without_quotes_is_not_suggested():
    text = "Date,Rate a,Rate b\n" + "".join(f"{day},.,2\n" for day in DAYS)
    for column in ["Rate", "Rate a", "c", 0]:
        assert suggestions(refusal(text, column=column)) == [{"column": "Rate b"}]


def test_both_sides_of_a_later_question_are_offered():
    months = [rates.index[0].month for rates in followed("Date,a,b\n01/02/2021,1,2\n")]
    assert months == [2, 1]


@pytest.mark.parametrize("option", [{"dayfirst": False}, {"decimal": "."}, {"sep": ","}], ids=str)
def test_a_wrong_option_is_not_cured_by_skipping_rows(option):
    message = refusal("Date;a\n11/01/2021;1\n12/01/2021;2\n13/01/2021;2,5\n", **option)
    assert message.endswith(f"can be read without {next(iter(option))}=")


@pytest.mark.parametrize("cells", [["Holiday", "Closed"], ["-999", "Closed"], ["1.2.3", "4..5"]])
def test_one_suggestion_covers_every_odd_cell(cells):
    text = "Date,a\n" + "".join(f"{d},{c}\n" for d, c in zip(DAYS, [1, *cells, 2], strict=False))
    options = {}
    for _ in cells:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            try:
                rv.read_rates(io.StringIO(text), **options)
            except (rv.DataError, rv.DataWarning) as complaint:
                (options,) = suggestions(str(complaint))
    assert rv.read_rates(io.StringIO(text), **options).tolist() == [1, 2]


def test_a_strange_separator_is_suggested():
    assert followed("Date~a\n2021-01-28~1\n2021-01-29~2\n")[0].tolist() == [1, 2]
