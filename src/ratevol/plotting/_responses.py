"""How the next volatility responds to a shock and to the level, for any model.

Both curves come from running the model, and never from its parameters.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import numpy.typing as npt
import pandas as pd

from ratevol._kernels.types import Array
from ratevol._workflow.subjects import require_fit
from ratevol.core.data import inputs
from ratevol.core.data.sample import Future
from ratevol.core.errors import DataError
from ratevol.core.result import Result
from ratevol.plotting import _canvas, _subjects

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_REACH = 4.0
_SIZE = (7.2, 4.6)


class _Next:
    """The step after a result's last quote, with any regressors as they last were."""

    def __init__(self, fit: Result) -> None:
        sample = fit._sample
        future = Future.unchanged(sample)
        self.rate = float(sample.rates[-1])
        self.dist = fit._exact(future).dists[0]
        dynamics = fit._dynamics(future, 1)
        self.floor = -dynamics.shift if dynamics.positive else -np.inf
        self._stepper = dynamics.stepper

    def volatility(self, rates: Sequence[float] | Array) -> Array:
        """Its volatility if it started from each of these rates, with every state as it is."""
        # The level scales each value of a latent state alike, so their chances cancel here.
        own, *others = (self._stepper.first_variances(r).sum() for r in (self.rate, *rates))
        return np.sqrt(self.dist.variance * np.array(others) / own)


def _points(values: npt.ArrayLike, what: str, above: float) -> Array:
    points = np.atleast_1d(inputs.floats(values, what))
    if points.ndim != 1 or not len(points):
        raise ValueError(f"{what} must be a list of numbers, not of shape {points.shape}")
    inputs.check_finite(points, None, what, "pass finite values")
    if points.min() <= above:
        raise DataError(
            f"the model needs positive rates, so {what} must be above {above + 0:g}, "
            f"not {points.min():g}"
        )
    return points


def _shocks(steps: Sequence[_Next]) -> Array:
    """Four volatilities each way, as far as every model's rate may fall."""
    reach = _REACH * max(step.dist.variance for step in steps) ** 0.5
    room = min(step.dist.mean - step.floor for step in steps)
    return np.append(np.linspace(max(-reach, -0.98 * room), 0, 21), np.linspace(0, reach, 21)[1:])


def news_impact_curve(fit: Result, shocks: npt.ArrayLike | None = None) -> pd.DataFrame:
    """The volatility that would follow each shock, if that shock came after the last quote.

    Parameters
    ----------
    fit : Result
        A fitted model.
    shocks : array-like, optional
        Changes less their drift, in the unit of the rates. By default 41, out to four times the
        next volatility each way. Each is filtered through the model, as by `update`.

    Returns
    -------
    DataFrame
        By shock: the ``volatility`` with the level held at the last quote, which is the news
        impact alone; and ``with_level``, where the level moves with the shock, as in a forecast.

    Examples
    --------
    >>> import ratevol as rv
    >>> fit = rv.GARCH().fit(rv.datasets.tbill())
    >>> fall, none, rise = rv.plotting.news_impact_curve(fit, [-0.5, 0, 0.5])["volatility"]
    >>> round(fall / rise, 6), none < rise
    (1.0, True)
    """
    step = _Next(require_fit(fit, "fit"))
    lowest = step.floor - step.dist.mean
    points = _points(_shocks([step]) if shocks is None else shocks, "shocks", lowest)
    undated = replace(fit._sample, index=None, given_dt=fit.dt)
    held = [own.values[-1:] if own.names else None for own in (undated.x, undated.variance_x)]
    rows = []
    for shock in points:
        after = _Next(fit._on(undated.extended([step.dist.mean + shock], *held)))
        rows.append(after.volatility([step.rate, after.rate]))
    return pd.DataFrame(rows, pd.Index(points, name="shock"), ["volatility", "with_level"])


