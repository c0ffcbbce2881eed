"""Contracts that reset on the modelled rate: swaps, caps, floors and the index-amortising swap.

The rate is read at the start of each period of `tenor` years, from `first_reset` on, and the
interest on it is paid at the period's end. A last, shorter period ends at `maturity`. With a
curve, the rate that is read is the simple rate for the whole period.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from ratevol._kernels.types import Array
from ratevol.core import checks
from ratevol.core.data import units
from ratevol.core.result import Result
from ratevol.pricing import _bachelier
from ratevol.pricing._curve import Curve
from ratevol.pricing._engine import Options, Price, Pricer, Scenarios


class Terms(Options, total=False):
    """The schedule and the notional; :func:`swap` describes them."""

    tenor: float
    first_reset: float
    notional: float


def _onto_curve(
    pricer: Pricer, curve: Curve, resets: Array, payments: Array
) -> tuple[Array, Array, Array]:
    """By period: the intercept and slope of its rate on the short rate, and its discount's factor.

    The slope comes from a regression of the period's integrated rate on its first rate. The
    intercept makes the floating payment worth what the curve says.
    """

    def sums(paths: Scenarios) -> Array:
        rates = paths.rate_at(resets)
        factors = paths.discount_at(np.append(resets[0], payments)).clip(1e-300)
        area, paid = -np.diff(np.log(factors)), factors[:, 1:]
        terms = paid, paid * rates, rates, rates * rates, area, area * rates
        return np.array([term.sum(axis=0) for term in terms])

    discount, weighted, mean, square, area, product = pricer.means(sums)
    lengths, variance = pricer.unit * (payments - resets), square - mean * mean
    known = variance <= 1e-10 * square
    response = (product - mean * area) / np.where(known, np.inf, variance) / lengths
    growth = curve.discount(resets) / curve.discount(payments)
    slope = growth * response.clip(0, 2)
    intercept = (growth - 1) / lengths - slope * weighted / discount
    return intercept, slope, curve.discount(payments) / discount


def _periodic(
    fit: Result,
    paid: Callable[[Array, Array], Array],
    maturity: float,
    unit: units.Unit,
    terms: Terms,
    *,
    is_option: bool = False,
) -> Price:
    """`paid` takes the reset rates (paths by periods) and times, and gives the rates paid.

    An option pays the positive part of that.
    """
    rest = terms.copy()
    maturity = checks.number("maturity", maturity, above=0)
    tenor = checks.number("tenor", rest.pop("tenor", 0.25), least=maturity / 20_000)
    first = checks.number("first_reset", rest.pop("first_reset", 0.0), least=0, below=maturity)
    notional = checks.number("notional", rest.pop("notional", 1.0))
    resets = first + tenor * np.arange(max(math.ceil((maturity - first) / tenor - 1e-9), 1))
    payments = np.minimum(resets + tenor, maturity)
    pricer = Pricer(fit, maturity, unit, rest)
    fitted: Any = pricer.curve and _onto_curve(pricer, pricer.curve, resets, payments)
    intercept, slope, factors = fitted or (0.0, 1.0, 1.0)
    accruals = notional * pricer.unit * (payments - resets) * factors

    def payoff(paths: Scenarios) -> tuple[Array, Array | float]:
        rates = paid(intercept + slope * paths.rate_at(resets), resets)
        weights = paths.discount_at(payments) * accruals
        values = rates * weights
        if not is_option:
            return values.sum(axis=1), 0.0
        sums = np.array([weights.sum(axis=0), values.sum(axis=0)])
        return np.where(rates > 0, values, 0).sum(axis=1), sums

    (price,), means = pricer.prices(payoff, ordinary=abs(notional) / 4)
    if not (is_option and notional):
        return price
    weights, values = means
    volatility = _bachelier.implied(abs(price.price), np.abs(weights), values / weights, resets)
    return replace(price, implied_volatility=volatility)


def swap(
    fit: Result, strike: float, maturity: float, *, unit: units.Unit, **terms: Unpack[Terms]
) -> Price:
    """The value of receiving the rate and paying the fixed rate `strike`.

    Parameters
    ----------
    fit : Result
        A fitted model.
    strike : float
        The fixed rate, in `unit`.
    maturity : float
        In years.
    unit : {"percent", "decimal", "bp"}
        The unit of the rates.
    **terms : dict
        The terms that the notes list, and the options of :func:`monte_carlo`.

    Returns
    -------
    Price
        The value, with its sampling error.

    Notes
    -----
    The terms are:

    tenor : float
        The years between resets; 0.25 by default.
    first_reset : float
        The years until the first period starts; 0 by default.
    notional : float
        1 by default. A negative one takes the other side.
    """
    fixed = checks.number("strike", strike)
    return _periodic(fit, lambda rates, _: rates - fixed, maturity, unit, terms)


def cap(
    fit: Result, strike: float, maturity: float, *, unit: units.Unit, **terms: Unpack[Terms]
) -> Price:
    """The value of receiving the rate's excess over `strike`, on the terms of :func:`swap`.

    Parameters
    ----------
    fit : Result
        A fitted model.
    strike : float
        The fixed rate, in `unit`.
    maturity : float
        In years.
    unit : {"percent", "decimal", "bp"}
        The unit of the rates.
    **terms : dict
        The terms of :func:`swap`, and the options of :func:`monte_carlo`.

    Returns
    -------
    Price
        The value, with its sampling error and the `implied_volatility` of the normal model.

    Examples
    --------
    >>> import ratevol as rv
    >>> fit = rv.Levels(gamma=0.5).fit(rv.datasets.tbill())
    >>> rv.pricing.cap(fit, 5.0, 3.0, unit="percent", notional=100, rng=0).price > 0
    True
    """
    fixed = checks.number("strike", strike)
    return _periodic(fit, lambda rates, _: rates - fixed, maturity, unit, terms, is_option=True)


def floor(
    fit: Result, strike: float, maturity: float, *, unit: units.Unit, **terms: Unpack[Terms]
) -> Price:
    """The value of receiving the rate's shortfall from `strike`, on the terms of :func:`swap`.

    Parameters
    ----------
    fit : Result
        A fitted model.
    strike : float
        The fixed rate, in `unit`.
    maturity : float
        In years.
    unit : {"percent", "decimal", "bp"}
        The unit of the rates.
    **terms : dict
        The terms of :func:`swap`, and the options of :func:`monte_carlo`.

    Returns
    -------
    Price
        The value, with its sampling error and the `implied_volatility` of the normal model.
    """
    fixed = checks.number("strike", strike)
    return _periodic(fit, lambda rates, _: fixed - rates, maturity, unit, terms, is_option=True)


def amortising_swap(
    fit: Result,
    strike: float,
    maturity: float,
    table: Mapping[float, float],
    *,
    unit: units.Unit,
    lockout: float = 0.0,
    cleanup: float = 0.0,
    **terms: Unpack[Terms],
) -> Price:
    """The value of an index-amortising swap: a :func:`swap` whose notional shrinks with the rate.

    Parameters
    ----------
    fit : Result
        A fitted model.
    strike : float
        The fixed rate, in `unit`.
    maturity : float
        In years.
    table : mapping
        From a level of the rate, in `unit`, to the share of the remaining notional that is repaid
        when a reset finds the rate there. It is linear between its levels and flat beyond them.
        Repayment starts at the second reset, and takes effect for the period that then begins.
    unit : {"percent", "decimal", "bp"}
        The unit of the rates.
    lockout : float
        The years before which nothing is repaid.
    cleanup : float
        The swap ends once less than this share of the notional is left.
    **terms : dict
        The terms of :func:`swap`, and the options of :func:`monte_carlo`.

    Returns
    -------
    Price
        The value, with its sampling error.
    """
    fixed = checks.number("strike", strike)
    checks.number("lockout", lockout, least=0)
    checks.number("cleanup", cleanup, least=0, most=1)
    rows = sorted(
        (
            checks.number("a level in table", level),
            checks.number("a share in table", share, least=0, most=1),
        )
        for level, share in dict(table).items()
    )
    if not rows:
        raise ValueError("the amortisation table is empty")
    levels, shares = np.array(rows).T

    def paid(rates: Array, resets: Array) -> Array:
        repayable = (resets > resets[0]) & (resets >= lockout - 1e-9)
        left = np.cumprod(1 - repayable * np.interp(rates, levels, shares), axis=1)
        return np.where(left < cleanup, 0, left) * (rates - fixed)

    return _periodic(fit, paid, maturity, unit, terms)
