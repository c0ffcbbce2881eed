"""What the tests share: checked inputs, regressions and reference laws."""

import datetime
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ratevol._kernels.types import Array
from ratevol.core import inputs
from ratevol.core.drift import mean_square
from ratevol.core.errors import DataError
from ratevol.core.hypothesis import HypothesisTest
from ratevol.core.result import Result


def varying(data: Any, least: int, purpose: str) -> Array:
    """The values of a series that is long enough and not constant."""
    values = inputs.series(data)[0]
    require_length(len(values), least, purpose)
    if is_constant(values):
        raise DataError(f"the series is constant at {values[0]:g}, so {purpose} is undefined")
    return values


def require_length(count: int, least: int, purpose: str) -> None:
    if count < least:
        raise DataError(
            f"too few rows: {purpose} needs at least {least} values, and there are {count}"
        )


def is_constant(values: Array) -> bool:
    """Whether the values differ by no more than rounding."""
    return bool(np.ptp(values) <= 1e-13 * np.abs(values).max())


def standardised(values: Array) -> Array:
    centred = values - values.mean()
    centred /= np.abs(centred).max()  # first, so that no power overflows or vanishes
    return centred / math.sqrt(mean_square(centred))


def as_label(end: Any) -> Any:
    """The end of a slice of dates. pandas takes a plain date only as text."""
    return end.isoformat() if type(end) is datetime.date else end


def require_fit(fit: object, what: str) -> Result:
    if not isinstance(fit, Result):
        raise TypeError(
            f"{what} must be a fitted model, as from model.fit(rates), not {type(fit).__name__}"
        )
    return fit


def require_same_rates(fits: Mapping[str, object]) -> None:
    """Likelihoods and losses compare only on the same changes, in the same unit."""
    (first, base), *others = ((name, require_fit(fit, name)._sample) for name, fit in fits.items())
    for name, sample in others:
        if not np.array_equal(sample.rates, base.rates):
            raise DataError(
                f"{first} and {name} were fitted to different rates ({base.nobs:,} changes to "
                f"{base.where(-1)}, and {sample.nobs:,} to {sample.where(-1)}); fit both to the "
                "same series, in the same unit"
            )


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


def chi_square(name: str, statistic: float, df: float) -> HypothesisTest:
    statistic = max(float(statistic), 0.0)
    return HypothesisTest(name, statistic, float(special.chdtrc(df, statistic)), df)


def two_sided(name: str, z: float) -> HypothesisTest:
    return HypothesisTest(name, float(z), float(2 * special.ndtr(-abs(z))))


def table(tests: Mapping[str, HypothesisTest | str]) -> pd.DataFrame:
    """A row for each test. Text in place of one says why it is undefined, and becomes a note."""
    rows = [
        (math.nan, math.nan, math.nan, test)
        if isinstance(test, str)
        else (test.statistic, math.nan if test.df is None else test.df, test.pvalue, "")
        for test in tests.values()
    ]
    frame = pd.DataFrame(
        rows,
        index=pd.Index(list(tests), name="test"),
        columns=["statistic", "df", "pvalue", "note"],
    ).astype({"df": float})
    return frame if any(row[-1] for row in rows) else frame.drop(columns="note")