def level_curve(fit: Result, r: npt.ArrayLike | None = None) -> "pd.Series[float]":
    """The next volatility at each rate `r`, with all else as it is after the last quote.

    This is the effect of the level within one step: where the variance also carries over, a level
    that lasted would do more.

    Parameters
    ----------
    fit : Result
        A fitted model.
    r : array-like, optional
        The rates; by default 200 that span the sample.

    Returns
    -------
    Series
        The volatility, by rate.
    """
    step = _Next(require_fit(fit, "fit"))
    if r is None:
        low, high = fit._sample.range
        if low == high:
            raise DataError("the rates do not vary, so they span no levels; pass r=")
        r = np.linspace(low, high, 200)
    points = _points(r, "r", step.floor)
    return pd.Series(step.volatility(points), pd.Index(points, name="rate"), name="volatility")


def _state(fits: Mapping[str, Result]) -> str:
    ends = {fit._sample.where(-1) for fit in fits.values()}
    return ends.pop() if len(ends) == 1 else "the last quote"


def news_impact(
    fit: Result | Mapping[str, Result] | Sequence[Result],
    shocks: npt.ArrayLike | None = None,
    *,
    ax: Any = None,
) -> "Axes":
    """The :func:`news_impact_curve` of one result, or of a mapping or list of them.

    One result alone also gets a dashed line in which the level moves, if that would show.

    Parameters
    ----------
    fit : Result, or a mapping or list of them
        One model, or several.
    shocks : array-like, optional
        As for :func:`news_impact_curve`.
    ax : Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    Axes
        What was drawn on.
    """
    fits = _subjects.several(fit, "news_impact")
    if shocks is None:
        shocks = _shocks([_Next(each) for each in fits.values()])
    curves = {name: news_impact_curve(each, shocks).sort_index() for name, each in fits.items()}
    axes = _canvas.single(ax, _SIZE)
    for i, (name, curve) in enumerate(curves.items()):
        at, (held, moved) = curve.index.to_numpy(), curve.to_numpy().T
        (line,) = axes.plot(at, held, _canvas.style(i), label=_canvas.label(name))
        if len(curves) == 1 and not np.allclose(held, moved, rtol=0.01, atol=0):
            label = "with the level moved by the shock"
            axes.plot(at, moved, "--", color=line.get_color(), linewidth=1, label=label)
    axes.axvline(0, **_canvas.RULE)
    title = _subjects.title(f"news impact after {_state(fits)}, the level held", fits.values())
    _finish(axes, title, "shock: a change less its drift", "volatility of the step after it")
    return axes


def level(
    fit: Result | Mapping[str, Result] | Sequence[Result],
    r: npt.ArrayLike | None = None,
    *,
    ax: Any = None,
) -> "Axes":
    """The :func:`level_curve` of one result, or of a mapping or list of them.

    A dot marks the last quote, where the curve is the forecast.

    Parameters
    ----------
    fit : Result, or a mapping or list of them
        One model, or several.
    r : array-like, optional
        As for :func:`level_curve`.
    ax : Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    Axes
        What was drawn on.
    """
    fits = _subjects.several(fit, "level")
    curves = {name: level_curve(each, r).sort_index() for name, each in fits.items()}
    axes = _canvas.single(ax, _SIZE)
    for i, (name, curve) in enumerate(curves.items()):
        at, step = curve.index.to_numpy(), _Next(fits[name])
        (line,) = axes.plot(at, curve.to_numpy(), _canvas.style(i), label=_canvas.label(name))
        if at[0] <= step.rate <= at[-1]:
            axes.plot(step.rate, step.dist.variance**0.5, "o", color=line.get_color())
    what = f"the level's effect in one step, all else as at {_state(fits)} (dot)"
    _finish(axes, _subjects.title(what, fits.values()), "rate", "volatility of the next step")
    return axes


def _finish(ax: "Axes", title: str, x: str, y: str) -> None:
    # From zero, so that a slight response does not look like a large one.
    ax.update_datalim([(ax.dataLim.x0, 0.0)])
    ax.autoscale_view()
    ax.set_ylim(bottom=0, auto=None)
    _canvas.annotate(ax, title, x, y)
    _canvas.legend(ax, columns=1 + len(ax.get_legend_handles_labels()[1]) // 9)
