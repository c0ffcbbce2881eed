"""Zero-coupon bonds and their yields."""

from collections.abc import Sequence
from typing import Unpack

import numpy as np
import pandas as pd

from ratevol.core import checks, units
from ratevol.core.result import Result
from ratevol.pricing.engine import Options, Price, value


def zero_coupon(
    fit: Result, maturity: float, *, unit: units.Unit, **options: Unpack[Options]
) -> Price:
    """The value of one paid in `maturity` years.

    Examples
    --------
    >>> import ratevol as rv
    >>> fit = rv.Levels(gamma=0.5).fit(rv.datasets.tbill())
    >>> round(rv.pricing.zero_coupon(fit, 1.0, unit="percent", paths=10_000, rng=0).price, 2)
    0.97
    """
    return value(fit, lambda paths: paths.discount_at(maturity), maturity, unit, options)[0]


def yield_curve(
    fit: Result, maturities: Sequence[float], *, unit: units.Unit, **options: Unpack[Options]
) -> pd.DataFrame:
    """Zero-coupon prices and continuously compounded yields, all from the same paths.

    Returns a row for each maturity, with ``price``, ``std_error``, ``yield`` and
    ``yield_std_error``; the last two are in `unit`.
    """
    years = [
        checks.number("a maturity", item, above=0) for item in np.atleast_1d(maturities).tolist()
    ]
    if not years:
        raise ValueError("maturities is empty")
    prices = value(fit, lambda paths: paths.discount_at(years), max(years), unit, options)
    price, error = np.array([(item.price, item.std_error) for item in prices]).T
    scale = np.array(years) * units.size_of(unit)
    return pd.DataFrame(
        {
            "price": price,
            "std_error": error,
            "yield": -np.log(price) / scale,
            "yield_std_error": error / price / scale,
        },
        index=pd.Index(years, name="maturity"),
    )
