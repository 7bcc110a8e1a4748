cimport cython
from libc.stdint cimport int64_t, uint64_t

from subtreecover._core.base.budget cimport Budget
from subtreecover._core.treefold.state_table cimport Table, Workspace


cdef struct Move:
    uint64_t rising, falling  # which of the first 64 columns it raises and lowers
    const int64_t* columns
    const int64_t* values
    int64_t size


@cython.final
cdef class BrickMoves:
    cdef object storage
    cdef Move* moves
    cdef int64_t* usable
    cdef int64_t count, width
    cdef const int64_t[:, ::1] rows
    cdef Budget budget
    cdef Workspace space

    # The brick at hand. A step h has low <= h <= high, and costs sum(slope * h + curve * h * h).
    cdef int64_t* slope
    cdef int64_t* curve
    cdef int64_t* low
    cdef int64_t* high
    cdef int64_t* true_low  # where `windowed`, the real bounds beyond the window [low, high]
    cdef int64_t* true_high
    cdef int64_t* trial
    cdef bint curved, windowed
    cdef const int64_t* shortlist  # the only moves to look at, or NULL for all
    cdef int64_t shortlisted

    # What walks have left out. Only the caller clears these.
    cdef bint capped, walled, truncated

    cdef bint enter(self, int64_t* x, const int64_t* lower, const int64_t* upper) noexcept nogil
    cdef bint descend(self, int64_t* x) noexcept nogil
    cdef int64_t select(self, int64_t cap) noexcept nogil
    cdef bint start_walk(self, int64_t usable, Table* steps) noexcept nogil
    cdef bint walk(self, int64_t usable, int64_t cap, int64_t radius, int64_t max_steps, Table* steps,
                   int64_t first) noexcept nogil
    cdef bint approach(self, int64_t usable, int64_t cap, const int64_t* x, const double* target,
                       Table* steps) noexcept nogil
    cdef bint add_multiples(self, int64_t usable, int64_t least, int64_t most, Table* steps) noexcept nogil
    cdef bint project(self, const Table* steps, int64_t first_row, int64_t dims, Table* images) noexcept nogil
