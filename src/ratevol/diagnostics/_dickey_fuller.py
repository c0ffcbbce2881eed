"""Unit-root tests that assume a constant variance: augmented Dickey-Fuller and DF-GLS."""

import math
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy import special

from ratevol._kernels.types import Array
from ratevol._workflow import statistics
from ratevol.core import checks
from ratevol.core.errors import DataError
from ratevol.core.reporting.hypothesis import HypothesisTest

Trend: TypeAlias = Literal["none", "constant", "linear"]

SIGNIFICANCE = (0.01, 0.05, 0.1)
_TERMS = {"none": 0, "constant": 1, "linear": 2}
# Elliott, Rothenberg and Stock detrend at the root 1 + c / n, where power is about one half.
_LOCAL_ALTERNATIVE = {"constant": -7.0, "linear": -13.5}


class _Surface(NamedTuple):
    """The t-ratio's distribution. Its probit is one polynomial up to `knot` and another above."""

    lowest: float
    knot: float
    highest: float
    below: tuple[float, ...]
    above: tuple[float, ...]
    critical: tuple[tuple[float, ...], ...]
    """For each level of significance, a polynomial in 1 / n."""

    def test(self, name: str, ratio: float, nobs: int) -> HypothesisTest:
        pvalue = float(ratio > self.highest)
        if self.lowest <= ratio <= self.highest:
            pvalue = special.ndtr(polyval(ratio, self.below if ratio <= self.knot else self.above))
        critical = (float(polyval(1 / nobs, terms)) for terms in self.critical)
        return HypothesisTest(
            name, ratio, float(pvalue), None, dict(zip(SIGNIFICANCE, critical, strict=True))
        )


# fmt: off
# MacKinnon's response surfaces: 1994 for p-values, 2010 for critical values.
_ADF = {
    "none": _Surface(
        -19.04, -1.04, math.inf, (0.6344, 1.2378, 0.032496), (0.4797, 0.93557, -0.06999, 0.033066),
        ((-2.56574, -2.2358, -3.627), (-1.941, -0.2686, -3.365, 31.223),
         (-1.61682, 0.2656, -2.714, 25.364)),
    ),
    "constant": _Surface(
        -18.83, -1.61, 2.74, (2.1659, 1.4412, 0.038269), (1.7339, 0.93202, -0.12745, -0.010368),
        ((-3.43035, -6.5393, -16.786, -79.433), (-2.86154, -2.8903, -4.234, -40.04),
         (-2.56677, -1.5384, -2.809)),
    ),
    "linear": _Surface(
        -16.18, -2.89, 0.7, (3.2512, 1.6047, 0.049588), (2.5261, 0.61654, -0.37956, -0.060285),
        ((-3.95877, -9.0531, -28.428, -134.155), (-3.41049, -4.3904, -9.036, -45.374),
         (-3.12705, -2.5856, -3.925, -22.38)),
    ),
}
# The coefficients that Kevin Sheppard simulated by MacKinnon's method for the arch package.
_DFGLS = {
    "constant": _Surface(
        -20.21603375, -0.90809, math.inf, (0.6452877771, 1.232072596, 0.03047265875),
        (0.5000589434, 0.9429346486, -0.07798850876, 0.03725033442),
        ((-2.56781264, -20.5642164, 181.706248, -1749.25345),
         (-1.94372334, -21.7178566, 260.868105, -2273.76815),
         (-1.62009027, -23.2676246, 306.807184, -2583.2734)),
    ),
    "linear": _Surface(
        -16.19373563, -2.66464, 10.29976583, (2.281254794, 1.50756695, 0.04654784368),
        (2.595735355, 1.684621774, 0.04656658257, -0.00830738613),
        ((-3.40687633, -21.70376107, 27.73389824, -826.67043393),
         (-2.84688238, -19.65710453, 83.05317014, -779.33088058),
         (-2.55897456, -19.4004776, 115.20169869, -825.34125409)),
    ),
}
# fmt: on


def _levels(rates: Any, lags: int) -> Array:
    """The rates at a unit scale; every statistic here is free of units."""
    values = statistics.varying(rates, 2 * lags + 10, f"a unit-root test with {lags} lags")
    return values / np.abs(values).max()


def _deterministic(count: int, trend: str) -> Array:
    return np.vander(np.arange(1, count + 1) / count, _TERMS[trend], increasing=True)


def _triangle(columns: list[Array]) -> Array:
    """R of the QR decomposition. With the response last, it holds every nested regression."""
    matrix = np.column_stack(columns)
    triangle = np.asarray(np.linalg.qr(matrix, mode="r"))
    if not (np.abs(triangle.diagonal()) > 1e-10 * np.linalg.norm(matrix, axis=0)).all():
        raise DataError(
            "the unit-root regression is singular: the changes are constant, follow an exact "
            "pattern, or are nearly all zero; use fewer lags or less frequent quotes"
        )
    return triangle


