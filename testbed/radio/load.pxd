cimport cython

from testbed.engine.arrays cimport Arrays

cdef double _WINDOW, _ROUNDING


cdef struct RadioState:
    double energy, changed_at, idle_since, busy_time, lock_power, errors, harmless
    int lock_entry
    signed char busy, sending, contending


@cython.final
cdef class LoadMeter:
    cdef RadioState *at
    cdef int count
    cdef double window_end
    cdef object values
    cdef Arrays memory
    cdef (double *) recent, before

    cdef watch(self, RadioState *at, int count)
    cdef inline double busy_seconds(self, int radio, double now) noexcept
    @cython.locals(radio=int, share=double, ended=double, is_next=bint)
    cdef void catch_up(self, double now) noexcept
