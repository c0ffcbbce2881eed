"""Encodings, archives, workbooks, the size limit, and damaged files."""

import bz2
import contextlib
import csv
import datetime
import gzip
import io
import json
import lzma
import random
import re
import struct
import sys
import tarfile
import warnings
import zipfile

import pytest

import ratevol as rv
from ratevol.io import source
from tests.data import shared
from tests.io.test_reader_formats import SHAPES

TEXT = "Date,bill\n2021-01-28,0.5\n2021-01-29,-0.25\n2021-02-01,1.125\n"
QUOTES = [0.5, -0.25, 1.125]
ROWS = [["Date", "bill"]] + [[datetime.date(2021, 1, 27 + i), q] for i, q in enumerate(QUOTES)]


def read(content, **options):
    return rv.read_rates(io.BytesIO(content), **options)


def zipped(files):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def tarred(content):
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w:gz") as archive:
        member = tarfile.TarInfo("./a.csv")
        member.size = len(content)
        archive.addfile(member, io.BytesIO(content))
    return packed.getvalue()


def workbook(cells=None, hidden=(), **sheets):
    pytest.importorskip("python_calamine")
    book = pytest.importorskip("openpyxl").Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    for place, value in (cells or {}).items():
        sheet[place] = value
    book.save(packed := io.BytesIO())
    return packed.getvalue()


def ods(last_row=0):
    def row(*cells, times=1):
        spelt = "".join(f"<table:table-cell {cell}</table:table-cell>" for cell in cells)
        return f'<table:table-row table:number-rows-repeated="{times}">{spelt}</table:table-row>'

    number = 'office:value-type="float" office:value="{}">'.format
    rows = row(*(f'office:value-type="string"><text:p>{name}</text:p>' for name in ROWS[0]))
    for day, quote in ROWS[1:]:
        rows += row(f'office:value-type="date" office:date-value="{day}">', number(quote))
    # LibreOffice pads a sheet to its full height and width.
    rows += row('table:number-columns-repeated="16384">', times=1_000_000)
    if last_row:
        rows += row('table:number-columns-repeated="16000">', number(1), times=last_row)
    table = f'<table:table table:name="Data">{rows}</table:table>'
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": f"<office:document-content>{table}</office:document-content>",
        }
    )


def xlsb(last_row=0):
    def record(kind, body=b""):
        return bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7]) + bytes(
            [len(body), *body]
        )

    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    def cell(j, value):
        if isinstance(value, str):
            return record(6, struct.pack("<II", j, 0) + wide(value))
        return record(5, struct.pack("<IId", j, 0, value))

    rows = {0: ROWS[0]} | {1 + i: [44223 + i, quote] for i, quote in enumerate(QUOTES)}
    cells = b"".join(
        record(0, struct.pack("<I13x", i)) + cell(0, row[0]) + cell(1, row[1])
        for i, row in rows.items()
    )
    if last_row:
        cells += record(0, struct.pack("<I13x", last_row)) + cell(16000, 1)
    extent = record(148, struct.pack("<4I", 0, 3, 0, 1))
    sheet = record(156, bytes(8) + wide("r1") + wide("Data"))
    link = '<Relationships><Relationship Id="r1" Target="worksheets/a.bin"/></Relationships>'
    return zipped(
        {
            "[Content_Types].xml": "<Types/>",
            "xl/_rels/workbook.bin.rels": link,
            "xl/workbook.bin": sheet + record(144) + record(132),
            "xl/worksheets/a.bin": extent + record(145) + cells + record(146),
        }
    )


PACKERS = [gzip.compress, bz2.compress, lzma.compress, tarred, lambda c: zipped({"a.csv": c})]


