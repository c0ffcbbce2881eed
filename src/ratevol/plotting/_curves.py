"""Estimated curves: semiparametric components, and a diffusion's drift and volatility."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import numpy.typing as npt

from ratevol.core import checks
from ratevol.core.estimation.estimate import FIXED
from ratevol.core.result import Result
from ratevol.plotting import _canvas, _subjects

_CURVES = {
    "drift": "expected change per year",
    "diffusion": "standard deviation of a year's change",
    "density": "density of the rate",
}


def components(fit: Result, *, which: str | Sequence[str] | None = None, ax: Any = None) -> Any:
    """A semiparametric model's panels ``shock``, ``variance`` and ``level``, or those in `which`.

    Each curve is centred on the fitting sample. Marks show the percentiles of its argument.

    Parameters
    ----------
    fit : Result
        A fitted model.
    which : str or sequence of str, optional
        The panels to draw; by default all.
    ax : Axes or a sequence of them, optional
        One for each panel; by default on a new figure.

    Returns
    -------
    Axes or ndarray of Axes
        What was drawn on.
    """
    result = _subjects.require(fit, "components")
    curves = result.components
    names = _canvas.chosen(which, curves)
    axes = _canvas.panels(ax, len(names), columns=3, size=(3.7, 3.4))
    if log_link := result.model.link == "log":
        side = "added to ln(variance / pilot's)"
        shocks, volatility = result.pilot.std_residuals, result.pilot.volatility
    else:
        side, shocks, volatility = "added to the variance", fit.residuals, fit.volatility
    arguments = {"shock": shocks, "variance": volatility**2, "level": fit.rates}
    for name, panel in zip(names, axes, strict=True):
        curve = curves[name]
        panel.axhline(0, **_canvas.RULE)
        panel.plot(curve.index.to_numpy(), curve.to_numpy())
        _canvas.rug(panel, arguments[name])
        if name == "variance" and log_link and curve.index[-1] > 100 * curve.index[0] > 0:
            panel.set_xscale("log")
        _canvas.annotate(panel, name, curve.index.name, side)
    if ax is None or ax is _canvas.DETACHED:
        # The curves add up, so only one scale shows which of them matters.
        for panel in axes[1:]:
            panel.sharey(axes[0])
            panel.set_ylabel("")
        axes[0].autoscale(axis="y")
    return _canvas.finish(axes, ax, _subjects.heading("components of the variance", fit))


def diffusion(
    fit: Result,
    r: npt.ArrayLike | None = None,
    *,
    which: str | Sequence[str] | None = None,
    level: float | None = 0.95,
    ax: Any = None,
    **options: Any,
) -> Any:
    """A one-factor diffusion's curves with pointwise bands, over marks at the rate's percentiles.

    Parameters
    ----------
    fit : Result
        A fitted model.
    r : array-like, optional
        The rates; by default from the 1st to the 99th percentile of the sample, since the bands
        at its very ends would dwarf the rest.
    which : str or sequence of str, optional
        Of the panels ``drift``, ``diffusion`` and, where the model has one, ``density``.
    level : float or None
        The probability of each band. None draws no bands, and fixed parameters have none.
    ax : Axes or a sequence of them, optional
        One for each panel; by default on a new figure.
    **options : dict
        Passed to ``fit.bands``.

    Returns
    -------
    Axes or ndarray of Axes
        What was drawn on.
    """
    result = _subjects.require(fit, "diffusion")
    rates = fit._sample.rates
    if r is None:
        low, high = np.percentile(rates, [1, 99])
        if low == high:
            raise ValueError("the rates hardly vary, so they span no levels; pass r=")
        r = np.linspace(low, high, 200)
    names = _canvas.chosen(which, [name for name in _CURVES if hasattr(fit, name)])
    what = "curves"
    if level is not None:
        level = checks.number("level", level, above=0, below=1)
    if level is not None and fit._estimate.method != FIXED:
        table = result.bands(r, level=level, **options).sort_index()
        what += f" with pointwise {100 * level:g}% bands"
    elif options:
        raise ValueError(f"{next(iter(options))} applies to bands, and this plot has none")
    else:
        table = result.curves(r).sort_index()

    at, axes = table.index.to_numpy(), _canvas.panels(ax, len(names), columns=3, size=(4.0, 3.4))
    for name, panel in zip(names, axes, strict=True):
        (line,) = panel.plot(at, table[name].to_numpy(), label="model")
        if f"{name}_lower" in table:
            lower, upper = table[[f"{name}_lower", f"{name}_upper"]].to_numpy().T
            panel.fill_between(at, lower, upper, color=line.get_color(), alpha=0.25, linewidth=0)
        if name == "density" and "kernel_density" in table:
            panel.plot(at, table["kernel_density"].to_numpy(), "--", label="kernel estimate")
            _canvas.legend(panel)
        panel.axhline(0, **_canvas.RULE)
        _canvas.rug(panel, rates)
        _canvas.annotate(panel, name, "rate", _CURVES[name])
    return _canvas.finish(axes, ax, _subjects.heading(what, fit))
