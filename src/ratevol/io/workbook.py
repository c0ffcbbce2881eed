"""Spreadsheets as rows of text."""

import importlib.util
import io
import json
import os
import subprocess
import sys
import zipfile

from ratevol.core.errors import DataError
from ratevol.io import sheets, source
from ratevol.io.cells import listed, quoted
from ratevol.io.layout import CELL_LIMIT, Grid, dated_rows


def _unpacked_size(content: bytes) -> int:
    if not content.startswith(b"PK"):
        return len(content)
    with source.unpacking(), zipfile.ZipFile(io.BytesIO(content)) as archive:
        source.check_size(size := sum(member.file_size for member in archive.infolist()))
        if spoilt := archive.testzip():  # calamine may stop short of the checksum
            raise zipfile.BadZipFile(f"{spoilt} fails its checksum")
    return size


def _parse(content: bytes, size: int, wanted: list[str] | None, decimal: str) -> dict[str, Grid]:
    """calamine aborts if it cannot allocate what a file asks for, so it gets its own process."""
    if "python" in os.path.basename(sys.executable or "").lower():
        # It takes 32 bytes for each cell, even an empty one, and an xls sheet has at most 2**24.
        memory = 40 * (CELL_LIMIT if content.startswith(b"PK") else 2**24) + 50 * size
        request = [list(map(str, sys.path)), memory, [wanted, decimal, CELL_LIMIT]]
        child = subprocess.run(
            [sys.executable, "-I", "-S", sheets.__file__],
            input=json.dumps(request).encode() + b"\n" + content,
            capture_output=True,
        )
        complaint = child.stderr.decode(errors="replace") or f"exit status {child.returncode}"
        answer = complaint if child.returncode else json.loads(child.stdout)
    else:  # a frozen or embedding application has no interpreter to start
        answer = sheets.parse(content, wanted, decimal, CELL_LIMIT)
    if isinstance(answer, str):
        raise DataError(
            "the workbook is damaged or encrypted, or has stray cells far beyond the last column "
            f"or row of its table ({quoted(answer)}); save the table as CSV"
        )
    return answer


def read_sheet(content: bytes, sheet: str | int | None, decimal: str) -> Grid:
    """The rows of `sheet`, or else of the only visible sheet that holds a series."""
    if importlib.util.find_spec("python_calamine") is None:
        raise DataError("reading a workbook needs python-calamine: pip install 'ratevol[excel]'")
    size, wanted = _unpacked_size(content), None
    if sheet is not None:
        wanted = [source.pick_sheet(list(_parse(content, size, [], decimal)), sheet)]
    grids = _parse(content, size, wanted, decimal)
    counts = {name: dated_rows(grid) for name, grid in grids.items() if grid}
    names = [name for name in counts if counts[name] >= min(3, max(counts.values()))]
    if len(names) > 1:
        raise DataError(
            f"the workbook has the sheets {listed(names)}; pass one, as in sheet={names[0]!r}"
        )
    return grids[names[0]] if names else []
