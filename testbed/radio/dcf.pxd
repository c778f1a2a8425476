cimport cython

from testbed.engine.events cimport EventQueue
from testbed.radio.base cimport BaseMedium, MacFrame
from testbed.radio.phy cimport Air, PhyListener, Signal
from testbed.radio.lookups cimport RandomStream
from testbed.radio.transceiver cimport Transceiver

cdef int _ACCESS, _SEND_ACK, _ACK_TIMEOUT, _SENT
cdef double _NEVER, _SLOT_ROUNDING


cdef class DcfMedium(BaseMedium):
    cdef double slot, sifs, difs, ack_timeout, eifs_less_difs
    cdef int min_window, max_window
    cdef RandomStream random
    cdef bint blind_relays
    cdef Air air

    @cython.locals(mac=Mac)
    cdef accept(self, MacFrame frame)
    @cython.locals(mac=Mac, frame=MacFrame)
    cdef list unfinished(self)
    cdef make_room(self, int first)
    cdef PhyListener make_mac(self, int station, int radio)
    cdef list queues(self)


cdef class Mac(PhyListener):
    cdef DcfMedium medium
    cdef EventQueue clock
    cdef int station, radio, waiting, failures, window, slots
    cdef double blind_until
    cdef int number, queue_limit, min_window, max_window
    cdef double queue_lifetime, aifs
    cdef Transceiver transceiver
    cdef MacFrame first, last, current
    cdef Air air
    cdef double counted_until, nav_until, eifs_until, access_at, timeout_at

    cdef enqueue(self, MacFrame frame)
    cdef requeue(self, MacFrame frame)
    cdef MacFrame dequeue(self)
    cdef drop_expired(self)
    cdef finish(self, MacFrame frame, int outcome, bint give_up)
    cdef draw_backoff(self)
    cdef void start_afresh(self) noexcept
    @cython.final
    cdef double quiet_since(self) noexcept
    cdef double countdown_start(self) noexcept
    @cython.locals(passed=int)
    cdef void count_down(self, double until) noexcept
    cdef contend(self)
    cdef void on_busy(self, double delay) noexcept
    cdef on_idle(self)
    @cython.locals(frame=MacFrame)
    cdef act(self, int kind, argument)
    cdef bint is_present(self) noexcept
    cdef access(self)
    @cython.final
    cdef prepare(self)
    @cython.final
    cdef send_next(self)
    cdef on_sent(self, Signal signal)
    cdef time_out(self, MacFrame frame)
    cdef int cause_of_failure(self, MacFrame frame) except -1
    cdef succeed(self, MacFrame frame)
    cdef void reset_window(self) noexcept
    cdef release(self)
    cdef on_decoded(self, Signal signal, double delay)
    cdef void on_garbled(self, double delay) noexcept
