"""One description for every model of the family, and its table of parameters."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ratevol._kernels.types import Array
from ratevol.core import checks
from ratevol.core.data.sample import Sample
from ratevol.core.errors import DataError
from ratevol.core.estimation.optimise import Constraints
from ratevol.core.estimation.parameters import Parameter, Parameters, within
from ratevol.core.parts.distributions import Distribution, Normal
from ratevol.core.parts.drift import Drift
from ratevol.models.garch.equations import GARCH, Equation

GAMMA = {
    "additive": within("gamma", 0.001, 10, allowed={"least": 0, "most": 20}),
    "multiplicative": within("gamma", -5, 10, allowed={"least": -10, "most": 20}),
}


class Form(NamedTuple):
    """A model as csrc/garch/garch.h describes it. `gamma` is None where it is a parameter."""

    equation: Equation = GARCH
    p: int = 0
    q: int = 0
    asymmetric: bool = False
    level: str | None = None
    scaled: bool = False
    gamma: float | None = 0.0
    family: type[Distribution] = Normal
    means: tuple[str, ...] = ()
    regressors: tuple[str, ...] = ()
    in_mean: float = 0.0
    """The power of the variance that enters the drift; 0 for none."""
    truncation: int = 0
    """The lags of an equation with long memory."""

    @property
    def table(self) -> Parameters:
        return _table(self)

    @property
    def has_news(self) -> bool:
        return bool(self.p or self.truncation)

    @property
    def raw_level(self) -> bool:
        """Whether the shock is in other units than the state, so that alpha depends on units."""
        return self.level == "multiplicative" and not self.scaled

    def exponent(self, values: Array) -> float:
        return float(values[self.table.place["gamma"]]) if self.gamma is None else self.gamma

    def persistence(self, values: Array, mean_power: float = 1.0) -> float:
        """With `mean_power`, the weight of a raw shock under a multiplicative level."""
        return self.equation.persistence(self.table, values, self.family, mean_power)


@functools.lru_cache(maxsize=256)
def _with_terms(form: Form, means: tuple[str, ...], regressors: tuple[str, ...]) -> Form:
    return form._replace(means=means, regressors=regressors)


@functools.lru_cache(maxsize=256)
def _table(form: Form) -> Parameters:
    *lagged, delta = form.equation.rows(form.level == "multiplicative", form.raw_level)
    counts = 1, form.p, form.p * form.asymmetric, form.q, form.level == "additive"
    rows = [Parameter(name) for name in form.means]
    rows += [Parameter("in_mean", unit=(0.5 - form.in_mean, 0))] if form.in_mean else []
    for row, count in zip(lagged, counts, strict=True):
        rows += [row._replace(name=f"{row.name}[{i + 1}]") if i else row for i in range(count)]
    rows += [delta._replace(name=f"variance_x[{name}]") for name in form.regressors]
    rows += [GAMMA[form.level]] if form.level and form.gamma is None else []
    return Parameters([*rows, *form.equation.own, *form.family.table.rows])


@functools.lru_cache(maxsize=256)
def constraints(
    form: Form, table: Parameters, stationary: bool, unconditional: bool
) -> Constraints:
    # The long-run variance that the unconditional start takes exists only strictly inside.
    stationary = stationary or (unconditional and not form.raw_level)
    limits = form.equation.limits(table, stationary, 1 - 1e-6 * unconditional)
    return table.constraints.plus(list(limits))


@dataclass(frozen=True)
class Setup:
    """A model's options, with those that it lacks filled in. `form` has no drift or regressors."""

    form: Form
    drift: Drift
    start: str | float = "backcast"
    stationary: bool = False
    level_scale: float | None = None
    tick: str | float = 0.0
    held: Mapping[str, float] = field(default_factory=dict)
    integrated: bool = False
    """Whether the persistence is held at one."""
    known_scale: str | None = None

    def form_on(self, sample: Sample) -> Form:
        names = sample.variance_x.names
        if self.known_scale is not None:
            if not names:
                raise DataError(
                    f"pass variance_x= with the column {self.known_scale!r}, the known scale"
                )
            checks.choice("known_scale", self.known_scale, names)
            names = tuple(name for name in names if name != self.known_scale)
        return _with_terms(self.form, self.drift.names(sample), names)

    def split(self, sample: Sample, rows: Array) -> tuple[Array, Array]:
        """From rows of `variance_x`: a row for each regressor, and the known scales."""
        if self.known_scale is None:
            return rows.T.copy(), np.ones(len(rows))
        place = sample.variance_x.names.index(self.known_scale)
        if not (rows[:, place] > 0).all():
            raise DataError(
                f"the known scale {self.known_scale!r} multiplies the variance, so it must be "
                f"positive, not {rows[:, place].min():g}; use 1 on ordinary days"
            )
        return np.delete(rows, place, axis=1).T.copy(), rows[:, place].copy()

    def without_scale(self, sample: Sample, rows: Array) -> Array:
        """Rows over the changes, divided by the root of each one's known scale."""
        if self.known_scale is None:
            return rows
        return rows / np.sqrt(self.split(sample, sample.variance_x.values[1:])[1])

    def levels(self, sample: Sample) -> Array:
        """r + shift before each change; with no changes, the one rate that there is."""
        return sample.rates[: max(sample.nobs, 1)] + self.drift.shift

    def tick_on(self, sample: Sample) -> float:
        return sample.tick if isinstance(self.tick, str) else self.tick

    def scale_on(self, sample: Sample) -> float:
        """What the level is divided by before it is raised to a power."""
        if self.form.level != "additive":
            return 1.0
        return (
            self.level_scale or float(np.maximum(sample.rates + self.drift.shift, 0).mean()) or 1.0
        )


def log_ratio(levels: Array, scale: float) -> Array:
    """ln(levels / scale), and minus infinity where a level is not positive."""
    if levels.min() > 0:
        return np.log(levels / scale)
    return np.log(levels / scale, out=np.full(len(levels), -np.inf), where=levels > 0)


_DECAY = 0.94
_BACKCAST_WEIGHTS = _DECAY ** np.arange(75)


def backcast(residuals: Array, variance: float) -> float:
    first = residuals[: len(_BACKCAST_WEIGHTS)]
    total = float(_BACKCAST_WEIGHTS[: len(first)].dot(first * first))
    # A series can open with 75 unchanged quotes, and a variance of zero has no logarithm.
    return max(total * (1 - _DECAY) / (1 - _DECAY ** len(first)), 1e-8 * variance)
