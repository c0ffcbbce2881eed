"""Bond prices, ``exp(a - b r - c v)``, from the Riccati equations."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ratevol._kernels.types import Array
from ratevol.core import checks
from ratevol.core.data import units
from ratevol.models.fong_vasicek.process import Parameters


class RateDistribution(NamedTuple):
    """What is known of a variance that is not observed."""

    values: Array
    chances: Array


def loadings(
    params: Parameters, years: Array, theta1: float, theta2: float, rho: float
) -> tuple[Array, Array, Array]:
    """a, b and c at increasing maturities, for parameters in decimals."""
    from scipy import integrate  # slow to import, and nothing else here needs it

    mu, kappa, nu, lam, tau = params

    def derivatives(t: float, state: Array) -> tuple[float, float]:
        b, c = -np.expm1(-kappa * t) / kappa, state[1]
        pull = lam + tau * theta2 + rho * tau * b
        return -kappa * mu * b - lam * nu * c, -theta1 * b - pull * c - (b * b + (tau * c) ** 2) / 2

    def explodes(t: float, state: Array) -> float:
        # From here the square of c outweighs all else, and c is infinite within minutes.
        return tau * tau * state[1] + 1e6 * (1 + lam + tau * abs(theta2))

    explodes.terminal = True  # type: ignore[attr-defined]
    solution = integrate.solve_ivp(
        derivatives, (0, years[-1]), [0, 0], "LSODA", years, events=explodes, rtol=1e-12, atol=1e-16
    )
    if solution.status == 1:
        raise ValueError(
            f"at these parameters the bond price is infinite from {solution.t_events[0][0]:.4g} "
            f"years on, so there is none at {years[-1]:g}; ask for a shorter maturity"
        )
    if not solution.success:
        raise ValueError(f"the equations of the bond price cannot be solved: {solution.message}")
    return solution.y[0], -np.expm1(-kappa * years) / kappa, solution.y[1]


def curve(
    params: Parameters,
    maturities: Any,
    unit: units.Unit,
    rate: float,
    variance: float | RateDistribution,
    premia: tuple[float, float, float],
) -> pd.DataFrame:
    """Prices and yields."""
    size = units.size_of(unit)
    if not isinstance(variance, RateDistribution):
        variance = RateDistribution(
            np.array([checks.number("variance", variance, least=0)]), np.ones(1)
        )
    years = units.maturities(maturities, most=1000)
    mu, kappa, nu, lam, tau = params
    ordered, back = np.unique(years, return_inverse=True)
    a, b, c = loadings(
        Parameters(mu * size, kappa, nu * size**2, lam, tau * size),
        ordered,
        checks.number("theta1", premia[0]),
        checks.number("theta2", premia[1]),
        checks.number("rho", premia[2], least=-1, most=1),
    )
    logs = a - b * checks.number("rate", rate) * size
    logs += special.logsumexp(-np.outer(c, variance.values * size**2), axis=1, b=variance.chances)
    if logs.max() > 700:
        raise ValueError(
            f"at these parameters the bond price overflows at {ordered[logs > 700][0]:g} years; "
            f"check that the rates are in the unit {unit!r}, or ask for a shorter maturity"
        )
    return units.curve(years, logs[back], unit)
