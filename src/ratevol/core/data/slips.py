"""Quotes that are far more likely a slip than news. docs/daily-update.md states the rules."""

import datetime
from collections.abc import Iterator
from typing import Any

import numpy as np

from ratevol._kernels.types import Array
from ratevol.core.data import dates
from ratevol.core.data.sample import Sample

_RECENT = 250  # the quotes before a new one that show what is usual
_RATIO = 7.5  # a lost decimal point makes 10, give or take the day's own move
_YEAR = 330  # days; a mistyped year is at least this far off
_FACTORS = (1e1, 1e2, 1e3, 1e4, 1e-1, 1e-2, 1e-3, 1e-4, -1.0)


def find(sample: Sample, rows: Any) -> list[str]:
    """What is wrong with the quotes in these rows, each judged by the quotes before it."""
    rows = rows[rows > 0]
    if not len(rows):
        return []
    # Only the end of a long history matters, and a daily job should not pay for the rest.
    start = max(int(rows[0]) - _RECENT, 0)
    recent, rows = sample.window(start, len(sample.rates)), rows - start
    gaps = _days_between(recent)
    found = list(_of_dates(recent, gaps, rows)) if dates.is_dated(recent.index) else []
    return found + list(_of_values(recent, gaps, rows))


def surprises(sample: Sample, rows: Any) -> list[str]:
    """Moves that pass, but that are so much larger than the recent ones as to deserve a look."""
    found = []
    for row in rows[rows > 20].tolist():
        past = sample.rates[max(row - _RECENT, 0) : row]
        move = abs(sample.changes[row - 1])
        if move > 4 * np.abs(np.diff(past)).max() and move > 0.2 * _point(past):
            found.append(f"{_quote(sample, row)}, over four times any recent move; check it")
    return found


def _days_between(sample: Sample) -> Array:
    if dates.is_dated(sample.index):
        return dates.days_between(sample.labels)
    return np.full(sample.nobs, 365 * (sample.dt or 1 / 12))


def _quote(sample: Sample, row: int) -> str:
    new, last = sample.rates[row], sample.rates[row - 1]
    return f"the quote {new:g} of {sample.where(row)} follows {last:g}"


def _of_dates(sample: Sample, gaps: Array, rows: Any) -> Iterator[str]:
    past, new = gaps[: rows[0] - 1], gaps[rows - 1]
    if len(past) < 3:
        return
    usual = float(np.median(past))
    habit = f"the history has a quote about every {usual:.3g} day(s), but"

    def first(where: Any) -> str:
        row = int(rows[np.argmax(where)])
        return (
            f"the quote {sample.rates[row]:g} of {sample.where(row)} comes {gaps[row - 1]:.3g} "
            f"day(s) after that of {sample.where(row - 1)}"
        )

    if (late := new > max(_YEAR, 3.5 * usual, 1.5 * past.max())).any():
        # Real series have such holes too, but few are whole years long and none ends in the future.
        whole_years = (new - _YEAR) % 365.25 < 365.25 - _YEAR + max(17, 2 * usual)
        late &= whole_years | (dates.stamps(sample.labels[rows]).year > datetime.date.today().year)
        if late.any():
            yield f"{habit} {first(late)}, as if its year were mistyped"
    if usual < 0.9:  # within a day, nights and weekends make any spacing usual
        return
    daily = usual < 4.5
    if (early := new < min(0.25 if daily else 0.6 * usual, 0.75 * past.min())).any():
        yield f"{habit} {first(early)}; read the new quotes with the same freq= as the history"
    # One wide gap is a holiday or a missed run. Several in a row are another frequency.
    wide = gaps >= (6.5 if daily else 1.8 * usual)
    if wide[rows - 1].any() and wide[: len(past)].mean() < 0.05:
        two = wide[rows - 1] & wide[rows - 2]
        if (sparse := two & (np.isin(rows - 1, rows) | wide[rows - 3])).any():
            yield f"{habit} {first(sparse)}, and the one before came as late; add those between"


def _of_values(sample: Sample, gaps: Array, rows: Any) -> Iterator[str]:
    new, last = sample.rates[rows], sample.rates[rows - 1]
    large, small = np.maximum(abs(new), abs(last)), np.minimum(abs(new), abs(last))
    for row in rows[(large > _RATIO * small) | (new * last < 0)].tolist():
        first = max(row - _RECENT, 0)
        if cause := _cause(sample.rates[first:row], sample.rates[row], gaps[row - 1]):
            yield f"{_quote(sample, row)}, {cause}"


def _cause(past: Array, new: float, days: float) -> str | None:
    """Why a quote of another size or sign than the last is no real move, if it is none."""
    last, moves = past[-1], np.sort(np.abs(np.diff(past)))
    if len(moves) < 5:
        return None
    point, move = _point(past), abs(new - last)
    usual = float(moves[int(0.9 * len(moves))])
    # Near zero a ratio means nothing, and any rate can move by a percentage point in a day, or by
    # more over a longer step. A rate that has lately jumped may jump again.
    possible = max(point * (days / 1.4) ** (1 / 3) if days > 4.5 else point, 2 * moves[-3])
    if past[-20:].min() - abs(new) / 4 <= new <= past[-20:].max() + abs(new) / 4:  # back again
        return None
    slack = min(max(0.15 * abs(last), 3 * usual), 0.5 * abs(last))
    for factor in _FACTORS:
        meant = new / factor
        if abs(meant - last) > slack:
            continue
        # A quote that was divided has decimals that no real one has.
        divided = 0 < factor < 1 and _decimals(meant) <= _decimals(past) < _decimals(new)
        if move > possible or (divided and (factor < 0.1 or move > 0.1 * point)):
            kind = "sign" if factor < 0 else "decimal point or unit"
            return f"as if it were {meant:g} with the wrong {kind}"
    if new == 0 and move > 1.5 * possible:
        return "as if zero stood for no quote"
    # Decimals look just like a finely quoted rate in percent near zero, so they get its room.
    return "which is too far for one step" if move > 3 * max(possible, 1) else None


def _point(past: Array) -> float:
    """A percentage point in the unit that the quotes seem to have; in doubt, the larger one."""
    moves = np.abs(np.diff(past))
    steps, top = moves[moves > 1e-6 * np.abs(past[1:])], float(np.abs(past).max())
    if not len(steps):
        return 100.0 if top > 150 else 1.0 if top > 0.25 or _decimals(past) < 4 else 0.01
    step = float(np.quantile(steps, 0.1))
    if top < 1 and step < 3e-4 and past.min() > -0.03:
        return 0.01
    # Tenths of a basis point, unless this could be a policy rate in percent.
    tenths = step > 0.09 and _decimals(past) < 2 and (len(steps) > 0.3 * len(moves) or top > 25)
    return 100.0 if step > 0.9 or tenths or top > 150 or np.median(past) < -3 else 1.0


def _decimals(values: Any) -> int:
    """The most that any of them has, up to the 9 that stand for no rounding."""
    for count in range(9):
        scaled = np.asarray(values) * 10.0**count
        if (np.abs(scaled - np.round(scaled)) <= 2e-7 * np.abs(scaled)).all():
            return count
    return 9
