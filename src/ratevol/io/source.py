"""From a path or a file object, unpacked within a size limit, to text or a sheet's rows."""

import bz2
import codecs
import gzip
import importlib.util
import io
import json
import lzma
import os
import re
import subprocess
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any, TypeAlias

from ratevol.core.errors import DataError
from ratevol.io import sheets
from ratevol.io.cells import listed, quoted
from ratevol.io.layout import CELL_LIMIT, Grid, dated_rows
from ratevol.io.words import MONTHS, QUOTE_NAMES, TIME_NAMES, fold

Source: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str]

SIZE_LIMIT = 500_000_000

_STREAMS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ("cp1252", "cp932", "gb18030", "cp950", "cp949", "cp1251", "cp1250", "cp1254",
               "cp850", "mac_roman")  # fmt: skip
_OTHER_FORMATS = {
    r"\s*<(!doctype|html|\?xml|table|head|body)": "a web page or XML",
    r'\s*(\{\s*"|\[\s*[\[{])': "JSON",
    r"%PDF": "a PDF",
    r"PAR1": "Parquet",
}


def _check_size(size: int) -> None:
    if size > SIZE_LIMIT:
        raise DataError(
            f"the file is too large: the size limit is {SIZE_LIMIT / 1e6:g} MB after "
            "decompression; split it, or keep only the columns that you need"
        )


def drain(file: IO[Any], step: int = 1 << 20) -> Any:
    """All that is left in `file`, as the bytes or text that it gives."""
    pieces, size = [], 0
    while piece := file.read(step):
        pieces.append(piece)
        _check_size(size := size + len(piece))
    return pieces[0][:0].join(pieces) if pieces else b""


@contextmanager
def _unpacking() -> Iterator[None]:
    try:
        yield
    except DataError:
        raise
    except (OSError, EOFError, ValueError, RuntimeError, OverflowError, zlib.error, lzma.LZMAError,
            zipfile.BadZipFile, tarfile.TarError) as error:  # fmt: skip
        raise DataError(f"the file is damaged or encrypted: {quoted(error)}") from None


def _pick_sheet(names: list[str], sheet: str | int) -> str:
    if isinstance(sheet, str) and (alike := [n for n in names if fold(n) == fold(sheet)]):
        return sheet if sheet in alike else alike[0]
    if str(sheet).isdecimal() and int(sheet) < len(names):
        return names[int(sheet)]
    raise DataError(f"sheet={sheet!r} is not in the file, which has {listed(names)}")


def _is_workbook(content: bytes) -> bool:
    if not content.startswith(b"PK\x03\x04"):
        return content.startswith(b"\xd0\xcf\x11\xe0")
    with _unpacking(), zipfile.ZipFile(io.BytesIO(content)) as archive:
        return not {"[Content_Types].xml", "content.xml"}.isdisjoint(archive.namelist())


def _member(names: list[str], sheet: str | int | None) -> tuple[str, str | int | None]:
    """The file to read in an archive, and `sheet` if it was not needed to choose that."""
    names = [name for name in names if not re.search(r"(^|/)(\.[^/]|__MACOSX)|/$", name)]
    if not names:
        raise DataError("the archive is empty")
    if len(names) == 1 and sheet != names[0]:
        return names[0], sheet
    if sheet is None:
        raise DataError(f"the archive holds {listed(names)}; pass one, as in sheet={names[0]!r}")
    return _pick_sheet(names, sheet), None


def _content(source: Source) -> bytes | str:
    if hasattr(source, "read"):
        try:
            return drain(source)  # type: ignore[arg-type]
        except (UnicodeError, EOFError, zlib.error, lzma.LZMAError) as error:
            raise DataError(f"the file object failed ({quoted(error)}); pass its path") from None
    if not isinstance(source, str | os.PathLike):
        raise DataError(f"source must be a path or a file object, not {type(source).__name__}")
    path = os.fsdecode(source)
    if re.match(r"[A-Za-z][\w+]+://", path):
        raise DataError(f"{quoted(path)} is a URL, and nothing is fetched; download the file first")
    if "\n" in path or "\0" in path:
        raise DataError("source must be a path or a file object; wrap text in io.StringIO")
    with open(os.path.expanduser(path), "rb") as file:
        _check_size(size := os.fstat(file.fileno()).st_size)
        return drain(file, max(size, 1 << 20))  # a pipe has no size


def _load(source: Source, sheet: str | int | None) -> tuple[bytes | str, str | int | None]:
    """The content of `source` out of any compression or archive, and `sheet` if still unused."""
    content = _content(source)
    for _ in range(4):
        if isinstance(content, str) or _is_workbook(content):
            return content, sheet
        packed = io.BytesIO(content)
        opener = next((o for magic, o in _STREAMS.items() if content.startswith(magic)), None)
        with _unpacking():
            if opener:
                with opener(packed) as file:
                    content = drain(file)
            elif content.startswith(b"PK\x03\x04"):
                with zipfile.ZipFile(packed) as archive:
                    name, sheet = _member(archive.namelist(), sheet)
                    _check_size(archive.getinfo(name).file_size)
                    with archive.open(name) as file:
                        content = drain(file)
            elif content[257:263] in (b"ustar\0", b"ustar "):
                with tarfile.open(fileobj=packed) as tar:
                    name, sheet = _member([m.name for m in tar if m.isfile()], sheet)
                    content = drain(tar.extractfile(name) or io.BytesIO())
            else:
                return content, sheet
    raise DataError("the file is an archive within archives; unpack it first")


