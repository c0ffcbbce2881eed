"""The path engine of csrc/paths."""

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport uint64_t

from ratevol._kernels.dist cimport Density, rv_dist

import sys

import numpy as np

from ratevol._kernels.isa import ACTIVE


cdef extern from "paths/paths.h" nogil:
    enum: RV_LANES

    ctypedef struct rv_path_plan:
        Py_ssize_t horizon, choices, pool_size, block
        int substeps, antithetic, at_zero, own_drift, bounded, lags
        const rv_dist *dist
        uint64_t key[3]
        double lowest, highest
        double start, shift, limit, slope, quad, inv, premium
        const double *initial
        const double *cumulative
        const double *offset
        const double *ar
        const double *recent
        const double *pool
        const ptrdiff_t *order

    ctypedef struct rv_path_output:
        Py_ssize_t stride
        double *rates
        double *volatility
        unsigned char *exploded
        double *pushed

    ctypedef struct rv_paths_api:
        Py_ssize_t (*workspace)(const rv_stepper *, const rv_path_plan *) nogil
        void (*run)(const rv_stepper *, const rv_path_plan *, Py_ssize_t, Py_ssize_t,
                    const rv_path_output *, double *) nogil
        void (*first_variances)(const rv_stepper *, const double *, Py_ssize_t, double, double *,
                                double *) nogil
    const rv_paths_api *rv_paths(int isa)

cdef const rv_paths_api *api = rv_paths(ACTIVE)

LANES = RV_LANES
ZERO_RULES = ("free", "reflect", "floor")


cdef class Stepper:
    """A model's step and the states that paths may start from. Subclasses call `bind`."""

    cdef int bind(self, rv_stepper step, initial, weights) except -1:
        """Each path starts from a row of `initial`, picked by `weights` (None: equal ones)."""
        self.initial = np.ascontiguousarray(initial, dtype=np.float64)
        choices = self.initial.shape[0]
        totals = np.cumsum(np.ones(choices) if weights is None else weights, dtype=np.float64)
        if not choices or self.initial.shape[1] != step.state_rows or len(totals) != choices:
            raise ValueError("the starting states do not fit the model")
        self.cumulative = totals / totals[choices - 1]
        self.step = step
        self.max_horizon = sys.maxsize
        return 0

    def first_variances(self, double rate):
        """The variance of the first substep's change, from each starting state."""
        cdef rv_path_plan plan
        plan.lags = 0
        variances = np.empty(self.initial.shape[0])
        cdef double[::1] out = variances
        cdef double[::1] memory = np.zeros(api.workspace(&self.step, &plan))
        with nogil:
            api.first_variances(
                &self.step, &self.initial[0, 0], out.shape[0], rate, &out[0], &memory[0]
            )
        return variances


cdef class Engine:
    """One simulation's settings. Any number of threads may run it at once."""

    cdef rv_path_plan plan
    cdef Stepper stepper
    cdef object buffers

    def __init__(
        self, Stepper stepper not None, *, key, double start, double shift, double limit, bounds,
        int substeps, bint antithetic, str at_zero, bint own_drift, const double[::1] offset,
        curve, const double[::1] ar, const double[::1] recent, double premium,
        Density density not None, const double[::1] pool, Py_ssize_t block
    ):
        if not 0 < offset.shape[0] <= stepper.max_horizon or substeps < 1 or block < 1:
            raise ValueError("the model's step does not cover that horizon")
        if recent.shape[0] != ar.shape[0]:
            raise ValueError("the lagged changes are missing")
        cdef rv_path_plan *plan = &self.plan
        self.stepper = stepper
        cdef const ptrdiff_t[::1] order = np.argsort(pool)
        self.buffers = (offset, ar, recent, density, pool, order)
        plan.key[0], plan.key[1], plan.key[2] = key
        plan.horizon, plan.substeps, plan.antithetic = offset.shape[0], substeps, antithetic
        plan.start, plan.shift, plan.limit, plan.premium = start, shift, limit, premium
        plan.lowest, plan.highest = bounds
        plan.bounded = np.isfinite(bounds).any()
        plan.at_zero, plan.own_drift = ZERO_RULES.index(at_zero), own_drift
        plan.choices = stepper.initial.shape[0]
        plan.initial, plan.cumulative = &stepper.initial[0, 0], &stepper.cumulative[0]
        plan.offset, plan.ar, plan.recent, plan.lags = &offset[0], &ar[0], &recent[0], ar.shape[0]
        plan.slope, plan.quad, plan.inv = curve
        plan.dist, plan.pool, plan.pool_size = &density.dist, &pool[0], pool.shape[0]
        plan.order, plan.block = &order[0], block

    def run(
        self, Py_ssize_t first, Py_ssize_t column, Py_ssize_t count, double[:, ::1] rates,
        double[:, ::1] volatility, unsigned char[::1] exploded
    ):
        """Write `count` paths from number `first` on, starting at `column` of each output.

        Returns, for each step, what the rule at zero added to these paths in all.
        """
        cdef Py_ssize_t horizon = self.plan.horizon, width = rates.shape[1]
        if first < 0 or first % RV_LANES or column < 0 or not 0 <= count <= width - column:
            raise ValueError("the paths do not fit the output")
        if rates.shape[0] != horizon + 1 or exploded.shape[0] != width or (
            volatility is not None
            and (volatility.shape[0] != horizon or volatility.shape[1] != width)
        ):
            raise ValueError("the outputs do not have the shape of the simulation")
        pushed = np.zeros(horizon)
        cdef double[::1] pushed_view = pushed
        cdef double[::1] memory = np.zeros(api.workspace(&self.stepper.step, &self.plan))
        cdef rv_path_output out = rv_path_output(
            stride=width, rates=&rates[0, column], volatility=NULL, exploded=&exploded[column],
            pushed=&pushed_view[0],
        )
        if volatility is not None:
            out.volatility = &volatility[0, column]
        with nogil:
            api.run(&self.stepper.step, &self.plan, first, count, &out, &memory[0])
        return pushed
