"""The model's parameters, and the kernel's vector of them."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ratevol._kernels.swarch import COUNT
from ratevol._kernels.types import Array
from ratevol.core.data.sample import Sample
from ratevol.core.estimation.parameters import LOG, Parameter, Parameters, drift_rows
from ratevol.core.parts.distributions import Distribution
from ratevol.core.parts.drift import Drift
from ratevol.models._discrete import CHANCES

# In the kernel's order.
OWN = Parameters(
    [
        Parameter("omega", (math.exp(-25), math.exp(25)), {"above": 0}, 1, LOG, (1, 1)),
        Parameter("alpha", (0, 100), {"least": 0}),
        Parameter("ratio", (1, math.exp(20)), {"least": 1}, 1, LOG),
        *CHANCES,
        Parameter("gamma", (-5, 10), {"least": -10, "most": 20}, 0.5),
    ]
)


@dataclass(frozen=True)
class Setup:
    """`gamma` is None where it is a parameter."""

    drift: Drift
    gamma: float | None
    scaled: bool
    family: type[Distribution]

    @functools.lru_cache(maxsize=64)  # noqa: B019 (a few small setups)
    def table(self, means: tuple[str, ...]) -> Parameters:
        rows = {row.name: row for row in OWN.rows if row.name != "gamma" or self.gamma is None}
        rows["alpha"] = rows["alpha"]._replace(unit=(0, not self.scaled))
        return Parameters([*drift_rows(means), *rows.values(), *self.family.table.rows])

    def to_kernel(self, params: Mapping[str, float]) -> Array:
        shape, params = self.family.table, {"gamma": self.gamma or 0.0, **params}
        own = [params[name] for name in OWN.names]
        own += shape.to_search([params[name] for name in shape.names]).tolist()
        return np.array(own + [0.0] * (COUNT - len(own)))

    def log_levels(self, sample: Sample) -> Array:
        """For every rate, the last included."""
        if self.gamma == 0:
            return np.zeros(len(sample.rates))
        return np.log(sample.rates + self.drift.shift)