def _t_ratio(levels: Array, lags: int, trend: str) -> tuple[float, int]:
    changes = np.diff(levels)
    nobs = len(changes) - lags
    past = statistics.lagged(changes, lags)[lags:]
    r = _triangle([_deterministic(nobs, trend), past, levels[lags:-1], changes[lags:]])
    sd = abs(r[-1, -1]) / math.sqrt(nobs - (len(r) - 1))
    return float(r[-2, -1] * np.sign(r[-2, -2]) / sd), nobs


def maic_lags(rates: Any, *, trend: Trend = "constant", max_lags: int | None = None) -> int:
    """The lags of a unit-root regression, by Ng and Perron's modified AIC.

    It minimises ``ln s2 + 2 (b^2 sum(y^2) / s2 + lags) / n`` on a common sample, where ``y`` is the
    lagged level, detrended by least squares, ``b`` its coefficient and ``s2`` the residual
    variance.

    Parameters
    ----------
    rates : Series or 1-D array-like
        Rate levels, oldest first.
    trend : {"constant", "linear", "none"}
        The deterministic terms of the regression.
    max_lags : int, optional
        The most to try. By default ``12 (n / 100)^0.25``, or less if the series is very short.

    Returns
    -------
    int
        The number of lagged changes.
    """
    checks.choice("trend", trend, _TERMS)
    levels = _levels(rates, 0 if max_lags is None else checks.whole("max_lags", max_lags))
    if max_lags is None:
        max_lags = min(int(12 * (len(levels) / 100) ** 0.25), (len(levels) - 10) // 3)
    basis = statistics.span(_deterministic(len(levels), trend))
    detrended = levels - basis @ (basis.T @ levels)
    if np.abs(detrended).max() < 1e-12:
        raise DataError("the series changes by a constant amount, so it has no unit root to test")
    changes = np.diff(detrended)
    past = statistics.lagged(changes, max_lags)[max_lags:]
    r = _triangle([detrended[max_lags:-1], past, changes[max_lags:]])
    nobs = len(past)
    variances = np.cumsum(r[::-1, -1] ** 2)[-2::-1] / nobs
    # The inverse of a leading block of R is the leading block of its inverse.
    slopes = np.cumsum(np.linalg.inv(r[:-1, :-1])[0] * r[:-1, -1])
    penalties = (slopes * r[0, 0]) ** 2 / variances + np.arange(max_lags + 1)
    return int(np.argmin(np.log(variances) + 2 * penalties / nobs))


def chosen_lags(rates: Any, lags: int | None, trend: Trend, max_lags: int | None) -> int:
    if lags is None:
        return maic_lags(rates, trend=trend, max_lags=max_lags)
    if max_lags is not None:
        raise ValueError("max_lags bounds the choice of lags, so it cannot go with lags")
    return checks.whole("lags", lags)


def adf(
    rates: Any, lags: int | None = None, *, trend: Trend = "constant", max_lags: int | None = None
) -> HypothesisTest:
    """The augmented Dickey-Fuller test of a unit root, against mean reversion.

    The statistic is the t-ratio of the last level in a regression of the change on it, on `lags`
    earlier changes and on the `trend`. Low values reject.

    Parameters
    ----------
    rates : Series or 1-D array-like
        Levels.
    lags : int, optional
        By default those of :func:`maic_lags`, up to `max_lags`. The result's name gives them.
    trend : {"constant", "linear", "none"}
        The deterministic terms of the regression.
    max_lags : int, optional
        As for :func:`maic_lags`.

    Returns
    -------
    HypothesisTest
        The t-ratio, with its p-value and critical values.
    """
    surface = _ADF[checks.choice("trend", trend, _ADF)]
    lags = chosen_lags(rates, lags, trend, max_lags)
    return surface.test(f"ADF({lags})", *_t_ratio(_levels(rates, lags), lags, trend))


def dfgls(
    rates: Any,
    lags: int | None = None,
    *,
    trend: Literal["constant", "linear"] = "constant",
    max_lags: int | None = None,
) -> HypothesisTest:
    """Elliott, Rothenberg and Stock's test: :func:`adf` after removing the trend by GLS.

    It has more power than :func:`adf` unless the first rate is far from the mean.

    Parameters
    ----------
    rates : Series or 1-D array-like
        Rate levels, oldest first.
    lags, trend, max_lags : optional
        As for :func:`adf`.

    Returns
    -------
    HypothesisTest
        The t-ratio, with its p-value and critical values. Low values reject.
    """
    surface = _DFGLS[checks.choice("trend", trend, _DFGLS)]
    lags = chosen_lags(rates, lags, trend, max_lags)
    levels = _levels(rates, lags)
    terms = _deterministic(len(levels), trend)
    both = np.column_stack([terms, levels])
    both[1:] -= (1 + _LOCAL_ALTERNATIVE[trend] / len(levels)) * both[:-1]
    detrended = levels - terms @ np.linalg.lstsq(both[:, :-1], both[:, -1], rcond=None)[0]
    if np.abs(detrended).max() < 1e-12:
        raise DataError("the series changes by a constant amount, so it has no unit root to test")
    return surface.test(f"DF-GLS({lags})", *_t_ratio(detrended, lags, "none"))
