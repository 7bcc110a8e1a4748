cimport cython
from libc.stdint cimport int64_t

from subtreecover._core.tree.preorder cimport Preorder, alone


@cython.final
cdef class Multiplicities:
    cdef Preorder tree
    cdef list memory
    cdef int64_t cap, num_heavy
    # The vertices that one salesman cannot take whole, in preorder. The two tables hold for these only.
    cdef int64_t* heavy
    cdef int64_t* visitors
    cdef int64_t* below

    cdef int64_t count(self, int64_t cap, int64_t most) noexcept nogil


cdef inline int64_t visitors_of(Multiplicities known, int64_t v) noexcept nogil:
    """k(v): at least so many salesmen enter v."""
    return known.visitors[v] if alone(known.tree, v) > known.cap else 1


cdef inline int64_t weight_of(Multiplicities known, int64_t v) noexcept nogil:
    """S(v) + k(v) w(v): the least that all salesmen together carry in v's subtree and on the edge above it."""
    if alone(known.tree, v) > known.cap:
        return known.below[v] + known.visitors[v] * known.tree.weight[v]
    return known.tree.total[v]
