cimport cython

cdef double _INFINITY

cdef class Atlas


@cython.final
cdef class Area:
    cdef readonly object name, number, west, south, east, north
    cdef object _outline, _paths
    cdef Atlas _atlas


@cython.final
cdef class Spot:
    cdef readonly Area area
    cdef readonly object place, centre, crossing, road, offset, utm
    cdef readonly tuple exits
    cdef dict _costs

    cpdef double cost_to(self, Area area) except -1
    cpdef bint is_closer(self, Area area, Spot than) except -1


@cython.final
cdef class Atlas:
    cdef readonly object area_size, turn_cost, grid, graph
    cdef dict _by_square, _by_name, _spots, _spots_before
    cdef object _latest_place
    cdef Spot _latest_spot

    cpdef Spot locate(self, place)
    cpdef Area area_named(self, reference, Spot near)