@pytest.mark.parametrize(
    ("encoding", "header"),
    [
        *((e, "Date,€ à 3 mois") for e in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        ("utf-8", "日付,€"), ("cp932", "基準日,1年"), ("gbk", "日期,利率"), ("cp949", "날짜,금리"),
        ("cp1251", "Дата,Ставка"),
    ],
)  # fmt: skip
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(encoding, header, line_end):
    rates = read(TEXT.replace("Date,bill", header).replace("\n", line_end).encode(encoding))
    assert (rates.tolist(), rates.name) == (QUOTES, header.split(",")[1])


def test_a_stray_byte_spoils_only_its_own_cell():
    content = TEXT.replace("bill", "Durée été à échéance").replace(",-", ",\u2212").encode()
    rates = read(content + b"Source: \xe9\n")
    assert (rates.tolist(), rates.name) == (QUOTES, "Durée été à échéance")


def test_an_encoding_can_be_given():
    content = TEXT.replace("bill", "Επιτόκιο").encode("cp1253")
    assert read(content).tolist() == QUOTES
    assert read(content, encoding="cp1253").name == "Επιτόκιο"
    for wrong in ("utf-8", "nonsense", "hex"):
        with pytest.raises(rv.DataError, match="encoding="):
            read(content, encoding=wrong)


def test_paths_and_open_files(tmp_path):
    (path := tmp_path / "misnamed.xls").write_text(TEXT)
    assert rv.read_rates(path).tolist() == rv.read_rates(str(path)).tolist() == QUOTES
    with path.open() as file:
        assert rv.read_rates(file).tolist() == QUOTES
        assert not file.closed
    with pytest.raises(FileNotFoundError):
        rv.read_rates(tmp_path / "absent.csv")


@pytest.mark.parametrize(
    ("given", "message"), [("https://example.invalid/a.csv", "URL"), (TEXT, "StringIO"), (3, "int")]
)
def test_other_sources_are_refused(given, message):
    with pytest.raises(rv.DataError, match=message):
        rv.read_rates(given)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"Date,bill\n", "no rows"),
        (b"<!DOCTYPE html><p>Not found, 404", "web page"),
        (b'{"observations": [1, 2]}', "JSON"),
        (bytes(range(256)) * 9, "neither text nor a workbook"),
        (gzip.compress(TEXT.encode(), mtime=0)[:-9], "damaged"),
    ],
    ids=range(6),
)
def test_what_is_not_a_table_is_named(content, message):
    with pytest.raises(rv.DataError, match=message):
        read(content)


@pytest.mark.parametrize("pack", [*PACKERS, bytes])
def test_the_size_limit_counts_unpacked_bytes(pack, monkeypatch):
    content = pack((TEXT + "\n" * 30_000).encode())
    assert read(content).tolist() == QUOTES
    monkeypatch.setattr(source, "SIZE_LIMIT", 20_000)
    with pytest.raises(rv.DataError, match="size limit"):
        read(content)


def test_a_large_file_is_refused_unread(tmp_path, monkeypatch):
    with (path := tmp_path / "large.csv").open("wb") as file:
        file.truncate(source.SIZE_LIMIT + 1)
    monkeypatch.delattr(source, "drain")
    with pytest.raises(rv.DataError, match="500 MB"):
        rv.read_rates(path)


def test_a_file_in_an_archive_is_chosen_by_sheet():
    content = zipped({"notes.txt": "words", "a.csv": TEXT, "__MACOSX/._a.csv": "x"})
    with pytest.raises(rv.DataError, match=r"'notes.txt', 'a.csv'; .*sheet="):
        read(content)
    assert read(content, sheet="a.csv").tolist() == read(content, sheet="1").tolist() == QUOTES


def test_the_sheet_with_a_series_is_found():
    notes = [["Published", datetime.date(2021, 2, 1), 1]]
    rates = read(workbook(Notes=notes, Empty=[], Data=[["Title"], [], *ROWS]))
    assert (rates.tolist(), rates.name, str(rates.index[0].date())) == (
        QUOTES,
        "bill",
        "2021-01-27",
    )


def test_several_sheets_are_listed():
    content = workbook({"B2": 9}, Old=ROWS, New=ROWS)
    with pytest.raises(rv.DataError, match=r"'Old', 'New'.*sheet='Old'"):
        read(content)
    assert [read(content, sheet=s).iloc[0] for s in ("old", "New", 0, "1")] == [0.5, 9, 0.5, 9]
    with pytest.raises(rv.DataError, match="no sheet 2"):
        read(content, sheet=2)


def test_a_hidden_sheet_is_read_only_if_no_other_has_the_series():
    other = [["Date", "repo"], *([day, 9] for day, _ in ROWS[1:])]
    for shown in ([["Chart"]], [["Rates"], ["High", 9], ["Low", 1]], []):
        assert read(workbook(hidden=["Raw"], Shown=shown, Raw=ROWS)).tolist() == QUOTES
    content = workbook(hidden=["Raw"], Raw=ROWS, Shown=other)
    assert (read(content).tolist(), read(content, column="bill").tolist()) == ([9] * 3, QUOTES)
    with pytest.raises(rv.DataError, match="also hides 'Raw'; pass sheet='Raw'"):
        read(workbook(hidden=["Raw"], Raw=ROWS, Shown=other + ROWS[1:]))


