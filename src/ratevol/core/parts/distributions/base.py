"""What every distribution supplies, and what follows from that."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import astuple, dataclass
from typing import ClassVar, Self

import numpy as np
import numpy.typing as npt

from ratevol._kernels.dist import Density
from ratevol._kernels.types import Array
from ratevol.core.estimation.parameters import Parameters
from ratevol.core.system.lazy import cached_property


@dataclass(frozen=True)
class Distribution(ABC):
    """The class is a family, with its density and draws in csrc/dist/NAME.c. Its fields are the
    rows of `table`, whose transforms give the shape parameters of that file."""

    name: ClassVar[str]
    table: ClassVar[Parameters] = Parameters(())
    symmetric: ClassVar[bool] = True
    smooth: ClassVar[bool] = True
    """False if the log density can have a kink at its mode."""

    @classmethod
    def of(cls, params: Mapping[str, float]) -> Self:
        """From a model's parameters."""
        own = np.array([params[name] for name in cls.table.names])
        cls.table.check(own)
        return cls(*own.tolist())

    @abstractmethod
    def partial_moments(self, z: npt.ArrayLike) -> tuple[Array, Array, Array]:
        """E[Z^k; Z < z] for k = 0, 1, 2; the first is the distribution function."""

    @abstractmethod
    def ppf(self, probability: npt.ArrayLike) -> Array:
        """The quantile function."""

    @property
    @abstractmethod
    def information(self) -> float:
        """Fisher's information about ln(variance) in one observation, leaving out any skew."""

    @cached_property
    def kernel(self) -> Density:
        return Density(self.name, self.table.to_search(astuple(self)))

    def logpdf(self, z: npt.ArrayLike) -> Array:
        flat = np.ravel(z).astype(np.float64, copy=False)
        return np.where(np.isfinite(flat), self.kernel.evaluate(flat)[0], -abs(flat)).reshape(
            np.shape(z)
        )

    def log_density(self, residuals: Array, variance: Array, tick: float = 0.0) -> Array:
        """Rows of the log density of each residual, and of its derivative by ln(variance).

        With a tick, the density is the mean over the changes that round to the one observed.
        """
        deviation = np.sqrt(variance)
        rows = self.kernel.evaluate(residuals / deviation, tick / deviation if tick else None)
        rows[0] -= np.log(deviation)
        return rows

    @property
    def mean_absolute(self) -> float:
        return -2 * float(self.partial_moments(0.0)[1])

    @cached_property
    def downside(self) -> float:
        """E[Z^2; Z < 0]."""
        return 0.5 if self.symmetric else float(self.partial_moments(0.0)[2])

    def __reduce__(self) -> tuple[type[Self], tuple[float, ...]]:
        return type(self), astuple(self)  # without the compiled part

    def __str__(self) -> str:
        shape = ", ".join(f"{value:.3g}" for value in astuple(self))
        return f"{self.name}({shape})" if shape else self.name
