cimport cython

cdef int _INTEREST, _RADIO, _BEST_EFFORT

cdef tuple fields_of(face)


@cython.final
@cython.no_gc
cdef class Frame:
    cdef readonly object packet, sender, to, part, loop_key
    cdef readonly tuple headers
    cdef readonly int kind, hops, face_kind, sender_address
    cdef public long long id
    cdef public int priority

    cdef set_up(self, packet, sender, to, tuple headers, int hops, part)


@cython.locals(frame=Frame)
cdef Frame new_frame(packet, sender, to, tuple headers, int hops, part)
