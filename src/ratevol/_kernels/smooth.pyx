"""The smoothers of csrc/smooth."""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport isfinite
from libc.stdint cimport INT32_MAX, int32_t

from ratevol._kernels.paths cimport Stepper, rv_stepper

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

    enum: RV_MAX_KNOTS
    enum: RV_MAX_AXES

    ctypedef struct rv_axis:
        int count
        const double *knots
        const double *radius
        const int32_t *cell
        const double *share

    ctypedef struct rv_term:
        int start
        double freedom

    ctypedef struct rv_additive:
        Py_ssize_t n
        int axes, degree, knots
        const double *weight
        rv_axis axis[RV_MAX_AXES]
        double total
        rv_term term[RV_MAX_AXES]

    ctypedef struct rv_guide:
        pass

    ctypedef struct rv_cascade:
        int log_link, stages, average
        double floor
        const double *intercept
        const rv_guide *shock
        const rv_guide *level
        const rv_guide *variance
        rv_stepper pilot
    int rv_cascade_rows(const rv_cascade *)

    ctypedef struct rv_smooth_api:
        Py_ssize_t (*gauss_group)(const rv_lattice *, int32_t *, Py_ssize_t, double *,
                                  int32_t *) nogil
        void (*gauss_moments)(const rv_gauss_data *, double *) nogil
        void (*gauss_series)(const rv_gauss_data *, const double *, const rv_lattice *,
                             double *) nogil
        void (*gauss_fit)(const rv_gauss_data *, const double *, const rv_lattice *, int,
                          Py_ssize_t, Py_ssize_t, Py_ssize_t, double *, double *, double *) nogil
        int (*place_knots)(const double *, Py_ssize_t, double, double, double *, double *,
                           double *) nogil
        void (*build_guide)(const double *, int, rv_guide *) nogil
        void (*locate)(const rv_guide *, const double *, Py_ssize_t, int32_t *, double *) nogil
        Py_ssize_t (*additive_workspace)(rv_additive *) nogil
        void (*additive_prepare)(rv_additive *, double *) nogil
        int (*additive_fit)(const rv_additive *, const double *, double, int, double *, double *,
                            double *) nogil
        void (*additive_leverage)(const rv_additive *, int, double *) nogil
        void (*cascade_filter)(const rv_cascade *, const double *, const double *, Py_ssize_t,
                               double *) nogil
        rv_stepper (*cascade_stepper)(const rv_cascade *) nogil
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
            means = np.einsum("kt,t->k", y, w) / total  # BLAS would vary with its threads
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


# Knots and radii come from at most this many evenly spaced rows, which keeps the sort's cost fixed.
cdef Py_ssize_t MOST_SORTED = 32768


