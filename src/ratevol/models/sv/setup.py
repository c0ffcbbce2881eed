"""What a stochastic-volatility model is, apart from how it is estimated."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ratevol._kernels.types import Array
from ratevol.core.data.sample import Sample
from ratevol.core.errors import DataError
from ratevol.core.estimation.parameters import Parameter, Parameters, Transform
from ratevol.core.estimation.regression import mean_square
from ratevol.core.parts.distributions import NORMAL, Distribution
from ratevol.core.parts.distributions.student import Student
from ratevol.core.parts.drift import Drift
from ratevol.core.system.lazy import cached_property

# A held drift keeps residuals off zero, which is protection enough below this share of repeats.
_STICKY = 0.1


class Variance(NamedTuple):
    """The parameters of the variance, in the sampler's order."""

    mu: float
    phi: float
    sigma2: float
    gap: float = 0.0
    p01: float = 0.0
    p10: float = 1.0
    gamma: float = 0.0
    rho: float = 0.0
    nu: float = 0.0
    """0 for normal innovations."""

    @property
    def distribution(self) -> Distribution:
        return Student(self.nu) if self.nu else NORMAL

    @property
    def tail(self) -> float:
        return 1 / self.nu if self.nu else 0.0


# In these coordinates the information is nearly constant, and every limit can be reached.
_SINE, _SQUARE = (
    Transform(np.arcsin, np.sin, np.cos),
    Transform(np.sqrt, np.square, lambda x: 2 * x),
)
_ANGLE = Transform(
    lambda p: np.arcsin(np.sqrt(p)), lambda x: np.sin(x) ** 2, lambda x: np.sin(2 * x)
)
_ROWS = (
    Parameter("mu", (-40, 20), {"least": -200, "most": 200}),
    Parameter("phi", (-0.999, 0.9999), {"least": -0.999999, "most": 0.999999}, transform=_SINE),
    Parameter("sigma2", (1e-6, 25), {"least": 0, "most": 1000}, transform=_SQUARE),
    Parameter("gap", (0, 20), {"least": 0, "most": 40}),
    Parameter("p01", (1e-6, 1 - 1e-6), {"above": 0, "below": 1}, transform=_ANGLE),
    Parameter("p10", (1e-6, 1 - 1e-6), {"above": 0, "below": 1}, transform=_ANGLE),
    Parameter("gamma", (-10, 20), {"least": -10, "most": 20}),
    Parameter("rho", (-0.99, 0.99), {"least": -0.999, "most": 0.999}, transform=_SINE),
    *Student.table.rows,
)


@dataclass(frozen=True)
class Setup:
    """`gamma` is None where it is estimated."""

    regimes: bool
    gamma: float | None
    drift: Drift
    tick: str | float
    heavy: bool = False
    """Whether the innovations are Student's t."""
    leverage: bool = False

    @cached_property
    def table(self) -> Parameters:
        """Of the parameters after the drift's."""
        absent = ("gap", "p01", "p10") * (not self.regimes) + ("gamma",) * (self.gamma is not None)
        absent += ("rho",) * (not self.leverage) + ("nu",) * (not self.heavy)
        return Parameters(row for row in _ROWS if row.name not in absent)

    @cached_property
    def free(self) -> list[int]:
        """Their places among the fields of `Variance`."""
        return [Variance._fields.index(name) for name in self.table.names]

    @property
    def holds_drift(self) -> bool:
        return self.drift.kind == "ols"

    def names(self, sample: Sample) -> tuple[str, ...]:
        return self.drift.names(sample) + self.table.names

    def split(self, values: Array) -> tuple[Array, Variance]:
        """The drift's coefficients and the variance's parameters."""
        terms = len(values) - len(self.free)
        return values[:terms], Variance(*self.widen(values[terms:]).tolist())

    def widen(self, values: Array) -> Array:
        """Every field of `Variance` along the last axis, from the free ones."""
        out = np.empty((*values.shape[:-1], len(Variance._fields)))
        out[...] = Variance(0.0, 0.0, 0.0, gamma=self.gamma or 0.0)
        out[..., self.free] = values
        return out

    def check(self, values: Array) -> None:
        self.table.check(values[-len(self.table) :])

    def log_levels(self, sample: Sample) -> Array:
        """ln r^2 before each change, which gamma multiplies."""
        if self.gamma == 0:
            return np.zeros(sample.nobs)
        return 2 * np.log(sample.levels + self.drift.shift)

    def tick_on(self, sample: Sample) -> float:
        """The width of the move that an unchanged quote stands for."""
        if not isinstance(self.tick, str):
            return self.tick
        unchanged = sample.unchanged
        if unchanged.all() or (self.holds_drift and unchanged.mean() < _STICKY):
            return 0.0
        if sample.tick or not unchanged.any():
            return sample.tick
        return float(np.quantile(np.abs(sample.changes[~unchanged]), 0.01))


