"""The rows of a workbook's sheets, by calamine.

It aborts if it cannot allocate what a file asks for, so this module runs as a script in a process
of its own. It imports nothing from ratevol, and so starts quickly.
"""

import contextlib
import datetime
import io
import json
import os
import subprocess
import sys
from typing import Any


def _text(value: object, decimal: str) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else repr(value).replace(".", decimal)
    if isinstance(value, datetime.datetime):  # times are stored as inexact fractions of a day
        return (value + datetime.timedelta(seconds=0.5)).isoformat(" ", "seconds")
    return str(value).replace("\0", "")


def _parse(content: bytes, wanted: list[str] | bool, decimal: str, most_cells: int) -> Any:
    import python_calamine as calamine

    grids: dict[str, list[list[str]]] = {}
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        for sheet in book.sheets_metadata:
            if sheet.typ != calamine.SheetTypeEnum.WorkSheet:
                continue
            grids[sheet.name] = []
            hidden = sheet.visible != calamine.SheetVisibleEnum.Visible
            if sheet.name in wanted if isinstance(wanted, list) else hidden == wanted:
                cells = book.get_sheet_by_name(sheet.name)
                if cells.height * cells.width > most_cells:
                    return f"{cells.height:,} rows by {cells.width:,} columns are too many"
                if cells.width > 256 and not content.startswith(b"PK"):  # no xls file has more
                    return "more than 256 columns"
                rows = cells.to_python(skip_empty_area=False)
                grids[sheet.name] = [[_text(value, decimal) for value in row] for row in rows]
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in calamine is not an Exception
        return str(error) or type(error).__name__
    return grids


def parse(content: bytes, wanted: list[str] | bool, decimal: str, most_cells: int) -> Any:
    """Each worksheet's rows of text, empty unless wanted by name or as hidden; or what failed."""
    # It takes 32 bytes for each cell, even an empty one, and an xls sheet has at most 2**24.
    memory = 40 * (most_cells if content.startswith(b"PK") else 2**24) + 50 * len(content)
    request = json.dumps([list(map(str, sys.path)), memory, [wanted, decimal, most_cells]])
    if "python" in os.path.basename(sys.executable or "").lower():  # not a frozen application
        with contextlib.suppress(OSError):
            command, given = [sys.executable, "-PS", __file__], f"{request}\n".encode() + content
            child = subprocess.run(command, input=given, capture_output=True)
            if not child.returncode:
                return json.loads(child.stdout)
            if child.returncode != 1:  # which says that Python could not import calamine
                return child.stderr.decode(errors="replace") or f"exit status {child.returncode}"
    return _parse(content, wanted, decimal, most_cells)


if __name__ == "__main__":
    sys.path, memory, arguments = json.loads(sys.stdin.buffer.readline())
    with contextlib.suppress(ImportError, ValueError, OSError):  # not every system has such limits
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
    print(json.dumps(_parse(sys.stdin.buffer.read(), *arguments)))
