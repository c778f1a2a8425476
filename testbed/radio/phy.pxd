cimport cython

from testbed.engine.events cimport EventQueue
from testbed.radio.base cimport BaseMedium, MacFrame, travel_time
from testbed.engine.clock cimport Actor
from testbed.engine.arrays cimport Arrays
from testbed.radio.positions cimport Neighbours
from testbed.radio.propagation cimport Emission, Propagation
from testbed.radio.load cimport LoadMeter, RadioState
from testbed.radio.transceiver cimport Transceiver
from testbed.radio.lookups cimport RandomStream, ErrorCurve, MeasuredCurve

cdef int _NOTICED, _HEADER_ENDED, _ENDED, _WEAK, _COLLISION, _BUSY, _LOCKED
cdef double _DETECTION_TIME, _INFINITY


@cython.final
cdef class Signal:
    cdef MacFrame frame
    cdef bint is_ack
    cdef int sender, mask, capacity, reached, audible_count
    cdef double start, end
    cdef Arrays memory
    cdef (int *) radios, fates, audible
    cdef (double *) powers, squares, range_squares

    cdef make_room(self, int count)


cdef class PhyListener(Actor):
    cdef void on_busy(self, double delay) noexcept
    cdef on_idle(self)
    cdef on_sent(self, Signal signal)
    cdef on_decoded(self, Signal signal, double delay)
    cdef void on_garbled(self, double delay) noexcept


cdef class Air(Actor):
    cdef BaseMedium medium
    cdef double detection_sinr, cutoff, range_square, highest
    cdef (double *) noise, detection, sense
    cdef bint has_measured_curves
    cdef Emission emission
    cdef LoadMeter load
    cdef double preamble_time, header_time
    cdef ErrorCurve header_curve
    cdef RandomStream random
    cdef Neighbours near
    cdef Propagation propagation
    cdef list spare_signals, listeners, locks, transceivers
    cdef EventQueue clock
    cdef int shift, channels, fewest_radios, mask, kinds
    cdef Arrays memory
    cdef (int *) radio_counts, falling
    cdef double *arriving
    cdef RadioState *at

    @cython.locals(radio=int, old=int, count=int, each=Transceiver)
    cdef make_room(self, int first)
    @cython.locals(each=Transceiver)
    cdef survey(self)
    @cython.locals(signal=Signal)
    cdef transmit(self, int radio, MacFrame frame, bint is_ack, double airtime)
    @cython.locals(radio=int, reached=int, audible=int, in_range=bint, is_new_carrier=bint)
    cdef spread(self, Signal signal, int station, double now)
    @cython.locals(sender=Transceiver)
    cdef spread_unequally(self, Signal signal, int station, double now)
    @cython.locals(
        sender=Transceiver, receiver=Transceiver, at_highest=Emission, radio=int, first=int,
        is_own=bint, is_new_carrier=bint
    )
    cdef reach_station(self, Signal signal, int station, double square, double arriving)
    @cython.locals(transceiver=Transceiver)
    @cython.final
    cdef MeasuredCurve measured(self, int radio)
    cdef int fate_by_curve(self, double power, int radio) except -1
    @cython.final
    cdef inline add_energy(self, int radio, double power, double now)
    cdef act(self, int kind, argument)
    @cython.locals(kept=int, in_range=bint)
    cdef notice(self, Signal signal)
    @cython.locals(other=Signal)
    @cython.final
    cdef int try_lock(self, Signal signal, int entry, int radio) except -1
    cdef end_header(self, int radio)
    @cython.locals(signal=Signal)
    @cython.final
    cdef judge(self, int radio, double now)
    @cython.final
    cdef bint fails(self, int radio) except -1
    @cython.locals(signal=Signal)
    @cython.final
    cdef void unlock(self, int radio, int fate) noexcept
    @cython.locals(listener=PhyListener, quiet=int)
    cdef end(self, Signal signal)
    @cython.locals(unaccounted=bint, station=int, first=int)
    cdef conclude(self, Signal signal, double now)
    @cython.locals(listener=PhyListener, fate=int)
    cdef decode(self, Signal signal, int entry, int radio, bint present)
    @cython.locals(listener=PhyListener)
    @cython.final
    cdef void raise_carrier(self, int radio, double square) noexcept
    @cython.final
    cdef lower_carrier(self, int radio, double square)
    @cython.locals(listener=PhyListener)
    @cython.final
    cdef go_idle(self, int radio, double delay)
    cdef void wait_until(self, int radio, double time) noexcept
    @cython.locals(signal=Signal)
    cdef double locked_until(self, int radio) except -1