cdef class Axis:
    """A covariate binned onto knots that follow it, for smoothing over the share `span` of it.

    There are about `fineness` knots to a kernel's radius. The error falls with its square, and by
    default is under a thousandth of a curve's range.
    """

    cdef rv_axis axis
    cdef Py_ssize_t n
    cdef readonly object knots
    cdef object buffers

    def __init__(self, const double[::1] x not None, double span, double fineness=56.0):
        cdef Py_ssize_t n = x.shape[0]
        if not (n and 0 < span <= 1 and 1 <= fineness <= 1e6):
            raise ValueError("there are no data, or the span or fineness is out of range")
        values = np.asarray(x)
        if n > MOST_SORTED:
            ordered = np.append(values[::1 + n // MOST_SORTED], (values.min(), values.max()))
        else:
            ordered = values.copy()
        ordered.sort()
        cdef double[::1] ranked = ordered
        cdef Py_ssize_t size = ranked.shape[0]
        if not (-1e150 < ranked[0] and ranked[size - 1] < 1e150):
            raise ValueError("x must be finite")
        table = np.empty((2, RV_MAX_KNOTS))
        cdef double[:, ::1] grid = table
        cdef int32_t[::1] cell = np.empty(n, np.int32)
        cdef double[::1] share = np.empty(n), scratch = np.empty(2 * size + 2)
        cdef int count
        cdef rv_guide guide
        with nogil:
            count = api.place_knots(
                &ranked[0], size, span, fineness, &grid[0, 0], &grid[1, 0], &scratch[0]
            )
            api.build_guide(&grid[0, 0], count, &guide)
            api.locate(&guide, &x[0], n, &cell[0], &share[0])
        self.axis = rv_axis(count, &grid[0, 0], &grid[1, 0], &cell[0], &share[0])
        self.n, self.knots, self.buffers = n, table[0, :count].copy(), (table, cell, share)


cdef class Backfit:
    """Weighted additive regressions on the given axes; with one axis, a plain smoother.

    Curves are held end to end in one row, which `split` cuts up. It owns a workspace, so each
    thread needs its own.
    """

    cdef rv_additive model
    cdef object buffers

    def __init__(self, axes, const double[::1] weights not None, int degree=1):
        cdef rv_additive *model = &self.model
        cdef Axis axis
        axes = tuple(axes)
        if not 0 < len(axes) <= RV_MAX_AXES or degree not in (0, 1):
            raise ValueError("the number of axes or the degree is out of range")
        model.n, model.axes, model.degree = weights.shape[0], len(axes), degree
        model.weight = &weights[0]
        for j, axis in enumerate(axes):
            if axis is None or not 0 < axis.n == model.n:
                raise ValueError("the axes and the weights need the same length")
            model.axis[j] = axis.axis
        cdef double[::1] memory = np.empty(api.additive_workspace(model))
        with nogil:
            api.additive_prepare(model, &memory[0])
        if not (isfinite(model.total) and np.asarray(weights).min() > 0):
            raise ValueError("the weights must be positive and finite")
        self.buffers = (axes, weights, memory)

    @property
    def freedom(self):
        """The effective degrees of freedom of each component, not counting the constant."""
        return [self.model.term[j].freedom for j in range(self.model.axes)]

    def fit(self, const double[::1] y not None, guess=None, double tolerance=3e-4):
        """The constant, curves and fitted values, and the sweeps (-1 if they did not settle)."""
        cdef Py_ssize_t size = self.model.knots
        curves = np.zeros(size) if guess is None else np.array(guess, dtype=np.float64)
        fitted = np.empty(self.model.n)
        cdef double[::1] out = curves, total = fitted
        cdef double intercept
        cdef int sweeps
        if y.shape[0] != self.model.n or out.shape[0] != size:
            raise ValueError("the response or the guess does not match the axes")
        with nogil:
            sweeps = api.additive_fit(
                &self.model, &y[0], tolerance, 200, &intercept, &out[0], &total[0]
            )
        if not isfinite(intercept):
            raise ValueError("y must be finite")
        return intercept, curves, fitted, sweeps

    def split(self, curves):
        """Each component's values at its knots."""
        cdef rv_additive *model = &self.model
        return [curves[model.term[j].start:][:model.axis[j].count] for j in range(model.axes)]

    def leverage(self, int j):
        """For each observation, its weight in the smooth on axis j at itself."""
        if not 0 <= j < self.model.axes:
            raise ValueError("there is no such axis")
        leverages = np.empty(self.model.n)
        cdef double[::1] out = leverages
        with nogil:
            api.additive_leverage(&self.model, j, &out[0])
        return leverages


cdef const rv_guide *read_curves(table, Py_ssize_t stages, rv_guide *guide) except NULL:
    cdef const double[:, ::1] rows = table
    if not (rows.shape[0] == stages + 1 and 2 <= rows.shape[1] <= RV_MAX_KNOTS):
        raise ValueError("a table of curves has the wrong shape")
    cdef Py_ssize_t i, count = rows.shape[1]
    cdef const double *flat = &rows[0, 0]
    for i in range((stages + 1) * count):
        if not -1e150 < flat[i] < 1e150 or (0 < i < count and flat[i] < flat[i - 1]):
            raise ValueError("curves must be finite, and their knots in order")
    api.build_guide(flat, count, guide)
    return guide


cdef class Cascade:
    """The fitted curves of a semiparametric GARCH model; cascade.h gives their meaning.

    A table has a row of knots and then a row of values for each stage. `variance` lists a table of
    one stage for each.
    """

    cdef rv_cascade model
    cdef object buffers

    def __init__(
        self, bint log_link, int average, double floor, const double[::1] intercept not None,
        shock not None, variance, level not None
    ):
        cdef rv_cascade *model = &self.model
        variance = tuple(variance)
        stages = len(variance)
        if not (stages == 1 if log_link else 0 < average < stages <= 10_000):
            raise ValueError("the number of stages does not fit the model")
        if intercept.shape[0] != stages or not (np.abs(intercept) < 1e150).all():
            raise ValueError("each stage needs a finite intercept")
        if not 0 < floor <= 1 or any([table is None for table in variance]):
            raise ValueError("the floor is out of range, or a curve is missing")
        cdef double[::1] memory = np.empty((stages + 2) * sizeof(rv_guide) // sizeof(double) + 1)
        cdef rv_guide *guides = <rv_guide *>&memory[0]
        cdef Py_ssize_t stage
        model.shock = read_curves(shock, stages, guides)
        model.level = read_curves(level, stages, guides + 1)
        model.variance = guides + 2
        for stage, table in enumerate(variance):
            read_curves(table, 1, guides + 2 + stage)
        model.log_link, model.stages, model.average, model.floor = log_link, stages, average, floor
        model.intercept = &intercept[0]
        self.buffers = (intercept, shock, variance, level, memory)

    def filter(self, const double[::1] residuals, const double[::1] levels, pilot):
        """Every row of variances, given the rate before each change and the pilot's variance."""
        cdef Py_ssize_t n = residuals.shape[0]
        if not 0 < n == levels.shape[0] == len(pilot):
            raise ValueError("the residuals, levels and variances need the same, positive length")
        rows = np.empty((rv_cascade_rows(&self.model), n))
        rows[0] = pilot
        cdef double[:, ::1] out = rows
        with nogil:
            api.cascade_filter(&self.model, &residuals[0], &levels[0], n, &out[0, 0])
        return rows


cdef class CascadeStepper(Stepper):
    """Paths that go on from the last residual and the last column of `Cascade.filter`."""

    cdef rv_cascade model
    cdef object buffers

    def __init__(self, Cascade cascade not None, Stepper pilot not None, double residual, last):
        self.model = cascade.model
        self.model.pilot = pilot.step
        self.buffers = (cascade, pilot)
        initial = np.concatenate([np.asarray(pilot.initial)[0], [residual], last, last])
        self.bind(api.cascade_stepper(&self.model), initial[None], None)
        self.max_horizon = pilot.max_horizon
