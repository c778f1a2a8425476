cimport cython

from testbed.radio.base cimport MacFrame
from testbed.radio.dcf cimport DcfMedium, Mac
from testbed.radio.phy cimport Air, PhyListener, Signal

cdef double _NEVER, _SLOT_ROUNDING


cdef class EdcaMedium(DcfMedium):
    cdef PhyListener make_mac(self, int station, int radio)
    @cython.locals(mac=EdcaMac, category=Category)
    cdef accept(self, MacFrame frame)
    @cython.locals(mac=EdcaMac)
    cdef list queues(self)


cdef class EdcaMac(PhyListener):
    cdef Air air
    cdef int radio
    cdef list categories
    cdef Category active

    @cython.locals(category=Category)
    cdef set_up(self, DcfMedium medium, int station, int radio)
    @cython.locals(category=Category, winner=Category, due=list)
    cdef grant(self, double now)
    @cython.locals(category=Category, contending=bint)
    cdef void on_busy(self, double delay) noexcept
    @cython.locals(category=Category)
    cdef on_idle(self)
    cdef on_sent(self, Signal signal)
    @cython.locals(category=Category, listener=Category)
    cdef on_decoded(self, Signal signal, double delay)
    @cython.locals(category=Category)
    cdef void on_garbled(self, double delay) noexcept


cdef class Category(Mac):
    cdef EdcaMac mac

    cdef void start_afresh(self) noexcept
    cdef double countdown_start(self) noexcept
    @cython.locals(passed=int)
    cdef void count_down(self, double until) noexcept
    cdef contend(self)
    cdef access(self)
    cdef collide(self)
    cdef release(self)
