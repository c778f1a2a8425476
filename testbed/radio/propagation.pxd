from testbed.radio.buildings cimport Buildings
from testbed.radio.corner cimport Corners
from testbed.radio.positions cimport Neighbours
from testbed.radio.lookups cimport RandomStream

cdef double _NEAREST_SQUARE, _DECIBEL, _NEAR_M_METRES


cdef class Propagation:
    cdef double cutoff, power_at_one_metre, power_at_break, break_square
    cdef double near_exponent, far_exponent
    cdef bint free_space, fades
    cdef RandomStream near_fading, far_fading
    cdef Buildings buildings
    cdef Corners corners

    cdef fill(self, Neighbours near, double *powers)
    cdef fill_by_streets(self, Corners corners, Neighbours near, double *powers)
    cdef path_powers(self, Neighbours near, double *powers)
