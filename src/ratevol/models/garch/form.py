"""One description for every model of the family, and where each parameter sits."""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ratevol._kernels.types import Array
from ratevol.core.data.sample import Sample
from ratevol.core.parts.drift import Drift

MEAN_ABS_NORMAL = math.sqrt(2 / math.pi)


class Layout(NamedTuple):
    """The place of each group in a vector of parameters; a group that is absent is empty."""

    mean: slice
    omega: slice
    alpha: slice
    asym: slice
    beta: slice
    level: slice
    delta: slice
    gamma: slice
    nu: slice
    skew: slice


class Form(NamedTuple):
    """The equations, as csrc/garch/garch.h describes them. `gamma` is None where it is free."""

    exponential: bool = False
    p: int = 0
    q: int = 0
    asymmetric: bool = False
    level: str | None = None
    scaled: bool = False
    gamma: float | None = 0.0
    dist: int = 0
    means: int = 0
    regressors: int = 0

    @property
    def at(self) -> Layout:
        return _layout(self)

    @property
    def size(self) -> int:
        return int(self.at.skew.stop)

    @property
    def raw_level(self) -> bool:
        """Whether the shock is in other units than the state, so that alpha depends on units."""
        return self.level == "multiplicative" and not self.scaled

    def exponent(self, values: Array) -> float:
        return float(values[self.at.gamma.start]) if self.gamma is None else self.gamma

    def names(self, regressors: tuple[str, ...]) -> tuple[str, ...]:
        """The names of the parameters after the drift's."""
        return _names(self, regressors)

    def to_kernel(self, values: Array) -> Array:
        """The kernels take 1 / nu, in which the likelihood is nearer to a quadratic."""
        theta = values.copy()
        theta[self.at.nu] = 1 / values[self.at.nu]
        return theta


@functools.lru_cache(maxsize=256)
def _with_terms(form: Form, means: int, regressors: int) -> Form:
    return form._replace(means=means, regressors=regressors)


@functools.lru_cache(maxsize=256)
def _layout(form: Form) -> Layout:
    sizes = (
        form.means, 1, form.p, form.p * form.asymmetric, form.q, form.level == "additive",
        form.regressors, form.gamma is None, form.dist > 0, form.dist > 1,
    )  # fmt: skip
    ends = np.cumsum(sizes).tolist()
    return Layout(*(slice(end - size, end) for size, end in zip(sizes, ends, strict=True)))


@functools.lru_cache(maxsize=256)
def _names(form: Form, regressors: tuple[str, ...]) -> tuple[str, ...]:
    names: list[str] = []
    for group, place in zip(Layout._fields[1:], form.at[1:], strict=True):
        if group == "delta":
            names += [f"variance_x[{name}]" for name in regressors]
        else:
            names += [f"{group}[{i + 1}]" if i else group for i in range(place.stop - place.start)]
    return tuple(names)


@dataclass(frozen=True)
class Setup:
    """A model's options, with those that it lacks filled in. `form` has no drift or regressors."""

    form: Form
    drift: Drift
    start: str | float = "backcast"
    stationary: bool = False
    level_scale: float | None = None
    tick: str | float = 0.0

    def form_on(self, sample: Sample) -> Form:
        means, regressors = len(self.drift.names(sample)), len(sample.variance_x.names)
        return _with_terms(self.form, means, regressors)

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
