cimport cython

from testbed.radio.base cimport BaseMedium, MacFrame, travel_time
from testbed.engine.clock cimport Actor
from testbed.radio.positions cimport Neighbours
from testbed.radio.transceiver cimport Transceiver

cdef int _SENT


cdef class IdealMedium(BaseMedium):
    cdef Neighbours neighbours
    cdef dict in_flight

    cdef make_room(self, int first)
    cdef list unfinished(self)
    @cython.locals(flight=Flight)
    cdef accept(self, MacFrame frame)
    @cython.locals(other=Transceiver, radio=int)
    cdef add_radios(self, Flight flight, MacFrame frame, int station, double square)


cdef class Flight(Actor):
    cdef IdealMedium medium
    cdef list receivers

    @cython.locals(frame=MacFrame, receiver=int, radio=int, square=double)
    cdef act(self, int kind, argument)
