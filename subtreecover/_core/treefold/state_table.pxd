cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t

from subtreecover._core.base.budget cimport Budget


cdef enum:  # the fields of a row
    COST = 0
    LINK = 1
    KEY = 2

cdef struct Table:
    int64_t* rows
    int64_t count
    int64_t dims  # the length of a key


@cython.final
cdef class Workspace:
    cdef int64_t[::1] memory
    cdef int64_t* top  # the first free word
    cdef int64_t* end
    cdef uint32_t* slots  # of the open table: a row's number plus 1, or 0
    cdef int slot_bits
    cdef readonly bint full
    cdef bint capped  # whether `extend` has dropped a state for its cost

    cdef void clear(self) noexcept nogil
    cdef int64_t* take(self, int64_t words) noexcept nogil
    cdef bint open(self, Table* table, int64_t dims, int64_t expected) noexcept nogil
    cdef bint index(self, const Table* table, int bits) noexcept nogil
    cdef bint offer(self, Table* table, const int64_t* key, int64_t cost, int64_t link) noexcept nogil
    cdef bint extend(self, const Table* states, const Table* moves, const int64_t* low, const int64_t* high,
                     int64_t cap, Table* result, Budget budget) noexcept nogil
    cdef void lower(self, Table* table, int64_t* place) noexcept nogil
    cdef int64_t* retire(self, const Table* states, Table* successors) noexcept nogil


cdef void sort_rows(int64_t* rows, int64_t count, int64_t stride) noexcept nogil
cdef void key_ranges(const Table* table, int64_t* least, int64_t* most) noexcept nogil


cdef inline int64_t* row_of(const Table* table, int64_t number) noexcept nogil:
    return table.rows + number * (table.dims + KEY)


cdef inline int64_t linked_state(int64_t link) noexcept nogil:
    return link >> 32


cdef inline int64_t linked_move(int64_t link) noexcept nogil:
    return link & 0xFFFFFFFFLL


cdef inline bint is_zero(const int64_t* vector, int64_t length) noexcept nogil:
    cdef int64_t j, bits = 0
    for j in range(length):
        bits |= vector[j]
    return bits == 0