def test_a_workbook_whose_zip_headers_disagree_on_the_time():
    content = bytearray(workbook(Data=ROWS))
    for member in zipfile.ZipFile(io.BytesIO(content)).infolist():
        content[member.header_offset + 10] ^= 1
    assert read(content).tolist() == QUOTES


def test_cells_of_mixed_types():
    content = workbook({"A2": 44223, "A3": "28.01.2021", "B2": "0,5"}, Data=ROWS)
    rates = read(content, decimal=",")
    assert (rates.tolist(), list(rates.index.day)) == (QUOTES, [27, 28, 29])


def test_a_text_table_pasted_into_one_column():
    assert read(workbook(Data=[[line] for line in TEXT.splitlines()])).tolist() == QUOTES


def test_workbooks_have_the_same_limits(monkeypatch):
    with pytest.raises(rv.DataError, match="stray cells"):
        read(workbook({"XFD1000000": 1}, Data=ROWS))
    content = workbook(Data=ROWS)
    monkeypatch.setattr(source, "SIZE_LIMIT", len(content))
    with pytest.raises(rv.DataError, match="size limit"):
        read(content)


@pytest.mark.parametrize("make", [ods, xlsb])
def test_other_kinds_of_workbook(make):
    pytest.importorskip("python_calamine")
    rates = read(make())
    assert (rates.tolist(), rates.name, list(rates.index.day)) == (QUOTES, "bill", [27, 28, 29])
    with pytest.raises(rv.DataError, match="stray cells"):
        read(make(last_row=1_000_000))


def test_a_workbook_that_fails_its_checksum():
    content = bytearray(workbook(Data=ROWS))
    content[content.rindex(b"xl/worksheets/sheet1.xml") - 30] ^= 1
    with pytest.raises(rv.DataError, match="checksum"):
        read(content)


@pytest.mark.parametrize("executable", ["application", "absent/python"])
def test_workbooks_are_read_where_no_interpreter_can_be_started(executable, monkeypatch):
    content = workbook(Data=ROWS)
    monkeypatch.setattr(sys, "executable", executable)
    assert read(content).tolist() == QUOTES
    with pytest.raises(rv.DataError, match="damaged"):
        read(zipped({"content.xml": "<"}))


def test_an_old_workbook_with_a_cell_past_its_last_column():
    pytest.importorskip("python_calamine")
    content = bytearray(shared("files/fred_fedfunds_monthly.xls").read_bytes())
    content[content.index(b"\x03\x02\x0e\0") + 7] = 200
    with pytest.raises(rv.DataError, match="beyond the last column"):
        read(content)


def test_the_missing_extra_is_named(monkeypatch):
    content = workbook(Data=ROWS)
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(rv.DataError, match=r"ratevol\[excel\]"):
        read(content)


def swap_tokens(content, rng):
    """JSON with some keys or values replaced, so that it often still parses."""
    parts = re.split(rb'("[^"]*"|-?[\d.]+)', content)
    for _ in range(rng.randint(1, 3)):
        new = rng.choice([*parts[1::2], b"[]", b"{}", b"null", b"[[1]]", b'{"0": {}}', b"1e999"])
        parts[rng.randrange(1, len(parts), 2)] = new
    return b"".join(parts)


def mutate(content, rng):
    pieces = [*(bytes([c]) for c in b'\0\t\n\r "%,-./09:;E|\xff'), b"Q1", b"Jan", b"99999", b"Date"]
    pieces += [b"[", b"]", b"{", b"}", b"[]", b"{}", b"null", b'"0"', b"  "]
    content = bytearray(content)
    for _ in range(rng.randint(1, 6)):
        at, other = (rng.randrange(len(content) + 1) for _ in range(2))
        new = rng.choice([b"", rng.choice(pieces), rng.randbytes(1), content[other : other + 20]])
        content[at : at + rng.choice([0, 1, 1, 5, 30])] = new
    return bytes(content)


def resaved(rows, sep, decimal, form, encoding):
    def spelt(cell):
        if isinstance(cell, datetime.date):
            return cell.strftime(form)
        return str(cell).replace(".", decimal) if isinstance(cell, float) else cell

    width = max(map(len, rows))
    lines = [[*map(spelt, row), *[""] * (width - len(row))] for row in rows]
    csv.writer(text := io.StringIO(), delimiter=sep).writerows(lines)
    return text.getvalue().encode(encoding, "replace")


