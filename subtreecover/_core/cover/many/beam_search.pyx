"""Cover a tree with few tours under a cap, by a beam from the leaves up, in time linear in the tree.

A piece costs one tour, less what its room is guessed to be worth: in proportion for a large room, and next to nothing
for a small one. So slack is gathered in few pieces, which can still be filled further up.

The beam (beam_merge.pyx) leaves a record of how each of its states was made. The best state at the root picks one for
each merge, and a second pass makes just those merges again, on named pieces.

Partial subtrees of a middling size are *blocks*. Each is searched by itself, on any thread and as often as one likes,
and keeps the best front that it has had. `cover` joins those fronts by a search of the *top*, which is all the rest.

A room is at most the capacity above it, so the guess at its worth is at most a tour. beam_merge.pyx bounds the sums.
"""

import numpy as np

cimport cython
from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy

from subtreecover._core.base.budget cimport Budget
from subtreecover._core.base.memory cimport allocate
from subtreecover._core.base.portable cimport highest_bit
from subtreecover._core.base.rng cimport random_unit
from subtreecover._core.base.sorting cimport Keyed, sort_keyed
from subtreecover._core.cover.many.beam_merge cimport (
    MAX_TRACED,
    MAX_WAITING,
    Junction,
    Merger,
    Share,
    find_additions,
    open_rooms,
)
from subtreecover._core.tree.preorder cimport Preorder, alone, is_leaf

cdef int64_t TOUR = 1 << 30  # the cost of a closed piece
# The largest block has at most this many times the vertices of the least.
cdef int64_t BLOCK_SPREAD = 8
# Two fronts of a block are compared by a guess whose bend is this fraction of the capacity.
cdef double JUDGING_BEND = 0.1
# A search lets its caller do something else each time that it has done this much work, which takes about a millisecond.
cdef int64_t WORK_BETWEEN_PAUSES = 300_000
# The fronts of light subtrees are up to this many times narrower than the search, but not under the least width.
cdef int64_t NARROWING = 6
cdef int64_t LEAST_WIDTH = 12
# However narrow the front, a state may have this many open pieces. With two, covers are half a percent worse.
cdef int64_t LEAST_OPEN = 3
BYTES_PER_STATE = sizeof(Record)
MAX_WIDTH = 0xFFFF


cdef struct Record:  # the fields of a `Share`
    uint16_t left
    uint16_t right
    uint32_t matching


cdef struct Trail:  # what a search leaves at a vertex
    const Record* records  # of the merge that adds it to its earlier siblings
    int open_limit  # and the most open pieces that its states have
    bint is_whole  # one salesman takes its subtree, which the search did not enter


cdef struct Style:  # how a beam search guesses; `BeamParams` explains the fields
    double discount
    double bend
    double grain
    double window
    double noise
    double whole
    double openness
    double full_tours


@cython.final
cdef class _Run:
    """One search of the vertices from `start` to `stop`: a vertex's first few children, with their subtrees."""

    cdef Merger merger
    cdef list memory
    cdef Style style
    cdef uint64_t random
    cdef int64_t start, stop, whole, width, size  # the last is that of the front that it ends with
    cdef Trail* trails  # from `start` on
    cdef Record* next_record
    cdef int64_t* front
    cdef double score


