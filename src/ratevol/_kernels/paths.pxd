cdef extern from "paths/paths.h" nogil:
    ctypedef struct rv_stepper:
        int state_rows


cdef class Stepper:
    cdef rv_stepper step
    cdef Py_ssize_t max_horizon
    cdef const double[:, ::1] initial
    cdef const double[::1] cumulative

    cdef int bind(self, rv_stepper step, initial, weights) except -1
