cimport cython


@cython.final
cdef class Chosen:
    cdef readonly object strategy
    cdef readonly bint hears_duplicates, hears_unsolicited, hears_expiry, overhears
    cdef readonly bint screens_interests, screens_data


@cython.final
cdef class StrategyChoice:
    cdef readonly dict by_prefix
    cdef Chosen only

    cpdef Chosen effective(self, packet)
    @cython.locals(each=Chosen)
    cdef list listening_to(self, message)
