"""The stochastic-volatility samplers and step of csrc/mcmc."""

from libc.stdint cimport uint64_t

from ratevol._kernels.paths cimport Stepper, rv_stepper

import numpy as np

from ratevol._kernels.isa import ACTIVE


cdef extern from "mcmc/mcmc.h" nogil:
    enum: RV_SV_PARAMS, RV_SV_LANES, RV_SV_DATES_IN_A_BLOCK

    ctypedef struct rv_sv_model:
        Py_ssize_t size
        int regimes, levels, terms
        double prior[RV_SV_PARAMS][2]
        double drift_sd

    ctypedef struct rv_sv_data:
        const double *change
        const double *rounding
        const double *level
        const double *basis

    ctypedef struct rv_sv_run:
        int updates, adapt, exact
        Py_ssize_t draws, thin
        double *params
        double *variance
        double *regime

    ctypedef struct rv_sv_chain:
        pass

    ctypedef struct rv_sv_marginal:
        Py_ssize_t size
        int regimes, levels, terms, heavy, leverage
        rv_sv_data data

    ctypedef struct rv_sv_point:
        pass

    ctypedef struct rv_sv_process:
        int regimes, levels, leverage
        double shift, anchor, tail

    ctypedef struct rv_mcmc_api:
        Py_ssize_t (*workspace)(const rv_sv_model *) nogil
        rv_sv_chain *(*create)(const rv_sv_model *, const uint64_t *, uint64_t, double *) nogil
        void (*observe)(rv_sv_chain *, const rv_sv_data *) nogil
        void (*put)(rv_sv_chain *, const double *, const double *, const double *) nogil
        void (*get)(const rv_sv_chain *, double *, double *, double *) nogil
        Py_ssize_t (*run)(rv_sv_chain *, const rv_sv_run *) nogil
        void (*densities)(rv_sv_chain *, double *, double *, double *) nogil
        Py_ssize_t (*marginal_workspace)(Py_ssize_t) nogil
        void (*marginal)(const rv_sv_marginal *, const rv_sv_point *, const double *, double *,
                         double *, double *) nogil
        rv_stepper (*stepper)(const rv_sv_process *) nogil
    const rv_mcmc_api *rv_mcmc(int isa)

cdef const rv_mcmc_api *api = rv_mcmc(ACTIVE)

LANES = RV_SV_LANES
MOST_NODES = 2048
PARAMS = ("mu", "phi", "sigma2", "gap", "p01", "p10", "gamma")
# In the order of their bits in mcmc.h.
UPDATES = (
    "drift", "regimes given x", "integrated", "latent", "regimes given h", "means", "centred",
    "noncentred",
)


cdef class Chain:
    """One Markov chain, for one thread at a time. `observe` and `put` come before `run`."""

    cdef rv_sv_model model
    cdef rv_sv_chain *chain
    cdef double[::1] memory

    def __cinit__(
        self, Py_ssize_t size, *, bint regimes, bint levels, int terms, const double[:, ::1] prior,
        double drift_sd, key, uint64_t number
    ):
        if size < 1 or terms < 0 or prior.shape[0] != RV_SV_PARAMS or prior.shape[1] != 2:
            raise ValueError("the sizes or the priors do not fit the model")
        cdef uint64_t words[3]
        cdef int k
        words[0], words[1], words[2] = key
        self.model.size, self.model.terms, self.model.drift_sd = size, terms, drift_sd
        self.model.regimes, self.model.levels = regimes, levels
        for k in range(RV_SV_PARAMS):
            self.model.prior[k][0], self.model.prior[k][1] = prior[k, 0], prior[k, 1]
        self.memory = np.zeros(api.workspace(&self.model))
        self.chain = api.create(&self.model, words, number, &self.memory[0])

    def observe(
        self, const double[::1] change, const double[::1] rounding, const double[::1] level,
        const double[:, ::1] basis
    ):
        """Take the data; the fields are those of `rv_sv_data`."""
        sizes = {change.shape[0], rounding.shape[0], level.shape[0], basis.shape[1]}
        if sizes != {self.model.size} or basis.shape[0] != self.model.terms:
            raise ValueError("the data do not fit the chain")
        cdef rv_sv_data data = rv_sv_data(&change[0], &rounding[0], &level[0], &basis[0, 0])
        api.observe(self.chain, &data)

    def put(self, const double[::1] params, const double[::1] x, const double[::1] s):
        """Set the state: `PARAMS` and the drift's loadings, the AR component and the regimes."""
        if params.shape[0] != RV_SV_PARAMS + self.model.terms or not (
            x.shape[0] == s.shape[0] == self.model.size
        ):
            raise ValueError("the state does not fit the chain")
        api.put(self.chain, &params[0], &x[0], &s[0])

    def get(self):
        """The state, as `put` takes it."""
        state = np.empty(RV_SV_PARAMS + self.model.terms), *np.empty((2, self.model.size))
        cdef double[::1] params = state[0], x = state[1], s = state[2]
        api.get(self.chain, &params[0], &x[0], &s[0])
        return state

    def run(
        self, updates, double[:, ::1] draws, *, Py_ssize_t thin=1, bint adapt=False,
        bint exact=True, double[:, ::1] sums=None
    ):
        """Fill the rows of `draws`, `thin` sweeps apart, with the named `UPDATES` in each sweep.

        At each draw the variances and the regimes are added to the two rows of `sums`. Returns the
        number of sweeps whose path passed the test that corrects the normal mixture.
        """
        if draws.shape[1] != RV_SV_PARAMS + self.model.terms or (
            sums is not None and (sums.shape[0] != 2 or sums.shape[1] != self.model.size)
        ):
            raise ValueError("the outputs do not fit the chain")
        cdef rv_sv_run plan = rv_sv_run(
            0, adapt, exact, draws.shape[0], thin, &draws[0, 0], NULL, NULL
        )
        cdef Py_ssize_t accepted
        for name in updates:
            plan.updates |= 1 << UPDATES.index(name)
        if sums is not None:
            plan.variance, plan.regime = &sums[0, 0], &sums[1, 0]
        with nogil:
            accepted = api.run(self.chain, &plan)
        return accepted

    def densities(self):
        """Four log-likelihoods, and the precisions and targets of the last; see mcmc.h."""
        found = np.empty(4), *np.empty((2, self.model.size))
        cdef double[::1] out = found[0], precision = found[1], target = found[2]
        api.densities(self.chain, &out[0], &precision[0], &target[0])
        return found


