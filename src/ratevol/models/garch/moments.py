"""What the level-GARCH models know of the coming steps in closed form."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ratevol._kernels.types import Array
from ratevol.core.forecasting.forecast import Exact
from ratevol.core.forecasting.mixtures import Mixture
from ratevol.core.parts.distributions import NORMAL
from ratevol.core.simulation import Dynamics


@dataclass(frozen=True, eq=False)
class Recursion:
    """A variance equation at the end of a sample.

    Attributes
    ----------
    equation
        "garch" for one that is linear in squared shocks and past states, or "egarch". Any other
        is forecast by simulation.
    params
        Every parameter by name, held ones included. One that is absent counts as zero.
    past
        The shocks' sizes, their signed parts and the states: three rows, newest lag first.
    offsets
        What the regressors add to omega at each coming step.
    """

    equation: str
    params: Mapping[str, float]
    past: Array
    offsets: Array
    level: str | None = None
    scaled: bool = False
    level_scale: float = 1.0

    @property
    def weights(self) -> Array:
        """alpha, asym and beta, laid out as `past` is."""
        lags = ["", *(f"[{lag + 1}]" for lag in range(1, self.past.shape[1]))]
        groups = ("alpha", "asym", "beta")
        return np.array([[self.params.get(group + lag, 0.0) for lag in lags] for group in groups])


def exact(recursion: Recursion, dynamics: Dynamics, rate: float) -> Exact:
    """The closed forms, from the last quote `rate`."""
    drift, first = dynamics.drift, float(dynamics.stepper.first_variances(rate)[0])
    dists = [Mixture.single(dynamics.next_mean(rate), first, dynamics.distribution)]
    if recursion.level or recursion.equation != "garch" or len(recursion.offsets) == 1:
        return Exact(dists)
    variance = _expected_variances(recursion, dynamics, first)
    if not recursion.weights.any() and dynamics.distribution == NORMAL and drift.is_linear:
        spreads = drift.variances(variance)
        dists = list(map(Mixture.single, drift.expected_rates(rate), spreads))
    return Exact(dists, variance)


def _expected_variances(recursion: Recursion, dynamics: Dynamics, first: float) -> Array:
    """Without a level, the expected variance follows the recursion with e^2 at its mean."""
    downside = float(dynamics.distribution.partial_moments(0.0)[2])
    past, weights = recursion.past.copy(), recursion.weights
    variances = recursion.params.get("omega", 0.0) + recursion.offsets
    with np.errstate(over="ignore", invalid="ignore"):
        for step in range(len(variances)):
            variances[step] = h = variances[step] + (weights * past).sum() if step else first
            past[:, 1:] = past[:, :-1]
            past[:, 0] = h, downside * h, h
    return np.nan_to_num(variances, nan=np.inf, posinf=np.inf)
