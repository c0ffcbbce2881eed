"""The smoothers of csrc/smooth."""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport isfinite
from libc.stdint cimport INT32_MAX, int32_t

import numpy as np

from ratevol._kernels.isa import ACTIVE


cdef extern from "smooth/smooth.h" nogil:
    enum: RV_GAUSS_TERMS
    enum: RV_GAUSS_CELLS
    enum: RV_GAUSS_REACH
    enum: RV_GAUSS_BLOCK

    ctypedef struct rv_lattice:
        Py_ssize_t n, count
        const double *x
        double origin, scale
        const double *cells
        const int32_t *slot

    ctypedef struct rv_gauss_data:
        rv_lattice at
        int responses
        const double *weight
        const double *y
        const double *fallback
        double least_mass

    ctypedef struct rv_smooth_api:
        Py_ssize_t (*gauss_group)(const rv_lattice *, int32_t *, Py_ssize_t, double *,
                                  int32_t *) nogil
        void (*gauss_moments)(const rv_gauss_data *, double *) nogil
        void (*gauss_series)(const rv_gauss_data *, const double *, const rv_lattice *,
                             double *) nogil
        void (*gauss_fit)(const rv_gauss_data *, const double *, const rv_lattice *, int,
                          Py_ssize_t, Py_ssize_t, Py_ssize_t, double *, double *, double *) nogil
    const rv_smooth_api *rv_smooth(int isa)

cdef const rv_smooth_api *api = rv_smooth(ACTIVE)


cdef object group(rv_lattice *at, const double[::1] x, double origin, double scale, double top):
    """Sort points of [origin, top] into cells. Returns the arrays that `at` points into."""
    cdef double size = (top - origin) * scale + 1
    cdef int32_t[::1] slot, table
    cdef double[::1] cells
    if x.shape[0] > INT32_MAX // 16:
        raise ValueError("there are too many points to smooth")
    at.n, at.x, at.origin, at.scale = x.shape[0], &x[0], origin, scale
    if size <= 8 * at.n + 4096:
        slot, table = np.empty(at.n, np.int32), np.empty(<Py_ssize_t>size, np.int32)
        cells = np.empty(min(at.n, table.shape[0]))
        with nogil:
            at.count = api.gauss_group(at, &table[0], table.shape[0], &cells[0], &slot[0])
    else:  # Far outliers would make a table of every cell too large.
        occupied, where = np.unique(np.floor((np.asarray(x) - origin) * scale), return_inverse=True)
        cells, slot = occupied, where.astype(np.int32)
        at.count = cells.shape[0]
    at.cells, at.slot = &cells[0], &slot[0]
    return x, cells, slot


cdef class GaussianSmoother:
    """Regressions of each row of `y` on `x`, with the kernel exp(-u^2 / 2) at u bandwidths.

    Both methods return the fits, a row for each response, and the mass, the sum of weight times
    kernel. A point with no data within about eight bandwidths gets a mass of zero and the
    response's overall mean. Any number of threads may use one smoother at once.
    """

    cdef rv_gauss_data data
    cdef const double[::1] moments
    cdef double top
    cdef object buffers

    def __init__(
        self, const double[::1] x not None, const double[:, ::1] y not None, double bandwidth,
        const double[::1] weights=None
    ):
        cdef Py_ssize_t n = x.shape[0]
        if weights is None:
            weights = np.ones(n)
        if not n or y.shape[1] != n or weights.shape[0] != n:
            raise ValueError("x, each row of y and the weights need the same, positive length")
        points, w = np.asarray(x), np.asarray(weights)
        cdef double low = points.min(), high = points.max(), total = w.sum()
        if not (isfinite(total) and total > 0 and w.min() >= 0):
            raise ValueError("the weights must be finite, not negative and not all zero")
        with np.errstate(all="ignore"):
            means = np.asarray(y) @ w / total
        if not (isfinite(high - low) and np.isfinite(means).all()):
            raise ValueError("x and y must be finite")
        if not (1e-150 < bandwidth < 1e150 and max(-low, high) < 1e11 * bandwidth):
            raise ValueError("the bandwidth must be positive, and not vanishingly small beside x")
        cdef const double[::1] fallback = means
        cdef double scale = <int>RV_GAUSS_CELLS / bandwidth
        cdef double margin = (<int>RV_GAUSS_REACH + 2) / scale
        cdef rv_gauss_data *data = &self.data
        self.top = high + margin
        self.buffers = (y, weights, fallback, group(&data.at, x, low - margin, scale, self.top))
        data.responses, data.weight, data.y = y.shape[0], &weights[0], &y[0, 0]
        data.fallback, data.least_mass = &fallback[0], 1e-14 * total / n
        cdef double[::1] moments = np.zeros(data.at.count * (data.responses + 1) * RV_GAUSS_TERMS)
        with nogil:
            api.gauss_moments(data, &moments[0])
        self.moments = moments

    cdef tuple fit(self, const rv_lattice *at, int degree, Py_ssize_t gap):
        if degree != 0 and degree != 1:
            raise ValueError("the degree must be 0 or 1")
        cdef int responses = self.data.responses
        fits, masses = np.empty((responses, at.n)), np.empty(at.n)
        cdef double[:, ::1] fit = fits
        cdef double[::1] mass = masses
        cdef double[::1] series = np.zeros(at.count * (responses + 1) * RV_GAUSS_TERMS)
        cdef double[::1] scratch = np.empty((2 * responses + 5) * RV_GAUSS_BLOCK)
        cdef Py_ssize_t first = 0, last, stride = RV_GAUSS_BLOCK * (1 + 16384 // (gap + 8))
        with nogil:
            api.gauss_series(&self.data, &self.moments[0], at, &series[0])
        while first < at.n:
            last = min(first + stride, at.n)
            with nogil:
                api.gauss_fit(
                    &self.data, &series[0], at, degree, gap, first, last, &fit[0, 0], &mass[0],
                    &scratch[0]
                )
            PyErr_CheckSignals()
            first = last
        return fits, masses

    def evaluate(self, const double[::1] points not None, int degree=0):
        """The local constant (degree 0) or line (1) at any points, in any order."""
        cdef rv_lattice at
        inside = np.minimum(np.maximum(points, self.data.at.origin), self.top)
        if np.isnan(inside).any():
            raise ValueError("a point is NaN")
        _buffers = group(&at, inside, self.data.at.origin, self.data.at.scale, self.top)
        return self.fit(&at, degree, -1)

    def leave_out(self, Py_ssize_t gap, int degree=0):
        """The fit at each x[t] without the rows t - gap to t + gap, for cross-validation.

        A point at which those rows hold all but a millionth of the mass counts as having none.
        """
        if gap < 0:
            raise ValueError("the gap must not be negative")
        return self.fit(&self.data.at, degree, min(gap, self.data.at.n))
