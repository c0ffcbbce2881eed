"""Fitting a model that was given by name, for which nobody has chosen a tick."""

import dataclasses
from typing import Any

import numpy as np

from ratevol.core.data.sample import Sample
from ratevol.core.model import FitOptions, Model
from ratevol.core.result import Result


def with_tick(model: Model[Any], sample: Sample) -> Model[Any] | None:
    """The model with an allowance for rounding, if its tick is left open and quotes repeat."""
    field = model.__dataclass_fields__.get("tick")
    if field is None or field.default is not None or getattr(model, field.name) is not None:
        return None
    moves = np.abs(sample.changes[~sample.unchanged])
    if not 0 < len(moves) <= sample.nobs - 5:
        return None
    # Quotes can repeat without lying on a grid; none is then finer than their smallest move.
    tick: Any = {"tick": "auto" if sample.tick else float(f"{moves.min():.3g}")}
    return dataclasses.replace(model, **tick)


def fit(model: Model[Any], sample: Sample, options: FitOptions) -> tuple[Result, str]:
    """The plain fit, or one with a tick if repeated quotes have spoilt that; then a note too."""
    plain: Result = model._fit(sample, options)
    if plain.converged or (rounded := with_tick(model, sample)) is None:
        return plain, ""
    refit: Result = rounded._fit(sample, options)
    remedy = f"tick={vars(rounded)['tick']!r}"
    if "drift='zero'" in refit.message and vars(model).get("drift") in ("linear", None):
        still: Any = {"drift": "zero"}
        refit = dataclasses.replace(rounded, **still)._fit(sample, options)
        remedy += " and drift='zero'"
    if not refit.converged and "unchanged" not in plain.message:
        return plain, ""
    return refit, (
        f"{sample.unchanged.mean():.0%} of the quotes are unchanged, which spoils a plain fit, so "
        f"it was refitted with {remedy}"
    )
