cimport cython

from testbed.engine.clock cimport Clock
from testbed.engine.records cimport Journal, Rows
from testbed.ndn.faces cimport Frame, fields_of, new_frame
from testbed.ndn.runaway cimport RunawayGuard

cdef int _RADIO, _MTU

cdef int _element_size(int type_size, int length) noexcept
@cython.locals(size=int)
cpdef int fields_size(packet, tuple headers, int hops, int owner) except -1
cpdef int wrapped_size(int payload, int fields) noexcept


@cython.final
cdef class Links:
    cdef readonly tuple radios, wires
    cdef public bint is_up
    cdef readonly RunawayGuard guard
    cdef readonly Clock clock
    cdef Journal _journal
    cdef int _address, _addressee
    cdef long long _next_id
    cdef Py_ssize_t _last_row
    cdef long _last_chunk
    cdef double _last_at, _named_at
    cdef object _id, _sequence, _mixed_types
    cdef list _radio_ports
    cdef dict _wire_ports

    @cython.locals(kind=int, link=int, size=int, fields=int, owner=int, port=tuple)
    cpdef send(self, face, packet, tuple headers, int hops, int priority=*)
    @cython.locals(rows=Rows, addressee=int)
    cdef _transmit(self, Frame frame, transmit, int kind, int link, int size, int priority)
    cpdef sign(self, error)
