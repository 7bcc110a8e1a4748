"""First fit with shared prefixes merged: each item goes to the first bin that has room for what it adds there.

An item is a vertex, and adds its path up to the first vertex that the bin visits already. So each vertex keeps its
visitors in a treap that is ordered by bin, and each node of that holds a bound on the room of the bins under it. Rooms
only shrink, so a stale bound stays valid, and a search tightens the ones that misled it.
"""

import numpy as np

cimport cython
from libc.stdint cimport int32_t, int64_t

from subtreecover._core.base.budget cimport Budget, spend
from subtreecover._core.base.memory cimport allocate
from subtreecover._core.base.rng cimport scramble
from subtreecover._core.tree.preorder cimport Preorder

cdef int64_t MAX_NODES = 2**30


cdef struct Node:  # node 0 is the empty treap, and has no room
    int64_t most_room
    int64_t bin
    int32_t child[2]


@cython.final
cdef class Visitors:
    cdef list memory
    cdef Node* nodes
    cdef int64_t* treap  # of each vertex
    cdef int64_t* room  # of each bin
    cdef int64_t num_nodes, capacity, work

    def __init__(self, int64_t num_vertices, int64_t num_bins):
        self.memory, self.num_nodes = [np.array([-1, 0, 0], dtype=np.int64)], 1
        self.treap, self.room = allocate(self.memory, num_vertices), allocate(self.memory, num_bins)
        self.reserve(2 * num_vertices)

    cdef int reserve(self, int64_t capacity) except -1:
        cdef int64_t[::1] block = np.empty(3 * capacity, dtype=np.int64)
        np.asarray(block)[: 3 * self.num_nodes] = self.memory[0][: 3 * self.num_nodes]
        self.memory[0], self.nodes, self.capacity = np.asarray(block), <Node*>&block[0], capacity
        return 0

    cdef inline void tighten(self, Node* node) noexcept nogil:
        node.most_room = max(
            self.room[node.bin], self.nodes[node.child[0]].most_room, self.nodes[node.child[1]].most_room
        )

    cdef int64_t first(self, int64_t top, int64_t need, int64_t before) noexcept nogil:
        """The first bin of a treap with room for `need`, or `before` if that comes earlier."""
        cdef Node* node = self.nodes + top
        if node.most_room < need:
            return before
        self.work += 3
        before = self.first(node.child[0], need, before)
        if node.bin < before:
            before = node.bin if self.room[node.bin] >= need else self.first(node.child[1], need, before)
        self.tighten(node)
        return before

    cdef int64_t insert(self, int64_t top, int64_t bin) noexcept nogil:
        """Add a bin that is not there yet, and return the treap's new top."""
        cdef Node* node = self.nodes + top
        self.work += 3
        if not top:
            node = self.nodes + self.num_nodes
            node.most_room, node.bin, node.child[0], node.child[1] = self.room[bin], bin, 0, 0
            self.num_nodes += 1
            return self.num_nodes - 1
        cdef bint side = bin > node.bin
        cdef int64_t below = self.insert(node.child[side], bin)
        if scramble(self.nodes[below].bin + 1) < scramble(node.bin + 1):
            node.child[side] = below
            self.tighten(node)
            return top
        node.child[side], self.nodes[below].child[not side] = self.nodes[below].child[not side], top
        self.tighten(node)
        self.tighten(self.nodes + below)
        return below


def first_fit(Preorder tree, const int64_t[::1] items, int64_t cap, int64_t most_bins, Budget budget):
    """Each item's bin under `cap`, which no item's depth passes.

    None if that takes more than `most_bins`, or if the budget runs out. Siblings may stand in any order.
    """
    bins = np.zeros(items.shape[0], dtype=np.int64)
    cdef int64_t[::1] bin_of = bins
    cdef Visitors visitors = Visitors(tree.size, min(most_bins, items.shape[0]))
    cdef int64_t i, v, need, found, chosen, junction, opened = 0
    with nogil:
        for i in range(items.shape[0]):
            v, chosen, junction = items[i], opened, -1
            while v >= 0:
                need = tree.depth[items[i]] - tree.depth[v]
                found = visitors.first(visitors.treap[v], need, chosen)
                if found < chosen:
                    chosen, junction = found, v
                v = tree.parent[v]
                visitors.work += 2
            if chosen == most_bins or spend(budget, visitors.work) or visitors.num_nodes > MAX_NODES:
                with gil:
                    return None
            if chosen == opened:
                visitors.room[chosen] = cap
                opened += 1
            v, bin_of[i], visitors.work = items[i], chosen, 0
            visitors.room[chosen] -= tree.depth[v] - tree.depth[max(junction, 0)]
            while v != junction:
                if visitors.num_nodes == visitors.capacity:
                    with gil:
                        visitors.reserve(2 * visitors.capacity)
                visitors.treap[v] = visitors.insert(visitors.treap[v], chosen)
                v = tree.parent[v]
    return bins
