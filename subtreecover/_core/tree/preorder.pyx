"""The preorder arrays that the covering kernels work on.

Vertex 0 is the root, and the subtree of v is the range [v, end[v]). So the first child of v is v + 1, and the sibling
after c is end[c]. Siblings stand in order of falling `total`: a subtree's weight with the edge above it.

A cover is an `owner` array with a salesman for each vertex, of which only the leaves' entries count.
"""

import numpy as np

cimport cython
from libc.stdint cimport int64_t


cdef const int64_t* first_of(const int64_t[::1] array) noexcept:
    return &array[0]


@cython.final
cdef class Preorder:
    """A tree whose `parents` and `weights` are in the order above."""

    def __init__(self, const int64_t[::1] parents, const int64_t[::1] weights):
        cdef int64_t v, n = parents.shape[0]
        self.size, self.parents, self.weights = n, np.asarray(parents), np.asarray(weights)
        self.ends, self.totals, self.depths = np.arange(1, n + 1), np.array(weights), np.zeros(n, dtype=np.int64)
        cdef int64_t[::1] end = self.ends, total = self.totals, depth = self.depths
        with nogil:
            for v in range(n - 1, 0, -1):
                total[parents[v]] += total[v]
                end[parents[v]] = max(end[parents[v]], end[v])
            for v in range(1, n):
                depth[v] = depth[parents[v]] + weights[v]
                self.deepest = max(self.deepest, depth[v])
                self.num_leaves += end[v] == v + 1
        self.parent, self.weight = first_of(parents), first_of(weights)
        self.end, self.total, self.depth = &end[0], &total[0], &depth[0]

    def leaves(self):
        return np.flatnonzero(self.ends[1:] == np.arange(2, self.size + 1)) + 1
