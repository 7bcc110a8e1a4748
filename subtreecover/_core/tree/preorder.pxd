cimport cython
from libc.stdint cimport int64_t


@cython.final
cdef class Preorder:
    cdef readonly int64_t size, num_leaves, deepest
    cdef readonly object parents, weights, ends, totals, depths
    cdef const int64_t* parent
    cdef const int64_t* weight
    cdef const int64_t* end
    cdef const int64_t* total
    cdef const int64_t* depth


cdef inline bint is_leaf(Preorder tree, int64_t v) noexcept nogil:
    return tree.end[v] == v + 1


cdef inline int64_t alone(Preorder tree, int64_t v) noexcept nogil:
    """The load of a salesman who takes all of v's subtree and nothing else."""
    return tree.depth[v] - tree.weight[v] + tree.total[v]
