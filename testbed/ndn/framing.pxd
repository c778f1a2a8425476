cimport cython

from testbed.ndn cimport tlv
from testbed.ndn.faces cimport Frame


@cython.final
cdef class LpPacket:
    cdef public object payload
    cdef public dict fields

    cpdef encode(self)
    cpdef integer(self, kind, default)
    cpdef part(self)


@cython.final
cdef class Framing:
    cdef object _messages, _new_nonce, _reassembler, _decode_data
    cdef list _classes, _types

    cpdef encode(self, Frame frame)
    cpdef LpPacket wrap(self, Frame frame)
    cdef _encode_packet(self, packet, dict types)
    cpdef Frame unwrap(self, LpPacket received, sender, to)
    cdef _decode_packet(self, LpPacket received, dict classes)
