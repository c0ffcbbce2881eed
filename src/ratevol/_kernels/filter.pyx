"""The grid filter and smoother of csrc/filter; `ratevol.models._grid` is its interface."""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, sqrt
from libc.stddef cimport ptrdiff_t
from libc.string cimport memcpy

from ratevol._kernels.dist cimport Density, rv_dist

import numpy as np

from ratevol._kernels.isa import ACTIVE


cdef extern from "filter/filter.h" nogil:
    enum: RV_TILE

    ctypedef struct rv_band:
        ptrdiff_t nodes, width
        const ptrdiff_t *first
        const double *values

    ctypedef struct rv_strips:
        ptrdiff_t count
        ptrdiff_t *low
        ptrdiff_t *offset
        double *weights

    ctypedef struct rv_grid:
        int regimes
        ptrdiff_t nodes, stride
        rv_strips onward, back
        const double *switching
        const double *variance

    ctypedef struct rv_leverage:
        const double *shock
        double keep, push, spread, reach, tail

    ctypedef struct rv_observations:
        const double *residual
        const double *scale
        double rounding
        const rv_dist *dist
        const rv_leverage *leverage

    ctypedef struct rv_summary:
        ptrdiff_t functions, levels, size
        const double *values
        const double *probabilities
        const double *points
        const double *cells
        double *means
        double *quantiles

    ctypedef struct rv_filtered:
        double *loglik
        double *variance
        double *last
        double *edges
        const rv_summary *summary

    ctypedef struct rv_grid_derivatives:
        double *strips
        double *switching
        double *variance
        double *initial
        double *residual
        double *scale
        double *shock
        double *leverage

    ctypedef struct rv_filter_api:
        void (*measure)(const rv_band *, int, rv_strips *) nogil
        void (*pack)(const rv_band *, int, rv_strips *) nogil
        void (*counts)(const rv_band *, const rv_strips *, const double *, double *) nogil
        ptrdiff_t (*workspace)(const rv_grid *, ptrdiff_t) nogil
        double (*forward)(const rv_grid *, const rv_observations *, ptrdiff_t, ptrdiff_t, double *,
                          const rv_filtered *, double *) nogil
        double (*backward)(const rv_grid *, const rv_observations *, ptrdiff_t, ptrdiff_t,
                           const double *, int, double *, const rv_summary *,
                           const rv_grid_derivatives *, double *) nogil
    const rv_filter_api *rv_filter(int isa)

cdef const rv_filter_api *api = rv_filter(ACTIVE)

# Multiplications between two looks at Ctrl-C: some hundredths of a second.
cdef ptrdiff_t SLICE = 100_000_000
# The smoother keeps every date's pmf, at 16 bytes a state, if they hold no more states than this.
cdef ptrdiff_t MOST_KEPT = 1_000_000


cdef const double *checked(values, list keep, double floor, str what) except? NULL:
    """The numbers of an array that `keep` holds on to; each must be finite and above `floor`."""
    cdef const double[::1] flat = np.ascontiguousarray(values, dtype=np.float64).ravel()
    cdef Py_ssize_t i
    for i in range(flat.shape[0]):
        if not floor < flat[i] < INFINITY:
            raise ValueError(f"the grid filter cannot use {flat[i]} among its {what}")
    keep.append(flat)
    return &flat[0]


cdef double *address(array) except? NULL:
    cdef double[::1] flat = array.reshape(-1)
    return &flat[0]


cdef double *aligned(array) except? NULL:
    """The first 64-byte boundary in an array that has 8 numbers to spare."""
    cdef double *start = address(array)
    return start + (-<size_t>start & 63) // sizeof(double)


