"""The seminonparametric auxiliary model of Gallant and Tauchen; csrc/emm/emm.h has its density."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import linalg

from ratevol._kernels import emm
from ratevol._kernels.types import Array
from ratevol.core.estimation import optimise
from ratevol.core.estimation.regression import outer_product

Orders: TypeAlias = tuple[int, int, int]
"""The lags in the mean, the lags in the scale, and the degree of the polynomial."""
Floors: TypeAlias = tuple[float, float]
"""What is added to the squared polynomial: a constant, and a multiple of its last term's square."""

# At a real root of the polynomial the scores have a pole, on which a search would stall. The
# constant removes those near the centre. Far out, where only simulations go, the scores' numerators
# are in the thousands, and the second floor has to keep pace with them.
FLOORS = (0.01, 3e-5)
# How far a Hermite coefficient may move in one stage of the search.
_STAGE = 0.03
# The largest orders that BIC may choose.
WIDEST = (4, 12, 8)


class Auxiliary(NamedTuple):
    """A fitted auxiliary model."""

    orders: Orders
    floors: Floors
    theta: Array
    loglik: float
    scores: Array
    """Parameters by observations."""

    @property
    def bic(self) -> float:
        return len(self.theta) * math.log(self.scores.shape[1]) - 2 * self.loglik


def size(orders: Orders) -> int:
    return sum(orders) + 2


def _maximise(y: Array, orders: Orders, start: Array, floors: Floors) -> Auxiliary:
    """The maximum uphill from `start`.

    The likelihood has a mode for each way of fitting the polynomial's roots between outliers. Short
    stages keep the search from leaping into one of those.
    """
    column, (lags, arch, hermite) = np.ascontiguousarray(y[:, None]), orders
    rows = np.eye(len(start))
    scale, polynomial = rows[lags + 1 : lags + arch + 2], rows[len(start) - hermite :]
    least = np.r_[1e-3 * np.diff(y).std(), np.zeros(arch)]
    normals = np.vstack([scale, polynomial, -polynomial])
    theta, (loglik, scores) = start, emm.snp(orders, floors, start, column, each=True)
    for _ in range(60):
        outer = outer_product(scores)
        theta = optimise.maximise(
            lambda at: emm.snp(orders, floors, at, column),
            theta,
            linalg.cholesky(outer + np.diag(1e-9 * outer.diagonal() + 1e-9), lower=True),
            optimise.Constraints(normals, np.r_[least, normals[arch + 1 :] @ theta - _STAGE], ()),
            tolerance=1e-6,
        )[0]
        before, (loglik, scores) = loglik, emm.snp(orders, floors, theta, column, each=True)
        if loglik < before + 1e-4:
            break
    return Auxiliary(orders, floors, theta, loglik, scores)


def fit(y: Array, orders: Orders, floors: Floors = FLOORS) -> Auxiliary:
    """The normal model first, and from it the polynomial, with its coefficients at zero.

    The likelihood is conditional on the first lags + arch values.
    """
    lags, arch, hermite = orders
    typical = float(np.abs(np.diff(y)).mean())
    start = np.r_[0, 1, np.zeros(lags - 1), typical / 2, np.full(arch, 0.6 / max(arch, 1))]
    normal = _maximise(y, (lags, arch, 0), start, floors)
    return (
        _maximise(y, orders, np.r_[normal.theta, np.zeros(hermite)], floors) if hermite else normal
    )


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
