"""Rolling quantiles of past shocks and historical simulation's step, from csrc/history."""

from libc.stddef cimport ptrdiff_t

from ratevol._kernels.paths cimport Stepper, rv_stepper

import numpy as np

from ratevol._kernels.isa import ACTIVE


cdef extern from "history/history.h" nogil:
    ctypedef struct rv_quantile_table:
        Py_ssize_t rows
        int count
        const double *levels
        const double *knots

    ctypedef struct rv_history_process:
        double decay, floor, cap, mean, spread

    ctypedef struct rv_history_api:
        void (*roll)(const double *, const ptrdiff_t *, const ptrdiff_t *, Py_ssize_t, int,
                     const double *, double *, double *, double *, double *) nogil
        void (*evaluate)(const rv_quantile_table *, Py_ssize_t, const double *, double *,
                         double *) nogil
        void (*invert)(const rv_quantile_table *, Py_ssize_t, const double *, double *) nogil
        void (*smooth)(double, double, Py_ssize_t, const double *, double *) nogil
        rv_stepper (*stepper)(const rv_history_process *) nogil
    const rv_history_api *rv_history(int isa)

cdef const rv_history_api *api = rv_history(ACTIVE)


def roll(
    const double[::1] shocks, const ptrdiff_t[::1] first, const ptrdiff_t[::1] last,
    const double[::1] levels
):
    """The quantiles, mean and variance of each window ``shocks[first[t]:last[t]]``."""
    cdef Py_ssize_t rows = first.shape[0]
    starts, ends = np.asarray(first), np.asarray(last)
    if not rows or last.shape[0] != rows or not levels.shape[0] or not np.isfinite(shocks).all():
        raise ValueError("the windows need finite shocks and some levels")
    if (
        first[0] < 0 or last[rows - 1] > shocks.shape[0] or (ends <= starts).any()
        or (starts[1:] < starts[:rows - 1]).any() or (ends[1:] < ends[:rows - 1]).any()
    ):
        raise ValueError("the windows must move forward within the shocks")
    table, moments = np.empty((rows, levels.shape[0])), np.empty((2, rows))
    cdef double[:, ::1] knots = table, out = moments
    cdef double[::1] memory = np.empty((ends - starts).max())
    with nogil:
        api.roll(
            &shocks[0], &first[0], &last[0], rows, levels.shape[0], &levels[0], &knots[0, 0],
            &out[0, 0], &out[1, 0], &memory[0]
        )
    return table, moments[0], moments[1]


cdef rv_quantile_table table_of(
    const double[::1] levels, const double[:, ::1] knots, Py_ssize_t size
) except *:
    cdef Py_ssize_t rows = knots.shape[0]
    if not levels.shape[0] or knots.shape[1] != levels.shape[0] or (size % rows if rows else size):
        raise ValueError("the points or the levels do not match the quantiles")
    return rv_quantile_table(rows, levels.shape[0], &levels[0], &knots[0, 0])


def evaluate(const double[::1] levels, const double[:, ::1] knots, const double[::1] x):
    """The distribution function and the density. The points take the rows of `knots` in turn."""
    cdef rv_quantile_table table = table_of(levels, knots, x.shape[0])
    values = np.empty((2, x.shape[0]))
    cdef double[:, ::1] out = values
    with nogil:
        api.evaluate(&table, x.shape[0], &x[0], &out[0, 0], &out[1, 0])
    return values


def invert(const double[::1] levels, const double[:, ::1] knots, const double[::1] probability):
    """The quantiles. The probabilities take the rows of `knots` in turn."""
    cdef rv_quantile_table table = table_of(levels, knots, probability.shape[0])
    values = np.empty(probability.shape[0])
    cdef double[::1] out = values
    with nogil:
        api.invert(&table, out.shape[0], &probability[0], &out[0])
    return values


def smooth(double decay, double start, const double[::1] changes):
    """The exponentially weighted mean square before each change, and after the last."""
    squares = np.empty(changes.shape[0] + 1)
    cdef double[::1] out = squares
    with nogil:
        api.smooth(decay, start, changes.shape[0], &changes[0], &out[0])
    return squares


cdef class HistoryStepper(Stepper):
    """Changes of ``scale * (mean + spread * innovation)``, where the scale's square is smoothed."""

    cdef rv_history_process process

    def __init__(
        self, double square, *, double decay, double floor, double cap, double mean, double spread
    ):
        self.process = rv_history_process(decay, floor, cap, mean, spread)
        self.bind(api.stepper(&self.process), [[square, 0.0]], None)
