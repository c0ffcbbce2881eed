"""What every bond price needs: the unit of the rates, maturities, and the table of yields."""

from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from ratevol._kernels.types import Array
from ratevol.core import checks

Unit: TypeAlias = Literal["percent", "decimal", "bp"]

_SIZES = {"percent": 1e-2, "decimal": 1.0, "bp": 1e-4}


def size_of(unit: Unit) -> float:
    """One such unit as a decimal."""
    return _SIZES[checks.choice("unit", unit, _SIZES)]


def maturities(given: Any, **limits: float) -> Array:
    """One or several, in years."""
    listed = np.atleast_1d(given).tolist()
    if not listed:
        raise ValueError("maturities is empty")
    return np.array([checks.number("a maturity", item, above=0, **limits) for item in listed])


def curve(years: Array, log_prices: Array, unit: Unit) -> pd.DataFrame:
    """By maturity, the ``price`` and its continuously compounded ``yield``."""
    return pd.DataFrame(
        {"price": np.exp(log_prices), "yield": -log_prices / years / size_of(unit)},
        index=pd.Index(years, name="maturity"),
    )
