cimport cython

@cython.locals(nearest=double, best=double, bearing=double, agreement=double)
cpdef double nearest_bearing(tuple bearings, double towards) except? -9
@cython.locals(x=double, y=double, to_x=double, to_y=double)
cpdef double bearing_to(tuple bearings, here, place) except? -9
cdef tuple _joined(tuple radios, tuple others)


cdef class FromEachDirection:
    cdef object _here
    cdef tuple _bearings
    cdef list _awaited

    @cython.locals(i=Py_ssize_t, heard=double, awaited=double)
    cpdef bint is_completed_by(self, place) except -1


@cython.final
cdef class Outgoing:
    cdef public object entry, name, previous, headers, timer, awaited
    cdef public tuple radios
    cdef public bint is_data
    cdef public int transmissions


@cython.final
cdef class Repeater:
    cdef object _station, _sent_from
    cdef tuple _radios
    cdef dict _interests, _data

    cpdef broadcast_interest(self, entry, headers)
    cpdef return_data(self, entry, headers)
    @cython.locals(packet=Outgoing)
    cpdef bint is_waiting(self, entry) except -1
    @cython.locals(packet=Outgoing)
    cpdef hear_interest(self, entry)
    @cython.locals(packet=Outgoing)
    cpdef hear_data(self, name)
    cpdef transmit(self, Outgoing packet)
    cdef _previous_hop(self)
    @cython.locals(earlier=Outgoing, table=dict)
    cdef _begin(self, Outgoing packet)
    cdef _hear_copy(self, Outgoing packet)
    @cython.locals(table=dict)
    cdef _end(self, Outgoing packet)
