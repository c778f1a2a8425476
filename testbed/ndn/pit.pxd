cimport cython

from testbed.ndn.choice cimport Chosen

cdef double _DEAD_NONCE_LIFETIME, _FIRST_SUPPRESSION, _PACKED_AFTER, _NEVER
cdef int _SERIALS


@cython.final
cdef class Send:
    cdef readonly object packet
    cdef readonly int hops, priority
    cdef readonly tuple faces, headers
    cdef readonly PitEntry entry
    cdef public bint is_waiting


@cython.final
cdef class PitEntry:
    cdef public double forget_at, expires_at, suppression
    cdef public bint is_pending
    cdef public int hops, priority
    cdef int serial
    cdef public object interest, state, data, source
    cdef object first_sent, offer
    cdef dict sent_later
    cdef dict in_records, out_records
    cdef Chosen chosen
    cdef public tuple waiting
    cdef tuple more_loop_keys
    cdef object asker, asked_with, sent_by, loop_key
    cdef double asked_until, sent_at_time

    cdef set_up(self, interest)
    cdef pack(self)
    cdef dict all_in_records(self)
    cdef tuple askers(self)
    cdef Py_ssize_t count_askers(self) except -1
    cdef add_in_record(self, face, double until, interest)
    cdef add_out_record(self, face, double time)
    cdef note_sent(self, face, interest)
    cdef last_sent(self, face)
    cdef list sent_keys(self)
    cdef bint is_with_application(self) except -1
    cdef add_loop_key(self, key)


@cython.final
cdef class Pit:
    cdef readonly dict entries, nonces, hints
    cdef public bint is_like_nfd
    cdef dict _inexact
    cdef list _finished
    cdef Py_ssize_t _forgotten, _packed
    cdef double _next_chore_at
    cdef int _serial

    @cython.locals(entry=PitEntry)
    cpdef PitEntry insert(self, interest, Chosen chosen)
    cdef add_nonce(self, PitEntry entry, key)
    cdef keep_last_nonces(self, PitEntry entry)
    cdef _keep_only(self, PitEntry entry, list kept)
    cdef _bury(self, key, remains)
    cpdef list matches(self, data)
    cpdef finish(self, PitEntry entry, double now)
    @cython.locals(retired=PitEntry)
    cdef prune(self, PitEntry entry, double now)
    @cython.locals(remains=object)
    cdef _retire(self, PitEntry entry, double now)
    @cython.locals(entry=PitEntry)
    cpdef forget(self, double now)
    @cython.locals(entry=PitEntry, forget_at=double)
    cdef bint _ends_by(self, Py_ssize_t place, double time) except -1
