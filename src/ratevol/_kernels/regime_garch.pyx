"""GARCH in two regimes, from csrc/regime_garch, whose header gives the parameters' order."""

from ratevol._kernels.dist cimport Density, family_named, rv_dist, rv_family
from ratevol._kernels.paths cimport Stepper, rv_stepper

import numpy as np

from ratevol._kernels.isa import ACTIVE


cdef extern from "regime_garch/regime_garch.h" nogil:
    enum: RG_COUNT, RG_ROWS

    ctypedef struct rv_regime_model:
        double theta[14]
        int gray, multiplies
        const rv_family *family

    ctypedef struct rv_regime_data:
        Py_ssize_t n
        int means
        double tick, start
        const double *residuals
        const double *log_level
        const double *design

    ctypedef struct rv_regime_prior:
        double chance
        double state[2]

    ctypedef struct rv_regime_output:
        double *terms
        double *chance
        double *filtered
        double *variances
        double *scores
        rv_regime_prior next

    ctypedef struct rv_regime_process:
        rv_regime_model model
        rv_dist dist
        double shift, level_scale, ergodic
        double gap[4]

    ctypedef struct rv_regime_api:
        Py_ssize_t (*workspace)(int) nogil
        int (*filter)(const rv_regime_model *, const rv_regime_data *, rv_regime_output *,
                      double *) nogil
        rv_stepper (*stepper)(const rv_regime_process *) nogil
    const rv_regime_api *rv_regime_garch(int isa)
    int regime_pitch(int means)

cdef const rv_regime_api *api = rv_regime_garch(ACTIVE)

COUNT = RG_COUNT


cdef class Regimes:
    """The model at given parameters."""

    cdef rv_regime_model model

    def __cinit__(self, const double[::1] theta, bint gray, bint multiplies, str dist):
        cdef int i
        if theta.shape[0] != RG_COUNT:
            raise ValueError("the parameters do not fit the model")
        for i in range(RG_COUNT):
            self.model.theta[i] = theta[i]
        self.model.gray, self.model.multiplies = gray, multiplies
        self.model.family = family_named(dist)

    def filter(
        self, const double[:, ::1] residuals, const double[::1] log_level, double start,
        double tick, const double[:, ::1] design=None
    ):
        """Rows over the changes, the next prior and the scores; None if a variance is out of range.

        The rows are the log density, the chance of the high regime before and after the change,
        and each regime's variance. Scores need `design`, and have a row for each change.
        """
        cdef Py_ssize_t n = residuals.shape[1]
        cdef int means = 0 if design is None else design.shape[0], fine
        if residuals.shape[0] != 2 or log_level.shape[0] != n + 1 or (
            design is not None and design.shape[1] != n
        ):
            raise ValueError("the levels or the drift's terms do not match the changes")
        table = np.empty((5, n))
        scores = np.empty((0 if design is None else n, regime_pitch(means)))
        cdef double[:, ::1] rows = table, score_rows = scores
        cdef double[::1] memory = np.empty(api.workspace(means))
        cdef rv_regime_data data = rv_regime_data(
            n, means, tick, start, &residuals[0, 0], &log_level[0], NULL
        )
        cdef rv_regime_output out
        out.terms, out.chance, out.filtered = &rows[0, 0], &rows[1, 0], &rows[2, 0]
        out.variances, out.scores = &rows[3, 0], NULL
        if design is not None:
            data.design, out.scores = &design[0, 0], &score_rows[0, 0]
        with nogil:
            fine = api.filter(&self.model, &data, &out, &memory[0])
        prior = out.next.chance, out.next.state[0], out.next.state[1]
        return (table, prior, scores[:, :RG_COUNT + 2 * means]) if fine else None


cdef class RegimeStepper(Stepper):
    """Paths from a prior, as `Regimes.filter` gives it."""

    cdef rv_regime_process process

    def __init__(
        self, Regimes regimes not None, Density density not None, prior, double shift,
        double level_scale, gap, double ergodic
    ):
        cdef rv_regime_process *p = &self.process
        p.model, p.dist = regimes.model, density.dist
        p.shift, p.level_scale, p.ergodic = shift, level_scale, ergodic
        p.gap[0], p.gap[1], p.gap[2], p.gap[3] = gap
        initial = np.zeros((2, RG_ROWS))
        initial[1, 0], initial[:, 1:4] = 1, prior
        self.bind(api.stepper(p), initial, [1 - prior[0], prior[0]])
