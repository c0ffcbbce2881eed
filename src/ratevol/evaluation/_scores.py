"""How far a volatility lies from a proxy: the loss on each date, and measures of the whole."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ratevol._kernels.types import Array
from ratevol._workflow.statistics import is_constant, standardised
from ratevol.core import checks
from ratevol.core.data import dates
from ratevol.core.errors import DataError
from ratevol.evaluation import _pairs


def _log_loss(volatility: Array, proxy: Array) -> Array:
    # An unchanged quote has no logarithm. Averaged quotes leave rounding dust in place of zero.
    moved = proxy > 1e-10 * np.nanmax(proxy, initial=0)
    return (2 * np.log(np.where(moved, proxy, np.nan) / volatility)) ** 2


LOSSES: dict[str, Callable[[Array, Array], Array]] = {
    "qlike": lambda volatility, proxy: 2 * np.log(volatility) + (proxy / volatility) ** 2,
    "mse": lambda volatility, proxy: (proxy - volatility) ** 2,
    "mae": lambda volatility, proxy: np.abs(proxy - volatility),
    "mse_variance": lambda volatility, proxy: (proxy**2 - volatility**2) ** 2,
    "log_loss": _log_loss,
}


def require_sizes(values: Array, index: "pd.Index[Any]", what: str, *, zero: bool) -> None:
    bad = values < 0 if zero else values <= 0
    if bad.any():
        row = int(np.argmax(bad))
        raise DataError(
            f"{what} is a standard deviation, so it cannot be {values[row]:g}, as it is at "
            f"{dates.show(index[row])}" + ("; take the absolute value of a change" if zero else "")
        )


def _checked(volatility: Any, proxy: Any, least: int) -> tuple[Array, Array, "pd.Index[Any]"]:
    forecast, observed, index = _pairs.pair(volatility, proxy, ("volatility", "proxy"), least)
    require_sizes(forecast, index, "volatility", zero=False)
    require_sizes(observed, index, "proxy", zero=True)
    return forecast, observed, index


def losses(volatility: Any, proxy: Any) -> pd.DataFrame:
    """Each loss of a volatility ``s`` against a proxy ``p``, on the dates that both have.

    Both are standard deviations. Lower is better, and ``.mean()`` gives the usual figures::

        qlike         ln s^2 + p^2 / s^2
        mse           (p - s)^2
        mae           |p - s|
        mse_variance  (p^2 - s^2)^2
        log_loss      (ln p^2 - ln s^2)^2, missing where p is zero

    Parameters
    ----------
    volatility : Series or 1-D array-like
        The standard deviation that was forecast for each date.
    proxy : Series or 1-D array-like
        What stands for the true volatility, such as the absolute change.

    Returns
    -------
    DataFrame
        A row for each date, and a column for each loss.

    Examples
    --------
    >>> import ratevol as rv
    >>> float(rv.evaluation.losses([1.0, 1.0], [0.5, 2.0]).mean()["mae"])
    0.75
    """
    forecast, observed, index = _checked(volatility, proxy, 1)
    return pd.DataFrame({name: loss(forecast, observed) for name, loss in LOSSES.items()}, index)


def squared_correlation(volatility: Array, proxy: Array) -> float:
    if is_constant(proxy):
        return math.nan
    if is_constant(volatility):
        return 0.0
    return float(np.mean(standardised(volatility) * standardised(proxy)) ** 2)


def explained_share(expected: Array, sizes: Array) -> float:
    return (
        math.nan
        if is_constant(sizes)
        else float(1 - np.mean((sizes - expected) ** 2) / sizes.var())
    )


def information(mse: float, count: int, n_params: float) -> float:
    return 2 * n_params + count * (math.log(2 * math.pi * mse) + 1) if mse else -math.inf


def _defined(r2: float, what: str) -> float:
    if math.isnan(r2):
        raise DataError(f"{what} is constant, so there is no variation to explain")
    return r2


def r2_regression(volatility: Any, proxy: Any) -> float:
    """Hou and Suardi's R2: that of a regression of the proxy on a constant and the volatility.

    It does not see a bias, which the regression removes.

    Parameters
    ----------
    volatility : Series or 1-D array-like
        The standard deviation that was forecast for each date.
    proxy : Series or 1-D array-like
        What stands for the true volatility, such as the absolute change.

    Returns
    -------
    float
        From 0 to 1. Higher is better.
    """
    return _defined(squared_correlation(*_checked(volatility, proxy, 3)[:2]), "the proxy")


def r2_absolute(volatility: Any, residuals: Any, mean_absolute: float | None = None) -> float:
    """Brenner, Harjes and Kroner's R2: ``1 - mean((|e| - zeta s)^2) / var(|e|)``.

    Parameters
    ----------
    volatility : Series or 1-D array-like
        The standard deviation that was forecast for each date.
    residuals : Series or 1-D array-like
        Each change less its drift, ``e``.
    mean_absolute : float, optional
        The mean size of an innovation, ``zeta``; by default a normal one's.

    Returns
    -------
    float
        At most 1. Higher is better.
    """
    zeta = math.sqrt(2 / math.pi)
    if mean_absolute is not None:
        zeta = checks.number("mean_absolute", mean_absolute, above=0, most=1)
    forecast, errors, index = _pairs.pair(volatility, residuals, ("volatility", "residuals"), 2)
    require_sizes(forecast, index, "volatility", zero=False)
    return _defined(explained_share(zeta * forecast, np.abs(errors)), "the residuals' size")


def proxy_aic(volatility: Any, proxy: Any, n_params: float) -> float:
    """Hou and Suardi's AIC, ``2 n_params + n (ln(2 pi mse) + 1)``.

    Parameters
    ----------
    volatility : Series or 1-D array-like
        The standard deviation that was forecast for each date.
    proxy : Series or 1-D array-like
        What stands for the true volatility, such as the absolute change.
    n_params : float
        The number of parameters to charge for.

    Returns
    -------
    float
        Lower is better.
    """
    forecast, observed, _ = _checked(volatility, proxy, 1)
    mse = float(LOSSES["mse"](forecast, observed).mean())
    return information(mse, len(forecast), checks.number("n_params", n_params, least=0))
