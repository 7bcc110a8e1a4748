cimport cython
from cpython.pythread cimport PyThread_type_lock
from libc.stdint cimport int32_t, int64_t

from subtreecover._core.base.budget cimport Budget
from subtreecover._core.lattice.bit_blocks cimport BlockLoops, SparseSet
from subtreecover._core.lattice.vector_index cimport VectorIndex
from subtreecover._core.lattice.vector_pool cimport Buffer, VectorPool

cdef enum Outcome:
    FINISHED
    UNFINISHED
    OUT_OF_BUDGET
    TOO_MANY
    OVERFLOW


@cython.final
cdef class Stage:
    cdef VectorPool pool
    cdef VectorIndex admitted, rising, falling
    cdef bint symmetric, bounded
    cdef int64_t[::1] lower, upper
    cdef PyThread_type_lock lock  # an older Cython cannot share a `pymutex` through a .pxd
    cdef Py_ssize_t next_rank, end_rank  # the admitted vectors that no search has taken yet
    cdef Py_ssize_t room  # how many more vectors the pool may take


@cython.final
cdef class PairSearch:
    cdef Stage stage
    cdef Budget budget
    cdef BlockLoops loops
    cdef Buffer row_buffer, bit_buffer, place_buffer, pair_buffer
    cdef int32_t* rows
    cdef int32_t* opposite_rows
    cdef SparseSet candidates
    cdef int64_t* pairs  # the rank of the larger vector in the high half, and that of the smaller in the low half
    cdef Py_ssize_t num_pairs
    cdef int64_t work

    cdef int run(self, int64_t allowance) except -1 nogil
