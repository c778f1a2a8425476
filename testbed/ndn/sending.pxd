cimport cython

from testbed.engine.clock cimport Actor
from testbed.ndn.faces cimport fields_of
from testbed.ndn.link cimport Links
from testbed.ndn.pit cimport PitEntry, Send

cdef int _RADIO, _APPLICATION, _EVERY_LINK, _INTEREST_IS_DUE, _OTHER_IS_DUE

@cython.locals(send=Send)
cdef Send _send(packet, tuple faces, tuple headers, int hops, int priority)
cdef int _kind(face) except? -2
@cython.locals(send=Send, waiting=tuple)
cdef tuple _still_waiting(tuple sends)


cdef class Outbox(Actor):
    cdef public object narrator
    cdef readonly Links links
    cdef readonly dict applications, waiting_data

    cpdef Send send_interest(self, PitEntry entry, to, double wait, tuple headers, int priority)
    cdef _on_outgoing_interest(self, PitEntry entry, Send send)
    @cython.locals(faces=tuple)
    cpdef Send send_data(self, PitEntry entry, to, double wait, tuple headers, int priority)
    cpdef Send send_unasked(self, packet, to, double wait, tuple headers, int hops, int priority)
    cdef Send _start(self, Send send, double wait)
    @cython.locals(send=Send)
    cdef act(self, int kind, argument)
    @cython.locals(name=str, is_data=bint, hops=int)
    cdef _on_outgoing(self, Send send)
    cpdef refuse(self, PitEntry entry, reason)
    cdef _later(self, double wait, int event, Send send)
    @cython.locals(link=Py_ssize_t)
    cdef tuple _remote(self, to)
