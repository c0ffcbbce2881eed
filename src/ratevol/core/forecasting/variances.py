"""The expected variance of each coming step, where the model has no closed form for it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ratevol._kernels.types import Array
from ratevol.core.forecasting import robust
from ratevol.core.simulation import Paths, Simulation


@dataclass(frozen=True, eq=False)
class LevelEffect:
    """A recursion for the expected variance that lacks only the mean of a power of the level.

    Paths then supply that mean alone. They would miss the rare shocks that carry the rest.

    Attributes
    ----------
    power
        The level term is ``max(rate + shift, 0) ** power``.
    variances
        The expected variances, from the mean level term before each step.
    weighted
        Whether the level term multiplies a random state, by which its mean is then weighted.
    factors
        Each variance over its level term, if that is not random.
    """

    power: float
    variances: Callable[[Array], Array]
    weighted: bool = False
    factors: Array | None = None

    @classmethod
    def times(cls, power: float, states: Array, *, random: bool) -> "LevelEffect":
        """The level term multiplies a state, whose expected value at each step is given."""
        return cls(power, states.__mul__, random, None if random else states)


def expected(
    simulation: Simulation, paths: Paths, rates: Array, effect: LevelEffect | None
) -> Array:
    """From the paths and the expected rate after each step. It may be infinite."""
    steps, limit, shift = range(simulation.horizon), simulation.limit, simulation.dynamics.shift

    def drawn(step: int) -> Array:
        volatility = paths.volatility[:, step]
        return np.where(volatility < limit, volatility * volatility, np.inf)

    if effect is None:
        return np.array([robust.mean(drawn(step), robust.spread_for(simulation)) for step in steps])
    power, drift = effect.power, simulation.drift
    means = np.append(simulation.start, rates[:-1]) + shift
    linear = drift.is_linear and not simulation.own_drift and np.isfinite(means).all()
    reflects = simulation.at_zero == "reflect"
    if power == 2 and effect.factors is not None and linear and reflects and not len(drift.ar):
        return _proportional(simulation, effect.factors, means)

    def level_term(step: int) -> float:
        levels = simulation.unlimited(paths, step) + shift
        if power == 1 and linear and not effect.weighted:
            return max(means[step] + robust.mean(np.maximum(-levels, 0)), 0.0)
        terms = np.where(levels > 0, np.exp(power * np.log(np.abs(levels))), 0.0)
        if not effect.weighted:
            return robust.mean(terms)
        variances, known = drawn(step), terms > 0
        states = np.where(np.isinf(variances), np.inf, variances / terms)[known]
        return robust.mean(variances) / robust.mean(states) if states.any() else 0.0

    with np.errstate(all="ignore"):
        terms = np.array([level_term(step) if power else 1.0 for step in steps])
        return np.nan_to_num(effect.variances(terms), nan=np.inf, posinf=np.inf)


def _proportional(simulation: Simulation, factors: Array, means: Array) -> Array:
    """A volatility in proportion to the level. Reflection leaves the level's square as it is."""
    drift, first = simulation.drift, float(means[0])
    keep, squares = 1 + drift.slope, [first * first]
    offsets = drift.offset - drift.slope * simulation.dynamics.shift
    for factor, mean, offset in np.column_stack([factors, means, offsets])[:-1].tolist():
        squares.append((keep * keep + factor) * squares[-1] + offset * (2 * keep * mean + offset))
    return factors * squares
