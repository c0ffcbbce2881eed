cdef extern from "dist/dist.h" nogil:
    ctypedef struct rv_family:
        int shapes

    ctypedef struct rv_dist:
        const rv_family *family


cdef const rv_family *family_named(str name) except NULL


cdef class Density:
    cdef rv_dist dist
