"""What fitting yields, apart from the data: everything that `update` keeps and `save` writes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ratevol._kernels.types import Array
from ratevol.core import checks

FIXED = "fixed parameters"


@dataclass(frozen=True, eq=False)
class Estimate:
    """Parameters in the user's units, and how they came about.

    Attributes
    ----------
    method
        A few words for the summary, such as "maximum likelihood".
    covariances
        By kind; the first is the default. Empty where there are none.
    warnings
        Why the fit should not be trusted. It counts as converged when there are none.
    bounds
        The constraints that bind, in words.
    extra
        Whatever else the model needs in order to filter new quotes exactly as it did the old:
        None, numbers, text, float arrays, estimates, and lists and mappings of these.
    """

    names: tuple[str, ...]
    values: Array
    method: str = FIXED
    covariances: Mapping[str, Array] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    bounds: tuple[str, ...] = ()
    extra: Mapping[str, Any] = field(default_factory=dict)

    def __getitem__(self, name: str) -> float:
        return float(self.values[self.names.index(name)])

    def check(self, names: tuple[str, ...]) -> None:
        """Refuse an estimate that fitting a model with these parameters cannot have made."""
        size = len(names)
        if self.names != names:
            raise ValueError(f"the parameters should be {', '.join(names)}")
        if self.values.shape != (size,) or not np.isfinite(self.values).all():
            raise ValueError("the parameters need one finite value each")
        if any(matrix.shape != (size, size) for matrix in self.covariances.values()):
            raise ValueError("a covariance matrix has the wrong shape")
        if not all(isinstance(text, str) for text in (self.method, *self.warnings, *self.bounds)):
            raise ValueError("the method, warnings and bounds must be text")


def by_name(params: Any, names: tuple[str, ...], what: str = "params") -> Array:
    """The values of a mapping, which must hold exactly `names`, in that order."""
    if not hasattr(params, "keys"):
        raise ValueError(f"{what} must be a mapping with the names {', '.join(names)}")
    for name in params.keys():  # noqa: SIM118 (a Series iterates over its values)
        if name not in names:
            raise ValueError(
                f"{what} has {name!r}, which this model lacks{checks.suggest(name, names)}; "
                f"its parameters are {', '.join(names)}"
            )
    if missing := [name for name in names if name not in params]:
        raise ValueError(f"{what} lacks {', '.join(missing)}")
    return np.array([checks.number(name, params[name]) for name in names])
