cimport cython

from testbed.engine.arrays cimport Arrays
from testbed.radio.buildings cimport Buildings
from testbed.radio.corner cimport Corners
from testbed.radio.positions cimport Neighbours
from testbed.radio.lookups cimport RandomStream

cdef double _NEAREST_SQUARE, _DECIBEL, _NEAR_M_METRES, _PLACES_A_LOG_SQUARE


@cython.final
cdef class Emission:
    cdef double power_at_one_metre, power_at_break, break_square, transmit
    cdef double near_exponent, far_exponent, shadowing
    cdef bint free_space, fades
    cdef int last_place
    cdef Arrays memory
    cdef double *gains

    @cython.locals(below=int)
    cdef inline double power(self, double square) noexcept
    cdef void fill(self, Neighbours near, double *powers) noexcept


cdef class Propagation:
    cdef double cutoff, wavelength
    cdef RandomStream near_fading, far_fading, shadows
    cdef Buildings buildings
    cdef Corners corners
    cdef object streets

    cdef follow(self, double cutoff, double weakest_share)
    cdef fill(self, Emission emission, Neighbours near, double *powers)
    cdef fill_by_streets(self, Corners corners, double at_one_metre, Neighbours near, double *powers)
