"""A lower bound on the tours under a small whole cap: the configuration LP's, plus what whole pieces lose beside it.

Each part of the tree gets a table of what a piece costs there, by its room. At the root every piece costs `TOUR`.
Further down, the tables are made so that cost never falls on the way up: a piece costs at least as much in a larger
part, and a joined piece at least as much as its two halves. Any prizes give valid tables; good ones give tables under
which the cheapest states already cost what the LP says.

The sweep (merging.pyx) keeps the cheapest states of each part, and a threshold that all others reach. A state that is
made from one of those others costs at least the threshold plus the other side's least cost. So the least cost at the
root, of a state or of the threshold, is a bound. All of it is in integers. docs/method.md has the argument in full.

A part is a leaf, or is named by the last child that it holds. Its table holds for its rooms from `least` to `most`.
"""

cimport cython
from libc.stdint cimport INT64_MAX, int16_t, int64_t
from libc.string cimport memcpy

from subtreecover._core.base.budget cimport Budget, spend
from subtreecover._core.base.memory cimport allocate
from subtreecover._core.base.portable cimport vectorised
from subtreecover._core.cover.merging cimport MAX_OPEN, MAX_WAITING, Junction, Merger, find_additions
from subtreecover._core.tree.preorder cimport Preorder, alone, is_leaf

cdef enum:
    ONE = 16000  # two costs add up in 16 bits
    LANES_PER_STEP = 24  # table entries in one unit of work

TOUR = ONE
cdef int64_t NEVER = INT64_MAX // 4


cdef struct Part:
    int16_t* table  # first the most prizes of a piece with at least that room; then the cost
    int64_t least
    int64_t most
    int64_t left  # the two parts that it merges; -1 for a leaf
    int64_t right
    int64_t vertex  # whose children it holds
    int64_t prize  # of that vertex, if it holds them all
    int64_t closed_cost
    int64_t least_addition
    bint is_last


cdef inline bint is_corner(const int16_t* table, int64_t room, int64_t most) noexcept nogil:
    """Tables never rise with the room, so only the last room of each value can matter in a join."""
    return room == most or table[room] > table[room + 1]


cdef vectorised raise_to(int16_t* target, const int16_t* source, int16_t added, int64_t count) noexcept nogil:
    cdef int64_t i
    cdef int16_t value
    for i in range(count):
        value = source[i] + added
        target[i] = value if value > target[i] else target[i]


cdef vectorised lower_to(int16_t* target, const int16_t* source, int16_t taken, int64_t count) noexcept nogil:
    cdef int64_t i
    cdef int16_t value
    for i in range(count):
        value = source[i] - taken
        target[i] = value if value < target[i] else target[i]


cdef vectorised lower_to_difference(int16_t* target, const int16_t* a, const int16_t* b, int64_t count) noexcept nogil:
    cdef int64_t i
    cdef int16_t value, least = target[0]
    for i in range(count):
        value = a[i] - b[i]
        least = value if value < least else least
    target[0] = least


