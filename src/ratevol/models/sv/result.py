"""A stochastic-volatility model filtered through a sample."""

import math
from typing import Any, cast

import numpy as np
import pandas as pd

from ratevol._kernels.mcmc import SVStepper
from ratevol._kernels.types import Array
from ratevol.core import checks
from ratevol.core.data.sample import Future
from ratevol.core.errors import DataError
from ratevol.core.forecasting.forecast import Exact
from ratevol.core.forecasting.mixtures import Mixture
from ratevol.core.forecasting.variances import LevelEffect
from ratevol.core.parts.distributions import Distribution
from ratevol.core.result import Filtered, half_life
from ratevol.core.simulation import Dynamics
from ratevol.core.system.lazy import cached_property
from ratevol.models._discrete import DiscreteResult, TwoRegimes
from ratevol.models._grid import GridFilter, Run
from ratevol.models.sv import plan, posterior
from ratevol.models.sv.convergence import Diagnosis, diagnose
from ratevol.models.sv.grid import Grid
from ratevol.models.sv.setup import Setup, Variance, rounding
from ratevol.models.sv.starts import Starts

# What a sampler can have left. A saved file with anything else is damaged.
_POSSIBLE = {
    **dict.fromkeys(("p01", "p10", "high_regime"), (0, 1 + 1e-9)),
    **dict.fromkeys(("mu", "gamma"), (-700, 700)),
    **dict.fromkeys(("phi", "rho"), (-1, 1)),
    "nu": (2.0001, 1e15),
    "sigma2": (0, 1e4),
    "gap": (0, 700),
    "smoothed_variance": (0, 1e300),
}

# The posterior draws at which the latent state is smoothed. Long samples need fewer, since their
# parameters are better known.
_FEWEST_SMOOTHED, _MOST_SMOOTHED, _SMOOTHED_DATES = 16, 128, 200_000


def _smooth(grid: Grid, residuals: Array, sizes: Array, scale: Array) -> Array:
    variance = grid.chain.variance
    regime = np.arange(len(variance), dtype=float)[:, None]
    means = grid.filter(residuals, sizes, scale).summary([variance, regime], smoothed=True).means
    return np.array([means[:, 0] * scale, means[:, 1]])


