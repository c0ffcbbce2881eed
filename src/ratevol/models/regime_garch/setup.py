"""The model's parameters, and what the kernel needs of them and of a sample."""

import functools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from ratevol._kernels.regime_garch import COUNT, Regimes
from ratevol._kernels.types import Array
from ratevol.core.data.sample import Sample
from ratevol.core.estimation.parameters import Parameter, Parameters, drift_rows
from ratevol.core.parts.distributions import Distribution
from ratevol.core.parts.drift import TERMS, Drift
from ratevol.models._discrete import CHANCES
from ratevol.models.garch.form import GAMMA, log_ratio

REGIMES = ("low", "high")


def in_both(names: Iterable[str]) -> list[str]:
    return [f"{name}[{regime}]" for name in names for regime in REGIMES]


_VARIANCE = (
    Parameter("omega", (1e-8, 1e6), {"above": 0}, unit=(1, 0)),
    Parameter("alpha", (0, 100), {"least": 0}),
    Parameter("beta", (0, 1), {"least": 0}),
    Parameter("level", (0, 1e6), {"least": 0}, unit=(1, 0)),
)
KERNEL_NAMES = (*in_both(("omega", "alpha", "beta", "level", "gamma")), "p01", "p10")


@dataclass(frozen=True)
class Setup:
    """`gamma` is None where it is a parameter."""

    drift: Drift
    gray: bool
    level: str | None
    gamma: float | None
    family: type[Distribution]

    @property
    def own_terms(self) -> tuple[str, ...]:
        """The terms of the drift in which the regimes differ."""
        return () if self.drift.kind == "ols" else TERMS[self.drift.kind]

    @functools.lru_cache(maxsize=64)  # noqa: B019 (a few small setups)
    def table(self, means: tuple[str, ...]) -> Parameters:
        """`means` names the terms of one regime's drift."""
        own = [row for row in _VARIANCE if row.name != "level" or self.level == "additive"]
        own += [GAMMA[self.level]] if self.level and self.gamma is None else []
        rows = drift_rows([*in_both(self.own_terms), *means[len(self.own_terms) :]])
        rows += [row._replace(name=name) for row in own for name in in_both([row.name])]
        return Parameters([*rows, *CHANCES, *self.family.table.rows])

    def drift_places(self, terms: int) -> npt.NDArray[np.intp]:
        """For each regime, where its coefficients of so many terms are among the parameters."""
        own = len(self.own_terms)
        return np.array(
            [[2 * i + k if i < own else own + i for i in range(terms)] for k in (0, 1)], np.intp
        )

    def regimes(self, params: Mapping[str, float]) -> Regimes:
        shape = self.family.table
        params = {**dict.fromkeys(in_both(["gamma"]), self.gamma or 0.0), **params}
        theta = [params.get(name, 0.0) for name in KERNEL_NAMES]
        theta += shape.to_search([params[name] for name in shape.names]).tolist()
        padded = np.array(theta + [0.0] * (COUNT - len(theta)))
        return Regimes(padded, self.gray, self.level == "multiplicative", self.family.name)

    def log_levels(self, sample: Sample, level_scale: float) -> Array:
        """For every rate, the last included. The floor stands for a level of zero."""
        if not self.level:
            return np.zeros(len(sample.rates))
        return np.maximum(log_ratio(sample.rates + self.drift.shift, level_scale), -1e4)
