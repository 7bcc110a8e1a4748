"""Contract a tree's one-child chains and weightless edges, and number what is left as preorder.pyx wants it.

On a large tree the time goes to cache misses. So each vertex is one small record, and each pass asks for the
records that it will need a few steps ahead.
"""

import numpy as np

from libc.stdint cimport int32_t, int64_t

from subtreecover._core.base.memory cimport allocate
from subtreecover._core.base.portable cimport prefetch
from subtreecover._core.base.sorting cimport Keyed, sort_keyed

cdef int64_t AHEAD = 24


cdef struct Vertex:  # of the input
    int64_t weight  # first of its subtree with the edge above; then of the path from the kept vertex above it
    int32_t children  # first those not yet in the order; then those that need a visit
    int32_t above  # the nearest kept vertex at or above it


cdef struct Kept:
    int64_t weight
    int64_t total
    int32_t origin
    int32_t parent
    int32_t size
    int32_t position  # first the number of its children, then where their list ends, then its place in preorder


cdef void order_bottom_up(const int64_t[::1] parents, Vertex* vertex, int32_t* order) noexcept nogil:
    cdef int64_t v, start, count = 0, n = parents.shape[0]
    for v in range(n):
        if parents[v] >= 0:
            vertex[parents[v]].children += 1
    for start in range(n - 1, -1, -1):
        prefetch(vertex + max(parents[max(start - AHEAD, 0)], 0))
        v = start
        while v >= start and vertex[v].children == 0:
            order[count] = v
            count += 1
            v = parents[v]
            if v >= 0:
                vertex[v].children -= 1


cdef void place_in_preorder(Kept* kept, int64_t count, int64_t* list_end, Keyed* children) noexcept nogil:
    """Number a tree whose parents come before their children, heaviest child first."""
    cdef int64_t v, i, first = 0, free
    cdef Kept* parent
    for v in range(count - 1, 0, -1):
        prefetch(kept + kept[max(v - AHEAD, 0)].parent)
        parent = kept + kept[v].parent
        parent.size += kept[v].size
        parent.position += 1
    for v in range(count):
        list_end[v] = first
        first += kept[v].position
    for v in range(1, count):
        prefetch(list_end + kept[min(v + 2 * AHEAD, count - 1)].parent)
        prefetch(children + list_end[kept[min(v + AHEAD, count - 1)].parent])
        children[list_end[kept[v].parent]] = Keyed(-kept[v].total, v)
        list_end[kept[v].parent] += 1
    first = kept[0].position = 0
    for v in range(count):
        sort_keyed(children + first, list_end[v] - first, children + count + AHEAD)
        free = kept[v].position + 1
        for i in range(first, list_end[v]):
            prefetch(kept + children[i + AHEAD].item)
            kept[children[i].item].position = free
            free += kept[children[i].item].size
        first = list_end[v]


def contract(const int64_t[::1] parents, const int64_t[::1] weights, bint keep_weightless_leaves=False):
    """Contract a valid tree of under 2^31 vertices, and set its stem aside.

    Returns (parents, weights, origin, anchor, stem): the smaller tree in preorder, the input vertex behind each of
    its vertices, for each input vertex one of its vertices whose visitors visit that one too (or get there for
    nothing), and the weight of the path above the first branching.
    """
    cdef int64_t n = parents.shape[0], i, v, total, count = 1, stem = 0
    cdef list memory = []
    cdef Vertex* vertex = <Vertex*>allocate(memory, n * (sizeof(Vertex) // 8))
    cdef int32_t* order = <int32_t*>allocate(memory, n // 2 + 1)
    cdef Kept* kept = <Kept*>allocate(memory, n * (sizeof(Kept) // 8))
    cdef Vertex* here
    cdef Vertex* parent
    cdef bint has_branched
    anchors = np.empty(n, dtype=np.int64)
    cdef int64_t[::1] anchor = anchors

    with nogil:
        order_bottom_up(parents, vertex, order)
        # Until the last pass, `anchor` is a child to follow down to a vertex that is kept.
        for i in range(n - 1):
            prefetch(vertex + parents[order[min(i + AHEAD, n - 2)]])
            v = order[i]
            here, parent = vertex + v, vertex + parents[v]
            here.weight += weights[v]
            parent.weight += here.weight
            if keep_weightless_leaves or here.weight > 0:
                parent.children += 1
                parent.above = v
        v = order[n - 1]
        kept[0], has_branched = Kept(0, 0, v, 0, 1, 0), vertex[v].children > 1
        anchor[v], vertex[v].weight, vertex[v].above = 0, 0, 0
        for i in range(n - 2, -1, -1):
            prefetch(vertex + parents[order[max(i - AHEAD, 0)]])
            v = order[i]
            here, parent = vertex + v, vertex + parents[v]
            total, anchor[v] = here.weight, here.above if here.children else -1
            here.weight, here.above = parent.weight + weights[v], parent.above
            if here.children == 1 or not (keep_weightless_leaves or total > 0):
                continue
            if here.children and not has_branched:
                has_branched, stem, here.weight = True, here.weight, 0
            elif here.weight or not here.children:
                kept[count] = Kept(here.weight, total - weights[v] + here.weight, v, here.above, 1, 0)
                here.weight, here.above, anchor[v] = 0, count, v
                count += 1

    cdef int64_t* list_end = allocate(memory, count)
    cdef Keyed* children = <Keyed*>allocate(memory, 4 * count + 2 * AHEAD)
    new_parents, new_weights, origins = (np.empty(count, dtype=np.int64) for _ in range(3))
    cdef int64_t[::1] new_parent = new_parents, new_weight = new_weights, origin = origins
    with nogil:
        place_in_preorder(kept, count, list_end, children)
        for v in range(count):
            i = min(v + AHEAD, count - 1)
            prefetch(kept + kept[i].parent)
            prefetch(&new_parent[kept[i].position])
            prefetch(&new_weight[kept[i].position])
            prefetch(&origin[kept[i].position])
            i = kept[v].position
            new_parent[i], new_weight[i], origin[i] = kept[kept[v].parent].position, kept[v].weight, kept[v].origin
        new_parent[0] = -1
        for i in range(n - 1):
            prefetch(&anchor[max(anchor[order[min(i + AHEAD, n - 1)]], 0)])
            v = order[i]
            if anchor[v] >= 0:
                anchor[v] = kept[vertex[v].above].position if anchor[v] == v else anchor[anchor[v]]
        for i in range(n - 2, -1, -1):  # what is left weighs nothing, and goes with its parent
            v = order[i]
            if anchor[v] < 0:
                anchor[v] = anchor[parents[v]]
    return new_parents, new_weights, origins, anchors, stem
