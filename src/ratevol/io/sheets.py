"""A script that parses a workbook, so that a crash in calamine ends only a process of its own.

It imports nothing from ratevol, and so starts quickly.
"""

import contextlib
import datetime
import io
import json
import sys
from typing import Any


def _text(value: object, decimal: str) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else repr(value).replace(".", decimal)
    if isinstance(value, datetime.datetime):  # times are stored as inexact fractions of a day
        return (value + datetime.timedelta(seconds=0.5)).isoformat(" ", "seconds")
    return str(value).replace("\0", "")


def parse(content: bytes, wanted: list[str] | None, decimal: str, most_cells: int) -> Any:
    """Each worksheet's rows of text, empty unless wanted (by default, visible); or what failed."""
    import python_calamine as calamine

    grids: dict[str, list[list[str]]] = {}
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        for sheet in book.sheets_metadata:
            if sheet.typ != calamine.SheetTypeEnum.WorkSheet:
                continue
            grids[sheet.name] = []
            visible = sheet.visible == calamine.SheetVisibleEnum.Visible
            if visible if wanted is None else sheet.name in wanted:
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


if __name__ == "__main__":
    sys.path, memory, arguments = json.loads(sys.stdin.buffer.readline())
    with contextlib.suppress(ImportError, ValueError, OSError):  # not every system has such limits
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
    print(json.dumps(parse(sys.stdin.buffer.read(), *arguments)))
