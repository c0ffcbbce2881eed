"""The table of a model's parameters. Whatever reads a vector of them asks it for their places."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt
from scipy import special

from ratevol._kernels.types import Array
from ratevol.core import checks
from ratevol.core.estimation.optimise import Constraints
from ratevol.core.system.lazy import cached_property


class Transform(NamedTuple):
    """From a parameter to the coordinate that is searched, back, and the derivative of that."""

    forward: Callable[[Any], Any]
    back: Callable[[Any], Any]
    derivative: Callable[[Any], Any]


LOG = Transform(np.log, np.exp, np.exp)
LOGIT = Transform(special.logit, special.expit, lambda x: special.expit(x) * special.expit(-x))
RECIPROCAL = Transform(lambda x: 1 / x, lambda x: 1 / x, lambda x: -1 / (x * x))


class Parameter(NamedTuple):
    """A row of the table. Its `limits` and `start` are in the estimator's unit-free scale."""

    name: str
    limits: tuple[float, float] = (-math.inf, math.inf)
    """What an estimate is kept within."""
    allowed: Mapping[str, float] = {}
    """What a given value must satisfy, as the keywords of `checks.number`."""
    start: float = 0.0
    transform: Transform | None = None
    unit: tuple[float, float] = (0.0, 0.0)
    """The powers of the variance's unit and of 1 / r^(2 gamma) that it is measured in."""
    at_limits: tuple[str, str] = ("{} is at its lower limit", "{} is at its upper limit")
    held: float | None = None
    """The value, in the user's units, at which it is held; None if it is free."""


class Box(NamedTuple):
    low: Array
    high: Array


class Parameters:
    """Rows in order. Those named like ``alpha`` and ``alpha[2]`` lie together, and form a group."""

    def __init__(self, rows: Iterable[Parameter]) -> None:
        self.rows = tuple(rows)
        self.names = tuple(row.name for row in self.rows)
        self.place = {name: i for i, name in enumerate(self.names)}
        self.held = {row.name: row.held for row in self.rows if row.held is not None}

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, group: str) -> slice:
        """The places of a group; none if the model lacks it."""
        return self.groups.get(group, slice(0, 0))

    @cached_property
    def groups(self) -> dict[str, slice]:
        kinds = [name.partition("[")[0] for name in self.names]
        return {kind: slice(kinds.index(kind), i + 1) for i, kind in enumerate(kinds)}

    @cached_property
    def units(self) -> Array:
        return np.array([row.unit for row in self.rows]).T

    def holding(self, values: Mapping[str, float]) -> "Parameters":
        """This table with these parameters held, wherever in their allowed range."""
        if not values:
            return self
        for name in values.keys() - self.place.keys():
            raise ValueError(f"least squares sets {name} under drift='ols'; use drift='linear'")
        return Parameters(
            row._replace(held=checks.number(row.name, values[row.name], **row.allowed))
            if row.name in values
            else row
            for row in self.rows
        )

    def start(self, values: Mapping[str, float] = {}) -> Array:
        """The coordinates of these parameters, with the others at their usual starts."""
        return self.to_search([values.get(row.name, row.start) for row in self.rows])

    def named(self, values: Array) -> dict[str, float]:
        return dict(zip(self.names, values.tolist(), strict=True))

    def check(self, values: Array) -> None:
        for row, value in zip(self.rows, values.tolist(), strict=True):
            checks.number(row.name, value, **row.allowed)

    @cached_property
    def _transforms(self) -> list[tuple[int, Transform]]:
        return [(i, row.transform) for i, row in enumerate(self.rows) if row.transform]

    def to_search(self, values: npt.ArrayLike) -> Array:
        point = np.array(values, dtype=np.float64)
        for i, transform in self._transforms:
            point[i] = transform.forward(point[i])
        return point

    def from_search(self, point: Array) -> tuple[Array, Array]:
        """The parameters, and the derivative of each by its own coordinate."""
        values, derivatives = point.copy(), np.ones(len(point))
        for i, transform in self._transforms:
            values[i], derivatives[i] = transform.back(point[i]), transform.derivative(point[i])
        return values, derivatives

    @cached_property
    def _ends(self) -> Array:
        """The coordinates of each parameter's lower and upper limit."""
        return np.array([self.to_search([row.limits[i] for row in self.rows]) for i in (0, 1)])

    @cached_property
    def box(self) -> Box:
        """The least and the greatest value of each coordinate; a held one has neither."""
        is_held = [name in self.held for name in self.names]
        return Box(*np.where(is_held, [[-np.inf], [np.inf]], np.sort(self._ends, axis=0)))

    def clip(self, point: Array) -> Array:
        return np.minimum(np.maximum(point, self.box.low), self.box.high)

    @cached_property
    def constraints(self) -> Constraints:
        """The limits of the free parameters."""
        unit, signs = np.eye(len(self)), np.sign(self._ends[1] - self._ends[0])
        limits = [
            (inward * signs[i] * unit[i], inward * signs[i] * end, words.format(row.name))
            for i, row in enumerate(self.rows)
            for inward, end, words in zip((1, -1), self._ends[:, i], row.at_limits, strict=True)
            if row.held is None and math.isfinite(end)
        ]
        return Constraints(np.empty((0, len(self))), np.empty(0), ()).plus(limits)


def drift_rows(names: Iterable[str]) -> list[Parameter]:
    """A drift is searched in steps from least squares, each the size of a typical residual."""
    return [Parameter(name, (-100, 100)) for name in names]


def within(name: str, low: float, high: float, **others: Any) -> Parameter:
    """A parameter whose limits are the same in any unit, so that messages can quote them."""
    words = f"{{}} is at its lower limit of {low:.4g}", f"{{}} is at its upper limit of {high:.4g}"
    return Parameter(name, (low, high), at_limits=words, **others)
