cimport cython

from testbed.engine.arrays cimport Arrays

cdef int _UNTIL, _PRESENT, _SINCE, _X, _Y, _SPEED_X, _SPEED_Y, _LEG_SIZE


cdef class World:
    cdef readonly int count
    cdef readonly list ids
    cdef int capacity
    cdef long moves
    cdef double anchor_x, anchor_y, stray
    cdef double *legs
    cdef Arrays _leg_arrays
    cdef dict _watchers
    cdef list _samples

    @cython.locals(i=int, legs=cython.p_double)
    cdef make_room(self, int count)
    cpdef move(self, int station, double now, at, velocity)
    cpdef remove(self, int station, double now, bint for_good=*)
    cdef bint _end_leg(self, int station, double now, bint onward) except -1
    @cython.final
    cdef bint is_present(self, int station, double now) noexcept
    @cython.final
    cdef double x(self, int station, double now) noexcept
    @cython.final
    cdef double y(self, int station, double now) noexcept
    cdef void next_leg(self, int station, double now) noexcept
    cdef bint anchor(self, int station, double now, double until) noexcept


@cython.final
cdef class _LiveBody:
    cdef World _world
    cdef int _station
