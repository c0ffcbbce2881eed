"""The level-GARCH kernels of csrc/garch; garch.h there gives the order of the parameters."""

from libc.math cimport INFINITY

from ratevol._kernels.dist cimport family_named, rv_family
from ratevol._kernels.paths cimport Stepper, rv_stepper

import numpy as np

from ratevol._kernels.isa import ACTIVE


cdef extern from "garch/garch.h" nogil:
    enum: RV_GARCH_SCRATCH_ROWS
    enum: RV_GARCH_MAX_ORDER
    enum: RV_MULTIPLICATIVE

    ctypedef struct rv_equation:
        int news_extras, own

    ctypedef struct rv_garch_form:
        const rv_equation *equation
        const rv_family *family
        int p, q, asymmetric, level, scaled, free_gamma, means, regressors, truncation
        double gamma, in_mean

    ctypedef struct rv_garch_layout:
        int dynamic, count
    rv_garch_layout rv_garch_layout_of(const rv_garch_form *)

    ctypedef struct rv_garch_data:
        rv_garch_form form
        Py_ssize_t n, fitted
        const double *change
        const double *design
        const double *regressors
        const double *log_level
        const double *tick
        const double *past
        int normalise, start
        double log_unit, log_mean_power, start_variance, least_variance

    ctypedef struct rv_garch_trace:
        const double *residual
        const double *size
        const double *side
        const double *state
        int order

    ctypedef struct rv_garch_work:
        pass

    ctypedef struct rv_region:
        int size, count
        const double *normals
        const double *floors
        const double *origin
        const double *basis
    Py_ssize_t rv_newton_workspace(Py_ssize_t, Py_ssize_t)

    ctypedef struct rv_optimum:
        double loglik, gain
        int steps
        double *ahead
        double *gradient
        double *hessian
        double *outer
        double *factor

    ctypedef struct rv_garch_process:
        rv_garch_form form
        const double *theta
        const double *offset
        const double *scale
        double shift, level_scale

    ctypedef struct rv_garch_api:
        const rv_equation *(*equation)(const char *) nogil
        Py_ssize_t (*workspace)(const rv_garch_data *) nogil
        rv_garch_work *(*prepare)(const rv_garch_data *, double *) nogil
        double (*value)(rv_garch_work *, const double *, double *, double *) nogil
        rv_garch_trace (*trace)(const rv_garch_work *) nogil
        void (*log_mean_power)(rv_garch_work *, double, double *) nogil
        void (*derivatives)(rv_garch_work *, double *, double *, double *, double *) nogil
        void (*maximise)(rv_garch_work *, const rv_region *, double *, double, int, int,
                         rv_optimum *, double *) nogil
        rv_stepper (*stepper)(const rv_garch_process *) nogil
    const rv_garch_api *rv_garch(int isa)

cdef const rv_garch_api *api = rv_garch(ACTIVE)

MAX_ORDER = RV_GARCH_MAX_ORDER
MAX_TRUNCATION = 10_000
LEVELS = (None, "additive", "multiplicative")
STARTS = ("given", "sample", "unconditional")


cdef rv_garch_form read_form(form, int most) except *:
    cdef rv_garch_form out
    out.equation = api.equation(form.equation.name.encode())
    out.family = family_named(form.family.name)
    out.p, out.q, out.asymmetric = form.p, form.q, form.asymmetric
    out.level, out.scaled = LEVELS.index(form.level), form.scaled
    out.free_gamma, out.gamma = form.gamma is None, form.gamma or 0.0
    out.means, out.regressors = len(form.means), len(form.regressors)
    if out.equation == NULL or out.equation.news_extras > out.equation.own + out.family.shapes:
        raise ValueError("the kernels have no such equation for this distribution")
    out.in_mean, out.truncation = form.in_mean, form.truncation
    if (form.equation.name == "figarch") != (out.truncation > 0) or out.truncation and out.in_mean:
        raise ValueError("long memory needs a truncation, and takes no term in the mean")
    if not (0 <= out.p <= most and 0 <= out.q <= most and 0 <= out.truncation <= MAX_TRUNCATION):
        raise ValueError("the model's orders are out of range")
    if (out.free_gamma and not out.level) or (out.scaled and out.level != RV_MULTIPLICATIVE):
        raise ValueError("the model has no level for its gamma or its scaled shock")
    return out


