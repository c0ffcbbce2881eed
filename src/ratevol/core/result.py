"""The result that every model returns."""

import functools
import importlib
import math
import os
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Self, Unpack

import numpy as np
import pandas as pd
from scipy import special

from ratevol._kernels.types import Array
from ratevol.core import checks, saving, updating
from ratevol.core.data import units
from ratevol.core.data.sample import Future, Sample
from ratevol.core.estimation import degeneracy
from ratevol.core.estimation.estimate import FIXED, Estimate
from ratevol.core.forecasting import plausibility, term_structure
from ratevol.core.forecasting.forecast import Exact, forecast
from ratevol.core.forecasting.mixtures import Mixture
from ratevol.core.forecasting.predictive import Changes, Predictive, rounded, transform
from ratevol.core.model import Model
from ratevol.core.parts.distributions import NORMAL, Distribution
from ratevol.core.reporting.summary import Summary
from ratevol.core.simulation import QUANTILES, Dynamics, PathOptions, Paths, Simulation
from ratevol.core.system import files, locks
from ratevol.core.system.lazy import cached_property

# Not a small number, which might also be the seed of simulated rates.
_PIT_SEED = 0x9E3779B97F4A7C15


@dataclass(frozen=True, eq=False)
class Filtered:
    """For each change, given earlier data only: its residual, variance and log density."""

    residuals: Array
    variance: Array
    loglik_obs: Array


