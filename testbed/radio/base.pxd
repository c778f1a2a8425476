cimport cython

from testbed.radio.events cimport EventQueue
from testbed.radio.ledger cimport Ledger
from testbed.radio.positions cimport Positions

cdef int _BROADCAST
cdef double _SECONDS_A_METRE

cdef double travel_time(double square) noexcept


@cython.final
cdef class Frame:
    cdef Py_ssize_t row
    cdef int sender, channel, to
    cdef double airtime, queued_at
    cdef object content
    cdef set decoded_by


@cython.final
cdef class Station:
    cdef int radios
    cdef object receive, give_up, overhear, done


cdef class BaseMedium(EventQueue):
    cdef Positions positions
    cdef Ledger ledger
    cdef list stations
    cdef object standard, bitrate
    cdef dict airtimes

    cdef Station station(self, int number)
    @cython.locals(queued=Frame)
    cpdef send(self, int station, int radio, int to, size, frame)
    cdef accept(self, Frame frame)
    @cython.locals(station=Station)
    cdef deliver(self, Frame frame, int receiver, double delay)
    @cython.locals(station=Station)
    cdef finish(self, Frame frame, int outcome, bint give_up)
