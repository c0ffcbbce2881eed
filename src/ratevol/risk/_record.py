"""One model's record at one horizon: its limits, its scores, and tests of them.

Moves of several steps overlap, so their breaches come in runs, and on sticky rates a breach is
rarer than the confidence says. No table of critical values allows for that. Each test is therefore
compared with its own values on histories in which the model is right, made from its simulations.
"""

import math
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from ratevol._kernels.types import Array, Mask
from ratevol.risk import _statistics

SIDES: dict[Literal["rise", "fall"], int] = {"rise": 1, "fall": -1}


class Draws(NamedTuple):
    """What a model simulated from consecutive dates. Each array has a row for each date."""

    shocks: Array
    """The first change of each path, less their mean."""
    response: Array
    """For each step, the share of that shock that is then still in the rate."""
    moves: dict[int, Array]
    """By horizon, the paths' moves in rising order, rounded as the quotes are."""
    tick: Array

    @classmethod
    def of(cls, moves: Array, horizons: tuple[int, ...], tick: float) -> "Draws":
        """From the moves of dates by steps by paths."""
        shocks = moves[:, 0] - moves[:, 0].mean(axis=1, keepdims=True)
        sums = np.einsum("tp,tkp->tk", shocks, moves)
        response = sums / np.maximum(np.einsum("tp,tp->t", shocks, shocks), 1e-300)[:, None]
        ends = {each: np.sort(on_ticks(moves[:, each - 1], tick)) for each in horizons}
        return cls(shocks, response, ends, np.full(len(moves), tick))

    @classmethod
    def joined(cls, parts: "list[Draws]") -> "Draws":
        shocks, response, moves, ticks = zip(*parts, strict=True)
        ends = {each: np.concatenate([part[each] for part in moves]) for each in moves[0]}
        return cls(np.concatenate(shocks), np.concatenate(response), ends, np.concatenate(ticks))

    def order(self, horizon: int, rng: np.random.Generator) -> "np.ndarray":
        """For each date, the history that takes its lowest move, its second lowest, and so on.

        A history takes the shock of one path from each date. Its moves are then ranked as the sums
        of those shocks are, so that they overlap as the model's moves do.
        """
        count = len(self.shocks) - horizon + 1
        shocks, response = np.nan_to_num(self.shocks), np.nan_to_num(self.response)
        # The noise parts the sums that are equal, as those of unchanged quotes are.
        sums = rng.random((count, shocks.shape[1])) * 1e-9 * np.abs(shocks[:count, :1])
        for step in range(horizon):
            rows = slice(step, step + count)
            sums += shocks[rows] * response[rows, horizon - 1 - step, None]
        return np.argsort(sums)


def on_ticks(moves: Array, tick: float) -> Array:
    return np.round(moves / tick) * tick + 0.0 if tick else moves


def _place(level: float, paths: int) -> int:
    """That of the ordered draw which a further one exceeds at most ``1 - level`` of the time."""
    return min(math.ceil(level * (paths + 1) - 1e-9), paths) - 1


def _shortfall(ordered: Array, place: int, level: float) -> Array:
    """The mean of the worst ``1 - level`` of each row, whose quantile is at `place`."""
    excess = (ordered[:, place:] - ordered[:, place, None]).sum(axis=1)
    return ordered[:, place] + excess / (ordered.shape[1] * (1 - level))


def _pits(ordered: Array, real: Array, noise: float, rng: np.random.Generator) -> Array:
    """Of the real move and then of each draw. Equal moves share their probability at random."""
    paths = ordered.shape[1]
    places, apart = np.arange(paths), np.diff(ordered, prepend=-np.inf, append=np.inf) > noise
    first = np.maximum.accumulate(np.where(apart[:, :-1], places, 0), axis=1)
    last = np.minimum.accumulate(np.where(apart[:, 1:], places, paths)[:, ::-1], axis=1)[:, ::-1]
    below, up_to = ((ordered < real[:, None] + gap).sum(axis=1) for gap in (-noise, noise))
    own = (below + rng.random(len(real)) * (up_to - below + 1)) / (paths + 1)
    return np.column_stack([own, (first + rng.random(ordered.shape) * (last - first + 1)) / paths])


@dataclass(frozen=True, eq=False)
class Record:
    """`columns` have an item for each of the `rows` that have a forecast; `tests` are by side."""

    rows: Mask
    columns: dict[str, Array]
    tests: dict[str, dict[str, float]]

    @classmethod
    def of(
        cls,
        draws: Draws,
        real: Array,
        horizon: int,
        levels: tuple[float, float],
        noise: float,
        rng: np.random.Generator,
    ) -> "Record":
        """`levels` are those of the value at risk and the shortfall. `noise` is no move."""
        rows = ~np.isnan(draws.moves[horizon][: len(real), 0])
        ordered, tick = draws.moves[horizon][: len(real)][rows], draws.tick[: len(real)][rows]
        real, order = real[rows], draws.order(horizon, rng)[rows]
        paths, (confidence, deep) = ordered.shape[1], levels
        edge, start = _place(confidence, paths), _place(deep, paths)

        def histories(own: Array, ranked: Array) -> Array:
            table = np.empty((len(own), paths + 1))
            table[:, 0] = own
            np.put_along_axis(table[:, 1:], order, ranked, axis=1)
            return table

        pits = _pits(ordered, real, noise, rng)
        moves, pits = histories(real, ordered), histories(pits[:, 0], pits[:, 1:])
        shape = _statistics.berkowitz(pits, horizon)
        spread = ordered @ (2 * np.arange(paths) - paths + 1.0) / (paths * (paths - 1))
        columns: dict[str, Any] = {"move": real, "pit": pits[:, 0].copy(), "pinball": 0.0}
        columns["crps"] = np.abs(ordered - real[:, None]).mean(axis=1) - spread
        tests: dict[str, dict[str, float]] = {}
        for side, sign in SIDES.items():
            losses, ranked = sign * moves, (sign * ordered)[:, ::sign]
            limit, gap = ranked[:, edge], sign * real - ranked[:, edge]
            # A limit fits the draws that it came from. So each history is judged by all the others,
            # the real one among them, which leaves the real breaches as they are.
            pooled = np.sort(losses)
            breaches = losses > pooled[:, edge, None] + noise
            columns["pinball"] += np.maximum(confidence * gap, (confidence - 1) * gap) / 2
            columns[f"{side}_value_at_risk"] = limit + 0.0
            columns[f"{side}_expected_shortfall"] = _shortfall(ranked, start, deep)
            columns[f"{side}_breach"] = breaches[:, 0].copy()

            chance = float(breaches[:, 1:].mean())
            count, shortfall = _statistics.kupiec(breaches, chance), _shortfall(pooled, start, deep)
            # Measured from the median, since a trend can bring the shortfall itself to zero.
            scale = np.maximum(shortfall - pooled[:, paths // 2], np.maximum(tick, noise))
            statistics = {
                "kupiec": count,
                "christoffersen": count + _statistics.independence(breaches, horizon),
                "acerbi_szekely": _statistics.acerbi_szekely(
                    losses, pooled[:, start], shortfall, scale, 1 - deep
                ),
                "berkowitz": shape,
            }
            tests[side] = {"expected": chance * len(real)}
            for name, values in statistics.items():
                tests[side][name] = float(values[0])
                tests[side][f"{name}_pvalue"] = _statistics.pvalue(values, shape)
        return cls(rows, columns, tests)
