"""Which parts a model has, and the filter's pass through a sample with them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ratevol._kernels.layer import Layer
from ratevol._kernels.types import Array
from ratevol.core import checks
from ratevol.core.data import dates
from ratevol.core.data.sample import Sample
from ratevol.core.errors import DataError
from ratevol.models._layer import meetings
from ratevol.models._layer.meetings import Meetings
from ratevol.models._quoting import recent_tick

SWITCHES = ("jumps", "calendar", "momentum", "reversal")
# Of the fast, slow and long-run memories of the scale, unless they are estimated.
WEIGHTS = (0.55, 0.38, 0.07)
_WORDS = {"true": True, "on": True, "false": False, "off": False}


def switch(name: str, value: object) -> bool:
    """True or False, which a settings file may give as text."""
    return checks.flag(name, _WORDS.get(value.lower(), value) if isinstance(value, str) else value)


def _is_daily(sample: Sample) -> bool:
    return sample.index is not None and dates.is_daily(sample.index)


def _whole_days(index: "pd.Index[Any]") -> Array:
    return dates.stamps(index).values.astype("M8[D]").astype(np.float64)


def days(sample: Sample, rows: slice, horizon: int) -> Array:
    """The day of some last quotes and of the coming ones. Without dates, a step is a weekday."""
    if sample.index is not None and dates.is_dated(ahead := dates.following(sample.index, horizon)):
        return np.append(_whole_days(sample.index[rows]), _whole_days(ahead))
    steps = np.arange(rows.indices(len(sample.rates))[0], len(sample.rates) + horizon)
    if sample.dt is None or abs(252 * sample.dt - 1) < 0.05:
        return steps + 2.0 * (steps // 5)
    return np.floor(steps * min(365.25 * sample.dt, 366))


@dataclass(frozen=True)
class Parts:
    """The options that all layered models share."""

    meetings: Meetings | None
    jumps: bool
    calendar: bool
    momentum: bool
    reversal: bool
    step: float | None = None

    @classmethod
    def of(cls, model: Any) -> "Parts":
        """Check a model's options, and leave them on it in the form that is saved."""
        options: dict[str, Any] = {name: switch(name, getattr(model, name)) for name in SWITCHES}
        options["meetings"] = None if model.meetings is None else meetings.read(model.meetings)
        for name, value in options.items():
            object.__setattr__(model, name, value)
        step = model.step
        return cls(**options, step=None if step is None else checks.number("step", step, above=0))

    def __bool__(self) -> bool:
        return self.meetings is not None or any(getattr(self, name) for name in SWITCHES)

    def check(self, sample: Sample) -> None:
        if self.meetings is None:
            return
        if not dates.is_dated(sample.index):
            raise DataError("meetings needs rates with dates; pass a Series that has them")
        if not 1 / 400 < (sample.dt or 0) < 1 / 50:
            raise DataError("meetings needs daily or weekly rates, in which a decision is one jump")

    def measure(self, sample: Sample, tick: float | None = None) -> dict[str, Any]:
        """What the filter takes from the sample of a fit, and keeps through updates."""
        peak = float(np.abs(sample.rates).max())
        step = self.step or Layer.usual_step(peak)
        if tick is None:
            tick = recent_tick(sample.rates)
            # A rate that has moved only by decisions shows nothing of its tick.
            tick = tick if tick < step / 2 else step / 25
        often = 1 / 400 < (sample.dt or 1 / 252) < 1 / 50
        first = np.abs(sample.changes[:30])
        return {
            "tick": tick,
            "peak": peak,
            "floor": 0.15 * min(max(tick, step / 2500), step / 25),
            "start": float(np.minimum(first, max(0.4 * step, 3 * np.median(first))).mean()),
            "jumps": often and (self.jumps or self.meetings is not None),
            "calendar": self.calendar and _is_daily(sample),
        }

    def listed(self, until: float) -> tuple[Array, Array, Array]:
        return meetings.NONE if self.meetings is None else self.meetings.until(until)

    def run(
        self, sample: Sample, measured: Mapping[str, Any], weights: Sequence[float] = WEIGHTS
    ) -> Layer:
        when = days(sample, slice(None), 1)
        layer = Layer(
            sample.rates,
            when,
            self.listed(when[-1]),
            jumps=checks.flag("jumps", measured["jumps"]),
            calendar=checks.flag("calendar", measured["calendar"]),
            momentum=self.momentum,
            reversal=self.reversal,
            weights=weights,
            step=self.step or 0.0,
            **{
                name: checks.number(name, measured[name], least=0, below=1e100)
                for name in ("start", "floor", "peak")
            },
        )
        if not np.isfinite(layer.mean).all():
            raise DataError("the rates are too far out of scale for the filter to follow them")
        return layer
