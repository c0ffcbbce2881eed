"""The normal volatility that a price of caps or floors implies."""

import math

import numpy as np
from scipy import optimize, special

from ratevol._kernels.types import Array


def implied(price: float, weights: Array, moneyness: Array, expiries: Array) -> float | None:
    """The one volatility a year at which Bachelier's formula gives `price` for some options.

    Each pays its weight times the positive part of a normal variable whose mean is its `moneyness`.
    It is None if every option expires today.
    """
    later = expiries > 0
    if not later.any():
        return None
    time_value = price - weights @ np.maximum(moneyness, 0)
    if time_value <= 1e-12 * price:
        return 0.0
    weights, gaps, roots = weights[later], np.abs(moneyness[later]), np.sqrt(expiries[later])

    def excess(volatility: float) -> float:
        z = np.minimum(gaps / (volatility * roots), 40)
        density = np.exp(-z * z / 2) / math.sqrt(2 * math.pi)
        return float(
            weights @ (volatility * roots * density - gaps * special.ndtr(-z)) - time_value
        )

    # Time value is at most what it is at the money, and at least that less half the gap.
    at_the_money = weights @ roots / math.sqrt(2 * math.pi)
    low, high = time_value / at_the_money, (time_value + weights @ gaps / 2) / at_the_money
    return float(optimize.brentq(excess, low / 2, 2 * high, xtol=1e-13 * high))
