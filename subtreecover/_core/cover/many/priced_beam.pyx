"""A lower bound on the tours under a small whole cap: the configuration LP's, plus what whole pieces lose beside it.

Each partial subtree gets a table of what a piece costs there, by its room. At the root every piece costs `TOUR`.
Further down, the tables are made so that cost never falls on the way up: a piece costs at least as much in a larger
partial subtree, and a joined piece at least as much as its two halves. Any prizes give valid tables; good ones give
tables under which the cheapest states already cost what the LP says.

The beam search (beam_merge.pyx) keeps the cheapest states of each partial subtree, and a threshold that all others
reach. A state that is made from one of those others costs at least the threshold plus the other side's least cost. So
the least cost at the root, of a state or of the threshold, is a bound. All of it is in integers. docs/method.md has the
argument in full. A state has at least as many pieces as it takes closed ones to make up its cost, which often proves
that more salesmen enter a vertex than its multiplicity says.

A partial subtree is a leaf, or is named by the last child that it holds. Its table holds for its rooms from `least` to
`most`.

Partial subtrees of a middling size are *blocks*, which threads can take at once; what lies outside them all is the
*top*. `each(job, count, budget)` gives the list of `job(number, budget)` for the numbers under `count`.

Table entries lie from 0 to `TOUR`, so a sum or a difference of two fits 16 bits. A state costs at most `TOUR` for each
of under 2^27 leaves. A threshold is held to `NEVER` at each merge, and then gains less than two such costs.
"""

import numpy as np

cimport cython
from libc.stdint cimport INT64_MAX, int16_t, int64_t
from libc.string cimport memcpy

from subtreecover._core.base.budget cimport Budget, spend
from subtreecover._core.base.memory cimport allocate
from subtreecover._core.base.portable cimport vectorised
from subtreecover._core.cover.many.beam_merge cimport MAX_OPEN, MAX_WAITING, Junction, Merger, Share, find_additions
from subtreecover._core.tree.preorder cimport Preorder, alone, is_leaf

cdef enum:
    ONE = 16000  # two costs add up in 16 bits
    TOP = -1
    BLOCK_SPREAD = 8  # the largest block over the least
    LANES_PER_STEP = 24  # table entries in one unit of work

TOUR = ONE
# Each unit of width takes a state on each level of a merger's stack, and one in the front that each block hands on.
BYTES_PER_WIDTH = 2 * MAX_WAITING * (sizeof(Share) + 8 * MAX_OPEN)
cdef int64_t NEVER = INT64_MAX // 4


cdef struct Partial:
    int16_t* table  # first the most prizes of a piece with at least that room; then the cost
    int64_t least
    int64_t most
    int64_t first  # of the partial subtrees that it is made of, which end with itself
    int64_t left  # the two partial subtrees that it merges; -1 for a leaf
    int64_t right
    int64_t vertex  # whose children it holds
    int64_t prize  # of that vertex, if it holds them all
    int64_t closed_cost
    int64_t least_addition
    int64_t block  # the one that starts here, or -1
    int64_t pieces  # that every state has, at least
    int64_t window  # how far behind the cheapest a state is still of use
    # What the last search found: by how much the least cost was above that of the two sides, or -1 if no state had it;
    int64_t gain
    int64_t lead  # and by how much the threshold was above the least cost.
    bint is_last


cdef struct Floor:  # of a partial subtree's states
    int64_t least  # cost of any
    int64_t threshold  # and of those that are neither kept nor dominated


cdef inline bint is_corner(const int16_t* table, int64_t room, int64_t most) noexcept nogil:
    """Tables never rise with the room, so only the last room of each value can matter in a join."""
    return room == most or table[room] > table[room + 1]


