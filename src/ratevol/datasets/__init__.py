"""Data that ships with ratevol."""

from importlib import resources
from typing import IO

import pandas as pd

__all__ = ["tbill"]


def tbill() -> "pd.Series[float]":
    """The 3-month US Treasury bill rate in percent: monthly averages, 1954 to 2022.

    The source is the Federal Reserve's H.15 release, which is in the public domain.

    Returns
    -------
    Series
        The rate, by the first day of each month.

    Examples
    --------
    >>> import ratevol as rv
    >>> float(rv.datasets.tbill().loc["1981-05-01"])
    16.3
    """
    with _open_tbill() as file:
        return pd.read_csv(file, index_col="date", parse_dates=True)["TB3MS"]


def _open_tbill() -> IO[bytes]:
    return resources.files(__name__).joinpath("tb3ms_monthly.csv").open("rb")
