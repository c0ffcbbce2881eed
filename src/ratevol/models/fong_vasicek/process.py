"""The parameters: as users see them, per year, and as the filter sees them, per step."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from ratevol._kernels.types import Array, Mask
from ratevol.core import checks
from ratevol.core.data.sample import Sample
from ratevol.core.estimation import parameters

NAMES = ("mu", "kappa", "nu", "lam", "tau")
# With fewer degrees of freedom than this, the variance touches zero.
FELLER = 2.0
PURPOSE = "the Fong-Vasicek model"
# What it means for a coordinate of `Coordinates` to be at its least and at its greatest.
_AT_LIMITS = {
    "kappa": (
        "{} is at its upper limit, where one rate says nothing of the next",
        "{} is at its lower limit: the rate shows no mean reversion, so mu means little",
    ),
    "lam": (
        "{} is at its lower limit: the variance shows no mean reversion",
        "{} is at its upper limit, where one variance says little of the next",
    ),
    "tau": (
        "{} is at its upper limit",
        "{} is at its lower limit: the variance is nearly constant",
    ),
}


class Process(NamedTuple):
    """The square-root process of one change's variance, with time counted in steps.

    Its stationary distribution is `level` times a chi-square over its degrees of `freedom`.
    """

    level: float
    decay: float
    freedom: float

    @property
    def keep(self) -> float:
        """The share of a shock that is left a step later."""
        return math.exp(-self.decay)

    @property
    def inflow(self) -> float:
        return -self.level * math.expm1(-self.decay)

    @property
    def unit(self) -> float:
        """The next variance is this times a noncentral chi-square."""
        return self.inflow / self.freedom

    @property
    def euler(self) -> tuple[float, float, float]:
        """The kernels' step for a simulation."""
        return self.inflow, self.keep, 4 * self.decay * self.level / self.freedom

    @property
    def gaussian(self) -> tuple[float, float, float]:
        """The kernels' step for the paper's normal transition, whose shock fades over the step."""
        inflow, keep, noise = self.euler
        return inflow, keep, keep * keep * noise

    def quantile(self, probability: float | Array) -> Array:
        """Of the stationary distribution."""
        shape = self.freedom / 2
        return special.gammaincinv(shape, probability) * self.level / shape


class Parameters(NamedTuple):
    """Per year, in the units of the rates."""

    mu: float
    kappa: float
    nu: float
    lam: float
    tau: float

    @classmethod
    def checked(cls, values: Array) -> "Parameters":
        mu, *rest = values.tolist()
        positive = zip(NAMES[1:], rest, strict=True)
        return cls(mu, *(checks.number(name, value, above=0) for name, value in positive))

    @property
    def freedom(self) -> float:
        return 4 * (self.lam / self.tau) * (self.nu / self.tau)

    def exposure(self, dt: float) -> float:
        """The variance of a change over the variance per year at its start."""
        return dt * math.exp(-2 * self.kappa * dt)

    def slope(self, dt: float) -> float:
        """The expected change over the rate's distance from `mu`."""
        return math.expm1(-self.kappa * dt)

    def residuals(self, sample: Sample, dt: float) -> Array:
        return sample.changes - self.slope(dt) * (sample.levels - self.mu)

    def process(self, dt: float) -> Process:
        return Process(self.nu * self.exposure(dt), self.lam * dt, self.freedom)

    def substep(self, dt: float) -> Process:
        """The variance of the rate's shock in one Euler step of `dt` years."""
        return Process(self.nu * dt, self.lam * dt, self.freedom)


def rounding_variance(tick: float) -> float:
    """A change carries two rounding errors, each uniform over a tick."""
    return tick * tick / 6


class Coordinates:
    """Unit-free coordinates for a search, in which the limits are a box.

    They are the drift at the sample's mean rate, its slope, and the logarithms of the three parts
    of a `Process`. Rates are measured from their mean, in units of the typical change. The
    `freedom` is the least that the process may have.
    """

    def __init__(
        self, sample: Sample, dt: float, held: Mapping[str, float] = {}, freedom: float = 0.01
    ) -> None:
        self.dt, self.centre = dt, float(sample.rates.mean())
        self.unit = float(sample.changes.std())
        self.rates = (sample.rates - self.centre) / self.unit
        self.levels, self.changes = self.rates[:-1], sample.changes / self.unit
        slowest = 0.01 / sample.nobs
        logs = np.log([(1e-6, 1e3), (10 * slowest, 3.0), (freedom, 1e4)]).tolist()
        rows = []
        for name, limits in zip(NAMES, [(-1e6, 1e6), (-0.99, -slowest), *logs], strict=True):
            row = parameters.Parameter(name, limits, {} if name == "mu" else {"above": 0})
            rows.append(row._replace(at_limits=_AT_LIMITS.get(name, row.at_limits)))
        self.table = parameters.Parameters(rows).holding(held)
        self.box, self.margin = self.table.box, 1e-6 * np.array([1, slowest, 1, 1, 1])

    def binding(self, theta: Array) -> tuple[Mask, tuple[str, ...]]:
        """Which coordinates lie on a limit, and what to tell the user."""
        normals, bounds = self.table.constraints.binding(theta, self.margin)
        return np.abs(normals).sum(axis=0) > 0, bounds

    def residuals(self, theta: Array) -> Array:
        return self.changes - theta[0] - theta[1] * self.levels

    def process(self, theta: Array) -> Process:
        return Process(*np.exp(theta[2:]).tolist())

    def from_user(self, params: Parameters) -> Array:
        slope, (level, decay, freedom) = params.slope(self.dt), params.process(self.dt)
        logs = np.log(np.maximum([level / self.unit**2, decay, freedom], 1e-300))
        theta = np.array([slope * (self.centre - params.mu) / self.unit, slope, *logs])
        return self.table.clip(theta)

    def to_user(self, theta: Array) -> Parameters:
        drift, slope = theta[:2].tolist()
        level, decay, freedom = self.process(theta)
        nu, lam = level * (self.unit / (1 + slope)) ** 2 / self.dt, decay / self.dt
        mu, kappa = self.centre - self.unit * drift / slope, -math.log1p(slope) / self.dt
        return Parameters(mu, kappa, nu, lam, 2 * math.sqrt(lam * nu / freedom))

    def jacobian(self, theta: Array) -> Array:
        """Of `to_user`."""
        drift, slope = theta[:2]
        _, _, nu, lam, tau = self.to_user(theta)
        by_log_nu = np.array([0, -2 / (1 + slope), 1, 0, 0])
        return np.array(
            [
                [-self.unit / slope, self.unit * drift / slope**2, 0, 0, 0],
                [0, -1 / ((1 + slope) * self.dt), 0, 0, 0],
                nu * by_log_nu,
                [0, 0, 0, lam, 0],
                tau / 2 * (by_log_nu + np.array([0, 0, 0, 1, -1])),
            ]
        )
