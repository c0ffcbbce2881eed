"""The kernels of csrc/square_root. A `step` is (inflow, keep, noise), as square_root.h has it."""

from libc.stddef cimport ptrdiff_t

from ratevol._kernels.paths cimport Stepper, rv_stepper

import numpy as np

from ratevol._kernels.isa import ACTIVE


cdef extern from "square_root/square_root.h" nogil:
    ctypedef struct rv_transition:
        double freedom, keep
        ptrdiff_t nodes, width
        const double *root
        const double *log_weight
        const ptrdiff_t *first
        const ptrdiff_t *low
        const ptrdiff_t *high

    ctypedef struct rv_reversion:
        double inflow, keep, noise

    ctypedef struct rv_square_root_process:
        double unit, keep, freedom, rounding

    ctypedef struct rv_kalman:
        double *filtered
        double *filtered_error
        double *smoothed
        double *smoothed_error

    ctypedef struct rv_square_root_api:
        void (*transition)(const rv_transition *, double *, double *) nogil
        void (*kalman)(rv_reversion, const double *, ptrdiff_t, double, const rv_kalman *) nogil
        void (*window_means)(const double *, ptrdiff_t, ptrdiff_t, ptrdiff_t, double *) nogil
        rv_stepper (*stepper)(const rv_square_root_process *) nogil
    const rv_square_root_api *rv_square_root(int isa)

cdef const rv_square_root_api *api = rv_square_root(ACTIVE)


def transition(
    double freedom, double keep, const double[::1] root, const double[::1] log_weight,
    const Py_ssize_t[::1] first, const Py_ssize_t[::1] low, const Py_ssize_t[::1] high,
    Py_ssize_t width
):
    """The band of the exact transition matrix."""
    cdef Py_ssize_t i, nodes = root.shape[0]
    if not (log_weight.shape[0] == first.shape[0] == low.shape[0] == high.shape[0] == nodes > 0):
        raise ValueError("the parts of the grid do not have matching shapes")
    for i in range(nodes):
        if not 0 <= first[i] <= low[i] < high[i] <= first[i] + width <= nodes:
            raise ValueError("the band leaves the grid")
    band = np.empty((nodes, width))
    cdef double[:, ::1] out = band
    cdef double[::1] spare = np.empty(3 * (width + 8))
    cdef rv_transition dist = rv_transition(
        freedom, keep, nodes, width, &root[0], &log_weight[0], <const ptrdiff_t *>&first[0],
        <const ptrdiff_t *>&low[0], <const ptrdiff_t *>&high[0],
    )
    with nogil:
        api.transition(&dist, &out[0, 0], &spare[0])
    return band


def kalman(step, const double[::1] squares, double rounding):
    """Rows of filtered estimates, their error variances, and the same two smoothed."""
    rows = np.empty((4, squares.shape[0]))
    cdef double[:, ::1] view = rows
    cdef rv_kalman out = rv_kalman(&view[0, 0], &view[1, 0], &view[2, 0], &view[3, 0])
    cdef rv_reversion process = rv_reversion(step[0], step[1], step[2])
    with nogil:
        api.kalman(process, &squares[0], squares.shape[0], rounding, &out)
    return rows


def window_means(const double[::1] values, Py_ssize_t before, Py_ssize_t after):
    """For each date, the mean from `before` dates earlier to `after` later, within the sample."""
    cdef Py_ssize_t n = values.shape[0]
    if before < 0 or after < 0:
        raise ValueError("a window cannot have a negative side")
    means = np.empty(n)
    cdef double[::1] out = means
    with nogil:
        api.window_means(&values[0], n, min(before, n), min(after, n), &out[0])
    return means


cdef class SquareRootStepper(Stepper):
    """Paths whose first substep has one of `variances`, with the chances `weights`."""

    cdef rv_square_root_process process

    def __init__(self, double unit, double keep, double freedom, double rounding, variances,
                 weights):
        self.process = rv_square_root_process(unit, keep, freedom, rounding)
        self.bind(api.stepper(&self.process), np.reshape(variances, (-1, 1)), weights)
