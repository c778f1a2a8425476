cimport cython

from testbed.engine.clock cimport Clock
from testbed.engine.records cimport Journal
from testbed.ndn.faces cimport Frame
from testbed.ndn.forwarder cimport Forwarder
from testbed.ndn.sending cimport Outbox
from testbed.ndn.timers cimport Timer, set_timer


cdef class Strategy:
    cdef readonly Forwarder _forwarder
    cdef Outbox _outbox
    cdef Clock _clock
    cdef Journal _journal
    cdef object _host, _body
    cdef int _address

    @cython.final
    @cython.locals(count=Py_ssize_t, place=Py_ssize_t, other=Py_ssize_t, all_headers=tuple)
    cdef tuple _declared(self, headers)
    @cython.final
    cdef _as_answer(self, data)
    @cython.final
    @cython.locals(timer=Timer)
    cdef _repeat(self, double first, action, gap, set_at)
