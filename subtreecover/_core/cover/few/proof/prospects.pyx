"""What a salesman can still collect outside a partial subtree, given prizes on the vertices.

In any cover, the salesmen together collect each vertex's prize at least k(v) times, and that of a partial subtree's own
vertex at least once for each of its pieces. One who enters the partial subtree with a given room collects at most a
table's entry outside it, and any other at most the `ceiling` on one tour. A state of the load-vector program whose
salesmen cannot collect what is due is dropped. With the duals of the configuration LP for prizes, that leaves only the
states within the LP's slack.

Tables are tree knapsacks over rooms, with weights rounded down to a power of two, so they never fall short.
"""

import numpy as np

cimport cython
from libc.stdint cimport INT32_MAX, int32_t, int64_t
from libc.string cimport memcpy

from subtreecover._core.base.budget cimport Budget, spend
from subtreecover._core.cover.few.proof.pricing_knapsack cimport take_or_leave
from subtreecover._core.tree.preorder cimport is_leaf


@cython.final
cdef class Prospects:
    """`visitors` are the multiplicities under `cap`, or under a higher one. It serves any cap up to `cap`."""

    def __init__(
        self, Preorder tree, int64_t num_salesmen, int64_t cap, prizes, visitors, int64_t ceiling, int64_t most_cells
    ):
        if prizes.min() < 0 or prizes[0] or sum(prizes.tolist()) > INT32_MAX:
            raise ValueError("prizes must be non-negative, 0 at the root, and fit 32 bits together")
        self.tree, self.num_salesmen, self.cap, self.ceiling, self.prize = tree, num_salesmen, cap, ceiling, prizes
        self.visitors, self.worth_before = visitors, np.concatenate([[0], np.cumsum(prizes * visitors)])
        self.shift = (int(cap) // most_cells).bit_length()
        self.cells, self.on_path = (cap >> self.shift) + 1, np.zeros(tree.size, dtype=np.int64)
        # outside[v] is for all that lies off v's subtree and path; onward[c] adds c and its later siblings.
        self.outside, self.onward, self.scratch = np.zeros((3, tree.size + 1, self.cells), dtype=np.int32)

    def fill(self, Budget budget):
        """Work out the tables. Return False if the budget ran out."""
        cdef int64_t v, parent, sibling
        cdef const int32_t* later
        cdef bint is_done = True
        with nogil:
            for v in range(self.tree.size):
                if is_leaf(self.tree, v):
                    continue
                if v:
                    parent, sibling = self.tree.parent[v], self.tree.end[v]
                    later = &self.onward[sibling, 0] if sibling < self.tree.end[parent] else &self.outside[parent, 0]
                    self.add_subtrees(parent + 1, v, later, &self.outside[v, 0])
                    self.on_path[v] = self.on_path[parent] + self.prize[v]
                    budget.work += (v - parent) * self.cells // 6
                self.add_subtrees(self.tree.end[v + 1], self.tree.end[v], &self.outside[v, 0], NULL)
                sibling = self.tree.end[v + 1]
                if spend(budget, (self.tree.end[v] - sibling) * self.cells // 6):
                    is_done = False
                    break
                while sibling < self.tree.end[v]:
                    memcpy(&self.onward[sibling, 0], &self.scratch[sibling, 0], self.cells * sizeof(int32_t))
                    sibling = self.tree.end[sibling]
        return is_done

    cdef void add_subtrees(self, int64_t first, int64_t stop, const int32_t* given, int32_t* result) noexcept nogil:
        """Extend a table by the sibling subtrees that fill [first, stop). Row u of `scratch` has those from u on."""
        cdef int64_t u
        memcpy(&self.scratch[stop, 0], given, self.cells * sizeof(int32_t))
        for u in range(stop - 1, first - 1, -1):
            take_or_leave(
                &self.scratch[u, 0], &self.scratch[u + 1, 0], &self.scratch[self.tree.end[u], 0], self.cells,
                self.tree.weight[u] >> self.shift, self.prize[u],
            )
        if result != NULL:
            memcpy(result, &self.scratch[first, 0], self.cells * sizeof(int32_t))

    cdef void guide(self, Site* site, int64_t v, int64_t next_child) noexcept nogil:
        """Point a site at the tables for v's children before `next_child`."""
        cdef int64_t inside = self.worth_before[next_child] - self.worth_before[v + 1]
        site.prospect = &self.onward[next_child, 0] if next_child < self.tree.end[v] else &self.outside[v, 0]
        site.prospect_shift = self.shift
        site.due = self.worth_before[self.tree.size] - inside - self.num_salesmen * self.ceiling
        site.due_per_piece = self.ceiling - self.on_path[v]
        site.visitors, site.prize = self.visitors[v], self.prize[v]
