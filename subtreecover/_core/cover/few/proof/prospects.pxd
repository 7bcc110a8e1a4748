cimport cython
from libc.stdint cimport int32_t, int64_t

from subtreecover._core.cover.few.proof.fronts cimport Site
from subtreecover._core.tree.preorder cimport Preorder


@cython.final
cdef class Prospects:
    cdef Preorder tree
    cdef readonly int64_t cap
    cdef int64_t num_salesmen, ceiling, cells
    cdef int shift
    cdef const int64_t[::1] prize, visitors, worth_before
    cdef int64_t[::1] on_path
    cdef int32_t[:, ::1] outside, onward, scratch

    cdef void add_subtrees(self, int64_t first, int64_t stop, const int32_t* given, int32_t* result) noexcept nogil
    cdef void guide(self, Site* site, int64_t v, int64_t next_child) noexcept nogil
