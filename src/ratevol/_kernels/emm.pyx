"""The kernels of csrc/emm; emm.h there gives the auxiliary density and its parameters."""

from cpython.exc cimport PyErr_CheckSignals
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport uint64_t

import numpy as np

from ratevol._kernels.isa import ACTIVE


cdef extern from "emm/emm.h" nogil:
    enum: RV_SNP_MAX_ORDER
    enum: RV_EMM_CHAINS

    ctypedef struct rv_snp:
        int lags, arch, hermite
        double floor, tail
        const double *theta

    ctypedef struct rv_emm_chains:
        double *rate
        double *variance

    ctypedef struct rv_reversion:
        double inflow, keep, noise

    ctypedef struct rv_emm_process:
        rv_reversion step
        double keep, mean
        int substeps

    ctypedef struct rv_emm_api:
        ptrdiff_t (*workspace)(const rv_snp *, ptrdiff_t) nogil
        double (*scores)(const rv_snp *, const double *, ptrdiff_t, ptrdiff_t, double *, double *,
                         ptrdiff_t, double *) nogil
        void (*seed)(rv_emm_chains *, const uint64_t *) nogil
        void (*simulate)(const rv_emm_process *, rv_emm_chains *, ptrdiff_t, double *) nogil
    const rv_emm_api *rv_emm(int isa)

cdef const rv_emm_api *api = rv_emm(ACTIVE)

MAX_ORDER = RV_SNP_MAX_ORDER
CHAINS = RV_EMM_CHAINS

# Observations, or substeps of one chain, between two looks at Ctrl-C.
cdef ptrdiff_t SLICE = 1 << 21


def snp(orders, floors, const double[::1] theta, const double[:, ::1] y, *, bint each=False):
    """The log-likelihood and the sum of the scores, or with `each` a row of them by parameter.

    Each column of `y` is a series, whose first lags + arch rows only serve as lags.
    """
    cdef rv_snp model
    if not all(0 <= order <= RV_SNP_MAX_ORDER for order in orders):
        raise ValueError("the auxiliary model's orders are out of range")
    model.lags, model.arch, model.hermite = orders
    model.floor, model.tail = floors
    model.theta = &theta[0]
    cdef ptrdiff_t first = 0, skip = model.lags + model.arch, stride = y.shape[1]
    cdef ptrdiff_t count = (y.shape[0] - skip) * stride, size = skip + model.hermite + 2
    if theta.shape[0] != size or count <= 0:
        raise ValueError("the parameters or the series do not fit the auxiliary model")
    sums, scores = np.zeros(size), np.empty((size, count if each else 0))
    cdef double[::1] totals = sums, memory = np.empty(api.workspace(&model, stride))
    cdef double[:, ::1] rows = scores
    cdef double loglik = 0
    while first < count:
        with nogil:
            loglik += api.scores(
                &model, &y[skip, 0] + first, min(SLICE, count - first), stride, &totals[0],
                &rows[0, first] if each else NULL, count, &memory[0]
            )
            first += SLICE
        PyErr_CheckSignals()
    return loglik, scores if each else sums


def simulate(
    step, double keep, double mean, int substeps, key, const double[::1] rates,
    const double[::1] variances, Py_ssize_t steps
):
    """Steps by `CHAINS` of rates, from these starts. The same `key` gives the same draws."""
    if rates.shape[0] != RV_EMM_CHAINS or variances.shape[0] != RV_EMM_CHAINS or substeps < 1:
        raise ValueError("each chain needs a start, and each step a substep")
    cdef rv_emm_process process = rv_emm_process(
        rv_reversion(step[0], step[1], step[2]), keep, mean, substeps
    )
    cdef rv_emm_chains chains
    cdef uint64_t words[3]
    # Slices of whole eights of steps use up their draws, so slicing leaves the paths as they are.
    cdef ptrdiff_t i, first = 0, stride = 8 * (1 + SLICE // RV_EMM_CHAINS // substeps)
    words[0], words[1], words[2] = key
    api.seed(&chains, words)
    for i in range(RV_EMM_CHAINS):
        chains.rate[i], chains.variance[i] = rates[i] - mean, variances[i]
    paths = np.empty((steps, RV_EMM_CHAINS))
    cdef double[:, ::1] out = paths
    while first < steps:
        with nogil:
            api.simulate(&process, &chains, min(stride, steps - first), &out[first, 0])
            first += stride
        PyErr_CheckSignals()
    return paths
