"""Spreadsheets as rows of text."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from ratevol.core.errors import DataError
from ratevol.io import source
from ratevol.io.cells import quoted
from ratevol.io.layout import Grid, check_cells, dated_rows

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^<>]*?\br="([A-Z]{1,3})(\d{1,9})"[^<>]*(?<!/)>')

# An xls record of a number, text or truth value past the format's 256 columns, then another cell's.
_WILD_CELL = re.compile(
    rb"(?:\x03\x02\x0e\0...[^\0].{10}|(?:\x7e\x02|\xfd\0)\x0a\0...[^\0].{6}"
    rb"|\x05\x02\x08\0...[^\0].{4})"
    rb"(?=[\x01-\x08\x7e]\x02.\0|[\x06\xbd\xbe\xd7\xfd]\0.\0)",
    re.DOTALL,
)


def _check_extent(content: bytes) -> None:
    """Refuse a workbook that unpacks past the limit, or whose far corners would exhaust memory."""
    with source.unpacking(), zipfile.ZipFile(io.BytesIO(content)) as archive:
        source.check_size(sum(member.file_size for member in archive.infolist()))
        for member in archive.infolist():
            with archive.open(member) as file:
                xml = source.drain(file)
            letters, height = set(), 0
            for cell in _FILLED_CELL.finditer(xml):
                letters.add(cell[1])
                height = max(height, int(cell[2]))
            widths = (sum((c - 64) * 26**i for i, c in enumerate(name[::-1])) for name in letters)
            check_cells(height, max(widths, default=0))


@contextmanager
def _opening() -> Iterator[None]:
    try:
        yield
    except (DataError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a panic in calamine is not an Exception
        raise DataError(f"the workbook is damaged or encrypted: {quoted(error)}") from None


def _text(value: object, decimal: str) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else repr(value).replace(".", decimal)
    if isinstance(value, datetime.datetime):  # times are stored as inexact fractions of a day
        return (value + datetime.timedelta(seconds=0.5)).isoformat(" ", "seconds")
    return str(value).replace("\0", "")


def read_sheet(content: bytes, sheet: str | int | None, decimal: str | None) -> Grid:
    """The rows of `sheet`, or else of the only sheet that holds a series."""
    try:
        import python_calamine as calamine
    except ImportError:
        raise DataError(
            "reading a workbook needs python-calamine: pip install 'ratevol[excel]'"
        ) from None
    if content.startswith(b"PK"):
        _check_extent(content)
    # calamine would allocate every cell up to it. Records that cross a sector may be in pieces.
    elif any(cell.start() // 512 == cell.end() // 512 for cell in _WILD_CELL.finditer(content)):
        raise DataError("the workbook is damaged: it has a cell beyond the last column")
    with _opening():
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [s for s in book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
        names = [s.name for s in sheets if s.visible == calamine.SheetVisibleEnum.Visible]
        if sheet is not None:
            names = [sheets[source.pick_sheet([s.name for s in sheets], sheet)].name]
        grids = {}
        for name in names:
            cells = book.get_sheet_by_name(name)
            check_cells(cells.height, cells.width)
            rows = cells.to_python(skip_empty_area=False)
            if rows:
                grids[name] = [[_text(value, decimal or ".") for value in row] for row in rows]
    if len(grids) > 1:
        counts = {name: dated_rows(grid) for name, grid in grids.items()}
        names = [name for name in grids if counts[name] >= min(3, max(counts.values()))]
        if len(names) > 1:
            raise DataError(
                f"the workbook has the sheets {source.listed(names)}; pass one, as in "
                f"sheet={names[0]!r}"
            )
        return grids[names[0]]
    return next(iter(grids.values()), [])
