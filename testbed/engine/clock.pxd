cimport cython


cdef class Actor:
    cdef act(self, int kind, argument)


cdef class Clock:
    cdef public double now

    cpdef call_later(self, double delay, callback, argument)
    cdef schedule(self, double delay, Actor actor, int kind, argument)
    cdef schedule_timeout(self, double delay, Actor actor, int kind, argument)


@cython.locals(actor=Actor)
cpdef _act(tuple event)
