cimport cython


@cython.final
cdef class ContentStore:
    cdef public Py_ssize_t capacity
    cdef object _entries
    cdef dict _fresh_until

    cpdef insert(self, data, now)
    cdef _best_match(self, interest, now)
    cpdef find(self, interest, now)
    cpdef peek(self, interest, now)


@cython.final
cdef class PitEntry:
    cdef public double forget_at, expires_at, suppression
    cdef public bint is_pending
    cdef public object interest, state, data, source, hops, sent_nonce
    cdef public dict downstreams, upstreams
    cdef public tuple waiting, loop_keys


@cython.final
cdef class Pit:
    cdef readonly dict entries, nonces
    cdef dict _inexact
    cdef object _finished
    cdef double _forget_next_at

    @cython.locals(entry=PitEntry)
    cpdef PitEntry insert(self, interest)
    cpdef list matches(self, data)
    cpdef finish(self, PitEntry entry, double now)
    cdef _retire(self, PitEntry entry, double now)
    @cython.locals(entry=PitEntry)
    cpdef forget(self, double now)
