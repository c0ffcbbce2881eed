"""Dynamic conditional correlation, from csrc/dcc."""

import numpy as np

from ratevol._kernels.isa import ACTIVE


cdef extern from "dcc/dcc.h" nogil:
    enum: DCC_POINTS, DCC_KNOTS

    ctypedef struct rv_dcc_problem:
        Py_ssize_t dates
        int size
        const double *scores
        const double *target
        double alpha[8]
        double beta[8]

    ctypedef struct rv_dcc_output:
        double *terms
        double *products
        double *states
        Py_ssize_t kept

    ctypedef struct rv_dcc_api:
        Py_ssize_t (*workspace)(int) nogil
        void (*filter)(const rv_dcc_problem *, const rv_dcc_output *, double *, int *) nogil
        void (*revalue)(const double *, const double *, const double *, Py_ssize_t, double *) nogil
    const rv_dcc_api *rv_dcc(int isa)

cdef const rv_dcc_api *api = rv_dcc(ACTIVE)

KNOTS = DCC_KNOTS


def run(
    const double[:, ::1] scores, const double[:, ::1] target, const double[:, ::1] points,
    Py_ssize_t kept=0
):
    """The filter at up to eight `points`, each a row of alpha and beta.

    Returns the log densities, by date and point. For the first point, it also returns the sum of
    the scores' products, and Q before each of the last `kept` dates and after the last.
    """
    cdef Py_ssize_t dates = scores.shape[0], size = scores.shape[1], count = points.shape[0], k
    if not 0 < size <= 10_000 or target.shape[0] != size or target.shape[1] != size:
        raise ValueError("the correlation matrix does not fit the rates")
    if not 0 < count <= DCC_POINTS or points.shape[1] != 2 or not 0 <= kept <= dates:
        raise ValueError("the parameters or the dates to keep do not fit the filter")
    cdef rv_dcc_problem problem
    problem.dates, problem.size = dates, size
    problem.scores, problem.target = &scores[0, 0], &target[0, 0]
    for k in range(DCC_POINTS):
        problem.alpha[k], problem.beta[k] = points[k % count, 0], points[k % count, 1]
    terms, products = np.empty((dates, DCC_POINTS)), np.empty((size, size))
    states = np.empty((kept + 1, size, size))
    cdef double[:, ::1] terms_view = terms, products_view = products
    cdef double[:, :, ::1] states_view = states
    cdef double[::1] memory = np.empty(api.workspace(size))
    cdef int[::1] order = np.empty(size, dtype=np.intc)
    cdef rv_dcc_output out = rv_dcc_output(
        &terms_view[0, 0], &products_view[0, 0], &states_view[0, 0, 0], kept
    )
    with nogil:
        api.filter(&problem, &out, &memory[0], &order[0])
    return terms[:, :count], products, states


def revalue(const double[::1] knots, const double[:, ::1] values, const double[:, ::1] draws):
    """The sum over the rows of `draws` of each one's `values`, interpolated between the knots."""
    cdef Py_ssize_t row, rows = draws.shape[0]
    if knots.shape[0] != DCC_KNOTS or values.shape[1] != DCC_KNOTS or values.shape[0] != rows:
        raise ValueError("the values do not fit the knots or the draws")
    total = np.zeros(draws.shape[1])
    cdef double[::1] out = total
    with nogil:
        for row in range(rows):
            api.revalue(&knots[0], &values[row, 0], &draws[row, 0], draws.shape[1], &out[0])
    return total
