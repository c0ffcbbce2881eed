"""Least squares and covariances, from csrc/linear."""

import numpy as np

from ratevol._kernels.isa import ACTIVE


cdef extern from "linear/linear.h" nogil:
    ctypedef struct rv_linear_api:
        int (*orthonormalise)(double *, int, Py_ssize_t, double *) nogil
        double (*project)(const double *, int, Py_ssize_t, double *, double *) nogil
        int (*covariances)(const double *, const double *, int, const double *, int, double *,
                           double *) nogil
    const rv_linear_api *rv_linear(int isa)


cdef const rv_linear_api *api = rv_linear(ACTIVE)


def regress(double[:, ::1] rows):
    """Overwrite all rows but the last by an orthonormal basis, and the last by its residuals.

    Returns how many terms came before any that is collinear; the triangle R, where the terms were
    ``R.T @ basis``; the last row's loadings on the basis; and the residuals' mean square.
    """
    cdef Py_ssize_t n = rows.shape[1]
    if not (0 < rows.shape[0] < 2**15 and n):
        raise ValueError("a regression needs observations, and fewer than 32,767 terms")
    cdef int count = rows.shape[0] - 1, done
    cdef double variance
    table = np.zeros((count + 1, count))
    cdef double[:, ::1] out = table
    with nogil:
        done = api.orthonormalise(&rows[0, 0], count, n, &out[0, 0])
        variance = api.project(&rows[0, 0], done, n, &rows[count, 0], &out[count, 0])
    return done, table[:count], table[count], variance


def covariances(
    const double[:, ::1] hessian, const double[:, ::1] outer, const double[:, ::1] jacobian
):
    """The robust, Hessian and outer-product covariances of `jacobian` times the parameters.

    Returns None unless minus the Hessian and the outer product are both positive definite.
    """
    cdef Py_ssize_t m = jacobian.shape[0], k = jacobian.shape[1]
    if not (hessian.shape[0] == hessian.shape[1] == outer.shape[0] == outer.shape[1] == k
            and m + k < 2**14):
        raise ValueError("the matrices do not fit each other")
    matrices = np.empty((3, m, m))
    cdef double[:, :, ::1] out = matrices
    cdef double[::1] memory = np.empty(k * (k + m + 1))
    definite = api.covariances(
        &hessian[0, 0], &outer[0, 0], k, &jacobian[0, 0], m, &out[0, 0, 0], &memory[0]
    )
    return matrices if definite else None
