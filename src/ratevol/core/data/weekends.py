"""Rows for days on which the market was shut, filled with the last quote."""

from typing import Any

import numpy as np
import pandas as pd

from ratevol._kernels.types import Array, Mask
from ratevol.core.data import dates, joining
from ratevol.core.data.inputs import Quotes

# Monday is 0. The first that fits is taken.
_WEEKENDS = ((5, 6), (4, 5), (6,))
# Were weekends like other days, this many moves would all be absent once in a thousand samples.
_EXPECTED_MOVES = 7


def dropped(quotes: Quotes, dt: float | None) -> Quotes:
    """Without filled weekends. A `dt` of a calendar day says that they are meant as steps."""
    rows = _filled(quotes.values, quotes.index)
    return quotes if rows is None or (dt is not None and dt < 1 / 330) else _without(quotes, rows)


def dropped_after(quotes: Quotes, history: "pd.Index[Any] | None", last: float) -> Quotes:
    """The same for new quotes, after a daily `history` that ends with the quote `last`."""
    repeats = quotes.values == np.append(last, quotes.values[:-1])
    if history is None or quotes.index is None or not repeats.any() or not dates.is_dated(history):
        return quotes
    new, recent = joining.like(history, quotes.index), history[-250:]
    rows = repeats & ~dates.open_days(recent)[dates.weekdays(new)]
    if not (rows.any() and dates.is_daily(recent)):
        return quotes
    gaps = dates.days_between(history[-1:].append(new))
    rows &= (gaps > 0) & (gaps < 5)
    return _without(quotes, rows) if rows.any() else quotes


def _without(quotes: Quotes, rows: Mask) -> Quotes:
    return quotes.without(rows, f"{rows.sum():,} weekend row(s) only repeat the quote before them")


def _filled(values: Array, index: "pd.Index[Any] | None") -> Mask | None:
    if (index := dates.meant(index)) is None or len(index) < 14:
        return None
    stamps = dates.stamps(index).values
    days_per_row = (stamps[-1] - stamps[0]) / np.timedelta64(1, "D") / (len(index) - 1)
    if not 0.99 < days_per_row < 1.35:
        return None
    weekdays, moved = dates.weekdays(index), np.diff(values, prepend=values[0]) != 0
    for weekend in _WEEKENDS:
        shut = np.isin(weekdays, weekend)
        expected = moved[~shut].mean() * shut.sum()
        if expected >= _EXPECTED_MOVES and moved[shut].sum() <= 0.02 * expected:
            repeats: Mask = shut & ~moved
            return repeats
    return None
