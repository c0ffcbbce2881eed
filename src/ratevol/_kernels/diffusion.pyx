"""The one-factor kernels of csrc/diffusion; diffusion.h there describes each."""

from ratevol._kernels.paths cimport Stepper, rv_stepper

import numpy as np

from ratevol._kernels.isa import ACTIVE


cdef extern from "diffusion/diffusion.h" nogil:
    enum: RV_DENSITY_PARAMETERS
    enum: RV_DENSITY_ROWS

    ctypedef struct rv_power_curves:
        double shift, constant, linear, scale, power, repulsion, nearest, reach, freedom

    ctypedef struct rv_table_curves:
        double low, step
        int size
        const double *drift
        const double *variance
        double least, most, fade

    ctypedef struct rv_gmm_data:
        Py_ssize_t n
        const double *residual
        const double *instrument
        const double *log_level

    ctypedef struct rv_cir_dist:
        double shape, scale, decay, log_gamma, digamma

    ctypedef struct rv_density_data:
        Py_ssize_t size, count
        double span
        const double *node
        const double *log_node
        const double *weight
        const double *changes
        const double *squares
        const double *smoother
        const double *target

    ctypedef struct rv_diffusion_api:
        rv_stepper (*power_stepper)(const rv_power_curves *) nogil
        rv_stepper (*table_stepper)(const rv_table_curves *) nogil
        void (*trace)(const rv_stepper *, const double *, Py_ssize_t, double *, double *) nogil
        void (*power_means)(const rv_gmm_data *, double, double *) nogil
        void (*long_run_covariance)(const rv_gmm_data *, const double *, Py_ssize_t, double *,
                                    double *) nogil
        void (*cir_density)(const rv_cir_dist *, const double *, Py_ssize_t, double *) nogil
        double (*density_gap)(const rv_density_data *, const double *, double, double *, double *,
                              double *) nogil
    const rv_diffusion_api *rv_diffusion(int isa)

cdef const rv_diffusion_api *api = rv_diffusion(ACTIVE)


cdef class LevelStepper(Stepper):
    """A step that depends on nothing but the rate."""

    def trace(self, const double[::1] rates):
        """Two rows: the stepper's own drift at each rate, and its variance."""
        if self.max_horizon == 0:
            raise ValueError("the stepper has no curves")
        rows = np.empty((2, rates.shape[0]))
        cdef double[:, ::1] out = rows
        with nogil:
            api.trace(&self.step, &rates[0], rates.shape[0], &out[0, 0], &out[1, 0])
        return rows


cdef class PowerStepper(LevelStepper):
    """Variance ``constant + linear x + scale x^power``; drift ``repulsion / max(x, nearest)``.

    Within `reach` standard deviations of zero, a step is a noncentral chi-square.
    """

    cdef rv_power_curves curves

    def __init__(
        self, *, double shift=0, double constant=0, double linear=0, double scale=0,
        double power=1, double repulsion=0, double nearest=1, double reach=0, double freedom=2
    ):
        if power == 0:
            constant, scale = constant + scale, 0
        elif power == 1:
            linear, scale = linear + scale, 0
        self.curves = rv_power_curves(
            shift, constant, linear, scale, power, repulsion, nearest, reach, freedom
        )
        self.bind(api.power_stepper(&self.curves), np.empty((1, 0)), None)


cdef class TableStepper(LevelStepper):
    """Cubic interpolation in a row of drifts and one of variances, whose second node is `low`.

    Below `least` and above `most`, a drift that points outwards fades at the rate `fade`.
    """

    cdef rv_table_curves curves
    cdef object buffer

    def __init__(
        self, double low, double step, const double[:, ::1] table, double least=0, double most=0,
        double fade=0
    ):
        if table.shape[0] != 2 or not 4 <= table.shape[1] <= 2**30 or not step > 0:
            raise ValueError("the curves need two rows of at least four nodes, a step apart")
        self.buffer = table
        self.curves = rv_table_curves(
            low, step, table.shape[1], &table[0, 0], &table[1, 0], least, most, fade
        )
        self.bind(api.table_stepper(&self.curves), np.empty((1, 0)), None)


cdef class Moments:
    """The sums of GMM over three rows: residuals, the instrument and the log of the level."""

    cdef rv_gmm_data data
    cdef object buffer

    def __init__(self, const double[:, ::1] rows):
        if rows.shape[0] != 3 or not rows.shape[1]:
            raise ValueError("the moments need three rows of data")
        self.buffer = rows
        self.data = rv_gmm_data(rows.shape[1], &rows[0, 0], &rows[1, 0], &rows[2, 0])

    def power_means(self, double gamma):
        cdef double out[4]
        with nogil:
            api.power_means(&self.data, gamma, out)
        return out[0], out[1], out[2], out[3]

    def long_run_covariance(self, const double[::1] theta, Py_ssize_t lags):
        if theta.shape[0] != 4 or not 0 <= lags < self.data.n:
            raise ValueError("the moments take four parameters, and fewer lags than observations")
        matrix = np.empty((4, 4))
        cdef double[:, ::1] out = matrix
        cdef double[::1] work = np.empty(4 * (self.data.n + 2 * lags + 1))
        with nogil:
            api.long_run_covariance(&self.data, &theta[0], lags, &out[0, 0], &work[0])
        return matrix


def cir_density(
    const double[::1] levels, double shape, double scale, double decay, double log_gamma,
    double digamma
):
    """Four rows: each change's log density, and its derivatives by shape, ln scale and ln decay."""
    if not levels.shape[0]:
        raise ValueError("there are no levels")
    cdef rv_cir_dist dist = rv_cir_dist(shape, scale, decay, log_gamma, digamma)
    rows = np.empty((4, levels.shape[0] - 1))
    cdef double[:, ::1] out = rows
    with nogil:
        api.cir_density(&dist, &levels[0], out.shape[1], &out[0, 0])
    return rows


def density_gap(
    const double[:, ::1] rows, double span, const double[:, ::1] smoother, const double[::1] target,
    const double[::1] theta, double anchor, bint curved
):
    """The criterion, its gradient, its curvature (empty unless `curved`), and the density.

    The rows are the nodes, their logs, the weights, the changes and the squared changes.
    """
    cdef Py_ssize_t size = rows.shape[1], k = RV_DENSITY_PARAMETERS
    if rows.shape[0] != 5 or size < 2 or theta.shape[0] != k:
        raise ValueError("matching a density takes five rows of data and eight parameters")
    if smoother.shape[1] != size or smoother.shape[0] != target.shape[0]:
        raise ValueError("the smoother needs a column for each node and a row for each target")
    cdef rv_density_data data = rv_density_data(
        size, target.shape[0], span, &rows[0, 0], &rows[1, 0], &rows[2, 0], &rows[3, 0],
        &rows[4, 0], &smoother[0, 0], &target[0]
    )
    derivatives, memory = np.empty((1 + k, k)), np.empty((RV_DENSITY_ROWS, size))
    cdef double[:, ::1] out = derivatives, work = memory
    cdef double *curvature = &out[1, 0] if curved else NULL
    cdef double value
    with nogil:
        value = api.density_gap(&data, &theta[0], anchor, &out[0, 0], curvature, &work[0, 0])
    return value, derivatives[0], derivatives[1:] if curved else derivatives[:0], memory[0]
