"""Fan charts."""

import re
from collections.abc import Sequence
from numbers import Integral
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from ratevol.core import checks
from ratevol.core.data import dates
from ratevol.core.data.sample import Sample
from ratevol.core.result import Result
from ratevol.core.simulation import QUANTILES, Paths, quantile_name
from ratevol.plotting import _canvas, _subjects

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PERCENT = re.compile(r"[\d.]+(e-\d+)?%")


def fan(
    source: Result | Paths | pd.DataFrame,
    horizon: int | None = None,
    *,
    of: Literal["rate", "volatility"] = "rate",
    quantiles: Sequence[float] | None = None,
    history: Any = None,
    lines: int = 0,
    ax: Any = None,
    **options: Any,
) -> "Axes":
    """Quantiles of the steps ahead, as bands that fan out from the history.

    Parameters
    ----------
    source : Result, Paths or DataFrame
        A result to forecast from, simulated paths, or the frame of :meth:`Result.forecast`.
    horizon : int, optional
        For a result, the number of steps; by default 12.
    of : {"rate", "volatility"}
        The volatility needs a result, which is then simulated, or paths.
    quantiles : sequence of float, optional
        Those that pair as p and 1 - p make a band, and any other a line. A frame has its own.
    history : int, Result or Series, optional
        What to draw before the fan. For a result, a number of quotes: by default three times the
        horizon. For paths or a frame, the result that they came from, or a series to draw whole.
    lines : int
        For paths, how many of them to draw over the bands.
    ax : Axes, optional
        Where to draw; by default on a new figure.
    **options : dict
        For a result, passed to :meth:`Result.forecast`, or to `simulate` for the volatility.

    Returns
    -------
    Axes
        What was drawn on.
    """
    checks.choice("of", of, ("rate", "volatility"))
    lines = checks.whole(
        "lines", lines, most=len(source.rates) if isinstance(source, Paths) else None
    )
    if lines and not isinstance(source, Paths):
        raise ValueError("lines draws single paths, so it needs the Paths of simulate()")
    if isinstance(source, pd.DataFrame) and (quantiles is not None or of != "rate"):
        raise ValueError("a frame has its own quantiles, of the rate; pass the result for others")
    levels = checks.probabilities("quantiles", QUANTILES if quantiles is None else quantiles)
    fit, count = history if isinstance(history, Result) else None, None
    if isinstance(source, Result):
        fit, count = source, None if history is None else checks.whole("history", history)
        horizon = 12 if horizon is None else horizon
        if risk := options.keys() & {"confidence", "side"}:
            raise ValueError(f"{min(risk)} sets the value at risk, which a fan chart does not show")
        if of == "rate":
            source = fit.forecast(horizon, quantiles=levels, **options)
        else:
            options = {"paths": 10_000, "rng": 0, **options}
            source = fit.simulate(horizon, **options)
    elif horizon is not None or options:
        unused = "horizon" if horizon is not None else next(iter(options))
        raise ValueError(f"{unused} applies to a result, not to paths or a frame already made")
    elif isinstance(history, Integral):
        raise ValueError(
            "paths and frames hold no history; pass history= their result, or a series"
        )

    table, title = _table(source, of, levels)
    if fit is not None:
        count = max(3 * len(table), 12) if count is None else count
        whole = fit.rates if of == "rate" else fit.volatility
        past = whole.iloc[max(len(whole) - count, 0) :]
    elif history is None:
        past = pd.Series(np.empty(0))
    else:
        sample = Sample.of(history)
        past = pd.Series(sample.rates, index=sample.labels)
    title = title[0].upper() + title[1:] if fit is None else _subjects.heading(title, fit)
    before, at = _times(past.index, table.index)
    # A forecast starts a step ahead; it is joined to the last quote, where nothing is uncertain.
    if of == "rate" and len(past) and before[-1] < at[0]:
        at = np.append(before[-1:], at)
        table = pd.DataFrame(np.insert(table.to_numpy(), 0, past.iloc[-1], 0), None, table.columns)

    axes = _canvas.single(ax)
    if len(past):
        axes.plot(before, past.to_numpy(), color="0.15", linewidth=1.2, label="history")
    _bands(axes, at, table)
    if lines and isinstance(source, Paths):
        drawn = (source.rates if of == "rate" else source.volatility)[:lines]
        axes.plot(at, drawn.T, color="0.25", linewidth=0.5, alpha=0.6)[0].set_label("single paths")
    bottom = _canvas.time_axis(axes, at) and "steps from the last quote"
    if len(at) == 1:
        axes.set_xmargin(0.2)
        if not len(past):
            axes.set_xticks(at, [dates.show(table.index[0]).removeprefix("row ")])
    _canvas.annotate(axes, title, bottom, "rate" if of == "rate" else "volatility of a step")
    _canvas.legend(axes)
    return axes