def typed(cell):
    """A cell as a spreadsheet holds it after opening a CSV file."""
    for form in ("%Y-%m-%d", "%m/%d/%Y", "%d-%b-%Y"):
        with contextlib.suppress(ValueError):
            return datetime.datetime.strptime(cell, form).date()
    return float(cell) if re.fullmatch(r"-?\d+\.\d+", cell) else cell


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("boc_valet_corra.csv", {"column": "AVG.INTWO"}),
        ("boe_sonia.csv", {}),
        ("ecb_portal_estr.csv", {}),
        ("fed_h15_cmt.csv", {"column": "1-year"}),
        ("nyfed_all_rates_long.csv", {"where": {"Rate Type": "SOFR"}}),
        ("rba_f1_daily.csv", {"column": "EOD 3-month BABs/NCDs"}),
        ("ust_par_yield_2023.csv", {"column": "3 Mo"}),
        ("yfinance_irx_multiheader.csv", {}),
        ("layouts/oecd_long_several_series.csv", {"where": {"REF_AREA": "NOR", "MEASURE": "IRLT"}}),
        ("layouts/oecd_mixed_frequency.csv", {"where": {"LOCATION": "NZL"}, "freq": "M"}),
        ("layouts/wide_where.csv", {"where": {"Country Code": "PER"}}),
    ],
)
def test_samples_saved_again_in_other_locales(name, options):
    lines = shared(f"files/{name}").read_text("utf-8-sig", "replace").splitlines()[:100]
    expected = read("\n".join(lines).encode(), **options)
    rows = [list(map(typed, row)) for row in csv.reader(lines)]
    for content in [
        resaved(rows, ";", ",", "%d.%m.%Y", "cp1252"),
        resaved(rows, ",", ",", "%d/%m/%Y", "utf-8-sig"),
        resaved(rows, "\t", ".", "%m/%d/%y", "utf-16"),
        resaved(rows, ",", ".", "%Y/%m/%d", "cp932"),
        workbook(Data=rows),
    ]:
        rates = read(content, **options)
        assert rates.index.equals(expected.index)
        assert rates.tolist() == pytest.approx(expected.tolist(), rel=1e-14)


@pytest.mark.parametrize("runs", [250, pytest.param(10_000, marks=pytest.mark.slow)])
def test_damaged_files_raise_only_data_errors(runs):
    texts = [
        TEXT,
        'Titel;x\n"Datum";"Art";"Wert"\n28.01.21;A;1,5\n28.01.21;B;.\n01.02.21;A;"1,25"\n;Quelle;\n',
        "Year,Month,a,b\n2020,Dec,1%,2\n2021,Jan,(1),2\n,Feb,3,4\n",
        "geo\t2020Q1\t2020Q2\t2020Q3\nEA\t1 p\t:\t2\n",
        "date rate\n20200101 1.5\n43833 1.6\n1578096000 1.7\n",
        "r\n1\n2\n",
        "Date        a    b\n========\n2020-01-13  1.5\n2020-01-14       2.5\n2020-01-15  1    2",
        "A\nDate,a\n2020-01-13,1\nB\n2020-01-13,2\n\nC\nDay,b,c\n2020-01-13,1,2\n2020-02,1,2\n",
        "Land,2020,2020Q1,2020M01,2020M02,2020M03\nA,1,2,3,4,5\nB,1,2,3,4,5\n",
        *(json.dumps(document) for document, _ in SHAPES.values()),
    ]
    with zipfile.ZipFile(io.BytesIO(workbook(Data=ROWS))) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    choices = {
        "column": 1, "date_column": "0,1", "where": {1: "A"}, "freq": "M", "end": "2021",
        "sep": " ", "decimal": ",", "dayfirst": True, "date_format": "%d.%m.%y", "header": 1,
        "na_values": 1, "duplicates": "mean", "encoding": "utf-16",
    }  # fmt: skip
    rng, successes = random.Random(0), 0
    for run in range(runs):
        content = rng.choice(texts[:9] if run % 3 else texts[9:]).encode()
        if run % 20 == 0:
            name = "xl/worksheets/sheet1.xml"
            content = zipped(parts | {name: mutate(parts[name], rng)})
        elif run % 3 == 0 and run % 12:
            content = swap_tokens(content, rng)
        else:
            content = mutate(rng.choice(PACKERS)(content) if run % 20 == 1 else content, rng)
        options = dict(rng.sample(sorted(choices.items()), rng.choice([0, 0, 1, 2])))
        reader = rv.read_rates if "column" in options or run % 2 else rv.read_panel
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rv.DataWarning)
            try:
                index = reader(io.BytesIO(content), **options).index
            except rv.DataError as error:
                message = str(error)
            else:
                message, successes = "", successes + 1
                assert len(index)
                assert index.is_monotonic_increasing
                assert index.is_unique
        assert "\n" not in message
    assert successes > runs / 10
