"""The raw words of the random streams in csrc/random."""

from libc.stdint cimport uint64_t

import numpy as np

from ratevol._kernels.isa import ACTIVE


cdef extern from "random/random.h" nogil:
    enum: RV_LANES
    ctypedef struct rv_random_api:
        void (*words)(const uint64_t *, uint64_t, Py_ssize_t, uint64_t *) nogil
    const rv_random_api *rv_random(int isa)

cdef const rv_random_api *api = rv_random(ACTIVE)


def words(const uint64_t[::1] key, uint64_t first, Py_ssize_t rows):
    """The first `rows` words of each stream in the tile that starts at stream `first`."""
    if key.shape[0] != 3:
        raise ValueError("a key has three words")
    out = np.empty((rows, RV_LANES), dtype=np.uint64)
    cdef uint64_t[:, ::1] view = out
    with nogil:
        api.words(&key[0], first, rows, &view[0, 0])
    return out
