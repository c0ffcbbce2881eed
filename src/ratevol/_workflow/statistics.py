"""Statistics of one series, which the tests, the scores and the plots share."""

import math
from typing import Any

import numpy as np

from ratevol._kernels.types import Array
from ratevol.core.data import inputs
from ratevol.core.errors import DataError
from ratevol.core.estimation.regression import mean_square


def varying(data: Any, least: int, purpose: str) -> Array:
    """The values of a series that is long enough and not constant."""
    values = inputs.series(data)[0]
    inputs.require_length(len(values), least, purpose)
    if is_constant(values):
        raise DataError(f"the series is constant at {values[0]:g}, so {purpose} is undefined")
    return values


def is_constant(values: Array) -> bool:
    """Whether the values differ by no more than rounding."""
    return bool(np.ptp(values) <= 1e-13 * np.abs(values).max())


def standardised(values: Array) -> Array:
    centred = values - values.mean()
    centred /= np.abs(centred).max()  # first, so that no power overflows or vanishes
    return centred / math.sqrt(mean_square(centred))


def lagged(values: Array, lags: int) -> Array:
    """Column j is `values` delayed by j + 1 steps, with zeros before the sample."""
    padded = np.concatenate([np.zeros(lags), values])
    return np.lib.stride_tricks.sliding_window_view(padded, lags)[: len(values), ::-1]


def span(columns: Array, tolerance: float = 1e-9) -> Array:
    """An orthonormal basis of the columns, whatever their scales and however they repeat."""
    sizes = np.abs(columns).max(axis=0)
    basis, weights, _ = np.linalg.svd(columns[:, sizes > 0] / sizes[sizes > 0], full_matrices=False)
    return basis[:, weights > tolerance * weights.max(initial=0)]


def autocovariances(values: Array, lags: int) -> Array:
    """At lags 0 to `lags`, about the mean, each divided by the full length."""
    centred, n = values - values.mean(), len(values)
    sums = [np.einsum("t,t->", centred[lag:], centred[: n - lag]) for lag in range(lags + 1)]
    return np.array(sums) / n


def long_run_variance(values: Array, lags: int) -> float:
    """Newey and West's estimate, with Bartlett's weights."""
    terms = autocovariances(values, lags) * (1 - np.arange(lags + 1) / (lags + 1))
    return float(2 * terms.sum() - terms[0])
