cimport cython

from strategies._outgoing cimport FromEachDirection, Outgoing
from strategies.navigo.atlas cimport Area, Atlas, Spot

cdef list _latest_hop

@cython.locals(hop=tuple)
cdef tuple _hop(place, course)


@cython.final
@cython.no_gc
cdef class Answering:
    cdef public object provider, askers
    cdef public bint is_provider, is_last_hop, was_sent


@cython.final
cdef class Navigator:
    cdef readonly double next_fix
    cdef object _station, _timers, _random, _sent_from, _zone
    cdef bint _has_wires
    cdef Atlas _atlas
    cdef Spot _spot
    cdef dict _heard, _heard_before
    cdef set _let_pass
    cdef list _let_pass_lately

    @cython.locals(now=double)
    cpdef Spot here(self)
    cpdef Area area_named(self, reference)
    cpdef sent_from(self)
    @cython.locals(spot=Spot)
    cdef _take_fix(self)
    @cython.locals(is_wanted=bint)
    cpdef bint admit(self, interest) except -1
    cpdef bint is_on_course(self, course, previous) except -1
    @cython.locals(is_last_hop=bint)
    cpdef bint choose_askers(self, entry, named, previous) except -1
    cpdef waiting_time(self, Outgoing packet)
    cpdef acknowledgement(self, Outgoing packet)
    cpdef bint is_silenced_by(self, Outgoing packet, place) except -1