def _unpacked_size(content: bytes) -> int:
    if not content.startswith(b"PK"):
        return len(content)
    with _unpacking(), zipfile.ZipFile(io.BytesIO(content)) as archive:
        _check_size(size := sum(member.file_size for member in archive.infolist()))
        if spoilt := archive.testzip():  # calamine may stop short of the checksum
            raise zipfile.BadZipFile(f"{spoilt} fails its checksum")
    return size


def _parse_workbook(
    content: bytes, size: int, wanted: list[str] | None, decimal: str
) -> dict[str, Grid]:
    """calamine aborts if it cannot allocate what a file asks for, so it gets its own process."""
    # It takes 32 bytes for each cell, even an empty one, and an xls sheet has at most 2**24.
    memory = 40 * (CELL_LIMIT if content.startswith(b"PK") else 2**24) + 50 * size
    request = json.dumps([list(map(str, sys.path)), memory, [wanted, decimal, CELL_LIMIT]])
    child = None
    if "python" in os.path.basename(sys.executable or "").lower():  # not a frozen application
        with suppress(OSError):
            command, given = [sys.executable, "-PS", sheets.__file__], f"{request}\n".encode()
            child = subprocess.run(command, input=given + content, capture_output=True)
    if child is None or child.returncode == 1:  # Python could not be started, or could not import
        answer = sheets.parse(content, wanted, decimal, CELL_LIMIT)
    elif child.returncode:
        answer = child.stderr.decode(errors="replace") or f"exit status {child.returncode}"
    else:
        answer = json.loads(child.stdout)
    if isinstance(answer, str):
        raise DataError(
            "the workbook is damaged or encrypted, or has stray cells far beyond the last column "
            f"or row of its table ({quoted(answer)}); save the table as CSV"
        )
    return answer


def _read_sheet(content: bytes, sheet: str | int | None, decimal: str) -> Grid:
    """The rows of `sheet`, or else of the only visible sheet that holds a series."""
    if importlib.util.find_spec("python_calamine") is None:
        raise DataError("reading a workbook needs python-calamine: pip install 'ratevol[excel]'")
    size, wanted = _unpacked_size(content), None
    if sheet is not None:
        wanted = [_pick_sheet(list(_parse_workbook(content, size, [], decimal)), sheet)]
    grids = _parse_workbook(content, size, wanted, decimal)
    counts = {name: dated_rows(grid) for name, grid in grids.items() if grid}
    names = [name for name in counts if counts[name] >= min(3, max(counts.values()))]
    if len(names) > 1:
        raise DataError(
            f"the workbook has the sheets {listed(names)}; pass one, as in sheet={names[0]!r}"
        )
    return grids[names[0]] if names else []


def _guess_encoding(content: bytes) -> str:
    head = content[:20_000]
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 5:
        return "utf-16-be" if even > odd else "utf-16-le"
    if content.isascii() or head.startswith(codecs.BOM_UTF8) or _decodes(content, "utf-8"):
        return "utf-8"
    foreign = re.findall(r"[^\0-\x7f]", head.decode(errors="replace"))
    if foreign.count("\ufffd") < len(foreign) / 4:  # a stray byte in what is otherwise UTF-8
        return "utf-8"

    def familiar(encoding: str) -> int:
        words = set(re.findall(r"[^\W\d_]+", head.decode(encoding, "replace")))
        known = (MONTHS, TIME_NAMES, QUOTE_NAMES)
        return sum(fold(w) in group for w in words if not w.isascii() for group in known)

    # Code pages agree on digits, so a wrong guess can only misspell a name.
    ranked = sorted(_CODE_PAGES, key=familiar, reverse=True)
    likely = [page for page in ranked if page == "cp1252" or familiar(page)]
    return next((page for page in likely if _decodes(content, page)), "latin-1")


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeError:
        return False
    return True


def _decode(content: bytes | str, encoding: str | None) -> str:
    """Text whose lines end in a line feed alone."""
    if isinstance(content, bytes):
        errors = "strict" if encoding else "replace"  # a spoilt date or number is refused later
        encoding = encoding or _guess_encoding(content)
        try:
            content = content.decode(encoding, errors)
        except LookupError:
            raise DataError(f"encoding={encoding!r} is not a known text encoding") from None
        except ValueError:
            raise DataError(
                f"the file is not {encoding} text; pass its own, as in encoding='cp1252'"
            ) from None
    elif encoding is not None:
        raise DataError(f"encoding={encoding!r} cannot be used on a file that is open as text")
    text = content.lstrip("\ufeff").rstrip("\0\x1a")
    for pattern, kind in _OTHER_FORMATS.items():
        if re.match(pattern, text[:1000], re.IGNORECASE):
            raise DataError(f"the file is {kind}, not a table; get it as CSV or Excel")
    if "\0" in text:
        if text.count("\0") > 2 + len(text) / 1000:
            raise DataError("the file is neither text nor a workbook; or else, check encoding=")
        text = text.replace("\0", "\ufffd")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def read(
    source: Source, sheet: str | int | None, encoding: str | None, decimal: str | None
) -> str | Grid:
    """A text file's text, or the rows of a workbook's sheet."""
    content, sheet = _load(source, sheet)
    if isinstance(content, bytes) and _is_workbook(content):
        if encoding is not None:
            raise DataError(f"encoding={encoding!r} cannot be used on a workbook")
        return _read_sheet(content, sheet, decimal or ".")
    if sheet is not None:
        raise DataError(f"sheet={sheet!r} cannot be used: the file is not a workbook")
    return _decode(content, encoding)
