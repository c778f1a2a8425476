cimport cython


@cython.final
cdef class Rows:
    cdef list columns
    cdef Py_ssize_t width, used, capacity
    cdef double[::1] values

    cdef Rows begin(self)
    cdef inline void put(self, double value) noexcept
    cdef bytes written(self)


@cython.final
cdef class Journal:
    cdef readonly dict tables
    cdef readonly Rows interests, deliveries, arrivals, answers, frames, wired, fates, measures
    cdef readonly long chunks
    cdef dict _codes
    cdef object _last_text
    cdef double _last_code

    @cython.locals(rows=Rows)
    cpdef take(self)
    cdef double code(self, text) except -1
    cdef inline Rows begin(self, Rows rows, double time, int station)
    cpdef interest(
        self, double time, int station, int consumer, long request, int attempt, name,
        double lifetime, int destination=*
    )
    cpdef delivery(self, double time, int station, int consumer, long request, int hops, bint cached)
    cpdef arrival(
        self, double time, int station, int sender, int kind, name, int lookup, long long frame
    )
    cpdef answer(self, double time, int station, name, bint cached)
    cdef frame(
        self, Rows rows, double time, int station, int link, int to, int kind, name, int size,
        long long frame, int addressed_to, int priority
    )
    cpdef measure(self, double time, int station, key, double value)
    @cython.locals(rows=Rows)
    cdef add_row(self, table, values)
