cimport cython

from testbed.engine.clock cimport EventQueue
from testbed.radio.ledger cimport Ledger
from testbed.radio.positions cimport Positions

cdef int _BROADCAST
cdef double _SECONDS_A_METRE

cdef double travel_time(double square) noexcept


@cython.final
@cython.trashcan(True)
cdef class MacFrame:
    cdef Py_ssize_t row
    cdef int sender, channel, to
    cdef double airtime, queued_at
    cdef object content
    cdef set decoded_by
    cdef MacFrame behind


cdef class BaseMedium(EventQueue):
    cdef Positions positions
    cdef Ledger ledger
    cdef list radios, receivers, overhearers, on_give_up, on_done
    cdef object standard, bitrate
    cdef dict airtimes

    cdef check_station(self, int number)
    @cython.locals(queued=MacFrame)
    cpdef send(self, int station, int radio, int to, size, frame)
    cdef accept(self, MacFrame frame)
    cdef deliver(self, MacFrame frame, int receiver, double delay)
    cdef finish(self, MacFrame frame, int outcome, bint give_up)
