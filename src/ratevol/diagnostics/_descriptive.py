"""Moments, normality, serial correlation and ARCH effects of one series."""

import math
from typing import Any

import numpy as np
import pandas as pd

from ratevol._kernels.types import Array
from ratevol._workflow import statistics
from ratevol.core import checks
from ratevol.core.data.sample import Sample
from ratevol.core.errors import DataError
from ratevol.core.reporting.hypothesis import HypothesisTest, chi_square


def _shape(values: Array) -> tuple[float, float]:
    """The skewness and the excess kurtosis."""
    z = statistics.standardised(values)
    square = z * z
    return float(np.mean(square * z)), float(np.mean(square * square)) - 3


def describe(rates: Any) -> pd.DataFrame:
    """Summary statistics of a rate, in the columns ``level`` and ``change``.

    The standard deviation divides by ``n - 1``; the skewness and kurtosis are the plain moment
    ratios. ``zero_share`` is the share of values that are zero: for changes, of unchanged quotes.

    Parameters
    ----------
    rates : Series or 1-D array-like
        Rate levels, oldest first.

    Returns
    -------
    DataFrame
        A row for each statistic.

    Examples
    --------
    >>> import ratevol as rv
    >>> int(rv.diagnostics.describe(rv.datasets.tbill()).loc["count", "change"])
    824
    """
    sample = Sample.of(rates)
    sample.require_rows(3, "describing a series")
    sample.require_variation()

    def column(values: Array, zeros: Any) -> dict[str, float]:
        variance, first = statistics.autocovariances(statistics.standardised(values), 1)
        skewness, kurtosis = _shape(values)
        return {
            "count": len(values),
            "mean": values.mean(),
            "std": values.std(ddof=1),
            "min": values.min(),
            "median": float(np.median(values)),
            "max": values.max(),
            "skewness": skewness,
            "excess_kurtosis": kurtosis,
            "autocorrelation": first / variance,
            "zero_share": zeros.mean(),
        }

    return pd.DataFrame(
        {
            "level": column(sample.rates, sample.rates == 0),
            "change": column(sample.changes, sample.unchanged),
        }
    )


def jarque_bera(values: Any) -> HypothesisTest:
    """Test normality: ``n (skewness^2 + excess_kurtosis^2 / 4) / 6`` is chi-square on 2.

    Parameters
    ----------
    values : Series or 1-D array-like
        The series to test.

    Returns
    -------
    HypothesisTest
        A small p-value rejects normality.
    """
    data = statistics.varying(values, 3, "the Jarque-Bera test")
    skewness, kurtosis = _shape(data)
    return chi_square("Jarque-Bera", len(data) * (skewness**2 + kurtosis**2 / 4) / 6, 2)


def ljung_box(values: Any, lags: int = 10, *, fitted: int = 0) -> HypothesisTest:
    """Test that the first autocorrelations are zero: ``n (n + 2) sum(rho[k]^2 / (n - k))``.

    Parameters
    ----------
    values : Series or 1-D array-like
        The series to test.
    lags : int
        The number of autocorrelations.
    fitted : int
        For the residuals of an autoregression, its order, which comes off the degrees of freedom.

    Returns
    -------
    HypothesisTest
        Chi-square on ``lags - fitted`` degrees of freedom.
    """
    lags = checks.whole("lags", lags, least=1)
    fitted = checks.whole("fitted", fitted, most=lags - 1)
    data = statistics.varying(values, lags + 2, f"the Ljung-Box test with {lags} lags")
    n = len(data)
    correlations = statistics.autocovariances(statistics.standardised(data), lags)[1:]
    statistic = n * (n + 2) * np.sum(correlations**2 / (n - np.arange(1, lags + 1)))
    return chi_square("Ljung-Box", statistic, lags - fitted)


def arch_lm(residuals: Any, lags: int = 10) -> HypothesisTest:
    """Engle's test of a constant variance: ``n R^2`` of the squares on their own `lags` lags.

    Parameters
    ----------
    residuals : Series or 1-D array-like
        They are squared as given, so remove any mean first.
    lags : int
        The number of lagged squares.

    Returns
    -------
    HypothesisTest
        Chi-square on `lags` degrees of freedom.
    """
    lags = checks.whole("lags", lags, least=1)
    data = statistics.varying(residuals, 2 * lags + 3, f"the ARCH test with {lags} lags")
    squares = (data / np.abs(data).max()) ** 2
    if statistics.is_constant(squares[lags:]):
        raise DataError("the residuals are all of one size, so the ARCH test is undefined")
    past = statistics.lagged(squares, lags)[lags:]
    explained = statistics.span(past - past.mean(axis=0)).T @ statistics.standardised(
        squares[lags:]
    )
    return chi_square("ARCH-LM", math.fsum(explained**2), lags)
