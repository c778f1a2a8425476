cimport cython

from testbed.backends.emulation.exchange cimport Noticeboard, fingerprint
from testbed.backends.emulation.loop cimport WallClock
from testbed.ndn.faces cimport Frame, new_frame
from testbed.ndn.forwarder cimport Forwarder
from testbed.ndn.framing cimport Framing

cdef int _MOST_FRAMES_AT_ONCE, _HEADER, _LONGEST, _BROADCAST, _RADIO, _WIRE
cdef double _BEHIND


@cython.final
cdef class Decoder:
    cdef object _plan, _address, _parties, _whole_frame
    cdef Framing _framing
    cdef bint _is_tuned

    @cython.locals(whole=Frame)
    cpdef Frame decode(self, bytes data, int kind, int link, double now)


@cython.final
cdef class Receiver:
    cdef object _recv, _station, _deliveries, _counts, _note_lateness, _data_lateness
    cdef int _kind, _link
    cdef dict _face
    cdef Decoder _decoder
    cdef Forwarder _forwarder
    cdef WallClock _clock
    cdef Noticeboard _board

    @cython.locals(due=double)
    cpdef read(self)
    @cython.locals(arrived=double)
    cdef _take(self, bytes data, double due, long long id, int priority)
