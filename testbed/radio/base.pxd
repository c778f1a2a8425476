cimport cython

from testbed.engine.events cimport EventQueue
from testbed.engine.records cimport Journal
from testbed.engine.world cimport World
from testbed.radio.transceiver cimport Transceiver

cdef int _BROADCAST
cdef double _SECONDS_A_METRE, _NEVER

cdef double travel_time(double square) noexcept


@cython.final
@cython.trashcan(True)
cdef class MacFrame:
    cdef long long id
    cdef int tries, heard, missed_weak, missed_collision, missed_busy, missed_gone
    cdef double start, end, airtime_used
    cdef int sender, radio, to, to_radio, priority
    cdef Transceiver transceiver
    cdef double airtime, queued_at
    cdef object content
    cdef set decoded_by
    cdef MacFrame behind

    cdef void add_try(self, double now) noexcept


cdef class BaseMedium:
    cdef public object on_miss, cut_off
    cdef EventQueue clock
    cdef World world
    cdef Journal journal
    cdef list radios, receivers, overhearers, on_give_up, on_done
    cdef object standard, settings
    cdef list equipment
    cdef dict transceivers, hearings
    cdef bint is_uniform

    cdef Transceiver transceiver(self, radio)
    @cython.locals(each=Transceiver, listener=Transceiver, square=double)
    cdef double longest_range(self) except -1
    @cython.locals(other=Transceiver, radio=int, best=double)
    cdef choose_receiver(self, MacFrame frame)
    cdef check_station(self, int number)
    @cython.locals(queued=MacFrame, own=tuple, transceiver=Transceiver)
    cpdef send(self, int station, int radio, int to, size, frame, long long id=*, int priority=*)
    cdef accept(self, MacFrame frame)
    cdef deliver(self, MacFrame frame, int receiver, int radio, double delay)
    cdef finish(self, MacFrame frame, int outcome, bint give_up)
    cdef record(self, MacFrame frame, int outcome)
    cdef list unfinished(self)
    cdef make_room(self, int first)
