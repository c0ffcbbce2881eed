"""Which of the kernel's parameters a model estimates."""

from dataclasses import dataclass

import numpy as np

from ratevol._kernels.types import Array
from ratevol.core import checks
from ratevol.core.data.sample import Sample
from ratevol.core.parts.distributions import Distribution
from ratevol.core.parts.drift import Drift

NAMES = ("omega", "alpha", "ratio", "p01", "p10", "gamma", "nu", "skew")
OMEGA, ALPHA, RATIO, P01, P10, GAMMA, NU, SKEW = range(len(NAMES))


@dataclass(frozen=True)
class Setup:
    drift: Drift
    gamma: float | None
    scaled: bool
    dist: int

    @property
    def free(self) -> list[int]:
        """The places in NAMES of the parameters after the drift's."""
        return [*range(GAMMA + (self.gamma is None)), *range(NU, NU + self.dist)]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(NAMES[place] for place in self.free)

    def to_kernel(self, values: Array) -> Array:
        """The kernel's vector, which has every parameter and 1 / nu, from the model's."""
        theta = np.array([0, 0, 0, 0, 0, self.gamma or 0.0, np.inf, 0])
        theta[self.free] = values[-len(self.free) :]
        theta[NU] = 1 / theta[NU]
        return theta

    def distribution(self, values: Array) -> Distribution:
        return Distribution.of(values[len(values) - self.dist :].tolist())

    def check(self, values: Array) -> None:
        self.distribution(values)
        theta = self.to_kernel(values).tolist()
        checks.number("omega", theta[OMEGA], above=0)
        checks.number("alpha", theta[ALPHA], least=0)
        checks.number("ratio", theta[RATIO], least=1)
        checks.number("gamma", theta[GAMMA], least=-10, most=20)
        for place in (P01, P10):
            checks.number(NAMES[place], theta[place], above=0, below=1)

    def log_levels(self, sample: Sample) -> Array:
        """For every rate, the last included."""
        if self.gamma == 0:
            return np.zeros(len(sample.rates))
        return np.log(sample.rates + self.drift.shift)
