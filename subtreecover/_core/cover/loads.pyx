"""The loads of a cover, in time O(n log height) and without a table of vertices by salesmen."""

import numpy as np

from libc.stdint cimport int64_t

from subtreecover._core.base.memory cimport allocate
from subtreecover._core.tree.preorder cimport Preorder, is_leaf


def measure(Preorder tree, const int64_t[::1] owner, int64_t num_salesmen):
    """Return each salesman's load, and for each leaf the depth at which it leaves its owner's path to his last leaf.

    That depth is -1 for a salesman's first leaf and for inner vertices.
    """
    loads, forks = np.zeros(num_salesmen, dtype=np.int64), np.full(tree.size, -1, dtype=np.int64)
    cdef int64_t[::1] load = loads, fork = forks
    cdef list memory = []
    cdef int64_t* last_leaf = allocate(memory, num_salesmen)
    cdef int64_t* path = allocate(memory, tree.size)  # the inner vertices above v, from the root down
    cdef int64_t v, salesman, low, high, middle, top = 0
    with nogil:
        for v in range(1, tree.size):
            while path[top] != tree.parent[v]:
                top -= 1
            if not is_leaf(tree, v):
                top += 1
                path[top] = v
                continue
            salesman = owner[v]
            load[salesman] += tree.depth[v]
            if last_leaf[salesman]:
                # The fork is the last vertex of the path that precedes the last leaf.
                low, high = (top if path[top] < last_leaf[salesman] else 0), top
                while low < high:
                    middle = (low + high + 1) >> 1
                    if path[middle] < last_leaf[salesman]:
                        low = middle
                    else:
                        high = middle - 1
                fork[v] = tree.depth[path[low]]
                load[salesman] -= fork[v]
            last_leaf[salesman] = v
    return loads, forks
