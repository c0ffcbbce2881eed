"""Plots of a posterior sample."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ratevol.core import checks
from ratevol.core.result import Result
from ratevol.plotting import _canvas, _subjects


def trace(fit: Result, *, which: str | Sequence[str] | None = None, ax: Any = None) -> Any:
    """Each chain's draws in order, with a panel for each parameter, or for those in `which`.

    Parameters
    ----------
    fit : Result
        A fitted model.
    which : str or sequence of str, optional
        The parameters to draw; by default all.
    ax : Axes or a sequence of them, optional
        One for each parameter; by default on a new figure.

    Returns
    -------
    Axes or ndarray of Axes
        What was drawn on.
    """
    result = _subjects.require(fit, "trace")
    draws, r_hat, ess = result.draws, result.r_hat, result.ess
    names = _canvas.chosen(which, list(draws))
    columns = 1 if len(names) < 4 else 2
    axes = _canvas.panels(ax, len(names), columns=columns, size=(5.5 if columns > 1 else 9.0, 2.2))
    for name, panel in zip(names, axes, strict=True):
        panel.plot(draws[name].unstack("chain").to_numpy(), linewidth=0.4, alpha=0.7)
        panel.set_xmargin(0)
        title = f"{name}: R-hat {r_hat[name]:.3f}, {ess[name]:,.0f} effective draws"
        _canvas.annotate(panel, title, "draw", name)
    return _canvas.finish(axes, ax, _subjects.heading("draws, a colour for each chain", fit))


def posterior(
    fit: Result, *, which: str | Sequence[str] | None = None, level: float = 0.95, ax: Any = None
) -> Any:
    """Each parameter's posterior density, or that of those in `which`.

    A solid line marks the mean, and dashed ones the central interval of probability `level`. The
    densities are histograms, which unlike a kernel estimate keep within a parameter's bounds.

    Parameters
    ----------
    fit : Result
        A fitted model.
    which : str or sequence of str, optional
        The parameters to draw; by default all.
    level : float
        The probability that each interval holds.
    ax : Axes or a sequence of them, optional
        One for each parameter; by default on a new figure.

    Returns
    -------
    Axes or ndarray of Axes
        What was drawn on.
    """
    draws = _subjects.require(fit, "posterior").draws
    tail = (1 - checks.number("level", level, above=0, below=1)) / 2
    names = _canvas.chosen(which, list(draws))
    axes = _canvas.panels(ax, len(names), columns=3, size=(3.6, 2.8))
    for name, panel in zip(names, axes, strict=True):
        values = draws[name].to_numpy()
        bins = int(np.clip(len(values) ** 0.5 / 1.5, 8, 50))
        panel.hist(values, bins, density=True, histtype="stepfilled", alpha=0.55)
        low, high = np.quantile(values, [tail, 1 - tail])
        for at, dashes in ((values.mean(), "-"), (low, "--"), (high, "--")):
            panel.axvline(at, color="0.15", linewidth=1, linestyle=dashes)
        panel.locator_params(axis="x", nbins=5)
        _canvas.annotate(panel, f"{values.mean():.3g} ({low:.3g} to {high:.3g})", name, "density")
    what = f"posterior densities, with means and {100 * level:g}% intervals"
    return _canvas.finish(axes, ax, _subjects.heading(what, fit))