class Result(ABC):
    """A model with its parameters, filtered through a series of rates.

    Everything is in the units of those rates. A result never changes: :meth:`update` returns a new
    one, and its Series and frames are copies.
    """

    def __init__(self, model: Model[Any], sample: Sample, estimate: Estimate) -> None:
        self._model, self._sample, self._estimate = model, sample, estimate

    @property
    def model(self) -> Model[Any]:
        """The specification."""
        return self._model

    @property
    def rates(self) -> "pd.Series[float]":
        """The rates so far, updates included."""
        sample = self._sample
        return pd.Series(sample.rates, index=sample.labels, name=sample.name, copy=True)

    @property
    def dt(self) -> float | None:
        """Years in a step; None if there are no dates and none was given."""
        return self._sample.dt

    @property
    def nobs(self) -> int:
        """The number of changes."""
        return self._sample.nobs

    @property
    def converged(self) -> bool:
        """False if the fit is doubtful; `message` says why."""
        return not self._estimate.warnings

    @property
    def message(self) -> str:
        """Why the fit is doubtful; empty if it is not."""
        return "; ".join(self._estimate.warnings)

    @property
    def active_bounds(self) -> tuple[str, ...]:
        """The constraints that the estimates lie on, in words."""
        return self._estimate.bounds

    @property
    def _name_index(self) -> "pd.Index[str]":
        # A view, so that naming one result's index names no other's.
        return _index_of(self._estimate.names).view()

    def _by_name(self, values: Array, name: str) -> "pd.Series[float]":
        return pd.Series(values, index=self._name_index, name=name, copy=True)

    @property
    def params(self) -> "pd.Series[float]":
        """The parameters, by name."""
        return self._by_name(self._estimate.values, "params")

    def _covariance(self, kind: str | None) -> Array:
        known = self._estimate.covariances
        if not known:
            raise ValueError(f"a result from {self._estimate.method} has no standard errors")
        return known[next(iter(known)) if kind is None else checks.choice("kind", kind, known)]

    def cov(self, kind: str | None = None) -> pd.DataFrame:
        """The covariance of the estimates.

        Parameters
        ----------
        kind : str, optional
            Maximum likelihood has "robust" (Bollerslev-Wooldridge, the default), "hessian" and
            "opg" (the outer product of the scores).

        Returns
        -------
        DataFrame
            A row and a column for each parameter.
        """
        names = self._name_index
        return pd.DataFrame(self._covariance(kind), index=names, columns=names, copy=True)

    @property
    def std_errors(self) -> "pd.Series[float]":
        """From the default covariance: zero for a held parameter, and all NaN after `fix`."""
        if self._estimate.method == FIXED:
            return self._by_name(np.full(len(self._estimate.names), np.nan), "std_errors")
        return self._by_name(
            np.sqrt(np.maximum(self._covariance(None).diagonal(), 0)), "std_errors"
        )

    def conf_int(self, level: float = 0.95) -> pd.DataFrame:
        """Confidence intervals for the parameters.

        Parameters
        ----------
        level : float
            The probability that each interval holds.

        Returns
        -------
        DataFrame
            By parameter, the columns ``lower`` and ``upper``.
        """
        level = checks.number("level", level, above=0, below=1)
        margin = special.ndtri(0.5 + level / 2) * self.std_errors
        return pd.DataFrame({"lower": self.params - margin, "upper": self.params + margin})

    @cached_property
    def _filtered(self) -> Filtered:
        return self._filter()

    @cached_property
    def loglik(self) -> float:
        """The sum of `loglik_obs`."""
        return float(self._filtered.loglik_obs.sum())

    @property
    def loglik_obs(self) -> "pd.Series[float]":
        """The log density of each change given earlier data, with all constants."""
        return self._sample.by_change(self._filtered.loglik_obs, "loglik")

    @property
    def n_params(self) -> float:
        """The number of parameters that AIC and BIC count; effective ones for a smoother."""
        return len(self._estimate.names) - len(self._model._held)

    @property
    def aic(self) -> float:
        """Akaike's criterion; lower is better."""
        return 2 * self.n_params - 2 * self.loglik

    @property
    def bic(self) -> float:
        """Schwarz's criterion; lower is better."""
        return math.log(self.nobs) * self.n_params - 2 * self.loglik

    @property
    def volatility(self) -> "pd.Series[float]":
        """The standard deviation of each change given earlier data only, by the date it ends."""
        return self._sample.by_change(np.sqrt(self._filtered.variance), "volatility")

    @property
    def residuals(self) -> "pd.Series[float]":
        """Each change less its drift."""
        return self._sample.by_change(self._filtered.residuals, "residuals")

    @property
    def std_residuals(self) -> "pd.Series[float]":
        """The residuals over the volatility."""
        shocks = self._filtered.residuals / np.sqrt(self._filtered.variance)
        return self._sample.by_change(shocks, "std_residuals")

    @cached_property
    def predictive(self) -> Predictive:
        """The distribution of each change given earlier data: its `cdf`, `ppf` and `logpdf`."""
        return Predictive(rounded(self._predictive(), self._tick), self._sample.labels[1:])

    @property
    def pit(self) -> "pd.Series[float]":
        """Each change's `predictive` probability; independent and uniform if the model is right.

        A rounded change gets a value drawn evenly within its tick's probability, with a fixed seed.
        """
        sample, uniforms = self._sample, np.random.default_rng(_PIT_SEED).random(self.nobs)
        width = self._tick or 1e-12 * float(np.abs(sample.rates).max())
        pit = transform(self._predictive(), sample.changes, width, uniforms)
        return sample.by_change(pit, "pit")

    def forecast(
        self,
        horizon: int = 1,
        *,
        quantiles: Sequence[float] = QUANTILES,
        confidence: float = 0.99,
        side: Literal["rise", "fall"] = "rise",
        x: Any = None,
        variance_x: Any = None,
        at_zero: Literal["free", "reflect", "floor"] | None = None,
        paths: int = 10_000,
        rng: checks.Seed = 0,
        n_jobs: int | None = None,
        rate_floor: float | None = None,
        rate_cap: float | None = None,
        mean_reversion: float | None = None,
        long_run_rate: float | None = None,
        shocks: Literal["fitted", "history"] = "fitted",
        block: int | None = None,
    ) -> pd.DataFrame:
        """Forecast the next steps: exactly where a closed form exists, and by simulation otherwise.

        Parameters
        ----------
        horizon : int
            The number of steps.
        quantiles : sequence of float
            The probabilities at which to give quantiles of the rate.
        confidence : float
            The level of the value at risk and the expected shortfall.
        side : {"rise", "fall"}
            The direction in which a move of the rate is a loss.
        x, variance_x, at_zero, paths, rng, n_jobs : optional
            As for :meth:`simulate`. The seed is fixed by default, so a forecast repeats.
        rate_floor, rate_cap, mean_reversion, long_run_rate : optional
            As for :meth:`simulate`. With any of them the first step is simulated too.
        shocks, block : optional
            As for :meth:`simulate`. With ``shocks="history"`` every step is simulated.

        Returns
        -------
        DataFrame
            By target date, or by step without dates: the expected ``rate``; the ``volatility``
            of that step's change (the root of its expected variance); quantiles of the rate, named
            ``5%`` and so on; and the ``value_at_risk`` and ``expected_shortfall`` of the whole
            move from the last quote, positive for a loss. A mean that has no closed form is
            winsorised, so that a few extreme paths cannot decide it. That is also the measure
            where the mean does not exist, as for the variance of EGARCH with t errors.

        Warns
        -----
        SimulationWarning
            If an explosive drift or variance decides the forecast. A figure that rests on
            exploded paths is infinite.
        """
        options = PathOptions(
            x=x,
            variance_x=variance_x,
            at_zero=at_zero,
            rate_floor=rate_floor,
            rate_cap=rate_cap,
            mean_reversion=mean_reversion,
            long_run_rate=long_run_rate,
            shocks=shocks,
            block=block,
        )
        simulation = Simulation(self, horizon, paths, rng, options)
        exact = self._exact(simulation.future)
        return forecast(simulation, exact, quantiles, confidence, side, n_jobs)

    def term_structure(
        self,
        horizons: int | Sequence[int],
        *,
        unit: units.Unit,
        period: int | None = None,
        x: Any = None,
        variance_x: Any = None,
        paths: int = 20_000,
        rng: checks.Seed = 0,
    ) -> pd.DataFrame:
        """The volatility of the whole move from the last quote, as desks quote it.

        Parameters
        ----------
        horizons : int or sequence of int
            In steps.
        unit : {"percent", "decimal", "bp"}
            The unit of the rates.
        period : int, optional
            Compound only so many rates, up to each horizon. By default all the coming ones.
        x, variance_x, paths, rng : optional
            As for :meth:`forecast`, whose warnings this shares.

        Returns
        -------
        DataFrame
            By horizon: its ``years``; the ``std`` of the move, in the unit of the rates;
            ``normal_vol_bp``, which is that in basis points over the root of the years; and
            ``compounded_std`` and ``compounded_vol_bp``, the same for the compounded rate.
        """
        steps, size = checks.horizons(horizons), units.size_of(unit)
        period = max(steps) if period is None else checks.whole("period", period, least=1)
        options = PathOptions(x=x, variance_x=variance_x)
        simulation = Simulation(self, max(steps), paths, rng, options)
        table = self.forecast(max(steps), x=x, variance_x=variance_x, paths=paths, rng=rng)
        drift = self._dynamics(simulation.future, 1).drift
        return term_structure.table(simulation, drift, table, steps, period, size)

    def simulate(
        self,
        horizon: int,
        *,
        paths: int = 1000,
        rng: checks.Seed = None,
        n_jobs: int | None = None,
        **options: Unpack[PathOptions],
    ) -> Paths:
        """Simulate paths from the end of the sample.

        Parameters
        ----------
        horizon, paths : int
            The number of steps, and of paths.
        rng : int or numpy.random.Generator, optional
            One seed gives the same paths at any `n_jobs`, and more paths only add to them.
        n_jobs : int, optional
            Threads; -1 is every core.
        **options : dict
            The path options, which the notes list.

        Returns
        -------
        Paths
            The rates and their volatilities.

        Warns
        -----
        SimulationWarning
            If an explosive drift carries the paths off, or if some exploded. Those stay in the
            result, flagged and held at the limit.

        Notes
        -----
        The path options are:

        drift : float, optional
            A constant change for each step, in place of the fitted drift.
        start : float, optional
            The first rate, in place of the last quote.
        shocks : {"fitted", "history"}
            Draw from the fitted distribution, or from the fit's own standardised residuals. On a
            GARCH model that is filtered historical simulation.
        block : int, optional
            How many of those residuals a path takes in a row, which keeps any dependence that the
            model has missed. By default 1, or the model's own number if it always replays them.
        innovations : {"fitted", "resampled"}
            "resampled" is another name for ``shocks="history"``.
        antithetic : bool
            Make paths 2i and 2i + 1 mirror each other's draws.
        substeps : int, optional
            Euler steps within each step, for continuous-time models.
        at_zero : {"free", "reflect", "floor"}, optional
            What happens when ``rate + shift`` would fall below zero. By default a model that needs
            positive levels reflects, and any other is free. Level terms count a negative level
            as zero.
        risk_price : float
            The market price of risk: this times the volatility, both per year, is taken off the
            drift. At the default of 0 the dynamics are the historical ones.
        limit : float, optional
            The size of rate or volatility at which a path counts as exploded. By default 100 times
            the largest rate in the sample.
        x, variance_x : DataFrame or array-like, optional
            The regressors of the coming steps, a row for each; required if the fit had any.
        rate_floor, rate_cap : float, optional
            Bounds on the rate, in its own unit. A move stops at a bound, and the variance reacts
            to the shortened move.
        mean_reversion : float, optional
            A speed per year at which the rate reverts to `long_run_rate`, in place of the fitted
            drift. At 0.2 half of a gap closes in 3.5 years.
        long_run_rate : float, optional
            By default the mean of the sample.
        """
        simulation = Simulation(self, horizon, paths, rng, options)
        drawn = simulation.run(n_jobs)[0]
        plausibility.check_paths(simulation, drawn)
        return drawn

    def update(
        self,
        new_rates: Any,
        *,
        x: Any = None,
        variance_x: Any = None,
        on_slip: updating.OnSlip = "warn",
        refit: int | None = None,
        window: int | None = None,
        rng: checks.Seed = 0,
    ) -> Self:
        """A new result with the same parameters, filtered through later quotes too.

        Parameters
        ----------
        new_rates : Series, mapping by date, or plain numbers if the history has no dates
            Quotes that overlap or precede the history are refused; see :meth:`revise`.
        x, variance_x : DataFrame or array-like, optional
            The regressors, with a row for each new quote.
        on_slip : {"warn", "refuse", "allow"}
            What to do with a quote that seems to have a lost decimal point, another unit, a
            mistyped year or another frequency. A job that nobody watches should refuse. "warn"
            passes over a history without dates.
        refit : int, optional
            Estimate the parameters anew once this many quotes have come since they last were.
            If that fit is not sound the old ones stay, with a `ConvergenceWarning`.
        window : int, optional
            Refit on this many of the last quotes, which become the history. By default, on all.
        rng : int or numpy.random.Generator
            The source of a refit's randomness.

        Returns
        -------
        Result
            The longer fit. This one is left as it was.

        Warns
        -----
        DataWarning
            Also if the quotes lie far outside those that were fitted, or the filter runs away.
        """
        longer = self._sample.extended(new_rates, x, variance_x)
        return updating.update(self, longer, on_slip, refit, window, rng)

    def revise(self, quotes: Any, *, on_slip: updating.OnSlip = "warn") -> Self:
        """A new result with the same parameters, filtered through corrected quotes.

        Parameters
        ----------
        quotes : Series or mapping by date
            Each replaces the quote of its date, or fills a date that the history skips.
        on_slip : {"warn", "refuse", "allow"}
            As for :meth:`update`.

        Returns
        -------
        Result
            The corrected fit. This one is left as it was.
        """
        return updating.revise(self, quotes, on_slip)

    def rollback(self, end: Any) -> Self:
        """A new result with the same parameters, as it stood before later quotes came.

        Parameters
        ----------
        end : date or label
            The last date to keep. A date before the end of the fitting sample gets a warning,
            since the parameters have seen what is dropped.

        Returns
        -------
        Result
            The earlier fit. This one is left as it was.
        """
        return updating.roll_back(self, end)

    def _on(self, sample: Sample) -> Self:
        """This estimate on a sample that starts with this result's own."""
        result: Self = self._model._restore(sample, self._estimate)
        _ = result._filtered  # so that quotes on which the model fails are refused now
        return result

    def _checked(self) -> Self:
        """A new fit, with a warning if unchanged quotes have spoilt it."""
        model, sample, problem = self._model, self._sample, "" if self._tick else self.message
        warning = self._may_collapse() and degeneracy.warning(
            sample, lambda: self._filtered.loglik_obs, problem, "tick" in model.__dataclass_fields__
        )
        if self._tick and not warning:
            warning = degeneracy.hidden_drift(sample, lambda: self._filtered.residuals)
        estimate = replace(self._estimate, warnings=(warning,)) if warning else None
        return type(self)(model, sample, estimate) if estimate else self

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result as JSON, for :func:`ratevol.load`. If that fails, an old file stays.

        Parameters
        ----------
        path : str or path
            The file to write.
        """
        content = saving.to_json(self._model, self._sample, self._estimate)
        with locks.locked(path):
            files.write_atomically(path, content)

    def summary(self) -> Summary:
        """The fit in a page of text.

        Returns
        -------
        Summary
            Print it, or show it in a notebook.
        """
        sample, estimate = self._sample, self._estimate
        named = f"{sample.name}, " if sample.name else ""
        facts = {
            "Data": f"{named}{self.nobs:,} changes, {sample.where(0)} to {sample.where(-1)}",
            "Method": estimate.method + ("" if self.converged else " (NOT CONVERGED)"),
            "Log-likelihood": f"{self.loglik:.3f}",
            "AIC, BIC": f"{self.aic:.3f}, {self.bic:.3f}",
            **self._facts(),
        }
        if held := self._model._held:
            facts["Held"] = ", ".join(f"{name} = {at:g}" for name, at in held.items())
        notes = [f"Warning: {warning}." for warning in estimate.warnings]
        if sign := plausibility.runaway(sample, math.sqrt(self._filtered.variance.max())):
            when = sample.where(int(self._filtered.variance.argmax()) + 1)
            notes.append(f"Warning: at {when} the filter ran away, to {sign}.")
        notes += [f"Active bound: {bound}." for bound in estimate.bounds]
        if estimate.bounds:
            notes.append("Standard errors and tests do not have their usual meaning at a bound.")
        return Summary(repr(self._model), facts, self._table(), notes + self._notes())

    def plot(self, kind: str = "volatility", **options: Any) -> Any:
        """Draw the fit.

        Parameters
        ----------
        kind : str
            One of the fit's :func:`ratevol.plotting.kinds`.
        **options : dict
            Passed to the function of that name in :mod:`ratevol.plotting`.

        Returns
        -------
        Axes or ndarray of Axes
            What was drawn on.
        """
        return _workflow("plotting").plot(self, kind, **options)

    def diagnose(self, **options: Any) -> pd.DataFrame:
        """Tests of the model's specification.

        Parameters
        ----------
        **options : dict
            Passed to :func:`ratevol.diagnostics.diagnose`.

        Returns
        -------
        DataFrame
            A row for each test.
        """
        return _workflow("diagnostics").diagnose(self, **options)

    def __repr__(self) -> str:
        warning = "" if self.converged else ", not converged"
        return (
            f"<{self._model!r} on {self.nobs:,} changes: log-likelihood {self.loglik:.3f}{warning}>"
        )

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    def __reduce__(self) -> tuple[Any, ...]:
        # Caches stay behind: they may hold compiled objects, and are cheap to make again.
        return type(self), (self._model, self._sample, self._estimate)

    # What a model supplies; docs/extending.md explains each.

    @abstractmethod
    def _filter(self) -> Filtered:
        """Run through the sample."""

    @abstractmethod
    def _dynamics(self, future: Future, substeps: int) -> Dynamics:
        """The step for the path engine, from the end of the sample."""

    @abstractmethod
    def _exact(self, future: Future) -> Exact:
        """The closed forms, which include the distribution of the next rate."""

    def _predictive(self) -> Changes:
        """The distribution of each change before any rounding; by default a scaled innovation."""
        means = self._sample.changes - self._filtered.residuals
        return Mixture.single(means, self._filtered.variance, self._distribution)

    @property
    def _tick(self) -> float:
        """The step to which changes are rounded; 0 if they are not."""
        return self._estimate.extra.get("tick", 0.0)

    def _substeps(self) -> int | None:
        """A continuous-time model's default number of substeps; None in discrete time."""
        return None

    @property
    def _distribution(self) -> Distribution:
        """The distribution of an innovation, given any latent state."""
        return NORMAL

    def _may_collapse(self) -> bool:
        """False spares a fit the check for a density that has collapsed onto unchanged quotes."""
        return True

    def _variance_gradient(self) -> Array | None:
        """d ln(variance) by each parameter of the variance: parameters by changes."""
        return None

    def _facts(self) -> dict[str, object]:
        """Further lines for the head of the summary."""
        return {}

    def _table(self) -> pd.DataFrame:
        """The summary's table of parameters."""
        table = pd.DataFrame({"estimate": self.params})
        if self._estimate.covariances:
            errors = self.std_errors
            table["std error"] = errors
            table["z"] = (self.params / errors.where(errors > 0)).round(2)
            table["p-value"] = [f"{p:.3f}" for p in 2 * special.ndtr(-table["z"].abs().to_numpy())]
        return table.drop(list(self._model._held))

    def _notes(self) -> list[str]:
        """Lines for the foot of the summary."""
        if not self._estimate.covariances:
            return []
        notes = [f"Standard errors: {next(iter(self._estimate.covariances))}."]
        if unknown := [
            str(name) for name, error in self.std_errors.items() if not error < math.inf
        ]:
            notes.append(f"The data do not determine a standard error for {', '.join(unknown)}.")
        return notes


@functools.lru_cache(maxsize=64)
def _index_of(names: tuple[str, ...]) -> "pd.Index[str]":
    return pd.Index(names, dtype=object)


def _workflow(name: str) -> Any:
    """Workflows are built on results, so a result looks one up only when it is called for."""
    return importlib.import_module(f"ratevol.{name}")


def half_life(persistence: float) -> float:
    """The steps that a shock takes to fade by half; infinite if it never does."""
    size = abs(persistence)
    return math.inf if size >= 1 - 1e-9 else math.log(0.5) / math.log(size) if size else 0.0