def rounding(sample: Sample, tick: float) -> Array:
    """What is added to each squared residual: the variance of a move that rounds to nothing."""
    return np.where(sample.unchanged, tick * tick / 12, 0.0)


class Scaled:
    """A sample in the units that both estimators work in, which are the same for any unit of rate.

    An estimator's parameters are the fields of `Variance`, then the drift's loadings as changes
    from least squares. Its ``mu`` is measured from `centre`, at the mean log level.
    """

    def __init__(self, setup: Setup, sample: Sample) -> None:
        self.setup, self.fit = setup, setup.drift.least_squares(sample)
        self.tick = setup.tick_on(sample)
        log_levels = setup.log_levels(sample)
        self.mean_log_level = float(log_levels.mean())
        self.level = log_levels - self.mean_log_level
        scale = np.exp(0.5 * (setup.gamma or 0.0) * self.level)
        self.centre = math.log(mean_square(self.fit.residuals / scale))
        self.scale = scale * math.exp(0.5 * self.centre)
        self.change = self.fit.residuals / self.scale
        self.rounding = rounding(sample, self.tick) / self.scale**2
        self.basis = self.fit.free_basis * (self.fit.scale / self.scale)
        self.means = setup.drift.names(sample)[: len(self.basis)]
        zeros = (self.change == 0) & (self.rounding == 0)
        if not self.tick and zeros.any():
            raise DataError(
                f"the residual is exactly zero at {sample.where(int(zeros.argmax()) + 1)}, which "
                "makes the likelihood unbounded; pass tick='auto', or the step in which the rate "
                "is quoted"
            )

    @property
    def terms(self) -> int:
        return len(self.basis)

    def observed(self, at: Variance, loadings: Array) -> tuple[Array, Array, Array | None]:
        """The residuals, their sizes with the allowance for rounding, and any level effect."""
        residuals = self.change - np.einsum("j,jt->t", loadings, self.basis)
        scale = np.exp((at.gamma * self.level).clip(-100, 100)) if at.gamma else None
        return residuals, np.sqrt(residuals * residuals + self.rounding), scale

    @property
    def sampled(self) -> tuple[str, ...]:
        """The names of the parameters that an estimator finds. A held drift is not among them."""
        return self.means + self.setup.table.names

    def in_user_units(self, draws: Array) -> Array:
        """Those parameters, from an estimator's along the last axis."""
        own, loadings = draws[..., self.setup.free], draws[..., len(Variance._fields) :]
        drawn = draws[..., Variance._fields.index("gamma")]
        gamma = drawn if self.setup.gamma is None else self.setup.gamma
        own[..., 0] += self.centre - gamma * self.mean_log_level
        if not self.terms:
            return own
        offset, matrix = self.fit.moved(np.zeros(self.terms))
        return np.concatenate([np.einsum("...j,kj->...k", loadings, matrix) + offset, own], axis=-1)
