cimport cython

cdef Py_ssize_t _SLOTS, _STAMPS

cpdef fingerprint(frame)


@cython.final
cdef class Stamps:
    cdef double[::1] _written, _ring
    cdef long long _read
    cdef object _passed

    @cython.locals(at=Py_ssize_t)
    cpdef write(self, double mark, double time, long long id, int priority=*)
    @cython.locals(at=Py_ssize_t, written=cython.longlong)
    cpdef take(self, mark)


@cython.final
cdef class Noticeboard:
    cdef dict __dict__
    cdef double[::1] _due, _marks, _ids, _priorities, _loads

    @cython.locals(slot=Py_ssize_t)
    cpdef post(self, long long mark, double due, long long id, int priority=*)
    @cython.locals(slot=Py_ssize_t)
    cpdef tuple due(self, long long mark)
