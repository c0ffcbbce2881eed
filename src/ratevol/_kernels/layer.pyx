"""Policy jumps, calendar effects, reversal and momentum, from csrc/layer; layer.h explains them."""

from libc.stddef cimport ptrdiff_t

from ratevol._kernels.paths cimport Stepper, rv_stepper

import numpy as np

from ratevol._kernels.isa import ACTIVE


cdef extern from "layer/layer.h" nogil:
    enum: TRENDS
    enum: MEMORIES
    enum: LAYER_NEXT
    enum: LAYER_ROWS
    enum: SPACINGS
    enum: OUTCOME_COUNT "OUTCOMES"

    ctypedef struct rv_layer_settings:
        int jumps, calendar, momentum, reversal
        double weights[3]
        double start, floor, step, peak

    ctypedef struct rv_meetings:
        Py_ssize_t count
        const double *days
        const double *sizes
        const double *chances

    ctypedef struct rv_noise:
        double trend[4]
        double memory[3]

    ctypedef struct rv_cycle:
        double size, age, gap

    ctypedef struct rv_ledger:
        rv_cycle cycle
        double count
        double lags[11]
        double next[66]

    ctypedef struct rv_layer:
        rv_noise noise
        double coefficients[17]
        double factors[12]
        double step, share, weight
        rv_ledger ledger

    ctypedef struct rv_layer_output:
        double *mean
        double *multiplier
        double *scale
        double *memories
        double *sizes
        double *chances
        double *jump
        double *shocks
        ptrdiff_t *known

    ctypedef struct rv_layer_process:
        rv_layer layer
        rv_meetings meetings
        const double *days
        double tick, pull, spread
        const rv_stepper *base

    ctypedef struct rv_layer_api:
        void (*filter)(const rv_layer_settings *, const rv_meetings *, Py_ssize_t, const double *,
                       const double *, const rv_layer_output *, rv_layer *) nogil
        double (*usual_step)(double) nogil
        rv_stepper (*stepper)(const rv_layer_process *) nogil
    const rv_layer_api *rv_layer_kernel(int isa)

cdef const rv_layer_api *api = rv_layer_kernel(ACTIVE)

OUTCOMES = OUTCOME_COUNT


cdef rv_meetings meetings_of(meetings) except *:
    """The caller keeps the three arrays alive."""
    cdef const double[::1] days = meetings[0]
    cdef const double[:, ::1] sizes = meetings[1], chances = meetings[2]
    if not meetings[1].shape == meetings[2].shape == (days.shape[0], OUTCOME_COUNT):
        raise ValueError("each meeting needs a row of sizes and one of chances")
    return rv_meetings(days.shape[0], &days[0], &sizes[0, 0], &chances[0, 0])


cdef int check_days(days) except -1:
    values = np.asarray(days)
    # From the year 1 to far beyond any horizon, and NaN fails too.
    if not (values[0] > -719_000 and values.max() < 2e9 and (np.diff(values) >= 0).all()):
        raise ValueError("the days must be in order")
    return 0


cdef class Layer:
    """The filter's pass through some rates. `days` has one more item: the coming quote's.

    The arrays have a row for each change and one for the next; layer.h describes them.
    """

    cdef rv_layer layer
    cdef readonly object mean, multiplier, scale, memories, sizes, chances, jump, shocks, known

    def __init__(
        self, const double[::1] rates, const double[::1] days, meetings, *, bint jumps,
        bint calendar, bint momentum, bint reversal, weights, double start, double floor,
        double step, double peak
    ):
        cdef Py_ssize_t n = rates.shape[0]
        if not n or days.shape[0] != n + 1:
            raise ValueError("each rate needs a day, and so does the next")
        if not (start >= 0 and floor > 0 and step >= 0 and peak > 0 and min(weights) >= 0):
            raise ValueError("the scale, its weights and the policy step must be positive")
        check_days(days)
        cdef rv_meetings listed = meetings_of(meetings)
        cdef rv_layer_settings settings
        settings.jumps, settings.calendar = jumps, calendar
        settings.momentum, settings.reversal = momentum, reversal
        settings.weights[0], settings.weights[1], settings.weights[2] = weights
        settings.start, settings.floor, settings.step, settings.peak = start, floor, step, peak
        table, outcomes = np.empty((5, n)), np.empty((2, n, OUTCOME_COUNT))
        self.memories, self.known = np.empty((n, MEMORIES)), np.empty(n, dtype=np.intp)
        cdef double[:, ::1] rows = table, memories = self.memories
        cdef double[:, :, ::1] jump = outcomes
        cdef ptrdiff_t[::1] known = self.known
        cdef rv_layer_output out = rv_layer_output(
            &rows[0, 0], &rows[1, 0], &rows[2, 0], &memories[0, 0], &jump[0, 0, 0], &jump[1, 0, 0],
            &rows[3, 0], &rows[4, 0], &known[0]
        )
        with nogil:
            api.filter(&settings, &listed, n, &rates[0], &days[0], &out, &self.layer)
        self.mean, self.multiplier, self.scale, self.jump = table[:4]
        self.sizes, self.chances = outcomes
        self.shocks = table[4, :known[n - 1]]

    @staticmethod
    def usual_step(double peak):
        """The policy step that is assumed for rates of up to this size."""
        return api.usual_step(peak)

    @property
    def learnt(self):
        """What the filter knows at the end, by the names of layer.h."""
        cdef rv_layer *layer = &self.layer
        return {
            "coefficients": np.array(layer.coefficients),
            "factors": np.array(layer.factors),
            "lags": np.array(layer.ledger.lags),
            "step": layer.step,
            "share": layer.share,
            "weight": layer.weight,
        }


cdef class LayerStepper(Stepper):
    """Paths from the end of a filter's pass. `days` has the last quote's and one for each step.

    The shocks are those of `base`, or without one `spread` times the layer's own scale.
    """

    cdef rv_layer_process process
    cdef object buffers

    def __init__(
        self, Layer layer not None, const double[::1] days, meetings, *, Stepper base=None,
        double spread=0, double tick=0, double pull=0
    ):
        if days.shape[0] < 2:
            raise ValueError("the last quote and each step need a day")
        check_days(days)
        cdef rv_layer_process *p = &self.process
        self.buffers = (days, meetings, base)
        p.layer, p.meetings, p.days = layer.layer, meetings_of(meetings), &days[0]
        p.tick, p.pull, p.spread = tick, pull, spread
        cdef rv_ledger *ledger = &p.layer.ledger
        # A path starts from some number of days until the next meeting, where none is listed.
        weights = np.array(ledger.next) if ledger.count else np.ones(1)
        states = np.zeros((len(weights), LAYER_ROWS))
        states[:, :TRENDS] = p.layer.noise.trend
        states[:, TRENDS:TRENDS + MEMORIES] = p.layer.noise.memory
        states[:, LAYER_NEXT - 3:LAYER_NEXT] = ledger.cycle.size, ledger.cycle.age, ledger.cycle.gap
        states[:, LAYER_NEXT] = np.arange(SPACINGS) if ledger.count else np.inf
        states, weights = states[weights > 0], weights[weights > 0]
        if base is not None:
            p.base = &base.step
            own = np.asarray(base.initial)
            states = np.hstack([states.repeat(len(own), 0), np.tile(own, (len(states), 1))])
            weights = np.outer(weights, np.diff(base.cumulative, prepend=0)).ravel()
        self.bind(api.stepper(p), states, weights)
        self.max_horizon = days.shape[0] - 1
        if base is not None:
            self.max_horizon = min(self.max_horizon, base.max_horizon)