cdef class Filter:
    """A chain on a sample. Each call has its own workspace, so threads may share one."""

    cdef rv_band band
    cdef rv_grid grid
    cdef rv_observations data
    cdef rv_leverage leverage
    cdef const double *initial
    cdef ptrdiff_t n, size
    cdef list buffers

    def __init__(
        self, first, band, variance, initial, switching, residuals, scale, double rounding,
        Density density not None, leverage
    ):
        cdef const Py_ssize_t[::1] starts = np.array(first, dtype=np.intp)
        regimes, nodes = np.shape(variance)
        rows, width = np.shape(band)
        (self.n,) = np.shape(residuals)
        if not 0 < regimes <= 2:
            raise ValueError("the chain needs one or two regimes")
        if not (rows == nodes == starts.shape[0] > 0
                and np.shape(initial) == (regimes, nodes)
                and np.shape(switching) == (regimes, regimes)):
            raise ValueError("the parts of the chain do not have matching shapes")
        if width < 1 or np.min(starts) < 0 or np.max(starts) > nodes - width:
            raise ValueError("the band leaves the grid")
        if scale is not None and np.shape(scale) != (self.n,):
            raise ValueError("the scales do not match the residuals")
        if not 0 <= rounding < INFINITY:
            raise ValueError(f"the grid filter cannot use {rounding} as its rounding term")
        keep = self.buffers = [starts, density]
        self.grid.regimes, self.grid.nodes = regimes, nodes
        self.grid.stride = (nodes + RV_TILE - 1) // RV_TILE * RV_TILE
        self.size = regimes * self.grid.stride
        self.grid.variance = checked(self.padded(variance, 1), keep, 1e-300, "variances")
        self.grid.switching = checked(switching, keep, -1e-300, "chances")
        self.initial = checked(self.padded(initial, 0), keep, -1e-300, "chances")
        self.band = rv_band(
            nodes, width, <const ptrdiff_t *>&starts[0], checked(band, keep, -1e-300, "chances")
        )
        self.data.residual = checked(residuals, keep, -INFINITY, "residuals")
        self.data.rounding, self.data.dist = rounding, &density.dist
        if scale is not None:
            self.data.scale = checked(scale, keep, 0, "scales")
        self.cut(&self.grid.onward, False, keep)
        if leverage is not None:
            shocks, phi, push, spread, reach, tail = leverage
            checked([phi, push], keep, -INFINITY, "leverage")
            checked([spread, reach - 1, 0.5 - tail, tail + 1e-300], keep, 0, "leverage")
            if np.shape(shocks) != (self.n,):
                raise ValueError("the shocks do not match the residuals")
            self.leverage = rv_leverage(
                checked(shocks, keep, -INFINITY, "shocks"), phi, push, spread, reach, tail
            )
            self.data.leverage = &self.leverage

    cdef padded(self, pmfs, double filler):
        out = np.full((*np.shape(pmfs)[:np.ndim(pmfs) - 1], self.grid.stride), filler)
        out[..., :self.grid.nodes] = pmfs
        return out

    cdef int cut(self, rv_strips *strips, bint transposed, list keep) except -1:
        strips.count = self.grid.stride // RV_TILE
        cdef Py_ssize_t[::1] index = np.empty(2 * strips.count + 1, dtype=np.intp)
        strips.low, strips.offset = <ptrdiff_t *>&index[0], <ptrdiff_t *>&index[strips.count]
        api.measure(&self.band, transposed, strips)
        weights = np.zeros(strips.offset[strips.count] + 8)
        strips.weights = aligned(weights)
        api.pack(&self.band, transposed, strips)
        keep += [index, weights]
        return 0

    cdef ptrdiff_t blocks_in_slice(self, ptrdiff_t block) noexcept:
        cdef const rv_strips *strips = &self.grid.onward
        cdef ptrdiff_t work = self.grid.regimes * strips.offset[strips.count] + self.size
        return 1 + SLICE // (block * (work + (500 * self.size if self.data.leverage else 0)))

    cdef double ahead(self, const rv_filtered *out, ptrdiff_t block, double *pmfs, ptrdiff_t step
                      ) except? 0:
        """Filter by blocks. Each one's prediction is left `step` after the one before."""
        memory = np.empty(api.workspace(&self.grid, 0))
        cdef double *work = address(memory)
        cdef double loglik = 0
        cdef ptrdiff_t t = 0, stop
        memcpy(pmfs, self.initial, self.size * sizeof(double))
        while t < self.n:
            stop = min(self.n, t + block * self.blocks_in_slice(block))
            with nogil:
                while t < stop:
                    if step:
                        memcpy(pmfs + step, pmfs, self.size * sizeof(double))
                        pmfs += step
                    loglik += api.forward(
                        &self.grid, &self.data, t, min(block, self.n - t), pmfs, out, work
                    )
                    t += block
            PyErr_CheckSignals()
        return loglik

    cdef double behind(self, const rv_summary *summary, const rv_grid_derivatives *out) except? 0:
        """Smooth by blocks, latest first. With more than one, a first pass finds their starts."""
        cdef ptrdiff_t block = 32 + <ptrdiff_t>sqrt(self.n) // 2, stop
        if block < self.n <= MOST_KEPT // self.size:
            block = self.n
        cdef ptrdiff_t blocks = (self.n + block - 1) // block, k = blocks
        cdef rv_filtered nothing = rv_filtered(NULL, NULL, NULL, NULL, NULL)
        cdef rv_grid grid = self.grid
        keep = [np.empty((blocks + 1, self.size)), np.empty(api.workspace(&grid, block))]
        cdef double *pmfs = address(keep[0])
        cdef double *work = address(keep[1])
        cdef double *ratio = pmfs + blocks * self.size
        cdef double loglik = 0
        if blocks > 1:
            self.ahead(&nothing, block, pmfs, self.size)
        else:
            memcpy(pmfs, self.initial, self.size * sizeof(double))
        self.cut(&grid.back, True, keep)
        while k > 0:
            stop = max(0, k - self.blocks_in_slice(3 * block))
            with nogil:
                while k > stop:
                    k -= 1
                    loglik += api.backward(
                        &grid, &self.data, k * block, min(block, self.n - k * block),
                        pmfs + k * self.size, k == blocks - 1, ratio, summary, out, work
                    )
            PyErr_CheckSignals()
        return loglik

    def loglik(self):
        """The log-likelihood."""
        cdef rv_filtered nothing = rv_filtered(NULL, NULL, NULL, NULL, NULL)
        pmf = np.empty(self.size)
        return self.ahead(&nothing, 256, address(pmf), 0)

    def run(self):
        """The fields of `ratevol.models._grid.Run`."""
        rows, pmfs = np.empty((2, self.n)), np.zeros((2, self.grid.regimes, self.grid.stride))
        edges = np.empty((self.n, 2))
        cdef rv_filtered out = rv_filtered(
            address(rows[0]), address(rows[1]), address(pmfs), address(edges), NULL
        )
        self.ahead(&out, 256, address(pmfs[1]), 0)
        pmfs = pmfs[:, :, :self.grid.nodes].copy()
        return rows[0], rows[1], pmfs[0 if self.n else 1], pmfs[1], edges

    def predictions(self):
        """For each date, the distribution of its state given earlier dates."""
        cdef rv_filtered nothing = rv_filtered(NULL, NULL, NULL, NULL, NULL)
        pmfs = np.empty((self.n + 1, self.grid.regimes, self.grid.stride))
        self.ahead(&nothing, 1, address(pmfs), self.size)
        return pmfs[:-1, :, :self.grid.nodes]

    def gradient(self):
        """The fields of `ratevol.models._grid.Derivatives`."""
        regimes, nodes = self.grid.regimes, self.grid.nodes
        sums = np.zeros(self.grid.onward.offset[self.grid.onward.count] + 8)
        switching, pmfs = np.zeros((regimes, regimes)), np.zeros((2, regimes, self.grid.stride))
        rows, counts = np.zeros((3, self.n)), np.empty((nodes, self.band.width))
        leverage = np.zeros(3)
        cdef rv_grid_derivatives derivatives = rv_grid_derivatives(
            aligned(sums), address(switching), address(pmfs[0]), address(pmfs[1]),
            address(rows[0]), address(rows[1]), address(rows[2]), address(leverage),
        )
        loglik = self.behind(NULL, &derivatives)
        api.counts(&self.band, &self.grid.onward, derivatives.strips, address(counts))
        return loglik, counts, pmfs[0, :, :nodes], pmfs[1, :, :nodes], switching, *rows, leverage

    def summarise(self, values, probabilities, points, cells, *, bint smoothed):
        """Means of `values` and quantiles, a row for each date; filter.h describes the rest."""
        cdef rv_summary summary
        summary.functions = len(values)
        (summary.levels,), (summary.size,) = np.shape(probabilities), np.shape(points)
        if np.shape(values)[1:] != (self.grid.regimes, self.grid.nodes) or (
            summary.levels
            and (summary.size < 2 or np.shape(cells) != (self.grid.regimes, summary.size))
        ):
            raise ValueError("the summary does not fit the grid")
        keep = []
        summary.values = checked(self.padded(values, 0), keep, -INFINITY, "values")
        summary.probabilities = checked(probabilities, keep, 0, "probabilities")
        summary.points = checked(points, keep, -INFINITY, "points")
        summary.cells = checked(cells, keep, -1, "cells")
        means = np.empty((self.n, summary.functions))
        quantiles, pmf = np.empty((self.n, summary.levels)), np.empty(self.size)
        summary.means, summary.quantiles = address(means), address(quantiles)
        cdef rv_filtered out = rv_filtered(NULL, NULL, NULL, NULL, &summary)
        if smoothed:
            self.behind(&summary, NULL)
        else:
            self.ahead(&out, 256, address(pmf), 0)
        return means, quantiles
