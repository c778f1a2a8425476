cimport cython

cdef Py_ssize_t _SMALL


@cython.final
cdef class ContentStore:
    cdef public Py_ssize_t capacity
    cdef object _entries
    cdef readonly object replacement
    cdef dict _fresh_until

    cpdef insert(self, data, double now)
    cdef _make_room(self)
    @cython.locals(plain=dict)
    cdef _oldest(self)
    cdef _best_match(self, interest, now)
    cpdef find(self, interest, double now)
    cpdef peek(self, interest, double now)
