"""The specification of the Fong-Vasicek model."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from ratevol._kernels.emm import MAX_ORDER
from ratevol._kernels.types import Array
from ratevol.core import checks
from ratevol.core.data import units
from ratevol.core.data.sample import Sample
from ratevol.core.estimation.estimate import FIXED, Estimate, by_name
from ratevol.core.model import FitOptions, Params
from ratevol.models._likelihood import LikelihoodModel
from ratevol.models.fong_vasicek import bonds, emm, likelihood, snp
from ratevol.models.fong_vasicek.filtering import Filtering
from ratevol.models.fong_vasicek.lattice import MAX_NODES, MIN_NODES
from ratevol.models.fong_vasicek.likelihood import Problem
from ratevol.models.fong_vasicek.process import (
    FELLER,
    NAMES,
    PURPOSE,
    Coordinates,
    Parameters,
    rounding_variance,
)
from ratevol.models.fong_vasicek.result import FongVasicekResult


class FongVasicek(LikelihoodModel[FongVasicekResult]):
    """A mean-reverting rate whose variance is a latent square-root process.

    With ``v`` the variance::

        dr = kappa (mu - r) dt + sqrt(v) dW1
        dv = lam (nu - v) dt + tau sqrt(v) dW2

    The parameters are ``mu kappa nu lam tau``, per year, so the rates need dates or a `dt`. They
    may be zero or negative. Kitagawa's grid filter integrates the variance out.

    Parameters
    ----------
    fixed : mapping, optional
        Parameters to hold under ``method="ml"``, by name, such as ``{"kappa": 0.1}``.
    method : {"ml", "emm"}
        Maximum likelihood, or the efficient method of moments.
    transition : {"exact", "gaussian"}
        The filter's distribution for the next variance: noncentral chi-square, or the normal
        approximation of Danilov and Mandal, cut at zero and rescaled.
    nodes : int, optional
        The size of the grid. By default it doubles until that no longer moves the likelihood.
    tick : "auto" or float
        The step in which the rate is quoted; ``tick^2 / 6`` is added to the variance of each
        change. With 0, unchanged quotes make the likelihood unbounded. If "auto" finds no step it
        takes 0, unless Feller's condition fails: then the likelihood of any rates needs a tick, and
        it takes the first decile of the changes' sizes.
    orders : (int, int, int) or "bic", optional
        For EMM: the auxiliary model's lags in the mean, lags in the scale and Hermite degree.
        By default (2, 4, 6).
    simulated_steps, substeps : int, optional
        For EMM: the length of each simulation, and the Euler steps within each of its steps. By
        default 200,000, or more if the chi-square needs it, and 20.

    Examples
    --------
    >>> import ratevol as rv
    >>> fit = rv.FongVasicek().fit(rv.datasets.tbill().loc["1965":"2006"])
    >>> fit.latent_variance()["variance"].idxmax().year
    1980
    >>> list(fit.yield_curve([1, 10], unit="percent"))
    ['price', 'yield']
    """

    method: Literal["ml", "emm"] = "ml"
    transition: Literal["exact", "gaussian"] = "exact"
    nodes: int | None = None
    tick: Literal["auto"] | float = "auto"
    orders: tuple[int, int, int] | Literal["bic"] | None = None
    simulated_steps: int | None = None
    substeps: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.choice("method", self.method, ("ml", "emm"))
        checks.choice("transition", self.transition, ("exact", "gaussian"))
        checks.word_or_number("tick", self.tick, ("auto",), least=0)
        if self.nodes is not None:
            checks.whole("nodes", self.nodes, MIN_NODES, MAX_NODES)
        for name in ("orders", "simulated_steps", "substeps"):
            if self.method != "emm" and getattr(self, name) is not None:
                raise ValueError(f"{name} belongs to method='emm', not to {self.method!r}")
        if self.simulated_steps is not None:
            checks.whole("simulated_steps", self.simulated_steps, least=10_000)
        if self.substeps is not None:
            checks.whole("substeps", self.substeps, least=1, most=10_000)
        if self.orders is not None and not (isinstance(self.orders, str) and self.orders == "bic"):
            object.__setattr__(self, "orders", _checked_orders(self.orders))

    def yield_curve(
        self,
        params: Params,
        maturities: float | Sequence[float],
        *,
        unit: units.Unit,
        rate: float,
        variance: float,
        theta1: float = 0.0,
        theta2: float = 0.0,
        rho: float = 0.0,
    ) -> pd.DataFrame:
        """Bond prices and their yields, from parameters alone.

        Parameters
        ----------
        params : mapping or Series
            A value for each parameter, by name.
        maturities : sequence of float
            In years.
        unit : {"percent", "decimal", "bp"}
            The unit of the rates.
        rate, variance : float
            Today's short rate and its variance a year, in `unit`.
        theta1, theta2, rho : float
            The prices of the rate's and of the variance's risk, for rates in decimals, and the
            correlation of their shocks.

        Returns
        -------
        DataFrame
            By maturity, the ``price`` and its continuously compounded ``yield``.
        """
        values = Parameters.checked(by_name(params, NAMES))
        return bonds.curve(values, maturities, unit, rate, variance, (theta1, theta2, rho))

    @property
    def _can_hold(self) -> bool:
        return self.method == "ml"

    def _uses(self, argument: str) -> bool:
        return argument == "initial" or (argument == "n_jobs" and self.method == "emm")

    def _names(self, sample: Sample) -> tuple[str, ...]:
        return NAMES

    def _min_rows(self, sample: Sample) -> int:
        if self.method == "ml":
            return 30
        return 100 if isinstance(self.orders, str) else 10 * snp.size(self.orders or emm.ORDERS)

    def _check_sample(self, sample: Sample) -> None:
        super()._check_sample(sample)
        sample.require_dt(PURPOSE)

    def _tick_on(self, sample: Sample, freedom: float) -> float:
        if not isinstance(self.tick, str):
            return float(self.tick)
        if sample.tick or freedom >= FELLER:
            return sample.tick
        # These rates are not rounded. But a variance that touches zero gives the density a cusp or
        # a pole at zero, and so the likelihood a false peak wherever one residual vanishes.
        moves = np.abs(sample.changes[~sample.unchanged])
        return float(np.quantile(moves, 0.1)) if len(moves) else 0.0

    def _likelihood(self, sample: Sample, space: Coordinates, freedom: float) -> Problem:
        return Problem(space, self.transition, rounding_variance(self._tick_on(sample, freedom)))

    def _filtering(self, sample: Sample, values: Array) -> Filtering:
        params, dt = Parameters.checked(values), sample.require_dt(PURPOSE)
        process, tick = params.process(dt), self._tick_on(sample, params.freedom)
        checks.number("kappa dt", params.kappa * dt, most=20)
        checks.number("nu dt", params.nu * dt, least=1e-100, most=1e100)
        checks.number("lam dt", process.decay, least=1e-9, most=100)
        checks.number("2 lam nu / tau^2", process.freedom / 2, least=1e-6, most=1e9)
        return Filtering(
            process, self.transition, params.residuals(sample, dt), rounding_variance(tick)
        )

    def _with_grid(self, sample: Sample, estimate: Estimate) -> Estimate:
        filtering, warnings = self._filtering(sample, estimate.values), estimate.warnings
        lattice, error = filtering.settle(self.nodes, doublings=1 if warnings else 5)
        # A given grid is checked only after a search, which could have exploited its error.
        if not warnings and (self.nodes is None or estimate.method != FIXED):
            warnings = filtering.warnings(lattice, error)
        tick = self._tick_on(sample, filtering.process.freedom)
        extra = {"tick": tick, "grid": lattice._asdict(), **estimate.extra}
        return replace(estimate, warnings=warnings, extra=extra)

    def _fixed(self, sample: Sample, values: Array) -> Estimate:
        return self._with_grid(sample, Estimate(NAMES, values))

    def _estimate(self, sample: Sample, options: FitOptions) -> Estimate:
        space = Coordinates(sample, sample.require_dt(PURPOSE), self._held)
        problem, initial = self._likelihood(sample, space, freedom=0), options.initial
        start = None if initial is None else space.from_user(Parameters.checked(initial))
        if self.method == "ml":
            theta = problem.search(start)
            if self._tick_on(sample, 0) != self._tick_on(sample, space.process(theta).freedom):
                # No tick is needed here, and the search must stay where that is so.
                space = Coordinates(sample, space.dt, self._held, FELLER * (1 + 1e-6))
                problem = self._likelihood(sample, space, FELLER)
                theta = problem.search(np.maximum(theta, space.box.low))
            estimate = likelihood.estimate(problem, self.nodes, theta)
        else:
            orders = snp.choose(space.rates) if isinstance(self.orders, str) else self.orders
            estimate = emm.estimate(
                problem,
                start,
                snp.fit(space.rates, orders or emm.ORDERS),
                self.simulated_steps,
                self.substeps or emm.SUBSTEPS,
                options,
            )
        return self._with_grid(sample, estimate)

    def _result(self, sample: Sample, estimate: Estimate) -> FongVasicekResult:
        return FongVasicekResult(self, sample, estimate)


def _checked_orders(orders: object) -> snp.Orders:
    if not isinstance(orders, tuple | list) or len(orders) != 3:
        raise ValueError(f"orders must be 'bic' or three whole numbers, not {orders!r}")
    lags = checks.whole("the lags in the mean", orders[0], least=1, most=MAX_ORDER)
    arch = checks.whole("the lags in the scale", orders[1], least=1, most=MAX_ORDER)
    hermite = checks.whole("the Hermite degree", orders[2], most=MAX_ORDER)
    if arch + hermite < 3:
        raise ValueError(
            f"the orders {orders} give too few moments to fit and test the variance's process; "
            "the last two must add up to at least 3"
        )
    return lags, arch, hermite
