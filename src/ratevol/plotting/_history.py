"""Plots through time: a series, its volatility and latent states, and a backtest's losses."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ratevol._workflow.subjects import require_same_rates
from ratevol.core import checks
from ratevol.core.data import dates
from ratevol.core.data.dates import as_label
from ratevol.core.data.sample import Sample
from ratevol.core.result import Result
from ratevol.evaluation import Backtest
from ratevol.plotting import _canvas, _subjects

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _span(index: "pd.Index[Any]", start: Any, end: Any) -> tuple[slice, Any]:
    """The changes from one label to another, both included, and their times."""
    try:
        rows = index.slice_indexer(as_label(start), as_label(end))
    except (KeyError, TypeError, ValueError):
        rows = slice(0, 0)
    if not len(index[rows]):
        raise ValueError(
            f"there is nothing to plot from {start!r} to {end!r}; the data run from "
            f"{dates.show(index[0])} to {dates.show(index[-1])}"
        )
    return rows, _canvas.times(index, 1)[rows]


def _width(count: int) -> float:
    return 1.4 if count < 300 else 1.0 if count < 3000 else 0.6


def _bars(ax: "Axes", at: Any, heights: Any, label: str | None = None) -> None:
    # One outline, since a bar for each of many thousand changes is slow to draw.
    ax.fill_between(at, heights, step="mid", color=_canvas.DATA, linewidth=0.3, label=label)


def _against_changes(
    ax: Any, changes: Any, table: pd.DataFrame, title: str, start: Any, end: Any
) -> "Axes":
    rows, at = _span(table.index, start, end)
    axes = _canvas.single(ax)
    if "absolute change" not in axes.get_legend_handles_labels()[1]:
        _bars(axes, at, np.abs(changes[rows]), "absolute change")
    for i, (name, values) in enumerate(table.iloc[rows].items()):
        label, width = _canvas.label(str(name)), _width(len(at))
        axes.plot(at, values.to_numpy(), _canvas.style(i), linewidth=width, label=label)
    axes.set_ylim(bottom=0, auto=None)
    _canvas.annotate(axes, title, _canvas.time_axis(axes, at), "change in a step")
    _canvas.legend(axes, columns=1 + table.shape[1] // 8)
    return axes


def series(rates: Any, *, which: str | Sequence[str] | None = None, ax: Any = None) -> Any:
    """A series before any model: the panels ``rate`` and ``change``, or those in `which`.

    Parameters
    ----------
    rates : Series or 1-D array-like
        Rate levels, oldest first.
    which : str or sequence of str, optional
        The panels to draw; by default all.
    ax : Axes or a sequence of them, optional
        One for each panel; by default on a new figure.

    Returns
    -------
    Axes or ndarray of Axes
        What was drawn on.
    """
    sample, names = Sample.of(rates), _canvas.chosen(which, ("rate", "change"))
    sample.require_rows(2, "a plot")
    at, axes = _canvas.times(sample.labels), _canvas.panels(ax, len(names), size=(9.0, 2.7))
    for name, panel in zip(names, axes, strict=True):
        values = sample.rates if name == "rate" else np.append(np.nan, sample.changes)
        panel.plot(at, values, linewidth=_width(len(at)))
        _canvas.annotate(panel, "", _canvas.time_axis(panel, at), name)
    return _canvas.finish(axes, ax, sample.name or "")


def volatility(
    fit: Result | Mapping[str, Result] | Sequence[Result] | Backtest,
    *,
    start: Any = None,
    end: Any = None,
    ax: Any = None,
) -> "Axes":
    """Each change's volatility, given earlier data only, over the size of that change.

    Parameters
    ----------
    fit : Result, a mapping or list of results, or Backtest
        One model, or several on the same rates.
    start, end : label, optional
        The first and last date to show.
    ax : Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    Axes
        What was drawn on.
    """
    if isinstance(fit, Backtest):
        ahead = "a step" if fit.horizon == 1 else f"{fit.horizon} steps"
        title = f"Volatility out of sample, forecast {ahead} ahead"
        return _against_changes(ax, fit.changes.to_numpy(), fit.volatility, title, start, end)
    fits = _subjects.several(fit, "volatility")
    require_same_rates(fits)
    sample = next(iter(fits.values()))._sample
    columns = {name: each.volatility.to_numpy() for name, each in fits.items()}
    title = _subjects.title("volatility given earlier data", fits.values())
    table = pd.DataFrame(columns, index=sample.labels[1:])
    return _against_changes(ax, sample.changes, table, title, start, end)


def smoothed(fit: Result, *, start: Any = None, end: Any = None, ax: Any = None) -> "Axes":
    """A latent-state model's volatility given the whole sample, beside that given earlier data.

    Parameters
    ----------
    fit : Result
        A fitted model.
    start : label, optional
        The first date to show.
    end : label, optional
        The last date to show.
    ax : Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    Axes
        What was drawn on.
    """
    latent = _subjects.require(fit, "smoothed").smoothed_volatility
    columns = {"given earlier data": fit.volatility, "given the whole sample": latent}
    table = pd.DataFrame({name: each.to_numpy() for name, each in columns.items()}, latent.index)
    title = _subjects.heading("volatility", fit)
    return _against_changes(ax, fit._sample.changes, table, title, start, end)


def latent_variance(
    fit: Result,
    estimator: str = "kitagawa",
    *,
    smoothed: bool = True,
    level: float = 0.9,
    window: int | None = None,
    start: Any = None,
    end: Any = None,
    ax: Any = None,
) -> "Axes":
    """The variance factor of a Fong-Vasicek fit, with its band.

    Parameters
    ----------
    fit : Result
        A fitted model.
    estimator, smoothed, level, window : optional
        Passed to ``fit.latent_variance``.
    start : label, optional
        The first date to show.
    end : label, optional
        The last date to show.
    ax : Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    Axes
        What was drawn on.
    """
    table = _subjects.require(fit, "latent_variance").latent_variance(
        estimator, smoothed=smoothed, level=level, window=window
    )
    rows, at = _span(table.index, start, end)
    middle, lower, upper = table[["variance", "lower", "upper"]].to_numpy()[rows].T
    axes = _canvas.single(ax)
    label = f"{estimator}, {'smoothed' if smoothed else 'filtered'}"
    (line,) = axes.plot(at, middle, linewidth=_width(len(at)), label=label)
    band = f"{100 * level:g}% band"
    axes.fill_between(at, lower, upper, color=line.get_color(), alpha=0.3, lw=0, label=band)
    axes.set_ylim(bottom=0, auto=None)
    title = _subjects.heading("latent variance", fit)
    _canvas.annotate(axes, title, _canvas.time_axis(axes, at), "variance per year")
    _canvas.legend(axes)
    return axes


def regimes(
    fit: Result, *, rates: bool = True, start: Any = None, end: Any = None, ax: Any = None
) -> "Axes":
    """The probability of the high-volatility regime, given the whole sample.

    Parameters
    ----------
    fit : Result
        A fitted model.
    rates : bool
        Draw the rate over it, on a second scale at the right.
    start : label, optional
        The first date to show.
    end : label, optional
        The last date to show.
    ax : Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    Axes
        What was drawn on.
    """
    high = _subjects.require(fit, "regimes").regime_probabilities["high"]
    rates = checks.flag("rates", rates)
    rows, at = _span(high.index, start, end)
    axes = _canvas.single(ax)
    axes.fill_between(at, high.to_numpy()[rows], step="mid", alpha=0.45, linewidth=0)
    axes.set_ylim(0, 1)
    title = _subjects.heading("the high-volatility regime, given the whole sample", fit)
    if rates:
        twin: Any = axes.twinx()
        twin.plot(at, fit._sample.rates[1:][rows], color="0.15", linewidth=_width(len(at)))
        twin.set_xmargin(0.005)
        twin.set_ylabel("rate (line)")
        twin.grid(False)
    side = "probability (shaded)" if rates else "probability"
    _canvas.annotate(axes, title, _canvas.time_axis(axes, at), side)
    return axes


def cumulative_loss(
    backtest: Backtest,
    loss: str = "qlike",
    *,
    against: str | None = None,
    relative: bool = True,
    proxy: Any = None,
    ax: Any = None,
) -> "Axes":
    """Each model's loss, summed through a backtest, on the dates that its summary scores.

    Parameters
    ----------
    backtest : Backtest
        What :func:`ratevol.backtest` returned.
    loss : str
        As for :meth:`Backtest.losses`.
    against : str, optional
        The model whose loss is taken off the others'; by default the best. A line rises while
        its model does worse than that one.
    relative : bool
        False draws the sums themselves, as does a backtest of one model.
    proxy : Series, optional
        As for :meth:`Backtest.losses`.
    ax : Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    Axes
        What was drawn on.
    """
    if not isinstance(backtest, Backtest):
        raise TypeError(f"backtest must come from ratevol.backtest, not {type(backtest).__name__}")
    if not checks.flag("relative", relative) and against is not None:
        raise ValueError("against names the model to subtract, so it needs relative=True")
    losses = backtest.losses(loss, proxy=proxy)
    scored = backtest.summary(by=loss, proxy=proxy)["n"] > 0
    ranked = list(scored.index[scored])
    base = ranked[0] if against is None else checks.choice("against", against, ranked)
    # In the backtest's own order, so that a model has the colour that `volatility` gives it.
    losses = losses[[name for name in losses if name in ranked]]
    common = losses.notna().all(axis=1).to_numpy()
    totals = losses.mul(common, axis=0).fillna(0.0).cumsum()
    title = f"Cumulative {loss} out of sample; lower is better"
    if relative := relative and len(ranked) > 1:
        totals = totals.sub(totals[base], axis=0)
    if not common.all():
        title += f"\n{np.sum(~common):,} of {len(common):,} dates are not scored"
    if not scored.all():
        title += f"\nLeft out, for too few forecasts: {', '.join(scored.index[~scored])}"

    at, axes = _canvas.times(totals.index, 1), _canvas.single(ax)
    for i, (name, values) in enumerate(totals.items()):
        axes.plot(at, values.to_numpy(), _canvas.style(i), label=_canvas.label(str(name)))
    side = f"{loss}, less that of {base}" if relative else loss
    _canvas.annotate(axes, title, _canvas.time_axis(axes, at), side)
    _canvas.legend(axes, columns=1 + len(ranked) // 9)
    return axes
