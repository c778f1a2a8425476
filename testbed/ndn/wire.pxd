from testbed.ndn cimport tlv

cdef bytes _body(bytes wire, expected)
cdef dict _fields(bytes body, tuple order)
cdef bint _have_their_widths(dict fields) except -1
cdef _freshness(bytes meta_info)
