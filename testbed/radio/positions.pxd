cimport cython

from testbed.engine.arrays cimport Arrays
from testbed.engine.world cimport World

cdef int _UNTIL, _PRESENT, _SINCE, _X, _Y, _SPEED_X, _SPEED_Y, _LEG_SIZE
cdef double _INFINITY, _PERIOD, _CELLS_IN_REACH


@cython.final
cdef class Neighbours:
    cdef World world
    cdef long moves
    cdef Arrays memory
    cdef int count, found, most_columns, columns
    cdef double reach, x, y, valid_until, left, bottom, stray, side
    cdef (int *) stations, active, members, cell_starts
    cdef (double *) squares, xs, ys, anchor_x, anchor_y, legs

    cdef make_room(self, int count)
    @cython.locals(found=int, row=int, member=int)
    cdef void search(self, int centre, double now) noexcept
    @cython.locals(i=int, kept=int)
    cdef leave_out(self, stations)
    @cython.locals(i=int)
    cdef void copy_leg(self, int member, double now) noexcept
    cdef int line(self, double offset) noexcept
    cdef int cell(self, int station) noexcept
    @cython.locals(count=int, station=int, cell=int, i=int, right=double, top=double)
    cdef void sort_into_cells(self, double now) noexcept
