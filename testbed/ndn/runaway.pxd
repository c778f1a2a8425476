cimport cython

cdef long _PACKET_COST, _UNSUSPECTED


@cython.final
cdef class Burst:
    cdef double latest
    cdef long spent, instant_timers

    cdef bint spend(self, double now, long cost) except -1


@cython.final
cdef class RunawayGuard:
    cdef Burst _own, _shared

    cpdef note_timer(self, double now, double delay)
    cpdef note_packet(self, double now)
    cdef bint _is_over_budget(self, double now, long cost) except -1
