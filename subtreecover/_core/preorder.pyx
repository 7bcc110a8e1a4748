"""Reduce a tree to the preorder arrays that the covering kernels work on.

Vertex 0 is the root, and the subtree of v is the range [v, end[v]). So the first child of v is v + 1, and the sibling
after c is end[c]. Siblings stand in order of falling `total`: a subtree's weight with the edge above it.

A cover is an `owner` array with a salesman for each vertex, of which only the leaves' entries count.
"""

import numpy as np

cimport cython
from libc.stdint cimport int64_t

from subtreecover._core.memory cimport allocate
from subtreecover._core.sorting cimport Keyed, sort_keyed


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


cdef struct Vertex:  # of the input; one record, since the passes jump about
    int64_t total
    int64_t depth
    int64_t children  # first those not yet in the order, then those that need a visit
    int64_t anchor  # the nearest kept vertex at or above it


cdef void order_bottom_up(const int64_t[::1] parents, Vertex* vertex, int64_t* order) noexcept nogil:
    cdef int64_t v, start, count = 0, n = parents.shape[0]
    for v in range(n):
        if parents[v] >= 0:
            vertex[parents[v]].children += 1
    for start in range(n - 1, -1, -1):
        v = start
        while v >= start and vertex[v].children == 0:
            order[count] = v
            count += 1
            v = parents[v]
            if v >= 0:
                vertex[v].children -= 1


cdef void place_in_preorder(
    const int64_t* parent, const int64_t* total, int64_t count, int64_t* position, int64_t* size, int64_t* bucket,
    Keyed* children, Keyed* scratch,
) noexcept nogil:
    """Number a tree whose parents come before their children, heaviest child first."""
    cdef int64_t v, i, first = 0, free
    for v in range(count - 1, 0, -1):
        size[v] += 1
        size[parent[v]] += size[v]
        bucket[parent[v] + 1] += 1
    for v in range(count):
        bucket[v + 1] += bucket[v]
    for v in range(1, count):
        children[bucket[parent[v]]] = Keyed(-total[v], v)
        bucket[parent[v]] += 1
    for v in range(count):
        sort_keyed(children + first, bucket[v] - first, scratch)
        free = position[v] + 1
        for i in range(first, bucket[v]):
            position[children[i].item] = free
            free += size[children[i].item]
        first = bucket[v]


def contract(const int64_t[::1] parents, const int64_t[::1] weights, bint keep_weightless_leaves=False):
    """Contract one-child chains and weightless edges of a valid tree, and set its stem aside.

    Returns (parents, weights, origin, anchor, stem): the smaller tree in preorder, the input vertex behind each of
    its vertices, for each input vertex one of its vertices whose visitors visit that one too (or get there for
    nothing), and the weight of the path above the first branching.
    """
    cdef int64_t n = parents.shape[0], i, v, above, count = 1, stem = -1
    cdef list memory = []
    cdef Vertex* vertex = <Vertex*>allocate(memory, 4 * n)
    cdef int64_t* order = allocate(memory, n)
    cdef int64_t* kept = allocate(memory, n)
    cdef int64_t* kept_parent = allocate(memory, n)
    cdef int64_t* kept_weight = allocate(memory, n)
    cdef int64_t* kept_total = allocate(memory, n)
    cdef int64_t* kept_depth = allocate(memory, n)
    anchors = np.full(n, -1, dtype=np.int64)
    cdef int64_t[::1] anchor = anchors

    with nogil:
        order_bottom_up(parents, vertex, order)
        for i in range(n - 1):
            v = order[i]
            vertex[v].total += weights[v]
            vertex[parents[v]].total += vertex[v].total
            vertex[parents[v]].children += keep_weightless_leaves or vertex[v].total > 0
        kept[0] = order[n - 1]
        if vertex[kept[0]].children > 1:
            stem = 0
        for i in range(n - 2, -1, -1):
            v = order[i]
            vertex[v].depth = vertex[parents[v]].depth + weights[v]
            above = vertex[v].anchor = vertex[parents[v]].anchor
            if vertex[v].children == 1 or not (keep_weightless_leaves or vertex[v].total > 0):
                continue
            if stem < 0 and vertex[v].children > 1:
                stem = kept_depth[0] = vertex[v].depth
            if vertex[v].children == 0 or vertex[v].depth > kept_depth[above]:
                kept[count], kept_parent[count], kept_depth[count] = v, above, vertex[v].depth
                kept_weight[count] = vertex[v].depth - kept_depth[above]
                kept_total[count] = vertex[v].total - weights[v] + kept_weight[count]
                anchor[v] = vertex[v].anchor = count
                count += 1
        # A contracted vertex is visited on the way to a kept one below it; failing that, it is free from above.
        for i in range(n - 1):
            v = order[i]
            if anchor[parents[v]] < 0:
                anchor[parents[v]] = anchor[v]
        for i in range(n - 1, -1, -1):
            v = order[i]
            if anchor[v] < 0:
                anchor[v] = anchor[parents[v]] if parents[v] >= 0 else 0
    del memory[:2]

    cdef int64_t* position = allocate(memory, count)
    cdef int64_t* size = allocate(memory, count)
    cdef int64_t* bucket = allocate(memory, count + 1)
    cdef Keyed* children = <Keyed*>allocate(memory, 4 * count)
    new_parents, new_weights, origins = (np.empty(count, dtype=np.int64) for _ in range(3))
    cdef int64_t[::1] new_parent = new_parents, new_weight = new_weights, origin = origins
    with nogil:
        place_in_preorder(kept_parent, kept_total, count, position, size, bucket, children, children + count)
        for v in range(count):
            new_parent[position[v]] = position[kept_parent[v]]
            new_weight[position[v]] = kept_weight[v]
            origin[position[v]] = kept[v]
        new_parent[0] = -1
        for v in range(n):
            anchor[v] = position[anchor[v]]
    return new_parents, new_weights, origins, anchors, max(stem, 0)
