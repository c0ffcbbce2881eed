"""The distributions of csrc/dist."""

import numpy as np

from ratevol._kernels.isa import ACTIVE


cdef extern from "dist/dist.h" nogil:
    int rv_dist_at(const rv_family *, const double *, rv_dist *)
    ctypedef struct rv_dist_api:
        const rv_family *(*named)(const char *) nogil
        void (*evaluate)(const rv_dist *, const double *, const double *, Py_ssize_t,
                         double *) nogil
    const rv_dist_api *rv_distributions(int isa)

cdef const rv_dist_api *api = rv_distributions(ACTIVE)


cdef const rv_family *family_named(str name) except NULL:
    cdef const rv_family *family = api.named(name.encode())
    if family == NULL:
        raise ValueError(f"the kernels have no distribution {name!r}")
    return family


cdef class Density:
    """A family at its shape parameters, for the other kernels to use."""

    def __cinit__(self, str name, const double[::1] shape):
        cdef const rv_family *family = family_named(name)
        if shape.shape[0] != family.shapes or not rv_dist_at(family, &shape[0], &self.dist):
            raise ValueError(f"there is no distribution {name!r} with these parameters")

    def evaluate(self, const double[::1] z, const double[::1] width=None):
        """Rows of ln f(z), and of the derivative of ln(f(e / sd) / sd) by ln(variance).

        With `width`, f is the mean density over an interval so wide around each z.
        """
        if width is not None and width.shape[0] != z.shape[0]:
            raise ValueError("the widths do not match the shocks")
        rows = np.empty((2, z.shape[0]))
        cdef double[:, ::1] out = rows
        cdef const double *widths = NULL
        if width is not None:
            widths = &width[0]
        with nogil:
            api.evaluate(&self.dist, &z[0], widths, z.shape[0], &out[0, 0])
        return rows