cdef class Marginal:
    """The likelihood of a sample with its latent state integrated out. Threads may share one."""

    cdef rv_sv_marginal model
    cdef tuple arrays

    def __cinit__(
        self, const double[::1] change, const double[::1] rounding, const double[::1] level,
        const double[:, ::1] basis, *, bint regimes, bint levels, bint heavy, bint leverage
    ):
        if not 0 < change.shape[0] == rounding.shape[0] == level.shape[0] == basis.shape[1]:
            raise ValueError("the data do not fit one another")
        self.arrays = change, rounding, level, basis
        self.model = rv_sv_marginal(
            change.shape[0], regimes, levels, basis.shape[0], heavy, leverage,
            rv_sv_data(&change[0], &rounding[0], &level[0], &basis[0, 0]),
        )

    def loglik(self, points, loadings, *, bint by_block=False):
        """At each row of `points`, which holds the fields of `rv_sv_point`, and of `loadings`.

        With `by_block` each has a row of the terms that blocks of dates add. Rows run `LANES` at a
        time on the largest of their grids, so like ones should lie together.
        """
        points, loadings = np.asarray(points, dtype=np.float64), np.asarray(loadings, np.float64)
        count = len(points)
        if points.shape[1:] != (sizeof(rv_sv_point) // sizeof(double),) or (
            not count or loadings.shape != (count, self.model.terms)
        ):
            raise ValueError("the points do not fit the model")
        phi, below, above = points[:, 1], points[:, -2], points[:, -1]
        if not (
            np.isfinite(points).all() and (points[:, -2:] % 1 == 0).all()
            and points[:, -2:].min() >= 0 and (below + above).max() < MOST_NODES
            and (below == above)[phi < 0].all() and np.abs(points[:, [1, 7]]).max() < 1
            and points[:, [2, -3]].min() > 0
        ):
            raise ValueError("the nodes do not fit the parameters")
        cdef Py_ssize_t k, batches = (count + RV_SV_LANES - 1) // RV_SV_LANES
        rows = np.minimum(np.arange(batches * RV_SV_LANES), count - 1).reshape(batches, -1)
        blocks = (self.model.size - 1) // RV_SV_DATES_IN_A_BLOCK + 1 if by_block else 0
        cdef const double[:, :, ::1] at = points[rows]
        cdef const double[:, :, ::1] its_loadings = loadings[rows].transpose(0, 2, 1).copy()
        cdef double[:, ::1] out = np.empty((batches, RV_SV_LANES))
        cdef double[:, :, ::1] terms = np.empty((batches, blocks, RV_SV_LANES))
        cdef double[::1] memory = np.empty(api.marginal_workspace(int((below + above).max()) + 2))
        with nogil:
            for k in range(batches):
                api.marginal(
                    &self.model, <const rv_sv_point *>&at[k, 0, 0], &its_loadings[k, 0, 0],
                    &out[k, 0], &terms[k, 0, 0] if by_block else NULL, &memory[0],
                )
        if by_block:
            return np.asarray(terms).transpose(0, 2, 1).reshape(-1, blocks)[:count]
        return np.asarray(out).ravel()[:count]


def independence_chain(double first, const double[::1] weights, const double[::1] thresholds):
    """Where a Metropolis-Hastings chain stands after each of some independent proposals.

    `first` and `weights` are the logs of the posterior over the proposal density, at its start and
    at each proposal. `thresholds` are logs of uniforms. Place 0 is the start.
    """
    if weights.shape[0] != thresholds.shape[0]:
        raise ValueError("the thresholds do not fit the proposals")
    places = np.empty(weights.shape[0], dtype=np.intp)
    cdef Py_ssize_t[::1] out = places
    cdef Py_ssize_t i, place = 0
    for i in range(weights.shape[0]):
        if weights[i] - thresholds[i] > first:
            place, first = i + 1, weights[i]
        out[i] = place
    return places


cdef class SVStepper(Stepper):
    """Paths from weighted states.

    A state is the first step's log variance, ``mu + x``, the regime, mu, phi, sigma, gap, p01, p10,
    gamma, rho, and what is added to the drift's four terms after the first step.
    """

    cdef rv_sv_process process

    def __init__(
        self, states, weights, *, bint regimes, bint levels, double shift, double anchor,
        bint leverage=False, double tail=0
    ):
        self.process = rv_sv_process(regimes, levels, leverage, shift, anchor, tail)
        self.bind(api.stepper(&self.process), states, weights)
