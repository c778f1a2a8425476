cimport cython

from testbed.radio.memory cimport Memory

cdef int _BLOCK
cdef double _LOWEST, _STEP


@cython.final
cdef class Dice:
    cdef object source, block
    cdef Memory memory
    cdef double *values
    cdef int left

    cdef double roll(self) except -1


@cython.final
cdef class ErrorCurve:
    cdef double clean
    cdef Memory memory
    cdef double *rates

    @cython.locals(below=int)
    cdef double errors_a_second(self, double sinr) noexcept
