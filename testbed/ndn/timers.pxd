cimport cython

from testbed.engine.clock cimport Actor
from testbed.ndn.link cimport Links


cdef class Timer(Actor):
    cdef public bint is_waiting
    cdef Links links
    cdef object action, gap, set_at
    cdef tuple arguments

    cdef wait(self, double delay)
    cdef act(self, int kind, argument)


@cython.locals(timer=Timer)
cdef Timer set_timer(Links links, action, tuple arguments, double delay)
