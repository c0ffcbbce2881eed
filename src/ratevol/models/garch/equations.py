"""The variance equations: what Python must know of each file in csrc/garch/equations.

Rows and constraints are in the units of `Problem`. `values` are in the order of the table.
"""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from ratevol._kernels.types import Array
from ratevol.core import checks
from ratevol.core.errors import DataError
from ratevol.core.estimation.optimise import Limit
from ratevol.core.estimation.parameters import Parameter, Parameters
from ratevol.core.parts.distributions import NORMAL, Distribution

OMEGA_FLOOR = 1e-12
AT_UNIT_PERSISTENCE = "the persistence is at its limit of 1"


def _ones(table: Parameters, group: str) -> Array:
    return np.eye(len(table))[table[group]].sum(axis=0)


@dataclass(frozen=True, eq=False)
class Equation(ABC):
    """``s = omega + alpha size + asym side + beta s``, and how s gives the variance.

    Each has one instance, by which its tables are cached.
    """

    name: str
    smooth: bool = True
    """False if the news have a kink where the residual is zero."""
    least_variance: ClassVar[float] = 0.0
    sharp: ClassVar[tuple[str, float]] = ("beta", 0.04)
    """The parameter that sets its memory, and a standard error that leaves no room for a rival."""
    own: ClassVar[tuple[Parameter, ...]] = ()
    """Its parameters besides those of `rows`."""

    @abstractmethod
    def rows(self, multiplies: bool, raw_level: bool) -> tuple[Parameter, ...]:
        """Those of omega, alpha, asym, beta, level and variance_x."""

    @abstractmethod
    def limits(self, table: Parameters, stationary: bool, ceiling: float) -> Iterator[Limit]:
        """Constraints on several parameters at once; `ceiling` is the greatest persistence."""

    @abstractmethod
    def start(self, news: float, memory: float, usual: float) -> dict[str, float]:
        """omega and the sums over the lags, for this weight of shocks and of past variances."""

    @abstractmethod
    def persistence(
        self, table: Parameters, values: Array, family: type[Distribution], mean_power: float
    ) -> float:
        """The share of a shock to the state that is left a step later."""

    def bends(self, asymmetric: bool, family: type[Distribution]) -> bool:
        """Whether the persistence is not linear in the parameters, so that `limits` misses it."""
        return False

    def state_power(self, table: Parameters, values: Array) -> float:
        """The power of the variance that the state is measured in."""
        return 1.0

    @abstractmethod
    def long_run(self, intercept: float, alpha: float, mean_power: float, fading: float) -> float:
        """The variance at which it settles, before any level multiplies it."""

    def regressor_limits(self, table: Parameters, regressors: Array) -> list[Limit]:
        return []

    def cumulants(self, alpha: Array, asym: Array, dist: Distribution) -> Array | None:
        """``ln E exp(alpha size + asym side)``, if forecasts need it and it is known."""
        return None

    def check(self, table: Parameters, values: Array, offsets: Array) -> None:
        """Refuse what the rows cannot; `offsets` are what the regressors add to omega."""
        return

    def shift_omega(
        self,
        table: Parameters,
        values: Array,
        theta: Array,
        log_unit: float,
        jacobian: Array | None,
    ) -> float:
        """What the user's omega gains from the state's unit, where that is no factor of it. Adds
        the derivatives to `jacobian`, whose last row holds those of `log_unit`."""
        return 0.0


