cimport cython

# Types, lengths and offsets that come from the air may have 64 bits, and stay Python's integers.
cpdef bint is_critical(kind) except -1
cpdef number_size(number)
cpdef integer_size(value)
cpdef write_number(number)
cpdef write_integer(value)
cpdef write_element(kind, value)
cpdef tuple read_number(bytes wire, offset)
cpdef read_integer(value)
@cython.locals(start=Py_ssize_t, end=Py_ssize_t)
cpdef tuple read_element(bytes wire, offset=*)
cpdef list read_elements(bytes wire)
