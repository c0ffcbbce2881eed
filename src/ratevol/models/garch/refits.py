"""Thousands of fits of one small model, by compiled steps alone."""

import math

import numpy as np

from ratevol._kernels.garch import Filter
from ratevol._kernels.types import Array
from ratevol.core.estimation.optimise import Optimum
from ratevol.models.garch.equations import OMEGA_FLOOR
from ratevol.models.garch.form import Form, backcast, constraints

_FORM = Form(p=1, q=1, means=("const", "slope"))
# A gain in log-likelihood of this much moves a t-ratio by under 0.005.
_TOLERANCE = 1e-5


def slope_ratios(rates: Array, omega: float, alpha: float, beta: float) -> Array:
    """The plain and the robust t-ratio of the slope in ``GARCH()``, on each row of `rates`.

    Each search starts from the values given.
    """
    count, nobs = len(rates), rates.shape[1] - 1
    normals, floors, _ = constraints(_FORM, _FORM.table, True, False)
    change, design, nothing = np.empty(nobs), np.ones((2, nobs)), np.empty((0, nobs))
    derivatives, factors, outers = np.empty(count), np.empty((count, 5, 5)), np.empty((count, 5, 5))
    at, start, level = (
        _FORM.table.place,
        _FORM.table.start({"alpha": alpha, "beta": beta}),
        design[1],
    )
    for i, path in enumerate(np.ascontiguousarray(rates)):
        np.subtract(path[1:], path[:-1], out=change)
        variance = np.einsum("t,t->", change, change) / nobs
        change *= 1 / math.sqrt(variance)
        np.subtract(path[:-1], path[:-1].sum() / nobs, out=level)
        level *= math.sqrt(nobs / np.einsum("t,t->", level, level))
        start[at["omega"]] = max(omega / variance, 2 * OMEGA_FLOOR)
        likelihood = Filter(
            _FORM, change, design, nothing, level[:0], level[:0], start="given",
            start_variance=backcast(change, 1.0),
        )  # fmt: skip
        top = Optimum(*likelihood.maximise(start, normals, floors, _TOLERANCE, 100))
        derivatives[i], factors[i], outers[i] = top.theta[at["slope"]], top.factor, top.outer
    # The factor is that of minus the Hessian, kept definite where alpha is zero and beta is free.
    halves = np.linalg.inv(factors)
    rows = np.einsum("sk,skj->sj", halves[:, :, at["slope"]], halves)
    variances = rows[:, at["slope"]], np.einsum("si,sij,sj->s", rows, outers, rows)
    return derivatives[:, None] / np.sqrt(np.column_stack(variances))
