cimport cython

from testbed.engine.arrays cimport Arrays

cdef int _CALLBACK
cdef double _SOON


cdef class Actor:
    cdef act(self, int kind, argument)


@cython.final
cdef class Heap:
    cdef int size, capacity
    cdef list targets, arguments
    cdef Arrays memory
    cdef (double *) due, order
    cdef (int *) slots, kinds

    @cython.locals(capacity=int, i=int)
    cdef grow(self)
    cdef inline push(self, double time, double order, target, int kind, argument)
    cdef inline int pop(self) noexcept
    cdef inline bint precedes(self, int one, int other) noexcept
    cdef inline void move(self, int source, int hole) noexcept


cdef class EventQueue:
    cdef readonly double now
    cdef readonly long long events
    cdef Heap soon, distant

    cpdef call_later(self, double delay, callback, argument)
    cdef call_at(self, double time, callback, argument)
    cdef push(self, double time, target, int kind, argument)
    @cython.final
    cdef inline bint is_distant_first(self) noexcept
    @cython.locals(actor=Actor, heap=Heap)
    cpdef run_until(self, double time)
