cimport cython

from testbed.engine.clock cimport Clock

cdef double _NEVER


@cython.final
cdef class Poller:
    cdef public double origin
    cdef object _epoll, _poll, _alarm, _set_alarm
    cdef public bint is_stopped
    cdef dict _handlers
    cdef double _alarm_time

    cpdef double time(self)
    cpdef wait(self, double until)
    cpdef serve(self, WallClock clock, double until)
    cpdef poll(self, seconds)


cdef class WallClock(Clock):
    cdef public object read, lateness
    cdef list _timers
    cdef object _order, _tick
    cdef double _next_tick, _period

    cpdef call_later(self, double delay, callback, argument)
    @cython.locals(due=double)
    cpdef advance(self, double time)
    @cython.locals(time=double)
    cpdef catch_up(self)
    cpdef double next_timer(self)
    cdef _set(self, double time)
