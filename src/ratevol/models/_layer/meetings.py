"""Scheduled policy decisions, as the user gives them and as the kernel takes them."""

import datetime
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ratevol._kernels.layer import OUTCOMES
from ratevol._kernels.types import Array
from ratevol.core import checks
from ratevol.core.data import dates
from ratevol.core.errors import DataError
from ratevol.core.spec import Spec
from ratevol.core.system.lazy import cached_property

NONE = (np.empty(0), np.empty((0, OUTCOMES)), np.empty((0, OUTCOMES)))
_USUAL_SPACING = 49


class Meetings(Spec):
    """Decision dates in order, and for some of them the probability of each move.

    Attributes
    ----------
    dates
        As ISO 8601 text.
    moves
        Each is a date, a move in the unit of the rates, and its probability.
    """

    dates: tuple[str, ...] = ()
    moves: tuple[tuple[str, float, float], ...] = ()

    def __post_init__(self) -> None:
        if not len(self.days):
            raise DataError("meetings holds no dates")
        if not (np.diff(self.days) > 0).all() or not np.abs(self.days).max() < 3e6:
            raise DataError("the dates of meetings must be in order")
        _ = self._odds

    def __repr__(self) -> str:
        return f"<{len(self.dates)} from {self.dates[0]} to {self.dates[-1]}>"

    @cached_property
    def days(self) -> Array:
        return np.array(self.dates, dtype="M8[D]").astype(np.float64)

    @cached_property
    def _odds(self) -> tuple[Array, Array]:
        sizes, chances = np.zeros((2, len(self.dates), OUTCOMES))
        for date in dict.fromkeys(date for date, _, _ in self.moves):
            own = [
                (checks.number("a move", move), checks.number("a probability", p, least=0, most=1))
                for day, move, p in self.moves
                if day == date
            ]
            total, real = sum(p for _, p in own), [(move, p) for move, p in own if move and p]
            if abs(total - 1) > 0.02:
                raise DataError(
                    f"the probabilities for the meeting of {date} sum to {total:g}, not 1; give "
                    "them as fractions, with a move of 0 for no change"
                )
            if len(real) > OUTCOMES - 2:
                raise DataError(f"the meeting of {date} may have {OUTCOMES - 2} moves at most")
            row = self.dates.index(date)
            for column, (move, p) in enumerate(real, 1):
                sizes[row, column], chances[row, column] = move, p / total
            chances[row, 0] = max(1 - chances[row].sum(), 0)
        return sizes, chances

    def until(self, day: float) -> tuple[Array, Array, Array]:
        """For the kernel. Up to `day`, meetings are assumed to go on at their mean spacing."""
        days = self.days
        if day <= days[-1]:
            return days, *self._odds
        recent = np.diff(days[-17:])
        spacing = np.clip(recent.mean(), 28, 91) if len(recent) else _USUAL_SPACING
        later = days[-1] + 7 * np.round(np.arange(spacing, day - days[-1] + 7, spacing) / 7)
        sizes, chances = (np.pad(table, ((0, len(later)), (0, 0))) for table in self._odds)
        return np.append(days, later), sizes, chances


def read(given: Any) -> Meetings:
    """From dates, a file of them, or either with the probabilities of some meetings' moves."""
    if isinstance(given, Meetings):
        return given
    if isinstance(given, str | os.PathLike):
        given = _read_file(given)
    if isinstance(given, pd.DataFrame):
        given = _by_date(given)
    if isinstance(given, datetime.date) or not isinstance(given, Iterable):
        raise ValueError(f"meetings must be a list of dates or the name of a file, not {given!r}")
    items = given.items() if isinstance(given, Mapping) else ((date, None) for date in given)
    odds: dict[str, Any] = {}
    for date, moves in items:
        if not (moves is None or isinstance(moves, Mapping)):
            raise ValueError(f"the meeting of {date} needs a mapping from move to probability")
        day = _day(date)
        odds[day] = moves or odds.get(day) or {}
    listed = tuple(sorted(odds))
    return Meetings(
        dates=listed,
        moves=tuple(
            (day, checks.number("a move", move), checks.number("a probability", chance))
            for day in listed
            for move, chance in odds[day].items()
        ),
    )


def _day(date: Any) -> str:
    try:
        if isinstance(date, str):
            return datetime.datetime.fromisoformat(date.strip()).date().isoformat()
        if isinstance(date, pd.Period):
            date = date.start_time
        if isinstance(date, datetime.date | np.datetime64) and not pd.isna(date):
            return pd.Timestamp(date).date().isoformat()
    except ValueError:
        pass
    raise DataError(f"meetings has {date!r}, which is not a date such as 2025-01-29")


def _read_file(path: "str | os.PathLike[str]") -> pd.DataFrame:
    # Opened here, since pandas would fetch a name that looks like an address.
    with open(path, encoding="utf-8-sig") as file:
        try:
            cells = pd.read_csv(file, header=None, dtype=str, comment="#")
        except ValueError as error:
            raise DataError(f"{path} is not a CSV file of meetings ({error})") from None
    if str(cells.iloc[0, 0]).strip()[:1].isdigit():
        return cells.iloc[:, :1]
    return cells.iloc[1:].set_axis(cells.iloc[0], axis=1)


def _by_date(table: pd.DataFrame) -> dict[Any, dict[float, float]]:
    """Dates are the index or the first column. Any column that a number heads is a move."""
    if not len(table.columns) or dates.is_dated(dates.as_dates(table.index)):
        days = table.index
    else:
        days, table = pd.Index(table.iloc[:, 0]), table.iloc[:, 1:]
    moves = pd.to_numeric(table.columns.to_series(), errors="coerce").to_numpy(np.float64)
    known = ~np.isnan(moves)
    try:
        rows = table.loc[:, known].to_numpy(np.float64)
    except ValueError as error:
        raise DataError(f"a probability of a meeting's move is not a number ({error})") from None
    return {
        day: {move: p for move, p in zip(moves[known], row, strict=True) if not np.isnan(p)}
        for day, row in zip(days, rows, strict=True)
    }