class SVResult(DiscreteResult):
    """The result of :class:`SV`.

    After sampling, `params` holds posterior means and `std_errors` posterior standard deviations.
    `loglik` and `volatility` are those of the grid filter at `params`.
    """

    @property
    def persistence(self) -> float:
        """The share of a shock to the log variance that is left a step later: ``phi``."""
        return self._at.phi

    @property
    def half_life(self) -> float:
        """The steps in which a shock to the log variance fades by half, at that persistence."""
        return half_life(self.persistence)

    @property
    def tick(self) -> float:
        """The width of the move that an unchanged quote stands for; 0 if it is taken as exact."""
        return self._estimate.extra["tick"]

    @property
    def smoothed_volatility(self) -> "pd.Series[float]":
        """The root of the expected variance of each change, given the whole sample.

        After sampling it is averaged over the posterior. Otherwise it is that at `params`.
        """
        return self._sample.by_change(np.sqrt(self._smoothed[0]), "smoothed_volatility")

    @property
    def draws(self) -> pd.DataFrame:
        """The posterior sample: a column for each sampled parameter, by chain and draw."""
        draws = self._draws
        shape = draws["phi"].shape
        index = pd.MultiIndex.from_product(list(map(range, shape)), names=["chain", "draw"])
        return pd.DataFrame({name: values.ravel() for name, values in draws.items()}, index=index)

    @property
    def r_hat(self) -> "pd.Series[float]":
        """Rank-normalised split R-hat; chains that agree give less than 1.01."""
        return pd.Series(self._diagnosis.r_hat, index=list(self._draws), name="r_hat", copy=True)

    @property
    def ess(self) -> "pd.Series[float]":
        """The effective number of draws, in the bulk of each parameter's posterior."""
        return pd.Series(self._diagnosis.ess_bulk, index=list(self._draws), name="ess", copy=True)

    def posterior(self, level: float = 0.95) -> pd.DataFrame:
        """Summarise each sampled parameter, the half-life and any regime durations.

        The columns are the mean, the standard deviation, the median between the ends of the central
        interval, the Monte Carlo error of the mean, the effective draws in the bulk and the tails,
        and R-hat.

        Parameters
        ----------
        level : float
            The probability that each interval holds.

        Returns
        -------
        DataFrame
            A row for each quantity.
        """
        level = checks.number("level", level, above=0, below=1)
        return posterior.table(posterior.with_derived(self._draws), level)

    def conf_int(self, level: float = 0.95) -> pd.DataFrame:
        """Intervals for the parameters; credible ones after sampling.

        Parameters
        ----------
        level : float
            The probability that each interval holds.

        Returns
        -------
        DataFrame
            By parameter, the columns ``lower`` and ``upper``.
        """
        table = super().conf_int(level)
        for name, values in self._draws.items() if self._sampled else ():
            table.loc[name] = np.quantile(values, [0.5 - level / 2, 0.5 + level / 2])
        return table

    def to_arviz(self) -> Any:
        """The draws, with the half-life and any durations, for ArviZ, which must be installed.

        Returns
        -------
        object
            What ``arviz.from_dict`` makes of them.
        """
        draws = {name: v.copy() for name, v in posterior.with_derived(self._draws).items()}
        try:
            import arviz
        except ImportError as error:
            raise ImportError("to_arviz needs ArviZ: pip install arviz") from error
        if arviz.__version__.startswith("0."):
            return arviz.from_dict(posterior=draws)
        return arviz.from_dict({"posterior": draws})

    @property
    def _setup(self) -> Setup:
        return cast(Any, self._model)._setup

    @property
    def _sampled(self) -> bool:
        return "draws" in self._estimate.extra

    @cached_property
    def _draws(self) -> dict[str, Array]:
        if not self._sampled:
            raise AttributeError(
                f"a result from {self._estimate.method} has no draws; fit with method='mcmc'"
            )
        draws, setup = self._estimate.extra["draws"], self._setup
        names = self._estimate.names[-len(setup.free) if setup.holds_drift else 0 :]
        if draws.ndim != 3 or draws.shape[2] != len(names) or not np.isfinite(draws).all():
            raise ValueError("the draws do not fit the model")
        named = dict(zip(names, draws.transpose(2, 0, 1), strict=True))
        kept = {key: self._estimate.extra.get(key) for key in ("smoothed_variance", "high_regime")}
        for name, values in (named | kept).items():
            low, high = _POSSIBLE.get(name, (-math.inf, math.inf))
            if values is not None and not low <= values.min() <= values.max() <= high:
                raise ValueError(f"the sampler's {name} is out of range")
        shapes = {values.shape for values in kept.values() if values is not None}
        if len(shapes) > 1 or any(len(shape) != 1 for shape in shapes):
            raise ValueError("the smoothed variance does not fit the model")
        return named

    @cached_property
    def _diagnosis(self) -> Diagnosis:
        return diagnose(np.stack(list(self._draws.values()), axis=-1))

    @cached_property
    def _at(self) -> Variance:
        self._setup.check(self._estimate.values)
        return self._setup.split(self._estimate.values)[1]

    @cached_property
    def _distribution(self) -> Distribution:
        return self._at.distribution

    @cached_property
    def _grid(self) -> Grid:
        return Grid(self._at, self._setup.regimes)

    @cached_property
    def _scale(self) -> Array:
        powers = self._at.gamma * self._setup.log_levels(self._sample)
        if np.abs(powers).max(initial=0) > 300:
            raise DataError(f"with gamma={self._at.gamma:g} the level effect is out of range")
        return np.exp(powers)

    @cached_property
    def _sizes(self) -> Array:
        tick = checks.number("tick", self.tick, least=0)
        return np.sqrt(self._residuals**2 + rounding(self._sample, tick))

    def _kernel(self) -> GridFilter:
        return self._grid.filter(self._residuals, self._sizes, self._scale)

    @cached_property
    def _run(self) -> Run:
        return self._kernel().run()

    def _filter(self) -> Filtered:
        return Filtered(self._residuals, self._run.variance, self._run.loglik)

    def _predictive(self) -> Mixture:
        return self._kernel().predictive(self._sample.changes - self._residuals)

    @cached_property
    def _smoothed(self) -> tuple[Array, Array]:
        """The variance of each change and the chance of the high regime, given the whole sample."""
        extra = self._estimate.extra
        if len(extra.get("smoothed_variance", ())) == self.nobs:
            return extra["smoothed_variance"], extra.get("high_regime", np.zeros(self.nobs))
        if not self._sampled or "smoothed_variance" in extra:
            means = _smooth(self._grid, self._residuals, self._sizes, self._scale)
        else:
            count = min(max(_SMOOTHED_DATES // self.nobs, _FEWEST_SMOOTHED), _MOST_SMOOTHED)
            # Evenly over the quantiles of sigma2, on which the smoother depends most.
            order = np.argsort(self._draws["sigma2"], axis=None, kind="stable")
            draws = self._pooled[order[(np.arange(count) * 2 + 1) * len(order) // (2 * count)]]
            means = sum(map(self._smoothed_at, draws), np.zeros((2, self.nobs))) / count
        return means[0], means[1]

    def _smoothed_at(self, draw: Array) -> Array:
        setup, sample = self._setup, self._sample
        drift, at = setup.split(draw)
        residuals = setup.drift.residuals(sample, drift) if len(drift) else self._residuals
        sizes = np.sqrt(residuals**2 + rounding(sample, self.tick))
        scale = np.exp(at.gamma * setup.log_levels(sample))
        return _smooth(self._grid.for_draw(at), residuals, sizes, scale)

    @cached_property
    def _pooled(self) -> Array:
        return np.column_stack([values.ravel() for values in self._draws.values()])

    @cached_property
    def _starts(self) -> Starts:
        return Starts(self._setup, self._sample, self._grid, self._run.next)

    @cached_property
    def _posterior_stepper(self) -> SVStepper:
        return self._starts.from_posterior(
            self._pooled, self._coefficients, self._residuals, self._sizes
        )

    def _dynamics(self, future: Future, substeps: int) -> Dynamics:
        # The first step is the filter's in any case.
        if not self._sampled or future.horizon == 1:
            return self._moving(self._starts.from_filter(), future)
        own_drift = self._model.drift not in ("ols", "zero")
        return self._moving(self._posterior_stepper, future, own_drift=own_drift)

    def _exact(self, future: Future) -> Exact:
        rate, weights = float(self._sample.rates[-1]), self._run.next.ravel()
        mean = rate + self._future_drift(future).first_change(rate, self._setup.drift.shift)
        variances = self._grid.chain.variance.ravel() * self._starts.anchor ** (2 * self._at.gamma)
        dists = [Mixture(mean, variances[weights > 0], weights[weights > 0], self._distribution)]
        # Leverage ties the variance to the level; with t errors it also makes x other than normal.
        if self._sampled or (self._at.rho and (self._setup.gamma != 0 or self._setup.heavy)):
            return Exact(dists)
        states = self._expected_variances(future.horizon)
        level = LevelEffect.times(2 * self._at.gamma, states, random=True)
        return Exact(dists, states if self._setup.gamma == 0 else None, level=level)

    def _expected_variances(self, horizon: int) -> Array:
        """But for its level effect the variance is lognormal, given the state it starts from."""
        at, grid, dist = self._at, self._grid, self._run.next
        regime = np.arange(len(dist))[:, None]
        share = at.p01 / (at.p01 + at.p10)
        variances = np.empty(horizon)
        for step in range(horizon):
            fade = at.phi**step
            high = share + (regime - share) * (1 - at.p01 - at.p10) ** step
            logs = at.mu + fade * grid.sd * grid.nodes + 0.5 * grid.sd**2 * (1 - fade * fade)
            variances[step] = (
                dist * (1 + high * math.expm1(at.gap)) * np.exp(logs.clip(max=600))
            ).sum()
        return variances

    def _facts(self) -> dict[str, object]:
        facts: dict[str, object] = {"Half-life": f"{self.half_life:.1f} steps"}
        if self._sampled:
            extra, (chains, draws) = self._estimate.extra, self._draws["phi"].shape
            facts["Draws"] = (
                f"{chains} x {draws:,}, thinned by {extra['thin']}, after {extra['burn']:,} steps"
            )
        if self.tick:
            facts["Tick"] = self.tick
        return facts

    def _table(self) -> pd.DataFrame:
        if not self._sampled:
            return super()._table()
        found = self.posterior()
        table = pd.concat([self.params, self.std_errors, self.conf_int()], axis=1)
        table.columns = pd.Index(["mean", "sd", "2.5%", "97.5%"])
        table = pd.concat([table, found.loc[~found.index.isin(table.index), table.columns]])
        table["ess"] = found["ess_bulk"].map("{:.0f}".format)
        table["r_hat"] = found["r_hat"].map("{:.3f}".format)
        return table.fillna({"ess": "", "r_hat": ""})

    def _notes(self) -> list[str]:
        if not self._sampled:
            return super()._notes()
        notes = ["The log-likelihood and the volatility are those at the posterior mean."]
        if self._setup.holds_drift:
            notes.append("The drift is held at least squares, with White's standard errors.")
        if self._estimate.extra["acceptance"] is None:
            notes.append(
                "Outliers kept the normal mixture from being corrected to the exact model."
            )
        short = plan.shortfall(self._diagnosis, tuple(self._draws), plan.AIM)
        if short and self.converged:
            notes.append(f"A longer run would be safer: {short}.")
        return notes


class RegimeSVResult(TwoRegimes, SVResult):
    """The result of :class:`RegimeSV`.

    `regime_probabilities` come from the same source as `smoothed_volatility`.
    """

    def _high_regime(self) -> Array:
        return self._smoothed[1]