class Linear(Equation):
    """The state is the variance, so it must stay positive."""

    def rows(self, multiplies: bool, raw_level: bool) -> tuple[Parameter, ...]:
        def positive(name: str, unit: tuple[float, float]) -> Parameter:
            return Parameter(
                name, (0, math.inf), {"least": 0}, unit=unit, at_limits=("{} is zero", "")
            )

        return (
            positive("omega", (1, multiplies))._replace(
                limits=(OMEGA_FLOOR, math.inf), at_limits=("{} is at its floor, next to zero", "")
            ),
            positive("alpha", (0, raw_level)),
            Parameter("asym", unit=(0, raw_level)),
            positive("beta", (0, 0)),
            positive("level", (1, 1)),
            Parameter("variance_x", unit=(1, multiplies)),
        )

    def limits(self, table: Parameters, stationary: bool, ceiling: float) -> Iterator[Limit]:
        unit, memory = np.eye(len(table)), _ones(table, "beta")
        for asym, alpha in zip(
            table.names[table["asym"]], table.names[table["alpha"]], strict=False
        ):
            both = unit[table.place[asym]] + unit[table.place[alpha]]
            yield both, 0.0, f"{asym} is at its limit of -{alpha}"
        if stationary:
            total = memory + _ones(table, "alpha") + _ones(table, "asym") / 2
            yield -total, -ceiling, AT_UNIT_PERSISTENCE
        elif memory.any():
            yield -memory, -ceiling, "beta is at its limit of 1"

    def start(self, news: float, memory: float, usual: float) -> dict[str, float]:
        return {"omega": (1 - news - memory) * usual, "alpha": news, "beta": memory}

    def persistence(
        self, table: Parameters, values: Array, family: type[Distribution], mean_power: float
    ) -> float:
        alpha, asym, beta = (float(values[table[name]].sum()) for name in ("alpha", "asym", "beta"))
        return (
            mean_power * (alpha + (asym and asym * family.of(table.named(values)).downside)) + beta
        )

    def bends(self, asymmetric: bool, family: type[Distribution]) -> bool:
        return asymmetric and not family.symmetric

    def long_run(self, intercept: float, alpha: float, mean_power: float, fading: float) -> float:
        return intercept / fading

    def regressor_limits(self, table: Parameters, regressors: Array) -> list[Limit]:
        """Keep ``omega + delta . x`` positive at the extremes of the regressors (a row each).

        The extremes are the distinct observations where these are few, as with dummies, and
        otherwise the corners of their range. With too many, each may use up its share of omega.
        """
        low, high = regressors.min(axis=1), regressors.max(axis=1)
        if ((regressors == low[:, None]) | (regressors == high[:, None])).all():
            points = np.unique(regressors.T, axis=0)
        else:
            corners = itertools.product(*zip(low, high, strict=True))
            points = np.array(list(itertools.islice(corners, 65)))
        if len(points) > 64:
            points = len(regressors) * np.concatenate([np.diag(low), np.diag(high)])
        normals = points[points.any(axis=1)] @ np.eye(len(table))[table["variance_x"]]
        label = "the variance regressors cancel omega at an extreme"
        return [(normal, OMEGA_FLOOR, label) for normal in normals + _ones(table, "omega")]

    def check(self, table: Parameters, values: Array, offsets: Array) -> None:
        asyms = zip(table.names[table["asym"]], values[table["asym"]].tolist(), strict=True)
        for (name, asym), alpha in zip(asyms, values[table["alpha"]].tolist(), strict=False):
            checks.number(name, asym, least=-alpha)
        if (negative := offsets < -values[table["omega"]] * (1 + 1e-9)).any():
            raise DataError(
                f"row {np.argmax(negative)} of variance_x would make the variance negative; keep "
                "it within the range that the model was fitted on"
            )


@dataclass(frozen=True, eq=False)
class Logarithmic(Equation):
    """The state is ln(variance), and a shock is measured in standard deviations."""

    centre: float = 0.0
    """What the size of a shock has taken off its absolute value."""
    # It has no floor of its own, and below this one rounding errors would steer it.
    least_variance = 1e-14

    def rows(self, multiplies: bool, raw_level: bool) -> tuple[Parameter, ...]:
        news = (Parameter(name, unit=(0, raw_level / 2)) for name in ("alpha", "asym"))
        return Parameter("omega"), *news, *map(Parameter, ("beta", "level", "variance_x"))

    def limits(self, table: Parameters, stationary: bool, ceiling: float) -> Iterator[Limit]:
        yield _ones(table, "alpha"), 0.0, "alpha is zero"
        if (memory := _ones(table, "beta")).any():
            yield memory, -ceiling, f"the persistence is at its lower limit of {-ceiling:.4g}"
            yield -memory, -ceiling, f"the persistence is at its upper limit of {ceiling:.4g}"

    def start(self, news: float, memory: float, usual: float) -> dict[str, float]:
        omega = (1 - news - memory) * math.log(usual)
        return {"omega": omega, "alpha": 1.5 * news, "beta": news + memory}

    def persistence(
        self, table: Parameters, values: Array, family: type[Distribution], mean_power: float
    ) -> float:
        return float(values[table["beta"]].sum())

    def long_run(self, intercept: float, alpha: float, mean_power: float, fading: float) -> float:
        return float(np.exp((intercept + self.centre * (mean_power**0.5 - 1) * alpha) / fading))

    def shift_omega(
        self,
        table: Parameters,
        values: Array,
        theta: Array,
        log_unit: float,
        jacobian: Array | None,
    ) -> float:
        """omega takes up the unit of ln s, and the change in alpha's share of it."""
        alpha, fading = table["alpha"], 1 - sum(theta[table["beta"]].tolist())
        if jacobian is not None:
            row = jacobian[table.place["omega"]]
            row += self.centre * jacobian[alpha].sum(axis=0) + fading * jacobian[-1]
            row[alpha] -= self.centre
            row[table["beta"]] = -log_unit
        news = sum(values[alpha].tolist()) - sum(theta[alpha].tolist())
        return fading * log_unit + self.centre * news


class _Nelson(Logarithmic):
    def cumulants(self, alpha: Array, asym: Array, dist: Distribution) -> Array | None:
        """From the normal's two halves. Under t errors they are infinite."""
        if dist != NORMAL:
            return None
        rises, falls = (
            slope**2 / 2 + special.log_ndtr(slope) for slope in (alpha + asym, alpha - asym)
        )
        return np.logaddexp(rises, falls) - alpha * self.centre


GARCH = Linear("garch")
EGARCH = _Nelson("egarch", smooth=False, centre=math.sqrt(2 / math.pi))
