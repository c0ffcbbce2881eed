"""A CKLS diffusion filtered through a sample."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import numpy.typing as npt
import pandas as pd
from scipy import special

from ratevol._kernels.diffusion import PowerStepper
from ratevol._kernels.types import Array
from ratevol.core import checks
from ratevol.core.data import inputs, units
from ratevol.core.data.sample import Future
from ratevol.core.forecasting import plausibility
from ratevol.core.forecasting.forecast import Exact
from ratevol.core.forecasting.mixtures import Mixture
from ratevol.core.forecasting.predictive import Changes
from ratevol.core.forecasting.variances import LevelEffect
from ratevol.core.parts.drift import FutureDrift
from ratevol.core.reporting.hypothesis import HypothesisTest, chi_square
from ratevol.core.simulation import Dynamics
from ratevol.core.system.lazy import cached_property
from ratevol.models._one_factor import bootstrap
from ratevol.models._one_factor.result import NEAR_ZERO, DiffusionResult
from ratevol.models.ckls import affine
from ratevol.models.ckls.likelihood import CirStep, growth

# In standard deviations of a step: further from zero, a noncentral chi-square is normal.
_EVERYWHERE = 1e6


class CKLSResult(DiffusionResult):
    """The result of :class:`CKLS`.

    `params` has all four parameters; one that the restriction holds has a standard error of zero.
    """

    _model: Any  # the CKLS that made it

    @property
    def j_test(self) -> HypothesisTest:
        """Hansen's test of the restriction. Without one, the statistic is 0 and the p-value 1."""
        return chi_square("Hansen's J", self._from_gmm("j", "J test"), len(self._held))

    @property
    def hac_lags(self) -> int:
        """The lags in the Newey-West weights."""
        return self._from_gmm("hac_lags", "Newey-West weights")

    @property
    def t_statistics(self) -> "pd.Series[float]":
        """Each free parameter over its standard error."""
        return self._by_name(self._ratios(), "t_statistics").drop(list(self._held))

    @property
    def r2_changes(self) -> float:
        """The variance of the fitted drift, as a share of that of the changes."""
        changes = self._sample.changes
        return _share(changes - self._filtered.residuals, changes) if self._estimate["b"] else 0.0

    @property
    def r2_squared_changes(self) -> float:
        """The variance of the fitted variance, as a share of that of the squared changes."""
        squares = self._sample.changes**2
        return _share(self._filtered.variance, squares) if self._estimate["gamma"] else 0.0

    def bands(self, r: npt.ArrayLike | None = None, *, level: float = 0.95) -> pd.DataFrame:
        """The curves with pointwise bands, by the delta method.

        Parameters
        ----------
        r : array-like, optional
            The rates; by default 200 that span the sample.
        level : float
            The probability that each interval holds.

        Returns
        -------
        DataFrame
            By rate: ``drift`` and ``diffusion``, each with its ``_lower`` and ``_upper`` limit.
        """
        points, cov = self._points(r), self._covariance(None)
        reach = special.ndtri(np.array(bootstrap.tails(level)))[:, None]

        def error(first: int, one: float, other: Array) -> Array:
            (p, q), (_, s) = cov[first : first + 2, first : first + 2]
            return np.sqrt(np.maximum(one * one * p + other * (2 * one * q + other * s), 0))

        log_level = np.log(np.maximum(points + self._model.shift, 1e-30))
        log_error = error(2, 0.5 / self._estimate["sigma2"], log_level)
        limits = {
            "drift": self._drift(points) + reach * error(0, 1.0, points),
            "diffusion": self._diffusion(points) * np.exp(np.minimum(reach * log_error, 300)),
        }
        return self._with_limits(points, limits)

    def bond_price(
        self,
        maturity: npt.ArrayLike,
        *,
        unit: units.Unit,
        rate: float | None = None,
        risk_price: float = 0.0,
    ) -> Any:
        """The closed-form value of one paid in `maturity` years: a float, or an array of them.

        The restriction must be "vasicek", "cir" or "merton".

        Parameters
        ----------
        maturity : float or array-like
            In years.
        unit : {"percent", "decimal", "bp"}
            The unit of the rates that the model was fitted on.
        rate : float, optional
            Today's short rate, in place of the last quote.
        risk_price : float
            As for :meth:`simulate`. With it the Cox-Ingersoll-Ross model has no closed form.

        Returns
        -------
        float or ndarray
            Of the shape of `maturity`.
        """
        years = inputs.floats(maturity, "maturity")
        prices = np.exp(self._log_prices(years, unit, rate, risk_price))
        return prices if years.ndim else float(prices)

    def yield_curve(
        self,
        maturities: float | Sequence[float],
        *,
        unit: units.Unit,
        rate: float | None = None,
        risk_price: float = 0.0,
    ) -> pd.DataFrame:
        """Bond prices and their yields, in closed form.

        Parameters
        ----------
        maturities : sequence of float
            In years.
        unit : {"percent", "decimal", "bp"}
            The unit of the rates and of the yields.
        rate, risk_price : optional
            As for :meth:`bond_price`.

        Returns
        -------
        DataFrame
            By maturity, the ``price`` and its continuously compounded ``yield``.
        """
        years = units.maturities(maturities)
        return units.curve(years, self._log_prices(years, unit, rate, risk_price), unit)

    def _log_prices(
        self, years: Array, unit: units.Unit, rate: float | None, risk_price: float
    ) -> Array:
        size, shift, gamma = units.size_of(unit), self._model.shift, self._held.get("gamma")
        risk_price = checks.number("risk_price", risk_price)
        if gamma not in (0, 0.5) or (gamma and risk_price):
            case = " with a price of risk" if gamma == 0.5 else ""
            raise ValueError(
                f"{self._model!r} has no closed-form bond price{case}; use "
                "ratevol.pricing.zero_coupon, which simulates"
            )
        if not ((years >= 0) & (years < math.inf)).all():
            raise ValueError("a maturity must be a finite number of years, and not negative")
        now = float(self._sample.rates[-1]) if rate is None else rate
        now = checks.number("rate", now, least=-shift if gamma else -math.inf)
        a, b, sigma2, _ = self._estimate.values.tolist()
        with np.errstate(all="ignore"):
            if gamma:
                longest = float(years.max(initial=0))
                if now + shift + (a + b * now) * growth(b, longest) < -1e-12 * abs(now):
                    raise ValueError(
                        f"this drift takes the rate below {0 - shift:g} within {longest:g} years, "
                        "where the square-root model ends; fit with method='ml', or use "
                        "ratevol.pricing.zero_coupon, whose paths stop there"
                    )
                logs = shift * size * years + affine.square_root_log_price(
                    (a - b * shift) * size, b, sigma2 * size, (now + shift) * size, years
                )
            else:
                a -= risk_price * math.sqrt(sigma2)
                logs = affine.gaussian_log_price(a * size, b, sigma2 * size**2, now * size, years)
        if (exploded := ~(np.abs(logs) < 700)).any():
            raise ValueError(
                f"the price is out of range at {years[exploded].min():g} years; check the unit, "
                "and that the model reverts to a mean (b < 0)"
            )
        if rate is None and not risk_price:
            later = years > 0
            plausibility.check_yields(
                self._sample, years[later], -logs[later] / years[later] / size, size
            )
        return logs

    @property
    def _held(self) -> dict[str, float]:
        return self._model._held

    @property
    def _is_exact_cir(self) -> bool:
        return self._model.method == "ml" and self._model.restriction == "cir"

    def _from_gmm(self, key: str, what: str) -> Any:
        if self._estimate.method != "GMM":
            raise AttributeError(f"a result from {self._estimate.method} has no {what}; fit by GMM")
        return self._estimate.extra[key]

    def _ratios(self) -> Array:
        variances = self._covariance(None).diagonal()
        return self._estimate.values / np.sqrt(np.where(variances > 0, variances, np.nan))

    def _drift(self, points: Array) -> Array:
        return self._estimate["a"] + self._estimate["b"] * points

    def _diffusion(self, points: Array) -> Array:
        levels = np.maximum(points + self._model.shift, 0)
        with np.errstate(divide="ignore", over="ignore"):
            return math.sqrt(self._estimate["sigma2"]) * levels ** self._estimate["gamma"]

    @cached_property
    def _whole_step(self) -> Dynamics:
        """The step that was estimated, which for GMM is Euler's."""
        return self._step(Future.unchanged(self._sample), 1, exact=self._model.method == "ml")

    def _dynamics(self, future: Future, substeps: int) -> Dynamics:
        exact = self._model.method == "ml" or self._estimate["gamma"] == 0.5
        return self._step(future, substeps, exact=exact)

    def _step(self, future: Future, substeps: int, *, exact: bool) -> Dynamics:
        """Euler's step, or the exact one of the Vasicek or the Cox-Ingersoll-Ross model."""
        a, b, sigma2, gamma = self._estimate.values.tolist()
        checks.number("sigma2", sigma2, above=0)
        shift, span = self._model.shift, self._dt / substeps
        carried = growth(b, span) if exact else span
        if exact and gamma:
            inflow = max(a - b * shift, 0)
            stepper = PowerStepper(
                shift=shift,
                constant=sigma2 * inflow * carried * carried / 2,
                linear=sigma2 * carried * max(1 + b * carried, 0),
                reach=_EVERYWHERE,
                freedom=4 * inflow / sigma2,
            )
        else:
            # A variance that does not vanish at zero carries the rate there, to be reflected.
            stepper = PowerStepper(
                shift=shift,
                scale=sigma2 * (growth(2 * b, span) if exact else span),
                power=2 * gamma,
                reach=NEAR_ZERO if gamma > 0 else 0,
            )
        drift = FutureDrift(np.full(future.horizon, a * carried * substeps), b * carried * substeps)
        return Dynamics(stepper, drift, shift=shift, positive=self._held.get("gamma") != 0)

    def _log_densities(self, residuals: Array, variance: Array) -> Array:
        if not self._is_exact_cir:
            return super()._log_densities(residuals, variance)
        step = CirStep.of(self._estimate.values, self._model.shift, self._dt)
        return step.densities(self._sample.rates + self._model.shift)[0]

    def _cir(self, rate: Any, years: float, origin: Any = 0.0) -> affine.NoncentralChiSquare:
        """The distribution of the rate less `origin`, some years after it stood at `rate`."""
        shift = self._model.shift
        shape, scale, decay = CirStep.of(self._estimate.values, shift, years)
        centre = 2 * scale * decay * (rate + shift)
        return affine.NoncentralChiSquare(2 * shape, centre, 0.5 / scale, shift + origin)

    def _predictive(self) -> Changes:
        levels = self._sample.levels
        return self._cir(levels, self._dt, levels) if self._is_exact_cir else super()._predictive()

    def _exact(self, future: Future) -> Exact:
        last = float(self._sample.rates[-1])
        if self._held.get("gamma") != 0 and not self._is_exact_cir:
            factors = np.full(future.horizon, self._estimate["sigma2"] * self._dt)
            level = LevelEffect.times(2 * self._estimate["gamma"], factors, random=False)
            return Exact(super()._exact(future).dists, level=level)
        drift = self._dynamics(future, 1).drift
        means = drift.expected_rates(last)
        shocks = self._step_moments(np.append(last, means[:-1]))[1]
        if not self._is_exact_cir:
            return Exact(list(map(Mixture.single, means, drift.variances(shocks))), shocks)
        return Exact([self._cir(last, self._dt * (k + 1)) for k in range(future.horizon)], shocks)

    def _may_collapse(self) -> bool:
        return self._model.method == "ml"  # GMM maximises no likelihood

    def _variance_gradient(self) -> Array:
        rows = [np.full(self.nobs, 1 / self._estimate["sigma2"])]
        if "gamma" not in self._held:
            rows.append(2 * np.log(self._sample.levels + self._model.shift))
        return np.array(rows)

    def _facts(self) -> dict[str, object]:
        facts: dict[str, object] = {}
        if self._estimate.method == "GMM":
            weights = "iterated" if self._estimate.extra["iterated"] else "unrestricted"
            facts["Weights"] = f"Newey-West, {self.hac_lags} lags, at the {weights} estimate"
            if self._held:
                test = self.j_test
                facts["J test"] = f"{test.statistic:.3f} on {test.df} df, p-value {test.pvalue:.4f}"
        facts["R2 of changes, squares"] = f"{self.r2_changes:.4f}, {self.r2_squared_changes:.4f}"
        if (b := self._estimate["b"]) < 0:
            facts["Long-run mean"] = 0.0 - self._estimate["a"] / b
            facts["Half-life"] = f"{math.log(0.5) / b:.1f} years"
        return facts

    def _notes(self) -> list[str]:
        notes = ["The parameters are per year.", *super()._notes()]
        if self._estimate.method == "GMM" and (spread := self.std_residuals.std()) > 2:
            notes.append(
                f"The standardised residuals have a standard deviation of {spread:.3g}, so the "
                "volatility is far too low at some rates; if those are near zero, try a shift."
            )
        return notes


def _share(fitted: Array, actual: Array) -> float:
    total = float(actual.var())
    return float(fitted.var()) / total if total else 0.0
