"""Diagnostics of the standardised residuals."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ratevol._kernels.types import Array
from ratevol._workflow import statistics
from ratevol.core import checks
from ratevol.core.result import Result
from ratevol.plotting import _canvas, _subjects

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PANELS = ("series", "qq", "acf", "acf_squared")


def residuals(
    fit: Result,
    *,
    which: str | Sequence[str] | None = None,
    lags: int | None = None,
    ax: Any = None,
) -> Any:
    """Four views of the standardised residuals.

    Parameters
    ----------
    fit : Result
        A fitted model.
    which : str or sequence of str, optional
        Of the panels ``series``, through time; ``qq``, their quantiles against those that
        the model predicts; and ``acf`` and ``acf_squared``, the autocorrelations of them and of
        their squares, with the 95% band of independent draws.
    lags : int, optional
        Of the autocorrelations; by default 24, or a quarter of a short sample.
    ax : Axes or a sequence of them, optional
        One for each panel; by default on a new figure.

    Returns
    -------
    Axes or ndarray of Axes
        What was drawn on.
    """
    _subjects.require(fit, "residuals")
    names = _canvas.chosen(which, _PANELS)
    shocks = statistics.varying(fit.std_residuals.to_numpy(), 4, "a plot of residuals")
    if lags is not None and not any(name.startswith("acf") for name in names):
        raise ValueError("lags applies to the panels 'acf' and 'acf_squared'")
    lags = min(24, fit.nobs // 4) if lags is None else checks.whole("lags", lags, 1, fit.nobs - 1)
    axes = _canvas.panels(ax, len(names), columns=2, size=(5.0, 3.3))
    for name, panel in zip(names, axes, strict=True):
        if name == "series":
            at = _canvas.times(fit._sample.labels)[1:]
            panel.plot(at, shocks, linewidth=0.7 if len(at) < 3000 else 0.35)
            bottom = _canvas.time_axis(panel, at)
            _canvas.annotate(panel, "through time", bottom, "residual / volatility")
        elif name == "qq":
            _quantiles(panel, shocks, fit)
        elif name == "acf":
            _correlations(panel, shocks, lags, "autocorrelation, with a 95% band")
        else:
            _correlations(panel, shocks**2, lags, "autocorrelation of the squares")
    return _canvas.finish(axes, ax, _subjects.heading("standardised residuals", fit))


def _quantiles(ax: "Axes", shocks: Array, fit: Result) -> None:
    count, means = len(shocks), fit.rates.diff().iloc[1:] - fit.residuals
    # Each quantile from another date, since a latent state or a tick makes the shape vary.
    levels = np.random.default_rng(0).permutation(np.arange(count) + 0.5) / count
    expected = np.sort((fit.predictive.ppf(levels) - means) / fit.volatility)
    # Every point in the tails, and enough between them to make a line.
    ranks = np.arange(count)
    ranks = ranks[(np.minimum(ranks, ranks[::-1]) < 500) | (ranks % (count // 1000 + 1) == 0)]
    ax.plot(expected[ranks], np.sort(shocks)[ranks], ".", markersize=4)
    ax.axline((0, 0), slope=1, **_canvas.RULE)
    _canvas.annotate(ax, "quantiles", "expected by the model", "residual / volatility")


def _correlations(ax: "Axes", values: Array, lags: int, title: str) -> None:
    variance, *covariances = statistics.autocovariances(values, lags)
    reach, at = 1.96 / len(values) ** 0.5, np.arange(1, lags + 1)
    ax.axhspan(-reach, reach, color=_canvas.DATA, alpha=0.35, linewidth=0)
    ax.axhline(0, **_canvas.RULE)
    ax.bar(at, np.array(covariances) / (variance or 1.0), width=0.5)
    ax.use_sticky_edges = False
    ax.locator_params(axis="x", integer=True)
    _canvas.annotate(ax, title, "lag", "correlation")
