"""Wooldridge's robust conditional-moment tests of a variance equation."""

from typing import Any

import numpy as np
import pandas as pd

from ratevol._kernels.types import Array
from ratevol._workflow import statistics
from ratevol._workflow.subjects import require_fit
from ratevol.core import checks
from ratevol.core.data import dates, inputs
from ratevol.core.data.sample import Sample
from ratevol.core.errors import DataError
from ratevol.core.reporting.hypothesis import HypothesisTest, chi_square
from ratevol.core.result import Result

_NAMES = {"level": "Level", "asymmetry": "Asymmetry", "garch": "Remaining GARCH", "break": "Break"}
GARCH_LAGS = 4


def _differenced_gradient(fit: Result) -> list[Array]:
    """d ln(variance) by each parameter that can be moved, for a model without its own formula."""
    names, values = fit._estimate.names, fit._estimate.values

    def log_variance(point: Array) -> Array | None:
        try:
            moved = fit.model._at(fit._sample, dict(zip(names, point, strict=True)))
            return np.log(moved._filtered.variance)
        except ValueError:  # past a bound, or the model is not set by parameters alone
            return None

    if (base := log_variance(values)) is None:
        return []
    rows = []
    for step in np.diag(1e-5 * values):
        moved = log_variance(values - step)
        moved = log_variance(values + step) if moved is None else moved
        if moved is not None and np.abs(moved - base).max() > 1e-11:
            rows.append(moved - base)
    return rows


class Moments:
    """A fit's generalised residuals, and the directions in which estimation has absorbed them."""

    def __init__(self, fit: Result) -> None:
        self._sample, filtered = fit._sample, fit._filtered
        self._shocks = filtered.residuals
        self._residuals = filtered.residuals**2 / filtered.variance - 1
        gradient = fit._variance_gradient()
        if gradient is None:
            # The constant stands for the scale of the variance, which every model estimates.
            gradient = np.array([np.ones(fit.nobs), *_differenced_gradient(fit)])
        self._absorbed = statistics.span(gradient.T, 1e-7)

    def level(self) -> HypothesisTest:
        return self._test("level", self._sample.levels[:, None])

    def asymmetry(self) -> HypothesisTest:
        return self._test("asymmetry", statistics.lagged(np.minimum(self._shocks, 0), 1))

    def garch(self, lags: int) -> HypothesisTest:
        inputs.require_length(self._sample.nobs, lags + 2, f"a test with {lags} lags")
        return self._test("garch", statistics.lagged(self._residuals, lags))

    def during(self, period: Any) -> HypothesisTest:
        return self._test("break", _inside(self._sample, period)[:, None])

    def own(self, indicator: Any) -> HypothesisTest:
        return self._test("", _by_change(self._sample, indicator))

    def _test(self, kind: str, indicators: Array) -> HypothesisTest:
        absorbed, count = self._absorbed, indicators.shape[1]
        inputs.require_length(len(absorbed), absorbed.shape[1] + count + 2, "this moment test")
        basis = statistics.span(indicators)
        news, sizes, _ = np.linalg.svd(basis - absorbed @ (absorbed.T @ basis), full_matrices=False)
        moments = statistics.span(news[:, sizes > 1e-6] * self._residuals[:, None])
        if not moments.size:
            raise DataError("the indicator adds nothing to what the variance equation already has")
        # n R^2 from regressing a column of ones on the moments.
        statistic = np.sum(moments.sum(axis=0) ** 2)
        return chi_square(_NAMES.get(kind, "Indicator"), statistic, moments.shape[1])


def _inside(sample: Sample, period: Any) -> Array:
    """One for each change that ends within the period."""
    if not isinstance(period, tuple | list) or len(period) != 2:
        raise ValueError(f"period must be a pair such as ('1979-10', '1982-09'), not {period!r}")
    labels, inside = sample.labels[1:], np.zeros(sample.nobs)
    by_position = any(isinstance(end, int | np.integer) for end in period)
    try:
        if by_position and dates.is_dated(labels):
            raise TypeError
        inside[labels.slice_indexer(*map(dates.as_label, period))] = 1
    except (TypeError, KeyError, ValueError):
        raise ValueError(
            f"period must be given as the rates are labelled ({sample.where(0)} to "
            f"{sample.where(-1)}), not as {period!r}"
        ) from None
    if statistics.is_constant(inside):
        raise ValueError(
            f"the period {period!r} holds {'all' if inside[0] else 'none'} of the changes, which "
            f"run from {sample.where(1)} to {sample.where(-1)}"
        )
    return inside


def _by_change(sample: Sample, indicator: Any) -> Array:
    """Columns with a row for each change, from rows by date, by rate or by change."""
    labels = sample.labels[1:]
    if isinstance(indicator, pd.Series | pd.DataFrame):
        index = dates.as_dates(indicator.index)
        if sample.index is not None and not index.equals(pd.RangeIndex(len(index))):
            dates.check_order(index)
            indicator = indicator.set_axis(index).reindex(labels)
    values = inputs.floats(indicator, "the indicator")
    if values.ndim not in (1, 2) or len(values) - sample.nobs not in (0, 1) or not values.size:
        raise DataError(
            f"the indicator must have a row for each rate ({sample.nobs + 1}) or for each change, "
            f"not the shape {values.shape}"
        )
    values = values.reshape(len(values), -1)[-sample.nobs :]
    inputs.check_finite(values, labels, "the indicator", "give it a value for every change")
    return values


def conditional_moment(
    fit: Result, indicator: Any, *, lags: int | None = None, period: Any = None
) -> HypothesisTest:
    """Wooldridge's test that an indicator does not predict the errors of a variance equation.

    The indicator is purged of the gradient of ``ln h``, multiplied by ``e^2 / h - 1``, and a column
    of ones is regressed on the product. ``n R^2`` is chi-square whatever the innovations'
    distribution.

    Parameters
    ----------
    fit : Result
        A fitted model.
    indicator : {"level", "asymmetry", "garch", "break"}, or Series, DataFrame or array-like
        The last rate; the last residual if it was negative; the last `lags` values of
        ``e^2 / h - 1``; or a dummy for `period`. One's own has a row for each rate or each change.
        Row t meets the change that ends at t, so it must hold only what was known before that.
    lags : int, optional
        For "garch"; 4 by default.
    period : (first, last), optional
        For "break", as in ``rates.loc[first:last]``. Either may be None.

    Returns
    -------
    HypothesisTest
        A small p-value says that the variance equation misses the indicator.

    Examples
    --------
    >>> import ratevol as rv
    >>> fit = rv.GARCH(dist="t").fit(rv.datasets.tbill())
    >>> rv.diagnostics.conditional_moment(fit, "break", period=("1979-10", "1982-09")).df
    1
    """
    kind = checks.choice("indicator", indicator, _NAMES) if isinstance(indicator, str) else None
    if lags is not None and kind != "garch":
        raise ValueError("lags applies only to the indicator 'garch'")
    if period is not None and kind != "break":
        raise ValueError("period applies only to the indicator 'break'")
    moments = Moments(require_fit(fit, "fit"))
    if kind == "garch":
        return moments.garch(GARCH_LAGS if lags is None else checks.whole("lags", lags, least=1))
    if kind == "break":
        return moments.during(period)
    if kind is None:
        return moments.own(indicator)
    return moments.level() if kind == "level" else moments.asymmetry()
