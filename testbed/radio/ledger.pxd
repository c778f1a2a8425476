cimport cython

from testbed.engine.arrays cimport Arrays

cdef double _NEVER


@cython.final
cdef class Ledger:
    cdef Py_ssize_t rows, capacity
    cdef dict arrays
    cdef Arrays memory
    cdef (double *) start, end, airtime
    cdef (int *) tries, outcome, heard, missed_weak, missed_collision, missed_busy, missed_gone

    cdef grow(self)
    cdef Py_ssize_t add_row(self) except -1
    cdef void add_try(self, Py_ssize_t row, double start, double airtime) noexcept
