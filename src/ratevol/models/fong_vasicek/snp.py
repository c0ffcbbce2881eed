"""The seminonparametric auxiliary model of Gallant and Tauchen; csrc/emm/emm.h has its density."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from ratevol._kernels import emm
from ratevol._kernels.types import Array
from ratevol.core import optimise

Orders: TypeAlias = tuple[int, int, int]
"""The lags in the mean, the lags in the scale, and the degree of the polynomial."""

# Where the polynomial has a real root, the scores have a pole on which a search would stall.
FLOOR = 0.01
# The largest orders that BIC may choose.
WIDEST = (4, 12, 8)


class Auxiliary(NamedTuple):
    """A fitted auxiliary model."""

    orders: Orders
    theta: Array
    loglik: float
    scores: Array
    """Parameters by observations."""

    @property
    def bic(self) -> float:
        return len(self.theta) * math.log(self.scores.shape[1]) - 2 * self.loglik


def size(orders: Orders) -> int:
    return sum(orders) + 2


def _climb(y: Array, orders: Orders, start: Array, floor: float) -> Auxiliary:
    """SLSQP takes the kinks of the absolute values for a maximum, so it restarts while it gains."""
    column, (lags, arch, _) = np.ascontiguousarray(y[:, None]), orders
    typical = float(np.diff(y).std())
    positive = optimise.Constraints(
        np.eye(len(start))[lags + 1 : lags + arch + 2], np.r_[1e-3 * typical, np.zeros(arch)], ()
    )
    theta, (loglik, scores) = start, emm.snp(orders, floor, start, column, each=True)
    for _ in range(10):
        outer = np.einsum("it,jt->ij", scores, scores)
        theta = optimise.maximise(
            lambda at: emm.snp(orders, floor, at, column),
            theta,
            np.linalg.cholesky(outer + np.diag(1e-9 * outer.diagonal() + 1e-9)),
            positive,
            tolerance=1e-7,
        )[0]
        before, (loglik, scores) = loglik, emm.snp(orders, floor, theta, column, each=True)
        if loglik < before + 1e-5:
            break
    return Auxiliary(orders, theta, loglik, scores)


def fit(y: Array, orders: Orders, floor: float = FLOOR) -> Auxiliary:
    """The normal model first, and from it the polynomial, with its coefficients at zero.

    The likelihood is conditional on the first lags + arch values.
    """
    lags, arch, hermite = orders
    typical = float(np.abs(np.diff(y)).mean())
    start = np.r_[0, 1, np.zeros(lags - 1), typical / 2, np.full(arch, 0.6 / max(arch, 1))]
    normal = _climb(y, (lags, arch, 0), start, floor)
    return _climb(y, orders, np.r_[normal.theta, np.zeros(hermite)], floor) if hermite else normal


def choose(y: Array) -> Orders:
    """The orders with the least BIC that a search along one order at a time finds.

    All candidates are judged on the same observations. The least, (1, 2, 2), leaves enough
    moments to identify the variance's process and to test it.
    """
    widest = [min(order, max(len(y) // 40, 2)) for order in WIDEST]
    choices = (range(1, widest[0] + 1), range(2, widest[1] + 1), range(2, widest[2] + 1, 2))
    known: dict[Orders, float] = {}

    def bic(orders: Orders) -> float:
        if orders not in known:
            known[orders] = fit(y[sum(widest[:2]) - sum(orders[:2]) :], orders).bic
        return known[orders]

    best, last = (1, 2, 2), None
    while best != last:
        last = best
        best = min(((best[0], arch, best[2]) for arch in choices[1]), key=bic)
        best = min(((best[0], best[1], degree) for degree in choices[2]), key=bic)
        best = min(((lags, best[1], best[2]) for lags in choices[0]), key=bic)
    return best
