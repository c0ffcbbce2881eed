"""The pictures of a report."""

from typing import Any

import numpy as np
import pandas as pd

from ratevol.core.data import dates
from ratevol.core.simulation import quantile_name
from ratevol.risk._findings import BANDS, Findings
from ratevol.risk._record import SIDES
from ratevol.risk._svg import Chart, round_ticks

_BINS = 20


def _dates(index: "pd.Index[Any]", count: int = 3) -> dict[float, str]:
    places = np.linspace(0, len(index) - 1, count).round().astype(int).tolist()
    return {place: dates.show(index[place]) for place in places}


def fan(found: Findings) -> str:
    horizon, percent = len(found.fan), found.bp / 100
    past = found.fit.rates.iloc[-3 * horizon - 1 :] * percent
    now, names = len(past) - 1, list(map(quantile_name, BANDS))
    bands = np.vstack([np.full(len(names), past.iloc[-1]), found.fan[names] * percent]).T
    chart, ahead = Chart((0, now + horizon), [past, bands]), now + np.arange(horizon + 1)
    keys = {"ink": "rate", "model": "median"}
    for place, kind in enumerate(("outer", "middle", "inner")):
        chart.band(kind, ahead, bands[place], bands[-1 - place])
        keys[f"wide {kind}"] = f"{1 - 2 * BANDS[place]:.0%}"
    chart.line("ink", np.arange(now + 1), past)
    chart.line("model", ahead, bands[len(names) // 2])
    labels = _dates(past.index, 2) | {now + horizon: f"+{horizon}"}
    return chart.html(f"The rate and its next {horizon} {found.step}s, in percent", labels, keys)


def moves(found: Findings, name: str, horizon: int) -> str:
    table = found.backtest.forecasts(name, horizon)
    steps, move = np.arange(len(table)), table["move"].to_numpy() * found.bp
    limits = [sign * table[f"{side}_value_at_risk"] * found.bp for side, sign in SIDES.items()]
    breached = table.filter(like="breach").any(axis=1).to_numpy()
    chart, kind = Chart((0, len(table) - 1), [move, *limits]), "model"
    if name != found.name:
        kind = "baseline"
    for limit in limits:
        chart.line(f"thin {kind}", steps, limit)
    chart.dots("move", steps[~breached], move[~breached])
    chart.dots("breach", steps[breached], move[breached])
    keys = {kind: "value at risk", "dot move": "move", "dot breach": f"breach ({breached.sum()})"}
    caption = f"{name}: {horizon}-{found.step} moves against their limits, in basis points"
    return chart.html(caption, _dates(table.index), keys)


def pit(found: Findings, horizon: int) -> str:
    edges, heights = np.linspace(0, 1, _BINS + 1), {}
    for name in found.scores.loc[horizon].index:
        values = found.backtest.forecasts(name, horizon)["pit"]
        heights[name] = np.histogram(values, edges, density=True)[0].repeat(2)
    chart, outline, keys = Chart((0, 1), [0, 1, *heights.values()]), edges.repeat(2)[1:-1], {}
    for name, height in heights.items():
        if name == found.name:
            chart.band("middle", outline, 0 * height, height)
        else:
            chart.line("baseline", outline, height)
        keys["wide middle" if name == found.name else "baseline"] = name
    chart.line("ink dashed", [0, 1], [1, 1])
    caption = f"Where the {horizon}-{found.step} moves fell in their forecasts (PIT)"
    labels = {0: "low", 0.5: "median", 1: "high"}
    return chart.html(caption, labels, keys | {"ink dashed": "a right model"})


def term_structure(found: Findings) -> str:
    table = found.term_structure
    curves = {"model": table["normal_vol_bp"], "baseline": table["compounded_vol_bp"]}
    last = max(table.index[-1], 5)
    chart = Chart((0, last), [0, *curves.values()])
    for kind, curve in curves.items():
        known = curve[np.isfinite(curve)]
        chart.line(kind, known.index, known)
        chart.dots(kind, known.index, known)
    caption = f"Normal volatility in basis points a year, by {found.step}s ahead"
    return chart.html(caption, round_ticks(0, last), {"model": "rate", "baseline": "compounded"})


def margins(found: Findings) -> str:
    table = found.margin.table * found.bp
    chart = Chart((0, len(table) - 1), [0, table])
    kinds = {"buffer": "move", "stress": "baseline", "floor": "ink", "plain": "model"}
    for rule, kind in kinds.items():
        chart.line(f"thin {kind}", np.arange(len(table)), table[rule])
    keys = {
        kind: "VaR alone" if rule == "plain" else rule for rule, kind in reversed(kinds.items())
    }
    return chart.html("The margin under each rule, in basis points", _dates(table.index), keys)
