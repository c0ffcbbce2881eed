"""The Fong-Vasicek model filtered through a sample."""

import math
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import special

from ratevol._kernels import square_root
from ratevol._kernels.types import Array
from ratevol.core import checks
from ratevol.core.data import units
from ratevol.core.data.sample import Future
from ratevol.core.forecasting import plausibility
from ratevol.core.forecasting.forecast import Exact
from ratevol.core.forecasting.mixtures import Mixture
from ratevol.core.parts.drift import FutureDrift
from ratevol.core.reporting.hypothesis import HypothesisTest, chi_square
from ratevol.core.result import Filtered, Result
from ratevol.core.simulation import Dynamics
from ratevol.core.system.lazy import cached_property
from ratevol.models._grid import Run
from ratevol.models.fong_vasicek import bonds, snp
from ratevol.models.fong_vasicek.filtering import Filtering
from ratevol.models.fong_vasicek.lattice import Lattice
from ratevol.models.fong_vasicek.process import (
    FELLER,
    NAMES,
    PURPOSE,
    Parameters,
    rounding_variance,
)


class FongVasicekResult(Result):
    """The result of :class:`FongVasicek`."""

    _model: Any  # the FongVasicek that made it

    @property
    def tick(self) -> float:
        """The rounding that the likelihood allows for; 0 if none."""
        return checks.number("tick", self._estimate.extra["tick"], least=0)

    @property
    def nodes(self) -> int:
        """The size of the grid. It grows if the quotes of an update leave it."""
        return self._run[0].nodes

    @cached_property
    def grid_error(self) -> float:
        """How far doubling the nodes moves the log-likelihood."""
        return self._filtering.error(self._run[0], self.loglik)

    @property
    def feller_ratio(self) -> float:
        """``2 lam nu / tau^2``. Below 1, Feller's condition fails: the variance touches zero."""
        return self._params.freedom / FELLER

    @property
    def half_life(self) -> float:
        """The steps in which a shock to the variance fades by half."""
        return math.log(2) / self._filtering.process.decay

    @property
    def orders(self) -> tuple[int, int, int] | None:
        """The orders of EMM's auxiliary model; None for any other method."""
        return self._estimate.extra.get("orders")

    @property
    def j_test(self) -> HypothesisTest:
        """EMM's chi-square test of the model. Other methods have none."""
        if self.orders is None:
            raise AttributeError(f"a result from {self._estimate.method} has no J test; fit by EMM")
        statistic, df = self._estimate.extra["chi_square"], snp.size(self.orders) - len(NAMES)
        return chi_square("EMM chi-square", statistic, df)

    @property
    def smoothed_volatility(self) -> "pd.Series[float]":
        """The standard deviation of each change given the whole sample, by the date it ends."""
        return self._sample.by_change(np.sqrt(self._smoothed), "smoothed_volatility")

    def latent_variance(
        self,
        estimator: Literal["kitagawa", "kalman", "moments"] = "kitagawa",
        *,
        smoothed: bool = True,
        level: float = 0.9,
        window: int | None = None,
    ) -> pd.DataFrame:
        """The variance per year, v, at the start of each change, with a band.

        Parameters
        ----------
        estimator : {"kitagawa", "kalman", "moments"}
            The grid filter, which is the most accurate; the extended Kalman filter; or the method
            of conditional moments, a moving mean of squared residuals.
        smoothed : bool
            Use the whole sample, or else only the changes up to and including each one.
        level : float
            The probability within the band. The Kalman band is normal, and that of the moments is
            the chi-square interval for a variance that is constant over the window.
        window : int, optional
            For "moments": k, in a mean of 2k + 1 terms. By default 10 for monthly, 20 for weekly
            and 50 for daily rates.

        Returns
        -------
        DataFrame
            The columns ``variance``, ``lower`` and ``upper``, by the date on which the change ends.
        """
        checks.choice("estimator", estimator, ("kitagawa", "kalman", "moments"))
        smoothed = checks.flag("smoothed", smoothed)
        tail = (1 - checks.number("level", level, above=0, below=1 - 1e-12)) / 2
        if estimator == "moments":
            rows = self._by_moments(smoothed, tail, window)
        elif window is not None:
            raise ValueError(f"window belongs to the estimator 'moments', not to {estimator!r}")
        else:
            rows = (self._by_kalman if estimator == "kalman" else self._by_grid)(smoothed, tail)
        return pd.DataFrame(
            np.transpose(rows) / self._params.exposure(self._dt),
            index=self._sample.labels[1:],
            columns=["variance", "lower", "upper"],
        )

    def yield_curve(
        self,
        maturities: float | Sequence[float],
        *,
        unit: units.Unit,
        rate: float | None = None,
        variance: float | None = None,
        theta1: float = 0.0,
        theta2: float = 0.0,
        rho: float = 0.0,
    ) -> pd.DataFrame:
        """Zero-coupon prices and continuously compounded yields, from the Riccati equations.

        Parameters
        ----------
        maturities : float or sequence of float
            In years.
        unit : {"percent", "decimal", "bp"}
            The unit of the rates, and of the yields.
        rate : float, optional
            Today's rate, in place of the last quote.
        variance : float, optional
            Today's variance per year. By default prices are averaged over its filtered
            distribution.
        theta1, theta2 : float
            The prices of risk, for rates in decimals whatever the `unit`. They take ``theta1 v``
            off the drift of the rate, and ``tau theta2 v`` off that of the variance. So a negative
            `theta1` raises yields.
        rho : float
            The correlation of the two factors' shocks.

        Returns
        -------
        DataFrame
            The columns ``price`` and ``yield``, by maturity.

        Raises
        ------
        ValueError
            If the price is infinite at one of the maturities.
        """
        variances, chances = self._next
        filtered = bonds.RateDistribution(variances / self._params.exposure(self._dt), chances)
        curve = bonds.curve(
            self._params,
            maturities,
            unit,
            float(self._sample.rates[-1]) if rate is None else rate,
            filtered if variance is None else variance,
            (theta1, theta2, rho),
        )
        if rate is None and variance is None and not (theta1 or theta2):
            years, yields = curve.index.to_numpy(), curve["yield"].to_numpy()
            plausibility.check_yields(self._sample, years, yields, units.size_of(unit))
        return curve

    @property
    def _dt(self) -> float:
        return self._sample.require_dt(PURPOSE)

    @cached_property
    def _params(self) -> Parameters:
        return Parameters.checked(self._estimate.values)

    @cached_property
    def _filtering(self) -> Filtering:
        return Filtering(
            self._params.process(self._dt),
            self._model.transition,
            self._params.residuals(self._sample, self._dt),
            rounding_variance(self.tick),
        )

    @cached_property
    def _run(self) -> tuple[Lattice, Run]:
        return self._filtering.follow(Lattice.from_saved(self._estimate.extra["grid"]))

    @property
    def _next(self) -> tuple[Array, Array]:
        """The distribution of the coming change's variance, without the rounding."""
        lattice, run = self._run
        return lattice.variances(), run.next[0]

    @cached_property
    def _smoothed(self) -> Array:
        grid, kernel = self._filtering.on(self._run[0])
        return kernel.summary([grid.variance], smoothed=True).means[:, 0] + self._filtering.rounding

    def _by_grid(self, smoothed: bool, tail: float) -> list[Array]:
        grid, kernel = self._filtering.on(self._run[0])
        means, quantiles = kernel.summary([grid.variance], [tail, 1 - tail], smoothed=smoothed)
        return [means[:, 0], *quantiles.T]

    def _by_kalman(self, smoothed: bool, tail: float) -> list[Array]:
        filtering = self._filtering
        step, squares = filtering.process.gaussian, filtering.residuals**2
        mean, error = square_root.kalman(step, squares, filtering.rounding)[2 * smoothed :][:2]
        margin = -special.ndtri(tail) * np.sqrt(error)
        return [mean, np.maximum(mean - margin, 0), mean + margin]

    def _by_moments(self, smoothed: bool, tail: float, window: int | None) -> list[Array]:
        if window is None:
            logs = np.interp(-math.log(self._dt), np.log([1, 12, 52, 252]), np.log([3, 10, 20, 50]))
            window = round(math.exp(logs))
        half = min(checks.whole("window", window), self.nobs)
        before, after = (half, half) if smoothed else (2 * half, 0)
        mean = square_root.window_means(self._filtering.residuals**2, before, after)
        dates = np.arange(self.nobs)
        terms = np.minimum(dates, before) + np.minimum(dates[::-1], after) + 1
        counts, which = np.unique(terms, return_inverse=True)
        ends = [mean * (counts / special.chdtri(counts, p))[which] for p in (tail, 1 - tail)]
        return [np.maximum(row - self._filtering.rounding, 0) for row in (mean, *ends)]

    def _filter(self) -> Filtered:
        run = self._run[1]
        return Filtered(self._filtering.residuals, run.variance, run.loglik)

    def _predictive(self) -> Mixture:
        kernel = self._filtering.on(self._run[0])[1]
        return kernel.predictive(self._sample.changes - self._filtering.residuals)

    @property
    def _tick(self) -> float:
        # On rates that are not rounded, an automatic tick only keeps the likelihood bounded.
        return self.tick if self._model.tick != "auto" or self._sample.tick else 0.0

    def _substeps(self) -> int:
        params = self._params
        return min(math.ceil(self._dt * max(252, 20 * params.lam, 20 * params.kappa) - 1e-9), 100)

    def _future_drift(self, horizon: int, substeps: int) -> FutureDrift:
        """A drift under which that many Euler steps have exactly the model's mean."""
        slope = substeps * self._params.slope(self._dt / substeps)
        return FutureDrift(np.full(horizon, -slope * self._params.mu), slope)

    def _dynamics(self, future: Future, substeps: int) -> Dynamics:
        process, (variances, weights) = self._params.substep(self._dt / substeps), self._next
        stepper = square_root.SquareRootStepper(
            process.unit,
            process.keep,
            process.freedom,
            self._filtering.rounding / substeps,
            variances * (process.level / self._filtering.process.level),
            weights,
        )
        return Dynamics(stepper, self._future_drift(future.horizon, substeps))

    def _exact(self, future: Future) -> Exact:
        params, filtering, (variances, weights) = self._params, self._filtering, self._next
        process, steps = filtering.process, np.arange(future.horizon)
        gap = self._sample.rates[-1] - params.mu
        rates = self._sample.rates[-1] + gap * np.expm1(-params.kappa * self._dt * (steps + 1))
        first = Mixture(float(rates[0]), variances + filtering.rounding, weights)
        faded = -np.expm1(-process.decay * steps)
        expected = first.variance + faded * (process.level + filtering.rounding - first.variance)
        return Exact([first], expected, rates)

    def _facts(self) -> dict[str, object]:
        facts: dict[str, object] = {
            "Half-life": f"{self.half_life:.1f} steps",
            "Feller ratio": f"{self.feller_ratio:.3g}"
            + (", so the variance touches zero" if self.feller_ratio < 1 else ""),
            "Tick": self.tick or "none",
            "Grid": f"{self.nodes} nodes, log-likelihood error about {self.grid_error:.0e}",
        }
        if self.orders:
            test = self.j_test
            facts["Auxiliary"] = "AR({})-ARCH({})-Hermite({})".format(*self.orders)
            facts["Chi-square"] = f"{test.statistic:.2f} on {test.df}, p-value {test.pvalue:.3f}"
        return facts
