"""Tables and numbers as JSON can hold them."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ratevol.core.data import dates


def labelled(table: pd.DataFrame) -> pd.DataFrame:
    """With dates always under the heading "date", whatever the file called them."""
    return table.rename_axis("date") if dates.is_dated(table.index) else table


def plain(value: Any) -> Any:
    """A frame is a list of rows, and what is not finite is None."""
    if isinstance(value, pd.DataFrame):
        value = labelled(value).reset_index().to_dict("records")
    if isinstance(value, Mapping | pd.Series):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, pd.Timestamp | pd.Period):
        return dates.show(value)
    return value if value is None or isinstance(value, int | str) else repr(value)
