"""Which rates each window of a backtest is fitted to, and which changes it forecasts."""

import datetime
from dataclasses import dataclass
from numbers import Integral
from typing import Any, NamedTuple

import pandas as pd

from ratevol.core import checks
from ratevol.core.data import dates
from ratevol.core.data.dates import as_label
from ratevol.core.data.sample import Sample
from ratevol.core.errors import DataError

_WINDOWS = ("expanding", "rolling", "fixed")


class Window(NamedTuple):
    """Fitted to the rows from `start` up to `stop`; forecasts the changes that end at `targets`."""

    start: int
    stop: int
    targets: range


@dataclass(frozen=True)
class Schedule:
    """Windows are counted from the first target, so that later rates only add to them."""

    targets: range
    refit: int
    width: int | None
    horizon: int

    @classmethod
    def of(cls, sample: Sample, test: Any, refit: Any, window: Any, horizon: int) -> "Schedule":
        horizon = checks.whole("horizon", horizon, least=1)
        rows = len(sample.rates)
        targets = range(_first_target(sample, test), rows)
        history = targets.start - horizon + 1
        if history < 3:
            raise DataError(
                f"too few rows: of {rows:,} rates, forecasting the last {len(targets):,} changes "
                f"{horizon} step(s) ahead leaves {max(history, 0)} to fit on; lower test"
            )
        if isinstance(window, str):
            width = history if checks.choice("window", window, _WINDOWS) == "rolling" else None
        elif (width := checks.whole("window", window, least=3)) > history:
            raise DataError(
                f"too few rows: the window takes {width:,} rates, and only {history:,} come before "
                "the first forecast; lower test or window"
            )
        if isinstance(refit, str) and refit == "auto":
            refit = None if window == "fixed" else 1
        if refit is not None:
            refit = checks.whole("refit", refit, least=1)
            if window == "fixed":
                raise ValueError("window='fixed' is fitted once, so it cannot go with refit")
        return cls(targets, refit or len(targets), width, horizon)

    def __len__(self) -> int:
        return -(-len(self.targets) // self.refit)

    def window(self, number: int) -> Window:
        targets = self.targets[number * self.refit : (number + 1) * self.refit]
        stop = targets.start - self.horizon + 1
        return Window(0 if self.width is None else stop - self.width, stop, targets)

    def windows(self) -> list[Window]:
        return [self.window(number) for number in range(len(self))]


def _first_target(sample: Sample, test: Any) -> int:
    if isinstance(test, Integral) or not isinstance(test, str | datetime.date | pd.Period):
        return len(sample.rates) - checks.whole("test", test, least=1)
    if not dates.is_dated(sample.index):
        raise DataError("the rates have no dates, so test must be a number of changes")
    try:
        row = int(sample.labels.slice_locs(start=as_label(test))[0])
    except (TypeError, KeyError, ValueError):
        raise ValueError(f"test must be a number of changes or a date, not {test!r}") from None
    if row >= len(sample.rates):
        raise DataError(f"test starts at {test}, after the last rate at {sample.where(-1)}")
    return row