@cython.final
cdef class BeamSearch:
    """`cap` is at least the deepest leaf's depth, and under 2^56. A room of `beyond` is of use outside the tree too.

    A block has at most `block_size` vertices. Different blocks may be searched at once; all else takes its turn.
    """

    cdef Preorder tree
    cdef list memory, kept
    cdef int64_t cap, open_limit, top_leaves
    cdef readonly int64_t num_blocks
    cdef int64_t* outer
    cdef int64_t* onward
    cdef int64_t* starts  # of the blocks, and then the tree's size
    cdef int64_t* stops
    cdef Trail* trails
    cdef int32_t* degrees
    cdef int64_t* chosen
    cdef uint32_t* matchings  # of the chosen merges. A merge is named by the child that it adds

    def __init__(self, Preorder tree, int64_t cap, int64_t beyond, int64_t open_limit, int64_t block_size):
        cdef int64_t v, n = tree.size, most_blocks = BLOCK_SPREAD * n // max(block_size, 1) + 1
        self.tree, self.cap, self.open_limit, self.memory = tree, cap, open_limit, []
        self.outer = allocate(self.memory, 3 * n + n // 2 + 1)
        self.onward, self.chosen, self.matchings = self.outer + n, self.outer + 2 * n, <uint32_t*>(self.outer + 3 * n)
        self.trails = <Trail*>allocate(self.memory, n * (sizeof(Trail) // 8))
        self.degrees = <int32_t*>allocate(self.memory, n // 2 + 1)
        self.starts = allocate(self.memory, 2 * min(most_blocks, n))
        self.stops = self.starts + min(most_blocks, n)
        with nogil:
            find_additions(tree, beyond, self.outer, self.onward)
            self.list_blocks(block_size)
            for v in range(1, n):
                self.degrees[tree.parent[v]] += 1
        self.kept = [None] * self.num_blocks

    cdef void list_blocks(self, int64_t most) noexcept nogil:
        """Only a subtree that is too heavy for one salesman holds blocks, so no search takes it whole."""
        cdef int64_t stop, v = 0
        while 0 <= v < self.tree.size and most < self.tree.size:
            if alone(self.tree, v) <= self.cap or BLOCK_SPREAD * (self.tree.end[v] - v - 1) < most:
                v = self.tree.end[v]
                continue
            stop = v + 1
            while stop < self.tree.end[v] and self.tree.end[stop] - v - 1 <= most:
                stop = self.tree.end[stop]
            if stop > v + 1 and BLOCK_SPREAD * (stop - v - 1) >= most:
                self.starts[self.num_blocks], self.stops[self.num_blocks] = v + 1, stop
                self.num_blocks += 1
                v = stop
            else:
                v += 1
        self.starts[self.num_blocks], self.top_leaves = self.tree.size, self.tree.num_leaves
        for stop in range(self.num_blocks):
            self.top_leaves -= self.count_leaves(self.starts[stop], self.stops[stop]) - 1

    cdef int64_t count_leaves(self, int64_t start, int64_t stop) noexcept nogil:
        cdef int64_t v, count = 0
        for v in range(start, stop):
            count += is_leaf(self.tree, v)
        return count

    @property
    def top_fraction(self):
        """Of the merges, those that lie in no block."""
        return self.top_leaves / <double>self.tree.num_leaves

    def has_front(self, int64_t block):
        return self.kept[block] is not None

    def search_block(self, int64_t block, int64_t width, Style style, uint64_t seed, Budget budget, pause=None):
        """Return False if the budget ran out. `pause` is called now and then."""
        cdef int64_t start = self.starts[block], stop = self.stops[block]
        cdef _Run run = self.new_run(start, stop, self.count_leaves(start, stop), width, width, style, seed)
        cdef _Run rival = self.kept[block]
        cdef list memory = []
        run.trails = <Trail*>allocate(memory, (stop - start) * (sizeof(Trail) // 8))
        if not self.search(run, self.num_blocks, budget, pause):
            return False
        run.size, run.score = run.merger.sizes[0], self.score(run)
        if rival is None or run.score <= rival.score:
            run.front = allocate(run.memory, run.size * run.merger.stride)
            memcpy(run.front, run.merger.state(0, 0), 8 * run.size * run.merger.stride)
            memcpy(self.trails + start, run.trails, (stop - start) * sizeof(Trail))
            run.merger, self.kept[block] = None, run
        return True

    def cover(self, int64_t width, Style style, uint64_t seed, Budget budget, pause=None):
        """Owners, numbered from 0 without gaps; None if the budget runs out. Every block must have a front."""
        cdef _Run block
        cdef int64_t widest = width
        if None in self.kept:
            raise ValueError("a block has no front")
        for block in self.kept:
            widest = max(widest, block.size)
        cdef _Run run = self.new_run(1, self.tree.size, self.top_leaves, width, widest, style, seed)
        run.trails = self.trails + 1
        owners = np.zeros(self.tree.size, dtype=np.int64)
        cdef int64_t[::1] owner = owners
        if not self.search(run, 0, budget, pause):
            return None
        with nogil:
            self.choose(run.merger)
            self.join_pieces()
            self.number_pieces(&owner[0])
            budget.work += 10 * self.tree.size
        return owners

    cdef _Run new_run(
        self, int64_t start, int64_t stop, int64_t leaves, int64_t width, int64_t widest, Style style, uint64_t seed
    ):
        cdef _Run run = _Run()
        if not 1 <= width <= widest <= MAX_WIDTH:
            raise ValueError("the width is out of range")
        run.start, run.stop, run.style, run.random, run.memory = start, stop, style, seed, []
        run.merger, run.whole = Merger(self.tree, widest, self.open_limit, False), <int64_t>(style.whole * self.cap)
        run.width = width
        run.next_record = <Record*>allocate(run.memory, leaves * width * (sizeof(Record) // 8))
        return run

    cdef Junction junction(self, _Run run, int64_t child) noexcept nogil:
        cdef int64_t v = self.tree.parent[child], capacity = self.cap - self.tree.depth[v]
        cdef int64_t above = capacity + (self.tree.weight[v] if self.tree.end[child] == self.tree.end[v] else 0)
        cdef double bend = run.style.bend * above * (1 + run.style.noise * (random_unit(&run.random) - 0.5))
        cdef double rate = (1 - run.style.discount) * TOUR * (above + bend) / above / above
        cdef int64_t grain = <int64_t>(run.style.grain * above), window = <int64_t>(run.style.window * TOUR)
        return Junction(capacity, above, self.onward[child], TOUR, NULL, rate, bend, grain, window, INT64_MAX)

    cdef int search(self, _Run run, int64_t block, Budget budget, pause) except -1:
        """Return whether the budget sufficed. The blocks from `block` on bring their own fronts."""
        cdef int64_t child, room, v = run.start, top = self.tree.parent[v], next_pause = budget.work
        cdef _Run done
        with nogil:
            while v < run.stop:
                if v == self.starts[block]:
                    with gil:
                        done = self.kept[block]
                    run.merger.push_front(done.front, done.size)
                    child, v, block = self.tree.parent[v], self.stops[block], block + 1
                    if self.tree.end[child] != v:
                        continue
                else:
                    room = self.cap - alone(self.tree, v)
                    run.trails[v - run.start].is_whole = is_leaf(self.tree, v) or (
                        self.tree.total[v] <= run.whole and room >= 0
                    )
                    if not run.trails[v - run.start].is_whole:
                        v += 1
                        continue
                    run.merger.push(room, room >= self.outer[v], 0)
                    child, v = v, self.tree.end[v]
                while child != top and child != self.tree.parent[child] + 1:
                    if not self.add_child(run, child, budget):
                        return False
                    if self.tree.end[self.tree.parent[child]] != v:
                        break
                    child = self.tree.parent[child]
                if pause is not None and budget.work >= next_pause:
                    next_pause = budget.work + WORK_BETWEEN_PAUSES
                    with gil:
                        pause()
        return True

    cdef void shape_front(self, _Run run, int64_t child, int64_t capacity) noexcept nogil:
        """Set the width of a merge, and the most open pieces of its states.

        With more open pieces than it has the width for, a front fills up with states that differ only in small rooms.
        But each further branch nearby can use one more of those.
        """
        cdef int64_t v = self.tree.parent[child]
        cdef double fraction = min(self.tree.total[v] / (run.style.full_tours * max(capacity, 1)), 1.0)
        cdef int64_t width = min(max(<int64_t>(fraction * run.width), run.width // NARROWING, LEAST_WIDTH), run.width)
        cdef int64_t limit = max(<int64_t>(run.style.openness * highest_bit(width * width) / 2), LEAST_OPEN)
        limit += max(self.degrees[v] - 2, 0) + (max(self.degrees[self.tree.parent[v]] - 2, 0) if v else 0)
        run.merger.width, run.merger.open_limit = width, min(limit, self.open_limit)
        run.trails[child - run.start].open_limit = run.merger.open_limit

    cdef bint add_child(self, _Run run, int64_t child, Budget budget) noexcept nogil:
        cdef Junction at = self.junction(run, child)
        cdef const Share* share
        cdef int64_t i
        self.shape_front(run, child, at.capacity)
        if not run.merger.merge(&at, 0, budget):
            return False
        run.trails[child - run.start].records = run.next_record
        for i in range(run.merger.count):
            share = run.merger.made[i].share
            run.next_record[i] = Record(share.sources >> 32, share.sources & 0xFFFF, share.matching)
        run.next_record += run.merger.count
        return True

    cdef double score(self, _Run run) noexcept nogil:
        """The least cost of a block's states, in tours, by a guess that is the same for every search."""
        cdef double room, cost, least = INT64_MAX, capacity = self.cap - self.tree.depth[self.tree.parent[run.start]]
        cdef const Share* share
        cdef int64_t i, piece
        for i in range(run.merger.sizes[0]):
            share = run.merger.state(0, i)
            cost = share.pieces
            for piece in range(share.num_open):
                room = open_rooms(share)[piece] / capacity
                cost -= room * room / (room + JUDGING_BEND)
            least = min(least, cost)
        return least

    cdef void choose(self, Merger merger) noexcept nogil:
        """From the root down, find the matching of each merge. `chosen` has each vertex's state."""
        cdef int64_t i, child, later, state, v = 0
        cdef Record record
        self.chosen[0] = 0
        for i in range(merger.sizes[0]):
            if merger.state(0, i).pieces < merger.state(0, self.chosen[0]).pieces:
                self.chosen[0] = i
        while v < self.tree.size:
            if self.trails[v].is_whole:
                v = self.tree.end[v]
                continue
            child, later = v + 1, -1  # children are needed last first, so `chosen` links each to the one before
            while child < self.tree.end[v]:
                self.chosen[child] = later
                later, child = child, self.tree.end[child]
            child, state = later, self.chosen[v]
            while child != v + 1:
                later, child = child, self.chosen[child]
                record = self.trails[later].records[state]
                self.chosen[later], self.matchings[later], state = record.right, record.matching, record.left
            self.chosen[child] = state
            v += 1

    cdef void join_pieces(self) noexcept nogil:
        """Make the chosen merges. A piece is named by a whole subtree, and `chosen` leads to the one that it joined."""
        cdef Keyed pieces[MAX_WAITING][2 * MAX_TRACED]  # the open ones, keyed by the negative of their rooms
        cdef Keyed scratch[2 * MAX_TRACED]
        cdef int64_t counts[MAX_WAITING]
        cdef int64_t i, child, partner, count, top = -1, v = 1
        while v < self.tree.size:
            if not self.trails[v].is_whole:
                v += 1
                continue
            top += 1
            pieces[top][0], self.chosen[v] = Keyed(alone(self.tree, v) - self.cap, v), v
            counts[top] = -pieces[top][0].key >= self.outer[v]
            child, v = v, self.tree.end[v]
            while child and child != self.tree.parent[child] + 1:
                top -= 1
                count = counts[top]
                for i in range(counts[top + 1]):
                    partner = self.matchings[child] >> 4 * i & 15
                    if partner:
                        self.chosen[pieces[top + 1][i].item] = pieces[top][partner - 1].item
                        pieces[top][partner - 1].key += pieces[top + 1][i].key + self.cap
                        pieces[top][partner - 1].key -= self.tree.depth[self.tree.parent[child]]
                    else:
                        pieces[top][count] = pieces[top + 1][i]
                        count += 1
                sort_keyed(pieces[top], count, scratch)
                while count and -pieces[top][count - 1].key < self.onward[child]:
                    count -= 1
                counts[top] = min(count, self.trails[child].open_limit)
                if self.tree.end[self.tree.parent[child]] != v:
                    break
                child = self.tree.parent[child]

    cdef void number_pieces(self, int64_t* owner) noexcept nogil:
        """A piece joins only an earlier one, so one pass in preorder will do."""
        cdef int64_t u, count = 0, v = 1
        while v < self.tree.size:
            if not self.trails[v].is_whole:
                v += 1
                continue
            owner[v] = count if self.chosen[v] == v else owner[self.chosen[v]]
            count += self.chosen[v] == v
            for u in range(v + 1, self.tree.end[v]):
                owner[u] = owner[v]
            v = self.tree.end[v]
