cimport cython

from testbed.radio.base cimport BaseMedium, Frame
from testbed.radio.events cimport Actor
from testbed.radio.memory cimport Memory
from testbed.radio.positions cimport Neighbours
from testbed.radio.propagation cimport Propagation
from testbed.radio.tables cimport Dice, ErrorCurve

cdef int _NOTICED, _ENDED, _WEAK, _COLLISION, _BUSY, _LOCKED
cdef double _DETECTION_TIME


@cython.final
cdef class Signal:
    cdef Frame frame
    cdef bint is_ack
    cdef int sender, capacity, reached, audible_count
    cdef double start, end
    cdef Memory memory
    cdef (int *) radios, fates, audible
    cdef (double *) powers, squares

    cdef void make_room(self, int count)


cdef class Listener(Actor):
    cdef void on_busy(self)
    cdef void on_idle(self)
    cdef void on_sent(self, Signal signal)
    cdef void on_decoded(self, Signal signal, double square)
    cdef void on_garbled(self)


cdef class Air(Actor):
    cdef BaseMedium medium
    cdef double noise, detection, detection_sinr, sense, cutoff, range_square
    cdef double preamble_time, header_time
    cdef ErrorCurve header_curve, data_curve, ack_curve
    cdef Dice dice
    cdef Neighbours near
    cdef Propagation propagation
    cdef list spare_signals, listeners, locks
    cdef int channels
    cdef Memory memory
    cdef (int *) radio_counts, signal_count, busy, sending, lock_entry
    cdef (double *) arriving, energy, lock_power, errors, judged_until

    @cython.locals(signal=Signal)
    cdef void transmit(self, int radio, Frame frame, bint is_ack, double airtime)
    @cython.locals(reached=int, audible=int, in_range=bint)
    cdef void spread(self, Signal signal, int station, double now)
    cdef void act(self, int kind, argument)
    cdef void notice(self, Signal signal)
    @cython.locals(other=Signal)
    @cython.final
    cdef int try_lock(self, Signal signal, int entry, int radio) except -1
    @cython.locals(signal=Signal)
    @cython.final
    cdef void judge(self, int radio, double now)
    @cython.final
    cdef bint fails(self, int radio) except -1
    @cython.locals(signal=Signal)
    cdef void unlock(self, int radio, int fate)
    @cython.locals(listener=Listener)
    cdef void end(self, Signal signal)
    @cython.locals(unaccounted=bint)
    cdef void conclude(self, Signal signal, double now)
    @cython.locals(listener=Listener)
    cdef void decode(self, Signal signal, int entry, int radio, bint present)
    @cython.locals(listener=Listener)
    @cython.final
    cdef void raise_carrier(self, int radio)
    @cython.locals(listener=Listener)
    @cython.final
    cdef void lower_carrier(self, int radio)
    @cython.locals(signal=Signal)
    cdef double locked_until(self, int radio) except -1