cdef class Filter:
    """A model on a sample. It owns a workspace, so each thread needs its own."""

    cdef rv_garch_data data
    cdef rv_garch_layout at
    cdef rv_garch_work *work
    cdef object buffers

    def __init__(
        self, form, const double[::1] change, const double[:, ::1] design,
        const double[:, ::1] regressors, const double[::1] log_level, const double[::1] tick, *,
        str start, double start_variance=1.0, bint normalise=False, double log_unit=0.0,
        double log_mean_power=0.0, double least_variance=0.0, Py_ssize_t fitted=-1,
        const double[:, ::1] past=None
    ):
        cdef rv_garch_data *data = &self.data
        cdef Py_ssize_t n = change.shape[0]
        data.form = read_form(form, RV_GARCH_MAX_ORDER)
        if (design.shape[0], design.shape[1]) != (data.form.means, n):
            raise ValueError("the drift's terms do not match the changes")
        if (regressors.shape[0], regressors.shape[1]) != (data.form.regressors, n):
            raise ValueError("the variance regressors do not match the changes")
        if data.form.level and log_level.shape[0] < max(n, 1):
            raise ValueError("the levels do not match the changes")
        if tick.shape[0] not in (0, n):
            raise ValueError("the ticks do not match the changes")
        data.tick = &tick[0] if tick.shape[0] else NULL
        data.n, data.change, data.log_level = n, &change[0], &log_level[0]
        data.design, data.regressors = &design[0, 0], &regressors[0, 0]
        data.start, data.start_variance = STARTS.index(start), start_variance
        data.normalise, data.log_unit, data.log_mean_power = normalise, log_unit, log_mean_power
        if past is not None:
            order = data.form.truncation or max(data.form.p, data.form.q, 1)
            if (past.shape[0], past.shape[1]) != (3, order):
                raise ValueError("the past does not match the model's lags")
            data.past = &past[0, 0]
        data.fitted = n if fitted < 0 else fitted
        data.least_variance = max(least_variance, 1e-140)
        cdef double[::1] memory = np.empty(api.workspace(data))
        self.buffers = (change, design, regressors, log_level, tick, past, memory)
        self.at = rv_garch_layout_of(&data.form)
        self.work = api.prepare(data, &memory[0])

    cdef double evaluate(self, const double[::1] theta, double *terms, double *variance) except? 0:
        if theta.shape[0] != self.at.count:
            raise ValueError(f"the model has {self.at.count} parameters, not {theta.shape[0]}")
        cdef double loglik
        with nogil:
            loglik = api.value(self.work, &theta[0], terms, variance)
        return loglik

    def value(self, const double[::1] theta):
        """The log-likelihood; minus infinity where some variance is not positive and finite."""
        return self.evaluate(theta, NULL, NULL)

    def gradient(self, const double[::1] theta):
        """The log-likelihood and its gradient, which is zero where the former is not finite."""
        gradient = np.zeros(self.at.count)
        cdef double[::1] out = gradient
        cdef double loglik = self.evaluate(theta, NULL, NULL)
        if loglik > -INFINITY:
            with nogil:
                api.derivatives(self.work, &out[0], NULL, NULL, NULL)
        return loglik, gradient

    def sensitivity(self, const double[::1] theta):
        """d ln(variance): a row for each parameter that moves it."""
        rows = np.empty((self.at.dynamic, self.data.n))
        cdef double[:, ::1] out = rows
        cdef double[::1] gradient = np.empty(self.at.count)
        if self.evaluate(theta, NULL, NULL) == -INFINITY:
            raise ValueError("some variance is not positive and finite")
        with nogil:
            api.derivatives(self.work, &gradient[0], NULL, NULL, &out[0, 0])
        return rows

    def filter(self, const double[::1] theta):
        """Rows of residuals, variances and log densities, and the state for `GarchStepper`.

        Returns None where some variance is not positive and finite.
        """
        cdef Py_ssize_t i, n = self.data.n
        rows = np.empty((3, n))
        cdef double[:, ::1] out = rows
        if self.evaluate(theta, &out[2, 0], &out[1, 0]) == -INFINITY:
            return None
        cdef rv_garch_trace trace = api.trace(self.work)
        for i in range(n):
            out[0, i] = trace.residual[i]
        state = np.empty((3, trace.order))
        cdef double[:, ::1] last = state
        for i in range(trace.order):
            last[0, i] = trace.size[-i]
            last[1, i] = trace.side[-i]
            last[2, i] = trace.state[-i]
        return rows, state

    def log_mean_power(self, double gamma):
        """ln of what `normalise` divides by, and its derivative by gamma."""
        cdef double out[2]
        with nogil:
            api.log_mean_power(self.work, gamma, out)
        return out[0], out[1]

    def maximise(
        self, const double[::1] start, const double[:, ::1] normals, const double[::1] floors,
        double tolerance, int max_steps, const double[:, ::1] subspace=None, bint from_afar=False
    ):
        """Newton steps from a point with `normals @ start >= floors`.

        With `subspace`, the parameters are its first row plus the point times the others.
        Returns the fields of `ratevol.core.estimation.optimise.Optimum`.
        """
        cdef int k = start.shape[0], m = floors.shape[0], size = self.at.count
        cdef rv_region rules = rv_region(k, m, &normals[0, 0], &floors[0], NULL, NULL)
        fits = k == size
        if subspace is not None:
            rules.origin, rules.basis = &subspace[0, 0], &subspace[1, 0]
            fits = k <= size == subspace.shape[1] and subspace.shape[0] == k + 1
        if not fits or normals.shape[0] != m or normals.shape[1] != k:
            raise ValueError("the start or the constraints do not fit the model")
        table = np.zeros((3 + 3 * k, k))
        cdef double[:, ::1] out = table
        cdef double[::1] memory = np.empty(rv_newton_workspace(size, m))
        cdef rv_optimum top = rv_optimum(
            0, 0, 0, &out[1, 0], &out[2, 0], &out[3, 0], &out[3 + k, 0], &out[3 + 2 * k, 0]
        )
        out[0, :] = start
        with nogil:
            api.maximise(
                self.work, &rules, &out[0, 0], tolerance, max_steps, from_afar, &top, &memory[0]
            )
        return (top.loglik, top.gain, top.steps, table[0], table[1], table[2], table[3:3 + k],
                table[3 + k:3 + 2 * k], table[3 + 2 * k:])


cdef class GarchStepper(Stepper):
    """Paths that go on from the state that `Filter.filter` returned."""

    cdef rv_garch_process process
    cdef object buffers

    def __init__(
        self, form, const double[::1] theta, state, const double[::1] offset, double shift,
        double level_scale, const double[::1] scale=None
    ):
        self.process = rv_garch_process(
            read_form(form, MAX_TRUNCATION), &theta[0], &offset[0], NULL, shift, level_scale
        )
        if scale is not None:
            if scale.shape[0] != offset.shape[0]:
                raise ValueError("the known scales do not match the steps")
            self.process.scale = &scale[0]
        if theta.shape[0] != rv_garch_layout_of(&self.process.form).count:
            raise ValueError("the parameters do not fit the model")
        self.buffers = (theta, offset, scale)
        initial = np.append(state, np.zeros(RV_GARCH_SCRATCH_ROWS))
        self.bind(api.stepper(&self.process), initial[None], None)
        self.max_horizon = offset.shape[0]
