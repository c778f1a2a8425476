cimport cython

from testbed.engine.arrays cimport Arrays

cdef int _BLOCK
cdef double _LOWEST, _STEP


@cython.final
cdef class RandomStream:
    cdef object source, block
    cdef Arrays memory
    cdef double *values
    cdef int left

    cdef double draw(self) except? -1


@cython.final
cdef class ErrorCurve:
    cdef double clean
    cdef Arrays memory
    cdef double *rates

    @cython.locals(below=int)
    cdef double errors_a_second(self, double sinr) noexcept


@cython.final
cdef class MeasuredCurve:
    cdef int last
    cdef Arrays memory
    cdef (double *) decibels, rates

    @cython.locals(low=int, high=int, middle=int)
    cdef double error_rate(self, double sinr) noexcept
