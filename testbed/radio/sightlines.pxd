cimport cython

from testbed.engine.arrays cimport Arrays

cdef double _INFINITY, _STEP, _PARALLEL, _ASIDE, _ASIDE_A_METRE
cdef int _X, _Y, _EAST, _NORTH, _LENGTH, _CLEARANCE, _WIDTH, _STRIP_SIZE


@cython.final
cdef class View:
    cdef int count
    cdef double widest
    cdef Arrays memory
    cdef int *sites
    cdef (double *) distances, widths


@cython.final
cdef class Sightlines:
    cdef double reach, left, bottom, side
    cdef int site_count, corner_count, strip_count, columns, rows
    cdef list views
    cdef object seen
    cdef Arrays memory
    cdef (double *) rows_seen, sites, radii, strips
    cdef (int *) ends, first_stretches, members, cell_starts

    @cython.locals(column=int, row=int)
    cdef int cell(self, double x, double y) noexcept
    cdef inline double along(self, int strip, double x, double y) noexcept
    cdef inline double across(self, int strip, double x, double y) noexcept
    cdef double distance_to_strip(self, int strip, double x, double y) noexcept
    cdef double distance_to_site(self, int site, double x, double y) noexcept
    @cython.locals(nearest=int, member=int, strip=int)
    cdef int strip_at(self, double x, double y) noexcept
    @cython.locals(first=int, count=int, part=int)
    cdef int site_at(self, double x, double y) noexcept
    @cython.locals(view=View, count=int, other=int)
    cdef View view(self, int site)
    cdef double width_between(self, int one, int other) noexcept
    cdef inline bint is_aside(self, int site, double east, double north) noexcept
    @cython.locals(member=int)
    cdef double narrowest(self, double x, double y, double east, double north, double length) noexcept
    cdef inline double run_within(self, int strip, double x, double y, double east, double north) noexcept
