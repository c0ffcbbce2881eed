"""Tables written whole, as Parquet or as CSV that a spreadsheet will not run."""

import csv
import importlib.util
import io
import os
from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from ratevol.core.system import memory
from ratevol.core.system.files import write_atomically

_FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r")
_CELLS = 2**16  # in a piece


def _as_text(cell: Any) -> Any:
    is_formula = isinstance(cell, str) and cell.lstrip(" \n").startswith(_FORMULA_MARKS)
    return f"'{cell}" if is_formula else cell


def to_csv(table: pd.DataFrame, *, index: bool = True, header: bool = True) -> str:
    """The table as CSV, with an apostrophe before any text that would start a formula."""
    flat = table.reset_index(allow_duplicates=True) if index else table.copy(deep=False)
    for place, dtype in enumerate(flat.dtypes):
        if dtype.kind == "O" and not isinstance(dtype, pd.PeriodDtype):
            flat.isetitem(place, flat.iloc[:, place].map(_as_text).to_numpy())
    flat.columns = pd.Index([_as_text(name) for name in flat.columns])
    return flat.to_csv(index=False, header=header, lineterminator="\n")


def write_csv(table: pd.DataFrame, path: str | os.PathLike[str], *, index: bool = True) -> None:
    """Write it a piece at a time, since its text takes several times the memory of its numbers."""
    numbered = isinstance(table.columns, pd.RangeIndex) and set(table.dtypes) == {np.dtype(float)}
    pieces = _by_cells(table) if index and numbered else _by_rows(table, index)
    write_atomically(path, (piece.encode(errors="backslashreplace") for piece in pieces))


def _by_rows(table: pd.DataFrame, index: bool) -> Iterator[str]:
    rows = max(_CELLS // max(table.shape[1], 1), 1)
    for first in range(0, max(len(table), 1), rows):
        yield to_csv(table.iloc[first : first + rows], index=index, header=not first)


def _by_cells(table: pd.DataFrame) -> Iterator[str]:
    """For simulated paths, where one row may hold millions of numbers."""
    labels = csv.reader(io.StringIO(to_csv(table.iloc[:, :0])))
    rows: Iterator[Any] = chain([table.columns], table.to_numpy())
    for (label,), row in zip(labels, rows, strict=True):
        yield '"' + label.replace('"', '""') + '"' if set(label) & set(',"\r\n') else label
        for first in range(0, len(row), _CELLS):
            text = ",".join(map(repr, row[first : first + _CELLS].tolist()))
            yield "," + text.replace("nan", "")
        yield "\n"


def is_parquet(path: str | os.PathLike[str]) -> bool:
    """Whether the name asks for Parquet; refuses it where that cannot be written."""
    asked = os.fspath(path).lower().endswith((".parquet", ".pq"))
    if asked and importlib.util.find_spec("pyarrow") is None:
        raise ImportError("writing Parquet needs pyarrow: pip install 'ratevol[parquet]'")
    return asked


def write_table(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    if is_parquet(path):
        size = 32.0 * table.size + 8e3 * table.shape[1]  # Arrow's copy, and then the file's
        memory.require(size, "this table as Parquet", "write it as CSV, which needs no copy")
        write_atomically(path, table.rename(columns=str).to_parquet(engine="pyarrow", index=True))
    else:
        write_csv(table, path)
