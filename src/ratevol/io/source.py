"""From a path or a file object, unpacked within a size limit, to bytes or text."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any, TypeAlias

from ratevol.core.errors import DataError
from ratevol.io.advice import Refusal, listed, quoted
from ratevol.io.words import MONTHS, QUOTE_NAMES, TIME_NAMES, fold

Source: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str]

SIZE_LIMIT = 500_000_000

_STREAMS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_CODE_PAGES = ("cp1252", "cp932", "gb18030", "cp950", "cp949", "cp1251", "cp1250", "cp1254",
               "cp850", "mac_roman")  # fmt: skip


def check_size(size: int) -> None:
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
        check_size(size := size + len(piece))
    return pieces[0][:0].join(pieces) if pieces else b""


@contextmanager
def unpacking() -> Iterator[None]:
    try:
        yield
    except DataError:
        raise
    except (OSError, EOFError, ValueError, RuntimeError, OverflowError, zlib.error, lzma.LZMAError,
            zipfile.BadZipFile, tarfile.TarError) as error:  # fmt: skip
        raise DataError(f"the file is damaged, encrypted or fails a checksum: {error}") from None


def pick_sheet(names: list[str], sheet: str | int) -> str:
    if isinstance(sheet, str) and (alike := [n for n in names if fold(n) == fold(sheet)]):
        return sheet if sheet in alike else alike[0]
    if str(sheet).isdecimal() and int(sheet) < len(names):
        return names[int(sheet)]
    cause = f"the file has no sheet {sheet!r}; it has {listed(names)}"
    raise Refusal(cause, [{"sheet": name} for name in names])


def is_workbook(content: bytes) -> bool:
    if not content.startswith(b"PK\x03\x04"):
        return content.startswith(b"\xd0\xcf\x11\xe0")
    with unpacking(), zipfile.ZipFile(io.BytesIO(content)) as archive:
        return not {"[Content_Types].xml", "content.xml"}.isdisjoint(archive.namelist())


def is_plain_text(content: bytes) -> bool:
    return content.isascii() and b"\0" not in content


def _member(sizes: dict[str, int], sheet: str | int | None) -> tuple[str, str | int | None]:
    """The file to read in an archive, and `sheet` if it was not needed to choose that."""
    names = [name for name in sizes if not re.search(r"(^|/)(\.[^/]|__MACOSX)|/$", name)]
    if len(names) == 1 and sheet != names[0]:
        return names[0], sheet
    if sheet is None:
        remedies = [{"sheet": name} for name in sorted(names, key=lambda name: -sizes[name])]
        raise Refusal(f"the archive holds {listed(names) or 'no file'}", remedies)
    return pick_sheet(names, sheet), None


def content_of(source: Source) -> bytes | str:
    source = sys.stdin.buffer if isinstance(source, str) and source == "-" else source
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
        check_size(size := os.fstat(file.fileno()).st_size)
        return drain(file, max(size, 1 << 20))  # a pipe has no size


def unpack(content: bytes | str, sheet: str | int | None) -> tuple[bytes | str, str | int | None]:
    """The content out of any compression or archive, and `sheet` if still unused."""
    for _ in range(4):
        if isinstance(content, str) or is_workbook(content):
            return content, sheet
        packed = io.BytesIO(content)
        opener = next((o for magic, o in _STREAMS.items() if content.startswith(magic)), None)
        with unpacking():
            if opener:
                with opener(packed) as file:
                    content = drain(file)
            elif content.startswith(b"PK\x03\x04"):
                with zipfile.ZipFile(packed) as archive:
                    name, sheet = _member(
                        {m.filename: m.file_size for m in archive.filelist}, sheet
                    )
                    check_size(archive.getinfo(name).file_size)
                    content = drain(archive.open(name))
            elif content[257:263] in (b"ustar\0", b"ustar "):
                with tarfile.open(fileobj=packed) as tar:
                    name, sheet = _member({m.name: m.size for m in tar if m.isfile()}, sheet)
                    content = drain(tar.extractfile(name) or io.BytesIO())
            else:
                return content, sheet
    raise DataError("the file is an archive within archives; unpack it first")


def repacked(content: bytes) -> bytes:
    """A workbook in a plain new zip, since calamine refuses flaws that spreadsheets pass over."""
    with unpacking(), zipfile.ZipFile(io.BytesIO(content)) as old:
        check_size(sum(member.file_size for member in old.filelist))
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as new:
            for name in dict.fromkeys(old.namelist()):
                new.writestr(zipfile.ZipInfo(name), drain(old.open(name)))
    return packed.getvalue()


def _guess_encoding(content: bytes) -> str:
    head = content[:20_000]
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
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


def decode(content: bytes | str, encoding: str | None) -> str:
    """Text whose lines end in a line feed alone."""
    if isinstance(content, bytes):
        errors = "strict" if encoding else "replace"  # a spoilt date or number is refused later
        encoding = encoding or _guess_encoding(content)
        try:
            content = content.decode(encoding, errors)
        except (LookupError, ValueError):
            raise DataError(f"the file is not text in the encoding {encoding!r}") from None
    elif encoding is not None:
        raise DataError(f"encoding={encoding!r} cannot be used on a file that is open as text")
    text = content.lstrip("\ufeff").rstrip("\0\x1a")
    if re.match(r"\s*<(!doctype|html|\?xml|table|head|body)|%PDF", text[:1000], re.IGNORECASE):
        raise DataError("the file is a web page, XML or a PDF; get it as CSV, JSON or Excel")
    if "\0" in text:
        if text.count("\0") > 2 + len(text) / 1000:
            raise DataError("the file is neither text nor a workbook")
        text = text.replace("\0", "\ufffd")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text
