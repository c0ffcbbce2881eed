"""What the level-GARCH models know of the coming steps in closed form."""

import functools
from typing import NamedTuple

import numpy as np

from ratevol._kernels.types import Array
from ratevol.core.forecasting.forecast import Exact
from ratevol.core.forecasting.mixtures import Mixture
from ratevol.core.forecasting.variances import LevelEffect
from ratevol.core.parts.distributions import NORMAL, Distribution
from ratevol.core.simulation import Dynamics
from ratevol.models.garch.equations import GARCH
from ratevol.models.garch.form import Form


class Recursion(NamedTuple):
    """A variance equation at the end of a sample.

    Attributes
    ----------
    values
        In the order of the form's table.
    past
        The shocks' sizes, their signed parts and the states: three rows, newest lag first.
    offsets
        What the regressors add to omega at each coming step.
    scales
        What multiplies each coming variance without entering the recursion.
    """

    form: Form
    values: Array
    past: Array
    offsets: Array
    scales: Array
    level_scale: float

    def sum_of(self, group: str) -> float:
        return float(self.values[self.form.table[group]].sum())

    @property
    def weights(self) -> Array:
        """alpha, asym and beta, laid out as `past` is."""
        weights = np.zeros_like(self.past)
        for row, group in zip(weights, ("alpha", "asym", "beta"), strict=True):
            own = self.values[self.form.table[group]]
            row[: len(own)] = own
        return weights


def exact(recursion: Recursion, dynamics: Dynamics, rate: float) -> Exact:
    """The closed forms, from the last quote `rate`."""
    drift, first = dynamics.drift, float(dynamics.stepper.first_variances(rate)[0])
    mean = dynamics.next_mean(rate) + recursion.sum_of("in_mean") * first**recursion.form.in_mean
    dists = [Mixture.single(mean, first, dynamics.distribution)]
    normal = dynamics.distribution == NORMAL
    if len(recursion.offsets) == 1:
        return Exact(dists)
    if recursion.form.equation != GARCH:
        return Exact(
            dists,
            None
            if recursion.form.level
            else _exponential_variances(recursion, dynamics.distribution),
        )
    # A raw shock under a multiplicative level ties each moment to a higher one.
    raw = recursion.form.raw_level
    if raw and recursion.weights[:2].any():
        return Exact(dists)
    effect = _level_effect(recursion, dynamics)
    if recursion.form.level:
        return Exact(dists, level=effect)
    variance = effect.variances(np.ones(len(recursion.offsets)))
    if not recursion.weights.any() and normal and drift.is_linear and not dynamics.own_drift:
        spreads = drift.variances(variance)
        dists = list(map(Mixture.single, drift.expected_rates(rate), spreads))
    return Exact(dists, variance, level=effect)


def _level_effect(recursion: Recursion, dynamics: Dynamics) -> LevelEffect:
    power = 2 * recursion.form.exponent(recursion.values)
    intercepts, scales = recursion.sum_of("omega") + recursion.offsets, recursion.scales
    downside = dynamics.distribution.downside
    # Each squared shock is at its mean, of which the share `downside` comes from falls.
    states = functools.partial(_states, recursion, carried=[1.0, downside, 1.0])
    if recursion.form.level == "additive":
        weight = recursion.sum_of("level") / recursion.level_scale**power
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
    values, weights = np.zeros(len(feedback) + len(inputs)), feedback[::-1].copy()
    with np.errstate(over="ignore", invalid="ignore"):
        for step, given in enumerate(inputs.tolist()):
            values[step + len(weights)] = given + weights.dot(values[step : step + len(weights)])
    return np.nan_to_num(values[len(weights) :], nan=np.inf, posinf=np.inf)


def _exponential_variances(recursion: Recursion, dist: Distribution) -> Array | None:
    """The log variance is a weighted sum of independent terms, so its exponential factorises."""
    intercepts = recursion.sum_of("omega") + recursion.offsets
    alpha, asym, beta = recursion.weights
    steps = len(intercepts) - 1
    memory = _filtered(np.eye(1, steps)[0], beta)
    size, side = np.convolve(memory, alpha)[:steps], np.convolve(memory, asym)[:steps]
    if (news := recursion.form.equation.cumulants(size, side, dist)) is None:
        return None
    logs = _states(recursion, intercepts, [0.0, 0.0, 1.0]) + np.append(0, news.cumsum())
    with np.errstate(over="ignore"):
        return recursion.scales * np.exp(logs)
