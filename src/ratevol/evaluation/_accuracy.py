"""Tests of forecasts: that two are equally good, and that an interval covers as it should."""

import math
from typing import Any

import numpy as np
from scipy import special

from ratevol._kernels.types import Array
from ratevol._workflow import statistics
from ratevol.core import checks
from ratevol.core.data import inputs
from ratevol.core.errors import DataError
from ratevol.core.reporting.hypothesis import HypothesisTest, chi_square, two_sided
from ratevol.evaluation import _pairs


def _differences(first: Any, second: Any) -> Array:
    one, other, _ = _pairs.pair(first, second, ("the first loss", "the second loss"), least=2)
    if (one == other).all():
        raise DataError("the two losses are the same on every date, so neither is better")
    return one - other


def diebold_mariano(
    first: Any, second: Any, *, horizon: int = 1, lags: int | None = None, correction: bool = True
) -> HypothesisTest:
    """Test that two forecasts have the same expected loss. Negative values favour the first.

    Parameters
    ----------
    first, second : Series or 1-D array-like
        The loss on each date. Dates on which either is missing are left out.
    horizon : int
        How many steps ahead the forecasts were made.
    lags : int, optional
        Newey-West lags for the standard error; by default ``n^(1/3)`` rounded up, or
        ``horizon - 1`` if that is more.
    correction : bool
        Use Harvey, Leybourne and Newbold's small-sample factor, and Student's t for the p-value.

    Returns
    -------
    HypothesisTest
        The statistic, with its two-sided p-value.
    """
    differences = _differences(first, second)
    n = len(differences)
    inputs.require_length(n, checks.whole("horizon", horizon, least=1) + 1, "this horizon")
    if lags is None:
        lags = min(max(horizon - 1, math.ceil(n ** (1 / 3))), n - 1)
    if statistics.is_constant(differences):
        raise DataError("the two losses differ by a constant, which has no standard error")
    differences /= np.abs(differences).max()
    variance = statistics.long_run_variance(differences, checks.whole("lags", lags, most=n - 1))
    z = float(differences.mean()) / math.sqrt(variance / n)
    if not checks.flag("correction", correction):
        return two_sided("Diebold-Mariano", z)
    t = z * math.sqrt((n - horizon) * (n - horizon + 1)) / n
    return HypothesisTest("Diebold-Mariano", t, float(2 * special.stdtr(n - 1, -abs(t))), n - 1)


def sign_test(first: Any, second: Any) -> HypothesisTest:
    """Test that each of two losses is the higher equally often. Negative values favour the first.

    The statistic is the standardised count, and the p-value the exact binomial one. Ties are left
    out. The dates are taken to be independent.

    Parameters
    ----------
    first, second : Series or 1-D array-like
        The loss of each forecast on each date.

    Returns
    -------
    HypothesisTest
        The statistic, with its two-sided p-value.
    """
    differences = _differences(first, second)
    n, higher = int(np.count_nonzero(differences)), int(np.count_nonzero(differences > 0))
    pvalue = min(2 * float(special.bdtr(min(higher, n - higher), n, 0.5)), 1.0)
    return HypothesisTest("Sign", (higher - n / 2) / math.sqrt(n / 4), pvalue)


def wilcoxon(first: Any, second: Any) -> HypothesisTest:
    """Test that the difference of two losses is symmetric about zero, by its signed ranks.

    The statistic is the standardised rank sum, and negative values favour the first. Zero
    differences are left out, and equal ones share a rank. The dates are taken to be independent.

    Parameters
    ----------
    first, second : Series or 1-D array-like
        The loss of each forecast on each date.

    Returns
    -------
    HypothesisTest
        The statistic, with its two-sided p-value.
    """
    differences = _differences(first, second)
    differences = differences[differences != 0]
    _, groups, counts = np.unique(np.abs(differences), return_inverse=True, return_counts=True)
    signed = np.sign(differences) * (np.cumsum(counts) - (counts - 1) / 2)[groups]
    return two_sided("Wilcoxon", signed.sum() / math.sqrt(np.sum(signed * signed)))


def _misses(misses: Any, least: int) -> "np.ndarray[Any, np.dtype[np.intp]]":
    values = inputs.floats(misses, "misses")
    if values.ndim != 1 or not np.isin(values, (0, 1)).all():
        raise DataError(
            "misses must be one series of True and False, true where the outcome fell outside "
            "its interval; drop the dates that had no forecast"
        )
    inputs.require_length(len(values), least, "a test of coverage")
    return values.astype(np.intp)


def _deviance(counts: Any, expected: Any) -> float:
    return 2 * float(special.rel_entr(counts, expected).sum())


def kupiec(misses: Any, level: float) -> HypothesisTest:
    """Kupiec's likelihood-ratio test that intervals miss ``1 - level`` of the time.

    Parameters
    ----------
    misses : array-like of bool
        True on each date whose outcome fell outside its interval, or beyond its value at risk.
    level : float
        The intended coverage, such as 0.95.

    Returns
    -------
    HypothesisTest
        Chi-square on one degree of freedom.
    """
    level = checks.number("level", level, above=0, below=1)
    counts = np.bincount(_misses(misses, 1), minlength=2)
    expected = counts.sum() * np.array([level, 1 - level])
    return chi_square("Kupiec", _deviance(counts, expected), 1)


def christoffersen(misses: Any, level: float | None = None) -> HypothesisTest:
    """Christoffersen's likelihood-ratio test that a miss does not make the next more likely.

    Parameters
    ----------
    misses : array-like of bool
        True on each date whose outcome fell outside its interval, or beyond its value at risk.
    level : float, optional
        The intended coverage. With it the statistic of :func:`kupiec` is added to test both at
        once, which is known as conditional coverage.

    Returns
    -------
    HypothesisTest
        Chi-square on one degree of freedom, or on two with `level`.
    """
    values = _misses(misses, 2)
    moves = np.bincount(2 * values[:-1] + values[1:], minlength=4).reshape(2, 2)
    clustering = _deviance(moves, np.outer(moves.sum(axis=1), moves.sum(axis=0) / moves.sum()))
    if level is None:
        return chi_square("Christoffersen, independence", clustering, 1)
    return chi_square("Christoffersen", clustering + kupiec(values, level).statistic, 2)
