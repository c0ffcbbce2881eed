"""CSV files that are written whole, and that a spreadsheet will not run."""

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
