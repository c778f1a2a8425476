cimport cython

from testbed.engine.clock cimport Actor, Clock
from testbed.engine.records cimport Journal
from testbed.ndn.choice cimport Chosen, StrategyChoice
from testbed.ndn.faces cimport Frame, new_frame
from testbed.ndn.link cimport Links
from testbed.ndn.pit cimport Pit, PitEntry, Send
from testbed.ndn.sending cimport Outbox
from testbed.ndn.store cimport ContentStore

cdef double _CLOCK_SLACK
cdef int _RADIO, _WIRE, _APPLICATION, _INTEREST, _DATA, _CONTROL, _NO_LOOKUP, _MISS, _HIT
cdef int _RECEIVED, _DUPLICATE, _OVERHEARD, _FAILED, _CHECKED


cdef class Forwarder(Actor):
    cdef readonly Frame frame
    cdef readonly Pit pit
    cdef Clock _clock
    cdef Links _links
    cdef readonly StrategyChoice choice
    cdef Journal _journal
    cdef int _address
    cdef bint _ends_prefixes
    cdef readonly long long hits, misses, satisfied, unsatisfied
    cdef readonly ContentStore store
    cdef readonly Outbox outbox
    cdef public object placement, signature_check, prefetch_face
    cdef public Py_ssize_t pit_limit
    cdef public bint counts_wires
    cdef readonly object host, registrations
    cdef object _bulletins, _reassembler, _applications_added, _last_failed

    @cython.locals(entry=PitEntry)
    cpdef receive(self, Frame frame)
    cpdef overhear(self, Frame frame)
    cpdef give_up(self, Frame frame)
    cdef _handle(self, Frame frame, int why, PitEntry entry)
    @cython.locals(chosen=Chosen)
    cdef _on_incoming(self, Frame frame)
    @cython.locals(chosen=Chosen, concerned=list)
    cdef _on_others_frame(self, Frame frame, int why)
    cdef bint _completes(self, Frame frame) except -1
    @cython.locals(entry=PitEntry, forget_at=double)
    cdef bint _is_alive(self, known) except -1
    @cython.locals(entry=PitEntry, chosen=Chosen, lifetime=double, is_local=bint, is_screened=bint)
    cdef _on_incoming_interest(self, interest, Frame frame)
    cdef _note_answer(self, name, data, bint cached)
    cdef _note_arrival(self, Frame frame, name, int lookup)
    cdef bint _is_retransmission(self, PitEntry entry, interest, sender) except -1
    cdef _on_interest_loop(self, PitEntry entry, interest, sender)
    cdef _on_content_store_hit(self, PitEntry entry, sender, data)
    cpdef as_stored(self, data)
    cdef _on_content_store_miss(self, PitEntry entry, sender, double lifetime)
    cdef bint _stays_here(self, PitEntry entry, sender) except -1
    cdef _offer(self, PitEntry entry, list takers)
    @cython.locals(entry=PitEntry)
    cdef act(self, int kind, argument)
    cdef _on_interest_finalize(self, PitEntry entry)
    cpdef set_expiry(self, PitEntry entry, double seconds)
    @cython.locals(entry=PitEntry, first=PitEntry, name=str, is_local=bint, is_screened=bint)
    cdef _on_incoming_data(self, data, Frame frame, bint is_checked)
    @cython.locals(name=str)
    cdef _on_data_unsolicited(self, data, sender)
    @cython.locals(send=Send)
    cdef _satisfy(self, PitEntry entry, data, source, int hops)
    cdef _serve_applications(self, PitEntry entry, data, int hops)
    @cython.locals(entry=PitEntry)
    cdef _on_incoming_nack(self, nack, sender)