cdef inline int64_t pieces_for(int64_t cost, int64_t closed_cost) noexcept nogil:
    """A state of at least this cost has so many pieces, as none costs more than a closed one."""
    return (cost + closed_cost - 1) // closed_cost if closed_cost else 0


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
cdef class PricedBeam:
    """`visitors` are the multiplicities under `cap`, and `prizes` lie from 0 to `TOUR`. The tree has a fork.

    A block has at most `block_leaves` leaves. The results do not depend on that.
    """

    cdef Preorder tree
    cdef list memory
    cdef const int64_t[::1] visitors
    cdef int64_t cap, num_partials, num_blocks, cells
    cdef Partial* partials  # each after its own two
    cdef int64_t* blocks
    cdef bint has_tables, has_searched

    def __init__(
        self, Preorder tree, int64_t cap, const int64_t[::1] visitors, const int64_t[::1] prizes, int64_t block_leaves
    ):
        cdef int64_t i, entries = 0
        self.tree, self.cap, self.visitors, self.memory = tree, cap, visitors, []
        self.partials = <Partial*>allocate(self.memory, 2 * tree.num_leaves * (sizeof(Partial) // 8))
        cdef int64_t* additions = allocate(self.memory, 2 * tree.size)
        find_additions(tree, NEVER, additions, additions + tree.size)
        self.list_partials(prizes, additions, additions + tree.size)
        self.blocks = allocate(self.memory, tree.num_leaves)
        self.list_blocks(2 * block_leaves)
        self.cells = self.partials[self.num_partials - 1].most + 1
        for i in range(self.num_partials):
            entries += self.partials[i].most - self.partials[i].least + 1
        cdef int16_t* tables = <int16_t*>allocate(self.memory, (self.cells + entries) // 4 + 1)
        entries = self.cells
        for i in range(self.num_partials):
            self.partials[i].table = tables + (entries - self.partials[i].least)
            entries += self.partials[i].most - self.partials[i].least + 1

    cdef void list_partials(
        self, const int64_t[::1] prizes, const int64_t* outer, const int64_t* onward
    ) noexcept nogil:
        cdef int64_t waiting[MAX_WAITING]
        cdef int64_t v, child, parent, room, top = -1
        cdef Partial* left
        cdef Partial* right
        cdef bint is_last
        for v in range(1, self.tree.size):
            if not is_leaf(self.tree, v):
                continue
            room, top, child = self.cap - alone(self.tree, v), top + 1, v
            self.partials[self.num_partials] = Partial(
                NULL, room, room, self.num_partials, -1, -1, v, prizes[v], 0, outer[v], -1, 1, 0, 0, 0, True
            )
            waiting[top], self.num_partials = self.num_partials, self.num_partials + 1
            while child and child != self.tree.parent[child] + 1:
                parent, top = self.tree.parent[child], top - 1
                left, right = self.partials + waiting[top], self.partials + waiting[top + 1]
                is_last = self.tree.end[parent] == v + 1
                self.partials[self.num_partials] = Partial(
                    NULL, max(left.least + right.least - self.cap + self.tree.depth[parent], 0),
                    max(left.most, right.most), left.first, waiting[top], waiting[top + 1], parent,
                    prizes[parent] * is_last, 0, onward[child], -1,
                    self.visitors[parent] if is_last else 1, 0, 0, 0, is_last,
                )
                waiting[top], self.num_partials = self.num_partials, self.num_partials + 1
                if not is_last:
                    break
                child = parent

    cdef void list_blocks(self, int64_t most_partials) noexcept nogil:
        cdef int64_t size, i = self.num_partials - 2
        while i >= 0:
            size = i + 1 - self.partials[i].first
            if 1 < size <= most_partials <= BLOCK_SPREAD * size:
                self.blocks[self.num_blocks], self.partials[self.partials[i].first].block = i, self.num_blocks
                self.num_blocks += 1
            i -= size if size <= most_partials else 1

    cdef inline int64_t last_of(self, int64_t block) noexcept nogil:
        return self.num_partials - 1 if block == TOP else self.blocks[block]

    def make_tables(self, Budget budget, each):
        """Return False if the budget ran out, after which this object is of no use."""
        self.has_tables = (
            all(each(self.collect_all, self.num_blocks, budget))
            and self.collect_all(TOP, budget)
            and self.share_all_out(TOP, budget)
            and all(each(self.share_all_out, self.num_blocks, budget))
        )
        return self.has_tables

    def safe_prizes(self):
        """By vertex, prizes of which no tour collects over `TOUR`: its pieces cost no less than their leaves do."""
        prizes = np.zeros(self.tree.size, dtype=np.int64)
        cdef int64_t[::1] prize = prizes
        cdef const Partial* partial
        cdef int64_t i
        for i in range(self.num_partials):
            partial = self.partials + i
            if partial.is_last:
                prize[partial.vertex] = partial.table[partial.most] if partial.left < 0 else partial.prize
        return prizes

    def collect_all(self, int64_t block, Budget budget):
        cdef int64_t last = self.last_of(block), i = self.partials[last].first
        with nogil:
            while i <= last:
                if block == TOP and self.partials[i].block >= 0:
                    i = self.blocks[self.partials[i].block]
                elif spend(budget, 10 + self.collect(self.partials + i) // LANES_PER_STEP):
                    break
                i += 1
        return i > last

    def share_all_out(self, int64_t block, Budget budget):
        cdef list memory = []
        cdef int16_t* scratch = <int16_t*>allocate(memory, self.cells // 2 + 1)
        cdef int64_t room, i = self.last_of(block), first = self.partials[i].first
        cdef Partial* partial = self.partials + i
        cdef int64_t inside
        with nogil:
            if block == TOP:
                partial.closed_cost = ONE
                for room in range(partial.least, partial.most + 1):
                    partial.table[room] = ONE
            while i >= first:
                partial, inside = self.partials + i, self.partials[self.partials[i].first].block
                if block == TOP and inside >= 0 and self.blocks[inside] == i:
                    i = partial.first
                elif partial.left >= 0 and spend(budget, 20 + self.share_out(partial, scratch) // LANES_PER_STEP):
                    break
                i -= 1
        return i < first

    cdef int64_t collect(self, Partial* partial) noexcept nogil:
        """The most prizes of one piece of the partial subtree, for each room. They only guide `share_out`.

        Like the next two methods, it returns the number of table entries that it went through.
        """
        cdef int16_t* table = partial.table
        cdef int64_t room, first, count, work = 0, capacity = self.cap - self.tree.depth[partial.vertex]
        cdef const Partial* left = self.partials + max(partial.left, 0)
        cdef const Partial* right = self.partials + max(partial.right, 0)
        if partial.left >= 0:
            memcpy(table + left.least, left.table + left.least, 2 * (left.most - left.least + 1))
            raise_to(table + right.least, right.table + right.least, 0, right.most - right.least + 1)
            for room in range(right.least, right.most + 1):
                first = max(left.least, capacity - room)
                if first <= left.most and is_corner(right.table, room, right.most):
                    count = left.most - first + 1
                    raise_to(table + first + room - capacity, left.table + first, right.table[room], count)
                    work += count
            for room in range(partial.most - 1, partial.least - 1, -1):
                table[room] = max(table[room], table[room + 1])
        for room in range(partial.least, partial.most + 1):
            table[room] = min(table[room] + partial.prize, ONE)
        return work + 16 * (partial.most - partial.least)

    cdef int64_t share_out(self, Partial* partial, int16_t* scratch) noexcept nogil:
        """Turn the two sides' prizes into costs. Each gets about half of what the whole's costs leave beyond them."""
        cdef Partial* left = self.partials + partial.left
        cdef Partial* right = self.partials + partial.right
        cdef int64_t room, work, capacity = self.cap - self.tree.depth[partial.vertex]
        cdef int16_t* below = scratch  # the partial subtree's costs, without its vertex's prize
        cdef int16_t* most = below + self.cells
        partial.prize = min(partial.prize, partial.table[partial.most])
        left.closed_cost = right.closed_cost = partial.closed_cost - partial.prize
        for room in range(partial.least, partial.most + 1):
            below[room] = partial.table[room] - partial.prize
        work = self.leave(most, left, right, below, capacity)
        for room in range(left.least, left.most + 1):
            left.table[room] = min((left.table[room] + max(most[room], 0)) >> 1, below[room])
        work += self.leave(right.table, right, left, below, capacity)
        return work + self.leave(left.table, left, right, below, capacity)

    cdef int64_t leave(
        self, int16_t* costs, const Partial* side, const Partial* other, const int16_t* total, int64_t capacity
    ) noexcept nogil:
        """The most that a piece of one side may cost: alone, or with one of the other, it must keep to `total`."""
        cdef int64_t room, first, corners = 0, size = side.most - side.least + 1
        memcpy(costs + side.least, total + side.least, 2 * size)
        for room in range(other.least, other.most + 1):
            corners += is_corner(other.table, room, other.most)
        cdef int64_t work = 8 * (other.most - other.least) + size
        if corners * (size + 4 * LANES_PER_STEP) > size * (other.most - other.least + 4 * LANES_PER_STEP):
            for room in range(side.least, side.most + 1):
                first = max(other.least, capacity - room)
                if first <= other.most:
                    lower_to_difference(
                        costs + room, total + first + room - capacity, other.table + first, other.most - first + 1
                    )
                    work += other.most - first + 2 * LANES_PER_STEP
            return work
        for room in range(other.least, other.most + 1):
            first = max(side.least, capacity - room)
            if first <= side.most and is_corner(other.table, room, other.most):
                lower_to(costs + first, total + first + room - capacity, other.table[room], side.most - first + 1)
                work += side.most - first + 2 * LANES_PER_STEP
        return work

    def least_cost(self, int64_t width, int64_t window, Budget budget, each, double growth=1, int64_t margin=NEVER):
        """No cover has fewer tours than this, over `TOUR`. None if the budget runs out.

        Each search learns from the last. It counts on the visitors that were proved, and lets a threshold lead the
        least cost by no more than `growth` times what was of use then, and `margin`. That can only lower the bound.

        An `ArithmeticError` says that the tables let a cost fall, which they are made never to do.
        """
        if not self.has_tables:
            raise ValueError("there are no tables")
        self.set_windows(window, growth, margin)
        self.has_searched = False

        def front_of_block(block, own):
            return self.front_of(block, width, [], own)

        fronts = each(front_of_block, self.num_blocks, budget)
        top = None if any([front is None for front in fronts]) else self.front_of(TOP, width, fronts, budget)
        self.has_searched = top is not None
        return None if top is None else top[0]["least"]

    def least_visitors(self):
        """By vertex, how many salesmen the searches so far have shown to enter it."""
        table = np.ones(self.tree.size, dtype=np.int64)
        cdef int64_t[::1] visitors = table
        cdef int64_t i
        for i in range(self.num_partials):
            visitors[self.partials[i].vertex] = self.partials[i].pieces
        return table

    cdef void set_windows(self, int64_t window, double growth, int64_t margin) noexcept nogil:
        """A merge's threshold leads by no more than that of either side, so a greater lead on the other is wasted."""
        cdef int64_t i, needed
        cdef const Partial* partial
        self.partials[self.num_partials - 1].window = window
        for i in range(self.num_partials - 1, -1, -1):
            partial, needed = self.partials + i, window
            if partial.left < 0:
                continue
            if self.has_searched:
                needed = min(self.partials[partial.left].lead, self.partials[partial.right].lead, window)
                needed = min(<int64_t>(growth * needed) + margin, window)
                if partial.gain >= 0:
                    needed = min(needed, partial.window + partial.gain)
            self.partials[partial.left].window = self.partials[partial.right].window = needed

    def front_of(self, int64_t block, int64_t width, list fronts, Budget budget):
        """Its floor and its states, or None. The top needs the `fronts` of all blocks."""
        cdef Merger merger = Merger(self.tree, width, MAX_OPEN, True)
        cdef Floor floors[MAX_WAITING]
        cdef int64_t last = self.last_of(block), i = self.partials[last].first
        cdef int64_t[:, ::1] states
        with nogil:
            while i <= last:
                if block == TOP and self.partials[i].block >= 0:
                    with gil:
                        floors[merger.height], states = fronts[self.partials[i].block]
                    merger.push_front(&states[0, 0], states.shape[0] - 1)
                    i = self.blocks[self.partials[i].block]
                elif not self.next_front(i, merger, floors, budget):
                    break
                i += 1
        if merger.has_fallen:
            raise ArithmeticError("a state costs less than the two that it was made from")
        if i <= last:
            return None
        states = np.zeros((merger.sizes[0] + 1, merger.stride), dtype=np.int64)  # a spare row, as a front may be empty
        memcpy(&states[0, 0], merger.state(0, 0), 8 * merger.sizes[0] * merger.stride)
        return floors[0], states

    cdef bint next_front(self, int64_t i, Merger merger, Floor* floors, Budget budget) noexcept nogil:
        """Put a front on the stack, in place of those of its two sides. Return False if the budget ran out."""
        cdef Partial* partial = self.partials + i
        if partial.left < 0:
            floors[merger.height], partial.lead = Floor(partial.table[partial.most], NEVER), NEVER
            merger.push(partial.most, partial.most >= partial.least_addition, partial.table[partial.most])
            return True
        cdef Floor* left = floors + merger.height - 2
        cdef const Floor* right = left + 1
        cdef int64_t j, least = left.least + right.least, closed_below = partial.closed_cost - partial.prize
        cdef int64_t threshold = min(left.threshold + right.least, left.least + right.threshold, NEVER)
        cdef int64_t pieces = max(
            partial.pieces, self.partials[partial.left].pieces, self.partials[partial.right].pieces,
            pieces_for(least, closed_below),
        )
        cdef int64_t rise = partial.prize * pieces, capacity = self.cap - self.tree.depth[partial.vertex]
        threshold += partial.prize * max(pieces, min(pieces_for(threshold, closed_below), self.tree.num_leaves))
        cdef Junction at = Junction(
            capacity, capacity + partial.is_last * self.tree.weight[partial.vertex], partial.least_addition,
            partial.closed_cost, partial.table, 0, 0, 0, partial.window, threshold,
        )
        if not merger.merge(&at, rise, budget):
            return False
        left.threshold = merger.at.threshold
        cdef int64_t fewest = pieces_for(left.threshold, partial.closed_cost)
        # Where all pieces are closed, they cost alike. At the root, the fraction is of use to the caller.
        if partial.least_addition > partial.most and partial.closed_cost and i < self.num_partials - 1:
            left.threshold = fewest * partial.closed_cost
        left.least = min(left.threshold, merger.made[0].share.cost) if merger.count else left.threshold
        for j in range(merger.count):
            fewest = min(fewest, merger.made[j].share.pieces)
        partial.pieces, partial.lead = max(pieces, fewest), left.threshold - left.least
        partial.gain = max(left.least - least - rise, 0) if merger.count else -1
        return True
