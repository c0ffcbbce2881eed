"""Monte Carlo values of claims on the short rate, from any fitted model.

Without ``curve`` or ``risk_price`` the paths follow the fitted, historical dynamics. The values
are then expected discounted payoffs, and not market prices.

Every function takes these arguments besides its own:

unit : {"percent", "decimal", "bp"}
    The unit of the rates that the model was fitted on, and of strikes and yields. Required.
curve : Series, mapping or path, optional
    Today's discount factors, by maturity in years. Every path is shifted by one function of time,
    so that zero-coupon bonds are worth what the curve says.
paths, rng, n_jobs, progress, and the options of :meth:`ratevol.Result.simulate`
    Paths (20,000 by default) are drawn in chunks, so memory does not grow with their number.

Times are in years. Discounting is continuous, along each path, by the trapezoid rule.

A mean that has not settled, or that is no plausible price, raises a ValueError that names the
cause. The options ``rate_floor``, ``rate_cap`` and ``mean_reversion`` are the remedy.
"""

from ratevol.pricing._bonds import yield_curve, zero_coupon
from ratevol.pricing._engine import Price, Scenarios, monte_carlo
from ratevol.pricing._swaps import amortising_swap, cap, floor, swap

__all__ = [
    "Price",
    "Scenarios",
    "amortising_swap",
    "cap",
    "floor",
    "monte_carlo",
    "swap",
    "yield_curve",
    "zero_coupon",
]
