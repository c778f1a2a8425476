cimport cython

from testbed.engine.arrays cimport Arrays
from testbed.engine.clock cimport Actor, Clock

cdef int _CALLBACK
cdef double _AT_ONCE, _SOON, _NEVER


@cython.final
cdef class Heap:
    cdef double first, first_order
    cdef int head, size, capacity
    cdef bint is_line
    cdef list targets, arguments
    cdef Arrays arrays
    cdef (double *) due, order
    cdef (int *) slots, kinds

    @cython.locals(capacity=int, i=int, old=int)
    cdef grow(self)
    @cython.locals(hole=int)
    cdef inline push(self, double time, double order, target, int kind, argument)
    @cython.locals(hole=int, child=int)
    cdef inline int pop(self) noexcept
    cdef inline void note_first(self) noexcept
    cdef inline bint precedes(self, int one, int other) noexcept
    cdef inline bint is_ahead_of(self, Heap other) noexcept
    cdef inline void move(self, int source, int hole) noexcept


cdef class EventQueue(Clock):
    cdef readonly long long events
    cdef Heap at_once, soon, distant, timeouts
    cdef double last_timeout

    cpdef call_later(self, double delay, callback, argument)
    @cython.final
    cdef call_at(self, double time, callback, argument)
    cdef schedule(self, double delay, Actor actor, int kind, argument)
    cdef schedule_timeout(self, double delay, Actor actor, int kind, argument)
    @cython.final
    cdef push(self, double time, target, int kind, argument)
    @cython.final
    cdef inline Heap earliest(self)
    @cython.locals(actor=Actor, heap=Heap, handled=cython.uint)
    cpdef run_until(self, double time)
