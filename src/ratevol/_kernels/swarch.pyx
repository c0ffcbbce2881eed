"""Switching ARCH, from csrc/swarch; swarch.h there gives the order of the parameters."""

from ratevol._kernels.dist cimport family_named, rv_family
from ratevol._kernels.paths cimport Stepper, rv_stepper

import numpy as np

from ratevol._kernels.isa import ACTIVE


cdef extern from "swarch/swarch.h" nogil:
    enum: SW_COUNT

    ctypedef struct rv_swarch_data:
        Py_ssize_t n
        int means, scaled
        const rv_family *family
        const double *residual
        const double *log_level
        const double *design

    ctypedef struct rv_swarch_output:
        double *terms
        double *variance
        double *pairs
        double *pair_variances
        double *scores

    ctypedef struct rv_swarch_process:
        double theta[8]
        double shift
        int scaled

    ctypedef struct rv_swarch_api:
        Py_ssize_t (*workspace)(int) nogil
        int (*filter)(const rv_swarch_data *, const double *, const rv_swarch_output *,
                      double *) nogil
        void (*smooth)(Py_ssize_t, double *) nogil
        rv_stepper (*stepper)(const rv_swarch_process *) nogil
    const rv_swarch_api *rv_swarch(int isa)

cdef const rv_swarch_api *api = rv_swarch(ACTIVE)

COUNT = SW_COUNT


def hamilton(
    const double[::1] theta, const double[::1] residuals, const double[::1] log_level,
    bint scaled, str dist, const double[:, ::1] design=None
):
    """Rows over the changes, or None where some variance is out of range.

    The first is the log densities. With `design`, the scores follow: a row for each mean
    coefficient and each of `theta`. Without it, the predictive variances follow, then the
    filtered chances of the four pairs of regimes, then the variances under each pair.
    """
    cdef Py_ssize_t n = residuals.shape[0]
    cdef int means = 0 if design is None else design.shape[0], fine
    if theta.shape[0] != SW_COUNT:
        raise ValueError("the parameters do not fit the model")
    if log_level.shape[0] != n or (design is not None and design.shape[1] != n):
        raise ValueError("the levels or the drift's terms do not match the changes")
    table = np.empty((10 if design is None else 1 + means + SW_COUNT, n))
    cdef double[:, ::1] rows = table
    cdef double[::1] memory = np.empty(api.workspace(means))
    cdef rv_swarch_data data = rv_swarch_data(
        n, means, scaled, family_named(dist), &residuals[0], &log_level[0], NULL
    )
    cdef rv_swarch_output out = rv_swarch_output(&rows[0, 0], NULL, NULL, NULL, NULL)
    if design is None:
        out.variance, out.pairs, out.pair_variances = &rows[1, 0], &rows[2, 0], &rows[6, 0]
    else:
        data.design, out.scores = &design[0, 0], &rows[1, 0]
    with nogil:
        fine = api.filter(&data, &theta[0], &out, &memory[0])
    return table if fine else None


def smooth(pairs):
    """The chances of the four pairs given all the data, from the filtered ones."""
    smoothed = np.array(pairs, dtype=np.float64, order="C")
    cdef double[:, ::1] rows = smoothed
    if rows.shape[0] != 4:
        raise ValueError("there are four pairs of regimes")
    with nogil:
        api.smooth(rows.shape[1], &rows[0, 0])
    return smoothed


cdef class SwarchStepper(Stepper):
    """Paths whose first regime, and first variance over L, are drawn by `weights`."""

    cdef rv_swarch_process process

    def __init__(
        self, const double[::1] theta, bint scaled, double shift, regimes, states, weights
    ):
        cdef int i
        if theta.shape[0] != SW_COUNT:
            raise ValueError("the parameters do not fit the model")
        for i in range(SW_COUNT):
            self.process.theta[i] = theta[i]
        self.process.shift, self.process.scaled = shift, scaled
        initial = np.column_stack([regimes, states, np.zeros(len(states))])
        self.bind(api.stepper(&self.process), initial, weights)
