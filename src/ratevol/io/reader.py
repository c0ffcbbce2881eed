"""Reading interest rates from files."""

from typing import Any

import pandas as pd

from ratevol.core.errors import DataError

__all__ = ["read_panel", "read_rates"]


def read_panel(
    source: Any, *, freq: str | None = None, start: Any = None, end: Any = None, **options: Any
) -> pd.DataFrame:
    """Read every rate column of a CSV file whose first column holds ISO dates."""
    if given := [name for name, value in options.items() if value is not None]:
        raise DataError(f"{given[0]} is not supported")
    with open(source, "rb") as file:
        frame = pd.read_csv(file, index_col=0, na_values=["."], dtype={0: str})
    try:
        frame.index = pd.to_datetime(frame.index, format="ISO8601")
    except ValueError:
        raise DataError("the first column does not hold ISO dates") from None
    frame = frame.select_dtypes("number").astype(float).sort_index()
    if freq is not None:
        frame = frame.resample({"M": "ME", "Q": "QE"}.get(freq, freq)).last()
    return frame.loc[start:end].dropna(how="all")


def read_rates(source: Any, *, column: str | None = None, **options: Any) -> "pd.Series[float]":
    """Read one rate column of a CSV file whose first column holds ISO dates."""
    frame = read_panel(source, **options)
    if column is None and frame.shape[1] == 1:
        column = frame.columns[0]
    elif column is None and "Close" in frame:
        column = "Close"
    if column not in frame:
        raise DataError(f"pass column= as one of {list(frame.columns)}")
    rates = frame[column].dropna()
    rates.attrs["dropped"] = {}
    return rates
