cimport cython

from testbed.radio.lookups cimport ErrorCurve, MeasuredCurve
from testbed.radio.propagation cimport Emission


@cython.final
cdef class Transceiver:
    cdef int channel_number, tries
    cdef double height, ack_airtime
    cdef object settings, budget, hearing
    cdef dict airtimes, range_squares, emissions
    cdef ErrorCurve data_curve, ack_curve
    cdef MeasuredCurve measured

    cdef double airtime(self, size) except -1
    cdef double range_square(self, Transceiver receiver) except -1
    cdef Emission emission(self, double height)
