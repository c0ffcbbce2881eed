"""What the CPU can run, and the vector functions of csrc/simd."""

import numpy as np


cdef extern from "simd/simd.h" nogil:
    ctypedef struct rv_simd_api:
        void (*elementary)(const double *, Py_ssize_t, double *) nogil
    const rv_simd_api *rv_simd(int isa)
    int rv_best_isa()


def best_isa():
    return rv_best_isa()


def elementary(const double[::1] x, int isa):
    """Rows of log(x), exp(x), sin(x pi / 2) and 1 / sqrt(x), under one instruction set."""
    if not 0 <= isa <= rv_best_isa():
        raise ValueError("this CPU cannot run that instruction set")
    out = np.empty((4, x.shape[0]))
    cdef double[:, ::1] rows = out
    with nogil:
        rv_simd(isa).elementary(&x[0], x.shape[0], &rows[0, 0])
    return out
