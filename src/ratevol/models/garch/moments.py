"""What the level-GARCH models know of the coming steps in closed form."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ratevol._kernels.types import Array
from ratevol.core.forecasting.forecast import Exact
from ratevol.core.forecasting.mixtures import Mixture
from ratevol.core.forecasting.variances import LevelEffect
from ratevol.core.parts.distributions import NORMAL, Distribution
from ratevol.core.simulation import Dynamics
from ratevol.models.garch.equations import GARCH, Equation


@dataclass(frozen=True, eq=False)
class Recursion:
    """A variance equation at the end of a sample.

    Attributes
    ----------
    params
        Every parameter by name, held ones included. One that is absent counts as zero.
    past
        The shocks' sizes, their signed parts and the states: three rows, newest lag first.
    offsets
        What the regressors add to omega at each coming step.
    scales
        What multiplies each coming variance without entering the recursion.
    """

    equation: Equation
    params: Mapping[str, float]
    past: Array
    offsets: Array
    scales: Array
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
    normal = dynamics.distribution == NORMAL
    if len(recursion.offsets) == 1:
        return Exact(dists)
    if recursion.equation != GARCH:
        return Exact(
            dists,
            None if recursion.level else _exponential_variances(recursion, dynamics.distribution),
        )
    # A raw shock under a multiplicative level ties each moment to a higher one.
    raw = recursion.level == "multiplicative" and not recursion.scaled
    if raw and recursion.weights[:2].any():
        return Exact(dists)
    effect = _level_effect(recursion, dynamics)
    if recursion.level:
        return Exact(dists, level=effect)
    variance = effect.variances(np.ones(len(recursion.offsets)))
    if not recursion.weights.any() and normal and drift.is_linear and not dynamics.own_drift:
        spreads = drift.variances(variance)
        dists = list(map(Mixture.single, drift.expected_rates(rate), spreads))
    return Exact(dists, variance, level=effect)


def _level_effect(recursion: Recursion, dynamics: Dynamics) -> LevelEffect:
    params, power = recursion.params, 2 * recursion.params["gamma"] if recursion.level else 0.0
    intercepts, scales = params.get("omega", 0.0) + recursion.offsets, recursion.scales
    downside = dynamics.distribution.downside
    # Each squared shock is at its mean, of which the share `downside` comes from falls.
    states = functools.partial(_states, recursion, carried=[1.0, downside, 1.0])
    if recursion.level == "additive":
        weight = params["level"] / recursion.level_scale**power
        if not weight:
            return LevelEffect(0.0, lambda _: scales * states(intercepts))
        return LevelEffect(power, lambda levels: scales * states(intercepts + weight * levels))
    return LevelEffect.times(
        power, scales * states(intercepts), random=bool(recursion.weights[:2].any())
    )


def _states(recursion: Recursion, intercepts: Array, carried: list[float]) -> Array:
    """The states, if each coming one adds `carried` times itself to the three rows of the past."""
    weights, past, order = recursion.weights, recursion.past, recursion.past.shape[1]
    inputs = intercepts.copy()
    for step in range(min(order, len(inputs))):
        inputs[step] += (weights[:, step:] * past[:, : order - step]).sum()
    return _filtered(inputs, carried @ weights)


def _filtered(inputs: Array, feedback: Array) -> Array:
    """x[t] = inputs[t] + feedback . (x[t - 1], x[t - 2], ...), from zeros."""
    lags = [(lag, weight) for lag, weight in enumerate(feedback.tolist(), 1) if weight]
    values = [0.0] * len(feedback)
    for given in inputs.tolist():
        values.append(given + sum(weight * values[-lag] for lag, weight in lags))
    return np.array(values[len(feedback) :])


def _exponential_variances(recursion: Recursion, dist: Distribution) -> Array | None:
    """The log variance is a weighted sum of independent terms, so its exponential factorises."""
    intercepts = recursion.params.get("omega", 0.0) + recursion.offsets
    alpha, asym, beta = recursion.weights
    steps = len(intercepts) - 1
    memory = _filtered(np.eye(1, steps)[0], beta)
    size, side = np.convolve(memory, alpha)[:steps], np.convolve(memory, asym)[:steps]
    if (news := recursion.equation.cumulants(size, side, dist)) is None:
        return None
    logs = _states(recursion, intercepts, [0.0, 0.0, 1.0]) + np.append(0, news.cumsum())
    with np.errstate(over="ignore"):
        return recursion.scales * np.exp(logs)
