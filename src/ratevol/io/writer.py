"""Tables written whole, as Parquet or as CSV that a spreadsheet will not run."""

import importlib.util
import os
from typing import Any

import pandas as pd

from ratevol.core.system.files import write_atomically

_FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r")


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
    write_atomically(path, to_csv(table, index=index).encode())


def is_parquet(path: str | os.PathLike[str]) -> bool:
    """Whether the name asks for Parquet; refuses it where that cannot be written."""
    asked = os.fspath(path).lower().endswith((".parquet", ".pq"))
    if asked and importlib.util.find_spec("pyarrow") is None:
        raise ImportError("writing Parquet needs pyarrow: pip install 'ratevol[parquet]'")
    return asked


def write_table(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    if is_parquet(path):
        write_atomically(path, table.rename(columns=str).to_parquet(engine="pyarrow", index=True))
    else:
        write_csv(table, path)
