"""What the layer has learnt of a series, in plain words."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ratevol._kernels.layer import Layer
from ratevol.core.data.sample import Sample
from ratevol.models._layer.parts import Parts

# In the order of csrc/layer/layer.h.
_TURN_REVERSAL, _FIRST_CLASS = 4, 5
_CLASSES = (
    "at month ends",
    "at quarter ends, besides that",
    "at year ends, besides that",
    "on the first day of a month",
    "at mid-month",
    *(f"on {name}s" for name in ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday")),
)


def lasting(layer: Layer) -> Any:
    """The places of the jumps that were not undone."""
    places = np.flatnonzero(layer.jump)
    kinds = np.append(layer.jump[places], 1)
    return places[(kinds[:-1] > 0) & (kinds[1:] > 0)]


def describe(parts: Parts, layer: Layer, sample: Sample, measured: Mapping[str, Any]) -> list[str]:
    """A note on each part that is in use."""
    learnt = layer.learnt
    notes = [_jumps(parts, layer, sample)] if measured["jumps"] else []
    if measured["calendar"]:
        notes.append(_calendar(learnt, layer.scale[-1]))
    last, days, weeks, months = learnt["coefficients"][:_TURN_REVERSAL]
    if parts.reversal:
        notes.append(f"Reversal: {_fate(last + days)} within a few steps.")
    if parts.momentum:
        notes.append(f"Momentum: {_fate(weeks + months)} over the next 10 to 100 steps.")
    return notes


def _fate(gain: float) -> str:
    later = 1 / (1 - min(gain, 0.85)) - 1
    if abs(later) < 0.05:
        return "a move is neither undone nor followed by more"
    return f"{-later:.0%} of a move is undone" if later < 0 else f"a move goes {later:.0%} further"


def _jumps(parts: Parts, layer: Layer, sample: Sample) -> str:
    learnt, places = layer.learnt, lasting(layer)
    if not learnt["weight"]:
        if not len(places) and parts.meetings is None:
            return "Jumps: none that stand out from the other moves."
        return (
            f"Jumps: only {learnt['share']:.0%} of the recent variance, so none are forecast "
            "unless their probabilities are given."
        )
    found = "none so far"
    if len(places):
        size, date = sample.changes[places[-1]], sample.where(places[-1] + 1)
        found = f"{len(places)} found, the last of {size:+.3g} on {date}"
    words = f"Jumps: {found}. Coming ones are in steps of {learnt['step']:g}"
    if parts.meetings is None:
        return f"{words}, and their dates are guessed from the spacing of past ones."
    lags = learnt["lags"] / learnt["lags"].sum()
    if lags.max() < 0.5:
        return f"{words}. The days from a decision to its jump are not known yet."
    return f"{words}, and reach the rate {lags.argmax()} day(s) after a decision."


def _calendar(learnt: Mapping[str, Any], scale: float) -> str:
    found = []
    shifts, factors = learnt["coefficients"][_FIRST_CLASS:].copy(), learnt["factors"]
    shifts[5:10] -= shifts[5:10].mean()
    for when, shift, factor in zip(_CLASSES, shifts, factors, strict=False):
        effects = [f"the rate moves by {shift * scale:+.2g}"] * bool(abs(shift) > 0.3)
        effects += [f"moves are {factor:.1f} times as large"] * (not 0.75 < factor < 1.33)
        if effects:
            found.append(f"{when}, {' and '.join(effects)}")
    if (back := -learnt["coefficients"][_TURN_REVERSAL]) > 0.15:
        found.append(f"a further {back:.0%} of a month end's move is undone the next day")
    return f"Calendar: {'; '.join(found) or 'no effect of any size'}."