@cython.final
cdef class PricedSweep:
    """`visitors` are the multiplicities under `cap`, and `prizes` lie from 0 to `TOUR`. The tree has a fork."""

    cdef Preorder tree
    cdef list memory
    cdef const int64_t[::1] visitors
    cdef int64_t cap, num_parts, work
    cdef Part* parts  # each after its own two
    cdef int16_t* scratch
    cdef bint has_tables

    def __init__(self, Preorder tree, int64_t cap, const int64_t[::1] visitors, const int64_t[::1] prizes):
        cdef int64_t i, entries = 0
        self.tree, self.cap, self.visitors, self.memory = tree, cap, visitors, []
        self.parts = <Part*>allocate(self.memory, 2 * tree.num_leaves * (sizeof(Part) // 8))
        cdef int64_t* additions = allocate(self.memory, 2 * tree.size)
        find_additions(tree, NEVER, additions, additions + tree.size)
        self.list_parts(prizes, additions, additions + tree.size)
        cdef int64_t cells = self.parts[self.num_parts - 1].most + 1
        for i in range(self.num_parts):
            entries += self.parts[i].most - self.parts[i].least + 1
        self.scratch = <int16_t*>allocate(self.memory, (3 * cells + entries) // 4 + 1)
        entries = 2 * cells
        for i in range(self.num_parts):
            self.parts[i].table = self.scratch + (entries + cells - self.parts[i].least)
            entries += self.parts[i].most - self.parts[i].least + 1

    cdef void list_parts(self, const int64_t[::1] prizes, const int64_t* outer, const int64_t* onward) noexcept nogil:
        cdef int64_t waiting[MAX_WAITING]
        cdef int64_t v, child, parent, room, top = -1
        cdef Part* left
        cdef Part* right
        cdef bint is_last
        for v in range(1, self.tree.size):
            if not is_leaf(self.tree, v):
                continue
            room, top, child = self.cap - alone(self.tree, v), top + 1, v
            self.parts[self.num_parts] = Part(NULL, room, room, -1, -1, v, prizes[v], 0, outer[v], True)
            waiting[top], self.num_parts = self.num_parts, self.num_parts + 1
            while child and child != self.tree.parent[child] + 1:
                parent, top = self.tree.parent[child], top - 1
                left, right = self.parts + waiting[top], self.parts + waiting[top + 1]
                is_last = self.tree.end[parent] == v + 1
                self.parts[self.num_parts] = Part(
                    NULL, max(left.least + right.least - self.cap + self.tree.depth[parent], 0),
                    max(left.most, right.most), waiting[top], waiting[top + 1], parent, prizes[parent] * is_last, 0,
                    onward[child], is_last,
                )
                waiting[top], self.num_parts = self.num_parts, self.num_parts + 1
                if not is_last:
                    break
                child = parent

    def make_tables(self, Budget budget):
        """Return False if the budget ran out, after which this object is of no use."""
        cdef int64_t i, room
        cdef Part* root = self.parts + self.num_parts - 1
        with nogil:
            for i in range(self.num_parts):
                self.collect(self.parts + i)
                if spend(budget, self.take_work()):
                    with gil:
                        return False
            root.closed_cost = ONE
            for room in range(root.least, root.most + 1):
                root.table[room] = ONE
            for i in range(self.num_parts - 1, -1, -1):
                if self.parts[i].left >= 0:
                    self.share_out(self.parts + i)
                if spend(budget, self.take_work()):
                    with gil:
                        return False
        self.has_tables = True
        return True

    cdef inline int64_t take_work(self) noexcept nogil:
        cdef int64_t work = 10 + self.work // LANES_PER_STEP
        self.work = 0
        return work

    cdef void collect(self, Part* part) noexcept nogil:
        """The most prizes of one piece of the part, for each room. They only guide `share_out`."""
        cdef int16_t* table = part.table
        cdef int64_t room, first, count, capacity = self.cap - self.tree.depth[part.vertex]
        cdef const Part* left = self.parts + max(part.left, 0)
        cdef const Part* right = self.parts + max(part.right, 0)
        if part.left >= 0:
            memcpy(table + left.least, left.table + left.least, 2 * (left.most - left.least + 1))
            raise_to(table + right.least, right.table + right.least, 0, right.most - right.least + 1)
            for room in range(right.least, right.most + 1):
                first = max(left.least, capacity - room)
                if first <= left.most and is_corner(right.table, room, right.most):
                    count = left.most - first + 1
                    raise_to(table + first + room - capacity, left.table + first, right.table[room], count)
                    self.work += count
            for room in range(part.most - 1, part.least - 1, -1):
                table[room] = max(table[room], table[room + 1])
        for room in range(part.least, part.most + 1):
            table[room] = min(table[room] + part.prize, ONE)
        self.work += 16 * (part.most - part.least)

    cdef void share_out(self, Part* part) noexcept nogil:
        """Turn the two sides' prizes into costs. Each gets about half of what the part's costs leave beyond them."""
        cdef Part* left = self.parts + part.left
        cdef Part* right = self.parts + part.right
        cdef int64_t room, capacity = self.cap - self.tree.depth[part.vertex]
        cdef int16_t* below = self.scratch  # the part's costs, without its vertex's prize
        cdef int16_t* most = below + self.parts[self.num_parts - 1].most + 1
        part.prize = min(part.prize, part.table[part.most])
        left.closed_cost = right.closed_cost = part.closed_cost - part.prize
        for room in range(part.least, part.most + 1):
            below[room] = part.table[room] - part.prize
        self.leave(most, left, right, below, capacity)
        for room in range(left.least, left.most + 1):
            left.table[room] = min((left.table[room] + max(most[room], 0)) >> 1, below[room])
        self.leave(right.table, right, left, below, capacity)
        self.leave(left.table, left, right, below, capacity)

    cdef void leave(
        self, int16_t* costs, const Part* side, const Part* other, const int16_t* total, int64_t capacity
    ) noexcept nogil:
        """The most that a piece of one side may cost: alone, or with one of the other, it must keep to `total`."""
        cdef int64_t room, first, corners = 0, size = side.most - side.least + 1
        memcpy(costs + side.least, total + side.least, 2 * size)
        for room in range(other.least, other.most + 1):
            corners += is_corner(other.table, room, other.most)
        self.work += 8 * (other.most - other.least) + size
        if corners * (size + 4 * LANES_PER_STEP) > size * (other.most - other.least + 4 * LANES_PER_STEP):
            for room in range(side.least, side.most + 1):
                first = max(other.least, capacity - room)
                if first <= other.most:
                    lower_to_difference(
                        costs + room, total + first + room - capacity, other.table + first, other.most - first + 1
                    )
                    self.work += other.most - first + 2 * LANES_PER_STEP
            return
        for room in range(other.least, other.most + 1):
            first = max(side.least, capacity - room)
            if first <= side.most and is_corner(other.table, room, other.most):
                lower_to(costs + first, total + first + room - capacity, other.table[room], side.most - first + 1)
                self.work += side.most - first + 2 * LANES_PER_STEP

    def least_cost(self, int64_t width, int64_t window, Budget budget):
        """No cover has fewer tours than this, over `TOUR`. None if the budget runs out."""
        if not self.has_tables:
            raise ValueError("there are no tables")
        cdef Merger merger = Merger(self.tree, width, MAX_OPEN, True)
        cdef int64_t cost
        with nogil:
            cost = self.sweep(merger, window, budget)
        return None if cost < 0 else cost

    cdef int64_t sweep(self, Merger merger, int64_t window, Budget budget) noexcept nogil:
        cdef int64_t threshold[MAX_WAITING]
        cdef int64_t least[MAX_WAITING]
        cdef int64_t i, top, rise, capacity
        cdef const Part* part
        cdef Junction at
        for i in range(self.num_parts):
            part = self.parts + i
            if part.left < 0:
                threshold[merger.height], least[merger.height] = NEVER, part.table[part.most]
                merger.push(part.most, part.most >= part.least_addition, part.table[part.most])
                continue
            top, rise = merger.height - 2, part.prize * self.visitors[part.vertex]
            capacity = self.cap - self.tree.depth[part.vertex]
            at = Junction(
                capacity, capacity + part.is_last * self.tree.weight[part.vertex], part.least_addition,
                part.closed_cost, part.table, 0, 0, 0, window,
                min(threshold[top] + least[top + 1], least[top] + threshold[top + 1], NEVER) + rise,
            )
            if not merger.merge(&at, rise, budget):
                return -1
            threshold[top] = merger.at.threshold
            # Where all pieces are closed, they cost alike. At the root, the fraction is of use to the caller.
            if part.least_addition > part.most and part.closed_cost and i < self.num_parts - 1:
                threshold[top] = (threshold[top] + part.closed_cost - 1) // part.closed_cost * part.closed_cost
            least[top] = min(threshold[top], merger.made[0].cost) if merger.count else threshold[top]
        return least[0]
