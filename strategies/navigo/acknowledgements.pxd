cimport cython

from strategies._outgoing cimport bearing_to, nearest_bearing
from strategies.navigo.atlas cimport Area, Atlas, Spot


@cython.final
cdef class FromNextStreet:
    cdef Atlas _atlas
    cdef Spot _here
    cdef readonly Area area


@cython.final
cdef class FromNearerTheAskers:
    cdef object _here, _askers
