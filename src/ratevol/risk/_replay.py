"""A model taken through the past: what it would have simulated from each date."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ratevol._kernels.types import Array
from ratevol._workflow import jobs
from ratevol._workflow.schedule import Window
from ratevol.core.data.regressors import Regressors
from ratevol.core.data.sample import Sample
from ratevol.core.model import FitOptions, Model
from ratevol.core.result import Result
from ratevol.core.simulation import PathOptions, Simulation
from ratevol.risk._record import Draws


class Outcome(NamedTuple):
    """What one window gave. The draws are NaN from the date on which it failed."""

    status: str
    message: str
    draws: Draws


def tick_of(fit: Result) -> float:
    """Limits are on quoted moves, so they are rounded even if the model's likelihood is not."""
    return fit._tick or fit._sample.tick


@dataclass(frozen=True, eq=False)
class Replay:
    """All that a worker needs. A result among the models is held at its parameters."""

    models: Mapping[str, Model[Any] | Result]
    sample: Sample
    horizons: tuple[int, ...]
    paths: int
    root: int

    def __call__(self, task: tuple[str, Window]) -> Outcome:
        name, window = task
        steps, tick, exploded = self.horizons[-1], 0.0, 0
        parts: list[Draws] = []
        try:
            fit = self._fit(name, window)
            tick, message = tick_of(fit), fit.message
            for target in window.targets:
                known = fit._on(self.sample.window(window.start, target))
                x, variance_x = (
                    self._ahead(self.sample.x, target),
                    self._ahead(self.sample.variance_x, target),
                )
                seed, options = (
                    jobs.seed_for(self.root, target),
                    PathOptions(x=x, variance_x=variance_x),
                )
                paths = Simulation(known, steps, self.paths, seed, options).run(None)[0]
                exploded += paths.n_exploded > self.paths / 1000
                moves = paths.rates.T[1:] - self.sample.rates[target - 1]
                parts.append(Draws.of(moves[None], self.horizons, tick))
            if exploded and not message:
                message = f"over one path in 1,000 exploded on {exploded:,} of its dates"
            status = "not converged" if message else "ok"
        except ValueError as error:  # the other windows should still run
            status, message = "failed", str(error)
            nothing = Draws.of(np.full((1, steps, self.paths), np.nan), self.horizons, tick)
            parts += [nothing] * (len(window.targets) - len(parts))
        return Outcome(status, message, Draws.joined(parts))

    def _fit(self, name: str, window: Window) -> Result:
        model, past = self.models[name], self.sample.window(window.start, window.stop)
        if isinstance(model, Result):
            return model.model._at(past, model.params)
        return model._fit(past, FitOptions(jobs.seed_for(self.root, name, window.stop)))

    def _ahead(self, regressors: Regressors, first: int) -> Array | None:
        """Their rows for the coming steps. Steps past the sample are not scored."""
        rows = np.arange(first, first + self.horizons[-1]).clip(max=self.sample.nobs)
        return regressors.values[rows] if regressors.names else None
