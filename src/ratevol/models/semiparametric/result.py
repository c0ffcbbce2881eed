"""A semiparametric GARCH model filtered through a sample."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ratevol._kernels.smooth import Cascade, CascadeStepper
from ratevol._kernels.types import Array
from ratevol.core.data.sample import Future
from ratevol.core.forecasting.forecast import Exact
from ratevol.core.forecasting.mixtures import Mixture
from ratevol.core.parts.distributions import Distribution
from ratevol.core.result import Filtered, Result
from ratevol.core.simulation import Dynamics
from ratevol.core.system.lazy import cached_property
from ratevol.models.garch import GarchResult
from ratevol.models.semiparametric.estimation import COMPONENTS, Settings

_ARGUMENTS = {
    True: ("last standardised shock", "pilot variance", "last rate"),
    False: ("last residual", "last variance", "last rate"),
}


class SemiparametricResult(Result):
    """The result of :class:`SemiparametricGARCH`. Its `params` are the pilot's drift."""

    _model: Any  # the SemiparametricGARCH that made it

    @property
    def pilot(self) -> GarchResult:
        """The parametric fit that the curves build on, filtered through the same rates."""
        return self._pilot

    @property
    def components(self) -> "dict[str, pd.Series[float]]":
        """The curves ``shock``, ``variance`` and ``level``, each indexed by its argument.

        A curve is linear between its points and constant beyond them, as in `numpy.interp`. With
        `intercept`, the three add up to the variance (identity link), or to the log of the
        variance over the pilot's (log link), before the floor.
        """
        extra = self._estimate.extra
        tables = (extra["shock"], extra["variance"][-1], extra["level"])
        arguments = _ARGUMENTS[self._settings.log_link]
        return {
            name: pd.Series(
                table[-1], index=pd.Index(table[0], name=argument, copy=True), name=name, copy=True
            )
            for name, table, argument in zip(COMPONENTS, tables, arguments, strict=True)
        }

    @property
    def intercept(self) -> float:
        """The constant that goes with `components`, which are centred on the fitting sample."""
        return float(self._estimate.extra["intercept"][-1])

    @property
    def spans(self) -> "pd.Series[float]":
        """The share of the data in each component's neighbourhoods."""
        return pd.Series(self._estimate.extra["spans"], COMPONENTS, name="spans", copy=True)

    @property
    def degrees_of_freedom(self) -> "pd.Series[float]":
        """The effective parameters of each component: the trace of its smoother, less one."""
        freedom = self._estimate.extra["freedom"]
        return pd.Series(freedom, COMPONENTS, name="degrees_of_freedom", copy=True)

    @property
    def n_params(self) -> float:
        """The pilot's parameters, the intercept, and the components' degrees of freedom."""
        return self._pilot.n_params + 1 + float(self._estimate.extra["freedom"].sum())

    @property
    def iteration_volatility(self) -> pd.DataFrame:
        """The volatility at each stage, by date.

        The columns are ``pilot``; with the identity link, each iteration by its number and their
        ``average``; and ``final``.
        """
        return pd.DataFrame(np.sqrt(self._rows.T), self._sample.labels[1:], self._stages)

    @property
    def floor_hits(self) -> "pd.Series[int]":
        """For each iteration and the ``final`` fit, how many variances were held at the floor.

        With the log link this includes any that were held at the ceiling.
        """
        rows, floor = self._rows, self._settings.floor
        held = rows <= floor * rows[0]
        if self._settings.log_link:
            held |= rows >= (1 / floor) * rows[0]
        hits = pd.Series(held.sum(axis=1), self._stages, name="floor_hits")
        return hits.drop(["pilot", "average"], errors="ignore")

    @property
    def _settings(self) -> Settings:
        return self._model._settings

    @property
    def _stages(self) -> list[str | int]:
        if self._settings.log_link:
            return ["pilot", "final"]
        return ["pilot", *range(1, self._settings.iterations + 1), "average", "final"]

    @cached_property
    def _pilot(self) -> GarchResult:
        model, estimate = self._model._pilot, self._estimate.extra["pilot"]
        estimate.check(model._names(self._sample))
        return model._result(self._sample, estimate)

    @cached_property
    def _cascade(self) -> Cascade:
        settings, extra = self._settings, self._estimate.extra
        for key in ("spans", "freedom"):
            if extra[key].shape != (len(COMPONENTS),) or not np.isfinite(extra[key]).all():
                raise ValueError(f"{key} needs a finite value for each component")
        curves = (extra[key] for key in ("intercept", *COMPONENTS))
        return Cascade(settings.log_link, settings.average, settings.floor, *curves)

    @cached_property
    def _rows(self) -> Array:
        """The variance at each stage."""
        pilot = self._pilot._filtered
        return self._cascade.filter(pilot.residuals, self._sample.levels, pilot.variance)

    @property
    def _distribution(self) -> Distribution:
        return self._pilot._distribution

    @property
    def _tick(self) -> float:
        return self._pilot.tick

    def _filter(self) -> Filtered:
        residuals, variance = self._pilot._filtered.residuals, self._rows[-1]
        terms = self._distribution.log_density(residuals, variance, self._pilot.tick)[0]
        return Filtered(residuals, variance, terms)

    def _dynamics(self, future: Future, substeps: int) -> Dynamics:
        pilot, residual = self._pilot._dynamics(future, substeps), self._filtered.residuals[-1]
        stepper = CascadeStepper(self._cascade, pilot.stepper, residual, self._rows[:, -1])
        return replace(pilot, stepper=stepper)

    def _exact(self, future: Future) -> Exact:
        dynamics, rate = self._dynamics(future, 1), float(self._sample.rates[-1])
        variance = float(dynamics.stepper.first_variances(rate)[0])
        return Exact([Mixture.single(dynamics.next_mean(rate), variance, self._distribution)])

    def _facts(self) -> dict[str, object]:
        def each(values: "pd.Series[float]") -> str:
            return ", ".join(f"{name} {value:.3g}" for name, value in values.items())

        pilot, hits = self._pilot, int(self.floor_hits["final"])
        return {
            "Pilot": f"{pilot.model!r}, log-likelihood {pilot.loglik:.3f}, AIC {pilot.aic:.3f}",
            "Spans": each(self.spans),
            "Degrees of freedom": f"{each(self.degrees_of_freedom)}; {self.n_params:.1f} in all",
            "At the floor": f"{hits:,} variances ({hits / self.nobs:.1%})",
        }

    def _notes(self) -> list[str]:
        bounds = [f"Active bound in the pilot: {bound}." for bound in self._pilot.active_bounds]
        return [*super()._notes(), *bounds, "The estimates and their errors are the pilot's."]
