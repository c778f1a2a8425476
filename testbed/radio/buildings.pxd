cimport cython

from testbed.engine.arrays cimport Arrays

cdef double _INFINITY, _NUDGE_X, _NUDGE_Y


@cython.final
cdef class Buildings:
    cdef double wall_loss, inside_loss, left, bottom, side, widest, paths, x, y, inside
    cdef int columns, rows, depth, crossed, entered
    cdef Arrays memory
    cdef (double *) walls, counted_by
    cdef (int *) members, cell_starts

    cpdef void look_from(self, double x, double y) noexcept
    cpdef double loss(self, double x, double y, double most) noexcept
    @cython.locals(column=int, row=int, member=int)
    cdef void follow(self, double east, double north, double most, double west_of) noexcept
    cdef inline void cross(self, int wall, double east, double north, double west_of) noexcept