def _table(source: object, of: str, levels: list[float]) -> tuple[pd.DataFrame, str]:
    """The quantiles by step, with any ``mean``, and what to call them."""
    if isinstance(source, Paths):
        if of == "rate":
            table = source.quantiles(levels)
        else:
            rows = np.quantile(source.volatility, levels, axis=0).T
            table = pd.DataFrame(rows, source.index[1:], list(map(quantile_name, levels)))
        title = f"the {of} on {len(source.rates):,} simulated paths"
        title += f" ({source.n_exploded:,} exploded)" if source.n_exploded else ""
    elif isinstance(source, pd.DataFrame):
        kept = [name for name in source if name == "rate" or _PERCENT.fullmatch(str(name))]
        table, title = source[kept].rename(columns={"rate": "mean"}), "forecast of the rate"
    else:
        kind = type(source).__name__
        raise TypeError(f"a fan chart is of a result, its Paths or its forecast, not {kind}")
    if table.drop(columns="mean", errors="ignore").empty:
        raise ValueError("a fan chart needs quantiles, in columns such as '5%'")
    return table.loc[:, ~table.columns.duplicated()], title


def _times(past: "pd.Index[Any]", ahead: "pd.Index[Any]") -> tuple[Any, Any]:
    at = _canvas.times(ahead)
    if not dates.is_dated(ahead):
        return np.arange(1.0 - len(past), 1.0), at
    before = _canvas.times(past)
    if len(past) and (not dates.is_dated(past) or before[-1] > at[0]):
        raise ValueError(f"history must have dates, and none after {dates.show(ahead[0])}")
    return before, at


def _bands(ax: "Axes", at: Any, table: pd.DataFrame) -> None:
    names = {round(float(name[:-1]), 8): name for name in table.columns if name != "mean"}
    pairs = [(p, round(100 - p, 8)) for p in sorted(names) if p < 50 and round(100 - p, 8) in names]
    marker = "o" if len(at) == 1 else None
    (centre,) = ax.plot(at[:0], [])  # takes the next colour
    colour = centre.get_color()
    centre.remove()
    for rank, (low, high) in enumerate(pairs):
        lower, upper = names.pop(low), names.pop(high)
        ends = table[lower].to_numpy(), table[upper].to_numpy()
        alpha, label = 0.18 + 0.2 * rank / len(pairs), f"{lower} to {upper}"
        if marker:  # one step has no width to fill
            ax.vlines(at, *ends, color=colour, alpha=alpha, linewidth=8, label=label)
        else:
            ax.fill_between(at, *ends, color=colour, alpha=alpha, linewidth=0, label=label)
    for percent, name in sorted(names.items(), reverse=True):
        dashes, label = ("-", "median") if percent == 50 else (":", name)
        ax.plot(at, table[name].to_numpy(), dashes, color=colour, marker=marker, label=label)
    if "mean" in table:
        mean = table["mean"].to_numpy()
        ax.plot(at, mean, "--", color="0.15", linewidth=1, marker=marker, label="mean")
