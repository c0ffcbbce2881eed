"""The tables in a file, whatever its format."""

import importlib.util
import io
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ratevol.core.errors import DataError
from ratevol.io import choose, layout, records, sheets, source, text
from ratevol.io.advice import Options, quoted
from ratevol.io.cells import Cells
from ratevol.io.layout import Grid
from ratevol.io.table import Table, from_grid

OPTIONS = (
    "sheet",
    "encoding",
    "sep",
    "header",
    "decimal",
    "date_format",
)  # on which tables depend


def _check_usable(kind: str, options: Options, *unusable: str) -> None:
    for name in unusable:
        if options[name] is not None:
            raise DataError(f"{name}={options[name]!r} cannot be used on {kind}")


def _require(kind: str, module: str, extra: str) -> None:
    if importlib.util.find_spec(module) is None:
        raise DataError(f"reading {kind} needs {module}: pip install 'ratevol[{extra}]'")


def _workbook(content: bytes, options: Options, hidden: bool) -> list[Table]:
    def grids(wanted: list[str] | bool) -> dict[str, Grid]:
        answer = sheets.parse(content, wanted, options["decimal"] or ".", layout.CELL_LIMIT)
        if isinstance(answer, str):
            raise DataError(
                "the workbook is damaged or encrypted, or has stray cells far beyond the last "
                f"column or row of its table ({quoted(answer)})"
            )
        return answer

    _require("a workbook", "python_calamine", "excel")
    _check_usable("a workbook", options, "encoding", "sep")
    content = source.repacked(content) if content.startswith(b"PK") else content
    sheet, header = options["sheet"], options["header"]
    wanted = hidden if sheet is None else [source.pick_sheet(list(grids([])), sheet)]
    tables, errors = [], {}
    for name, grid in grids(wanted).items():
        try:
            lines = text.only_cells(grid)
            found = text.tables(lines, header, None) if lines else from_grid(grid, header)
            tables += [replace(t, address={"sheet": name} | t.address) for t in found]
        except DataError as error:  # most often a sheet of notes
            errors[len(grid)] = error
    if not tables and not hidden:
        if sheet is None and (tables := _workbook(content, options, True)):
            return tables
        raise errors[max(errors)] if errors else DataError("the file is empty")
    return tables


def _cells(column: "pd.Series[Any]") -> Cells:
    if pd.api.types.is_datetime64_any_dtype(column):
        return pd.DatetimeIndex(column).tz_localize(None).to_numpy().astype("S")
    if column.dtype == np.float64 and not np.isinf(column).any():
        return column.to_numpy()
    codes, distinct = pd.factorize(column)  # by way of text, 5.37 in 32 bits stays 5.37
    return np.array([*(str(v).replace("\0", "") for v in distinct.array), ""], dtype=object)[codes]


def _parquet(content: bytes) -> Table:
    _require("Parquet", "pyarrow", "parquet")
    import pyarrow.parquet as pq

    try:
        about = pq.read_metadata(io.BytesIO(content))
        if not about.num_rows or not about.num_columns:
            raise DataError("the file is empty")
        layout.check_cells(about.num_rows, about.num_columns)
        source.check_size(
            sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        )
        # As a dictionary, a text that is repeated on every row is held once.
        file = pq.ParquetFile(io.BytesIO(content), read_dictionary=about.schema.names)
        frame = file.read(use_threads=False).to_pandas(use_threads=False)
        frame = frame.reset_index(
            drop=isinstance(frame.index, pd.RangeIndex), allow_duplicates=True
        )
        names = [" ".join(map(str, n)) if isinstance(n, tuple) else str(n) for n in frame.columns]
        return Table.named(names, [_cells(column) for _, column in frame.items()], {})
    except DataError:
        raise
    except Exception as error:  # pyarrow lets through whatever a spoilt schema leads to
        raise DataError(f"the Parquet file is damaged or is no table: {quoted(error)}") from None


def tables(content: bytes | str, options: Options, hidden: bool) -> list[Table]:
    """The tables in sight, or else those on hidden sheets."""
    content, sheet = source.unpack(content, options["sheet"])
    options = options | {"sheet": sheet}
    if isinstance(content, bytes) and source.is_workbook(content):
        return _workbook(content, options, hidden) if sheet is None or not hidden else []
    if hidden:
        return []
    if isinstance(content, bytes) and content.startswith(b"PAR1"):
        _check_usable("Parquet", options, "sheet", "encoding", "sep", "header")
        return [_parquet(content)]
    content = source.decode(content, options["encoding"])
    if not re.match(r'((//|```).*\n)?\s*(\{\s*["}]|\[\s*([\[\]{]|\Z))', content):
        _check_usable("a text file", options, "sheet")
        return text.tables(content, options["header"], options["sep"])
    _check_usable("JSON", options, "sep", "header")
    found = {name: t for name, t in records.tables(content).items() if choose.is_dated(t, options)}
    if not found:
        raise DataError(f"the JSON holds no dated quotes; it begins {quoted(content[:500])}")
    names = list(found) if sheet is None else [source.pick_sheet(list(found), sheet)]
    return [replace(found[name], address={"sheet": name}) for name in names]
