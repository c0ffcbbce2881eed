"""Zero-coupon bonds and their yields."""

from collections.abc import Sequence
from typing import Unpack

import numpy as np
import pandas as pd

from ratevol._kernels.types import Array
from ratevol.core import checks
from ratevol.core.data import units
from ratevol.core.result import Result
from ratevol.pricing._engine import Options, Price, Pricer, Scenarios


def _bonds(fit: Result, years: Array, unit: units.Unit, options: Options) -> list[Price]:
    def payoff(paths: Scenarios) -> tuple[Array, float]:
        return paths.discount_at(years), 0.0

    pricer = Pricer(fit, float(years.max()), unit, options)
    return pricer.prices(payoff, pricer.shift(years), ordinary=1.0, bonds=years)[0]


def zero_coupon(
    fit: Result, maturity: float, *, unit: units.Unit, **options: Unpack[Options]
) -> Price:
    """The value of one paid in `maturity` years.

    Parameters
    ----------
    fit : Result
        A fitted model.
    maturity : float
        In years.
    unit : {"percent", "decimal", "bp"}
        The unit of the rates.
    **options : dict
        As for :func:`monte_carlo`.

    Returns
    -------
    Price
        The value, with its sampling error.

    Examples
    --------
    >>> import ratevol as rv
    >>> fit = rv.Levels(gamma=0.5).fit(rv.datasets.tbill())
    >>> round(rv.pricing.zero_coupon(fit, 1.0, unit="percent", paths=10_000, rng=0).price, 2)
    0.97
    """
    return _bonds(fit, np.array([checks.number("maturity", maturity, above=0)]), unit, options)[0]


def yield_curve(
    fit: Result, maturities: Sequence[float], *, unit: units.Unit, **options: Unpack[Options]
) -> pd.DataFrame:
    """Zero-coupon prices and continuously compounded yields, all from the same paths.

    Parameters
    ----------
    fit : Result
        A fitted model.
    maturities : sequence of float
        In years.
    unit : {"percent", "decimal", "bp"}
        The unit of the rates.
    **options : dict
        As for :func:`monte_carlo`.

    Returns
    -------
    DataFrame
        A row for each maturity, with ``price``, ``std_error``, ``yield`` and ``yield_std_error``.
        The last two are in `unit`.
    """
    years = units.maturities(maturities)
    prices = _bonds(fit, years, unit, options)
    price, error = np.array([(item.price, item.std_error) for item in prices]).T
    table = units.curve(years, np.log(price), unit).assign(price=price)
    table.insert(1, "std_error", error)
    return table.assign(yield_std_error=error / price / years / units.size_of(unit))
