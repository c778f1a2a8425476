cimport cython

from testbed.ndn.faces cimport Frame
from testbed.ndn.runaway cimport RunawayGuard


@cython.final
cdef class Links:
    cdef readonly tuple radios, wires
    cdef public bint is_up
    cdef readonly RunawayGuard guard
    cdef object _address, _clock, _journal, _sequence
    cdef list _radio_ports
    cdef dict _wire_ports

    @cython.locals(rows=list)
    cpdef send(self, face, packet, tuple headers, hops)
