cimport cython

from testbed.radio.memory cimport Memory

cdef int _CALLBACK


cdef class Actor:
    cdef act(self, int kind, argument)


cdef class EventQueue:
    cdef readonly double now
    cdef readonly long long events
    cdef int size, capacity
    cdef list targets, arguments
    cdef Memory memory
    cdef double *due
    cdef double *order
    cdef int *slots
    cdef int *kinds

    @cython.locals(capacity=int, i=int)
    cdef grow(self)
    cpdef call_later(self, double delay, callback, argument)
    cdef call_at(self, double time, callback, argument)
    cdef push(self, double time, target, int kind, argument)
    @cython.final
    cdef inline int pop(self) noexcept
    @cython.final
    cdef inline bint precedes(self, int one, int other) noexcept
    @cython.final
    cdef inline void move(self, int source, int hole) noexcept
    @cython.locals(actor=Actor)
    cpdef run_until(self, double time)
