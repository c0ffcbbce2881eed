"""One fit of a batch, as a worker runs it, and the table that the outcomes fill."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ratevol._kernels.types import Array
from ratevol._workflow import jobs, rounding
from ratevol.batch._series import Source
from ratevol.core.data.sample import Future
from ratevol.core.forecasting import plausibility
from ratevol.core.model import FitOptions, Model
from ratevol.core.result import Result

STATUSES = ("ok", "doubtful", "failed")
_TEXTS = ("status", "error", "warning")
_FIGURES = ("loglik", "aic", "bic", "next_volatility")


class Outcome(NamedTuple):
    """A row of the table. It is `final` unless trying again might give another."""

    status: str
    error: str = ""
    warning: str = ""
    nobs: int = 0
    figures: Mapping[str, float] = {}
    final: bool = True
    fit: Result | None = None


def failure(error: Exception) -> Outcome:
    refusal = isinstance(error, ValueError) and not isinstance(error, MemoryError)
    message = str(error) if refusal else f"{type(error).__name__}: {error}"
    return Outcome("failed", message, final=refusal)


def _next_volatility(fit: Result) -> float:
    """The first volatility of `Result.forecast`, which takes longer than a fit to build it all."""
    exact = fit._exact(Future.after(fit._sample, 1))
    return math.sqrt(exact.dists[0].variance if exact.variance is None else exact.variance[0])


@dataclass(frozen=True)
class Fitter:
    """What every fit of a batch shares. It is called with a series and a model's name.

    The models in `as_given` are never refitted with a tick.
    """

    models: Mapping[str, Model[Any]]
    dt: float | None
    root_seed: int
    keep_fits: bool
    as_given: frozenset[str] = frozenset()

    def __call__(self, task: tuple[Source, str]) -> Outcome:
        try:
            return self._fit(*task)
        except Exception as error:  # whatever goes wrong with one series must not stop the rest
            return failure(error)

    def _fit(self, source: Source, model: str) -> Outcome:
        sample, warnings = source.sample(self.dt)
        options = FitOptions(jobs.seed_for(self.root_seed, source.name))
        if model in self.as_given:
            fit, note = self.models[model]._fit(sample, options), ""
        else:
            fit, note = rounding.fit(self.models[model], sample, options)
        values = [fit.loglik, fit.aic, fit.bic, _next_volatility(fit)]
        figures = dict(zip(_FIGURES, map(float, values), strict=True))
        figures.update(zip(fit._estimate.names, fit._estimate.values.tolist(), strict=True))
        sign = plausibility.runaway(sample, figures["next_volatility"])
        problem = fit.message or (f"the filter has run away, to {sign}" if sign else "")
        return Outcome(
            "doubtful" if problem else "ok",
            problem,
            "; ".join(filter(None, [*warnings, note])),
            fit.nobs,
            figures,
            fit=fit if self.keep_fits else None,
        )


class Table:
    """Outcomes, kept in columns so that a row costs only its numbers."""

    def __init__(self, rows: int) -> None:
        self._texts = {name: np.empty(rows, dtype=object) for name in _TEXTS}
        self._nobs = np.zeros(rows, dtype=np.int64)
        self._figures: dict[str, Array] = {name: np.full(rows, np.nan) for name in _FIGURES}

    def __setitem__(self, row: int, outcome: Outcome) -> None:
        for column, text in zip(self._texts.values(), outcome, strict=False):
            column[row] = text
        self._nobs[row] = outcome.nobs
        for name, value in outcome.figures.items():
            if name not in self._figures:
                self._figures[name] = np.full(len(self._nobs), np.nan)
            self._figures[name][row] = value

    def frame(self, **keys: Any) -> pd.DataFrame:
        """The table, after the columns `keys`, which say what each row is about."""
        return pd.DataFrame(keys | self._texts | {"nobs": self._nobs} | self._figures)
