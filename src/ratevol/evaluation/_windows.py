"""The work on one window: fit a model to the past, and forecast what follows."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ratevol._kernels.types import Array
from ratevol._workflow import jobs
from ratevol._workflow.schedule import Schedule, Window
from ratevol.core.data.sample import Future, Sample
from ratevol.core.estimation.estimate import Estimate
from ratevol.core.forecasting.forecast import last_variance
from ratevol.core.forecasting.predictive import Changes, rounded
from ratevol.core.model import FitOptions, Model
from ratevol.core.result import Result
from ratevol.core.simulation import PathOptions, Simulation, quantiles_of

OK, DOUBTFUL, FAILED = "ok", "not converged", "failed"

# Warm starts pass along a chain of windows, and then the search begins afresh. Chains are the unit
# of parallel work, so their lengths depend on neither the workers nor the rates to come. The first
# are short, so that a short test also spreads over the workers; the last length repeats.
_CHAINS = (8, 8, 8, 16, 16, 16, 32, 32, 64)
_PATHS = 10_000


class Outcome(NamedTuple):
    """What one window gave. `forecasts` has the rows variance, residual and log density."""

    status: str
    message: str
    estimate: Estimate | None
    forecasts: Array
    tick: float = 0.0

    @property
    def converged(self) -> bool:
        """Unlike the status, this does not depend on the rates that came after the fit."""
        return self.estimate is not None and not self.estimate.warnings


def _reason(error: Exception) -> str:
    return str(error) if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"


@dataclass(frozen=True, eq=False)
class Study:
    """All that a worker needs. Each method depends only on this and on its arguments."""

    models: Mapping[str, Model[Any]]
    sample: Sample
    schedule: Schedule
    root: int
    labelled: bool = True

    def chains(self) -> list[tuple[str, range]]:
        chains = []
        for name, model in self.models.items():
            left = range(len(self.schedule))
            lengths = list(_CHAINS) if model._uses("initial") else [1]
            while left:
                length = lengths.pop(0) if len(lengths) > 1 else lengths[0]
                chains.append((name, left[:length]))
                left = left[length:]
        return chains

    def run(self, chain: tuple[str, range]) -> list[Outcome]:
        name, outcomes = chain[0], []
        initial: Array | None = None
        # Slicing the dates would take a tenth of a GARCH window's time, and only messages use them.
        quick = replace(self, labelled=False)
        for window in map(self.schedule.window, chain[1]):
            outcome = quick._outcome(name, window, start := initial)
            if initial is not None and not outcome.converged:
                outcome = quick._outcome(name, window, start := None)
            if re.search(r"\brow \d", outcome.message):
                outcome = self._outcome(name, window, start)
            if outcome.estimate is not None and outcome.converged:
                initial = outcome.estimate.values
            outcomes.append(outcome)
        return outcomes

    def _rows(self, start: int, stop: int) -> Sample:
        return self.sample.window(start, stop, labelled=self.labelled)

    def _outcome(self, name: str, window: Window, initial: Array | None) -> Outcome:
        forecasts = np.full((3, len(window.targets)), np.nan)
        estimate, tick = None, 0.0
        try:
            options = FitOptions(jobs.seed_for(self.root, name, window.stop), initial)
            fit = self.models[name]._fit(self._rows(window.start, window.stop), options)
            estimate, tick = fit._estimate, fit._tick
            if self.schedule.horizon == 1:
                self._next_step(fit, window, forecasts)
            else:
                self._steps_ahead(name, fit, window, forecasts[0])
        except MemoryError:
            raise
        except Exception as error:  # whatever it is, the other windows should still run
            return Outcome(FAILED, _reason(error), estimate, forecasts, tick)
        return Outcome(OK if fit.converged else DOUBTFUL, fit.message, estimate, forecasts, tick)

    def refitted(self, name: str, window: Window, estimate: Estimate) -> Result:
        result: Result = self.models[name]._restore(self._rows(window.start, window.stop), estimate)
        return result

    def _through(self, fit: Result, window: Window, stop: int) -> Result:
        """The window's estimate, filtered through the rows up to `stop`."""
        return fit if stop == window.stop else fit._on(self._rows(window.start, stop))

    def _future(self, target: int) -> Future:
        horizon = self.schedule.horizon
        rows = slice(target - horizon + 1, target + 1)
        return Future(horizon, self.sample.x.values[rows], self.sample.variance_x.values[rows])

    def _next_step(self, fit: Result, window: Window, out: Array) -> None:
        """One pass of the filter gives every date's forecast, each from earlier rates only."""
        good, bad, refusal = window.stop, window.targets.stop + 1, None
        stop, last = window.targets.stop, fit
        # If a rate is refused, bisect for it: it must not cost the forecasts made before it.
        while bad - good > 1:
            try:
                good, last = stop, self._through(fit, window, stop)
            except ValueError as error:
                bad, refusal = stop, error
            stop = (good + bad) // 2
        filtered, done = last._filtered, good - window.stop
        if done:
            out[0, :done] = filtered.variance[-done:]
            out[1, :done] = filtered.residuals[-done:]
            out[2, :done] = filtered.loglik_obs[-done:]
        if refusal is not None:
            dist = last._exact(self._future(good)).dists[0]
            out[:2, done] = dist.variance, self.sample.rates[good] - dist.mean
            raise refusal

    def _simulation(self, name: str, result: Result, target: int) -> Simulation:
        future = self._future(target)
        options = PathOptions(
            x=future.x if future.x.size else None,
            variance_x=future.variance_x if future.variance_x.size else None,
        )
        seed = jobs.seed_for(self.root, name, "paths", target)
        return Simulation(result, future.horizon, _PATHS, seed, options)

    def _steps_ahead(self, name: str, fit: Result, window: Window, out: Array) -> None:
        for step, target in enumerate(window.targets):
            result = self._through(fit, window, window.stop + step)
            exact = result._exact(self._future(target))
            if exact.variance is None:
                variance = last_variance(self._simulation(name, result, target), exact)
            else:
                variance = exact.variance[-1]
            if not 0 < variance < np.inf:
                raise ValueError(
                    f"the forecast for {self.sample.where(target)} explodes; use a shorter horizon"
                )
            out[step] = variance

    def _predictive(self, fit: Result, window: Window, count: int, tick: float) -> Changes:
        """The distributions of the window's first `count` changes."""
        return rounded(self._through(fit, window, window.stop + count)._predictive()[-count:], tick)

    def log_densities(self, name: str, window: Window, outcome: Outcome, tick: float) -> Array:
        """Those of the window's changes: the model's own, or as rounded to a tick."""
        logs = outcome.forecasts[2].copy()
        if tick and outcome.estimate and (done := int(np.count_nonzero(~np.isnan(logs)))):
            dists = self._predictive(
                self.refitted(name, window, outcome.estimate), window, done, tick
            )
            logs[:done] = dists.logpdf(self.sample.changes[window.stop - 1 :][:done])
        return logs

    def bounds(self, name: str, window: Window, outcome: Outcome, tails: list[float]) -> Array:
        """Quantiles of the rate at each of the window's targets, a row for each."""
        out = np.full((len(window.targets), len(tails)), np.nan)
        if outcome.estimate is None:
            return out
        fit, horizon = self.refitted(name, window, outcome.estimate), self.schedule.horizon
        made, _, done = np.count_nonzero(~np.isnan(outcome.forecasts), axis=1).tolist()
        if done:
            changes = self._predictive(fit, window, done, outcome.tick)
            out[:done] = np.transpose([changes.ppf(np.full(done, tail)) for tail in tails])
            out[:done] += self.sample.rates[window.stop - 1 :][:done, None]
        for step in range(done, made):
            target, result = window.targets[step], self._through(fit, window, window.stop + step)
            dists = result._exact(self._future(target)).dists
            if len(dists) >= horizon:
                out[step] = [dists[horizon - 1].ppf(tail) for tail in tails]
            else:
                rates = self._simulation(name, result, target).run(None)[0].rates[:, -1]
                out[step] = quantiles_of(np.sort(rates), tails)
        return out
