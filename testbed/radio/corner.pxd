cimport cython

from testbed.engine.arrays cimport Arrays
from testbed.radio.sightlines cimport Sightlines, View

cdef double _MOST_REFLECTIONS, _SHORTEST, _ALWAYS_IN_SIGHT, _SLACK


@cython.final
cdef class Branches:
    cdef int count
    cdef Arrays memory
    cdef int *sites
    cdef double *figures


@cython.final
cdef class Corners:
    cdef double wavelength, weakest, senders, looks
    cdef int capacity, offers, branch_count
    cdef list branches
    cdef Sightlines sightlines
    cdef Arrays memory, room
    cdef (double *) kept, seen_by_sender, seen_by_corner, squares, xs, ys, gains
    cdef (int *) first_at, square_sites, sites, next_at, offered, turns

    cdef make_room(self, int stations)
    @cython.locals(count=int, i=int, memory=Arrays)
    cpdef tuple gains_from(self, double x, double y, xs, ys)
    @cython.locals(i=int, k=int, site=int)
    cdef spread(self, double x, double y, int count, int *stations, double *xs, double *ys, double *gains)
    @cython.locals(i=int, site=int, is_near=bint)
    cdef void fill_in_sight(self, double x, double y, int count, int *stations) noexcept
    cdef inline int site_of(self, int station, double x, double y) noexcept
    @cython.locals(branches=Branches, place=int)
    cdef Branches branches_from(self, int source, bint is_near)
    @cython.locals(j=int, k=int, a=double)
    cdef Branches find_branches(self, int source, bint is_near)
    @cython.locals(k=int, is_marked=bint, is_corner=bint)
    cdef turn_once(self, Branches branches, int start, double a)
    @cython.locals(k=int)
    cdef void mark(self, View view) noexcept
    @cython.locals(i=int, k=int)
    cdef turn_again(self, int corner, double a, double b, double width_a, double width_b)
    cdef inline void offer(self, int receiver, double gain, int turns) noexcept
    cdef inline double most_beyond(self, double a, double b, double width_a, double width_b) noexcept
    @cython.locals(whole=int)
    cdef inline double after_reflections(self, double count) noexcept
    cdef inline double one_corner(self, double a, double b, double width_a, double width_b) noexcept
    cdef inline double two_corners(self, double a, double b, double c, double width_a, double width_b, double width_c) noexcept
