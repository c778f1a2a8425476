cdef class Arrays:
    cdef list lent

    cdef double* floats(self, values) except? NULL
    cdef int* integers(self, values) except? NULL
    cdef keep(self, values, dtype)
    cdef size_t address(self, array) except? 0
