cimport cython

from testbed.engine.arrays cimport Arrays
from testbed.engine.world cimport World

cdef int _UNTIL, _PRESENT, _SINCE, _X, _Y, _SPEED_X, _SPEED_Y, _LEG_SIZE
cdef double _INFINITY


cdef class TraceWorld(World):
    cdef Arrays arrays
    cdef (int *) firsts, ends, onward, upcoming
    cdef (double *) times, xs, ys
    cdef object _trace, _track

    cdef void next_leg(self, int station, double now) noexcept
    cdef bint anchor(self, int station, double now, double until) noexcept
