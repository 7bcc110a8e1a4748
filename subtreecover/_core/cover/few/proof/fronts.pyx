"""Fronts of load vectors, and how two are merged: the inner step of the dynamic program in load_vectors.pyx.

A state says how a partial subtree is shared out. Each of its `pieces` is a salesman who enters that partial subtree,
and has a room: the cap less what he carries so far, his path from the root included. Two pieces that meet at a vertex
of capacity C (the cap less its depth) may be joined into one of room a + b - C.

Rooms are stored in falling order. A piece is closed, and its room written off, once nothing fits in it. `free` is
the sum of the rooms, less any sand: load that a relaxation lets the pieces share as they like.

A front holds the states that no other dominates, in order of rising key: their weight below the vertex, or in a beam
that and what their pieces cost above it. Fronts lie in one block of memory, which is used as a stack.
"""

import numpy as np

cimport cython
from libc.stdint cimport INT32_MAX, INT64_MAX, int32_t, int64_t, uint64_t
from libc.string cimport memcpy, memmove, memset

from subtreecover._core.base.budget cimport Budget, spend
from subtreecover._core.base.faults cimport table_fails
from subtreecover._core.base.memory cimport allocate
from subtreecover._core.base.portable cimport highest_bit
from subtreecover._core.base.rng cimport random_below, scramble
from subtreecover._core.base.sorting cimport Keyed, sort_keyed
from subtreecover._core.cover.few.proof.dominance cimport VectorTree, covers, holds_greater, insert_vector, node_words

cdef int64_t HEADER_WORDS = sizeof(State) // 8
# A beam pairs the i-th best state on one side with the j-th on the other while i j is at most so many widths.
cdef int64_t PAIRS_PER_WIDTH = 2
# And it tries at most so many matchings for one pair.
cdef int64_t MATCHINGS_PER_PAIR = 256
# So many states are sorted between two looks at the budget: about a millisecond's work.
cdef int64_t SORTED_AT_ONCE = 1 << 15


cdef inline uint64_t cell_of(int64_t pieces, const int64_t* rooms, int64_t num_open, int grain) noexcept nogil:
    cdef uint64_t code = pieces
    cdef int64_t i
    for i in range(num_open):
        code = (code + <uint64_t>(rooms[i] >> grain)) * 0x9E3779B97F4A7C15ULL
    return scramble(code)


cdef inline void insert_room(int64_t* rooms, int64_t count, int64_t room) noexcept nogil:
    while count and rooms[count - 1] < room:
        rooms[count] = rooms[count - 1]
        count -= 1
    rooms[count] = room


cdef inline int64_t entry(const Site* site, const int64_t* table, int64_t pieces) noexcept nogil:
    return table[max(pieces - site.fewest, 0)]


cdef inline int64_t prospect_of(const Site* site, int64_t room) noexcept nogil:
    return site.prospect[room >> site.prospect_shift] if room >= site.least_addition else 0


cdef inline int64_t due_from(const Site* site, int64_t pieces) noexcept nogil:
    return site.due + pieces * site.due_per_piece + max(pieces - site.visitors, 0) * site.prize


cdef inline int64_t gain_by_joining(const Site* site, int64_t a, int64_t b) noexcept nogil:
    """What it adds to the pieces' prospects and takes from their due, beside any surplus of the vertex's prize."""
    return prospect_of(site, a + b - site.capacity) - prospect_of(site, a) - prospect_of(site, b) + site.due_per_piece


cdef inline int64_t most_open(const Front* front) noexcept nogil:
    """The most open pieces that a state has, or 1. Where pieces are closed early, it is far below `open_limit`."""
    cdef int64_t i, most = 1
    for i in range(front.count):
        most = max(most, state_at(front, i).num_open)
    return most


cdef bint sort_within(Budget budget, Keyed* pairs, int64_t count) noexcept nogil:
    """`sort_keyed`, with its scratch behind the pairs. Return false if the budget ran out first."""
    cdef int64_t i, size, left, middle, right, stop, start = 0, run = SORTED_AT_ONCE
    cdef bint take_right
    cdef Keyed* source = pairs
    cdef Keyed* target = pairs + count
    while start < count:
        size = min(run, count - start)
        sort_keyed(pairs + start, size, target)
        if spend(budget, size * highest_bit(size + 1)):
            return False
        start += run
    while run < count:
        stop = left = middle = right = 0
        for i in range(count):
            if i == stop:
                left, middle, stop = i, min(i + run, count), min(i + 2 * run, count)
                right = middle
            take_right = left == middle or (right < stop and source[right].key < source[left].key)
            target[i] = source[right if take_right else left]
            right += take_right
            left += 1 - take_right
            if spend(budget, 1):
                return False
        source, target = target, source
        run *= 2
    if source != pairs:
        memcpy(pairs, source, count * sizeof(Keyed))
    return True


@cython.final
cdef class Workshop:
    """Makes fronts of at most `most_pieces` pieces in a block of `words` words.

    Once memory or the budget runs out, it is `stopped` until the next `restart`: it takes no more states, and the
    fronts that it returns mean nothing.
    """

    def __init__(self, int64_t words, int64_t most_pieces):
        cdef int64_t[::1] block = np.empty(words, dtype=np.int64)
        self.memory = [block]
        self.bottom = self.top = &block[0]
        self.ceiling = self.bottom + words
        self.rooms = allocate(self.memory, 2 * most_pieces + 2)
        self.wanted = allocate(self.memory, most_pieces + 2)
        self.num_kept = allocate(self.memory, most_pieces + 2)
        self.spare = allocate(self.memory, 3 * (most_pieces + HEADER_WORDS))
        self.choice = <int32_t*>allocate(self.memory, most_pieces + 1)
        self.taken = allocate(self.memory, most_pieces + 1)
        self.to_gain = allocate(self.memory, most_pieces + 1)
        self.tree_root = allocate(self.memory, most_pieces + 2)

    cdef void restart(self, Budget budget, Beam beam, bint has_sand):
        self.budget, self.beam, self.top, self.num_slots = budget, beam, self.bottom, 0
        self.has_sand, self.stopped, self.out_of_memory = has_sand, False, False

    cdef int64_t* take(self, int64_t words) noexcept nogil:
        """Room on the stack, or NULL."""
        if words > self.ceiling - self.top - self.num_slots // 2 or table_fails():
            self.out_of_memory = self.stopped = True
            return NULL
        self.top += words
        return self.top - words

    cdef Front whole(self, const Site* site, int64_t room) noexcept nogil:
        """The front of one piece; or of none, for a negative room."""
        cdef Front front = Front(self.take(HEADER_WORDS + 1), 0, HEADER_WORDS + 1, 1)
        cdef bint is_open = room >= site.least_addition
        if front.words != NULL:
            front.count = 1
            state_at(&front, 0)[0] = State(0, room >= 0, is_open, 0, 0, room * is_open)
            rooms_of(state_at(&front, 0))[0] = room * is_open
        return front

    cdef Front merge(self, const Site* site, const Front* left, const Front* right) noexcept nogil:
        """Every way to put a state of `left` beside one of `right`, joining some of their pieces."""
        cdef int64_t i, j, below, pieces, partners = right.count
        cdef State* a
        cdef State* b
        cdef int64_t num_matched = most_open(right)
        self.begin(site, most_open(left) + num_matched, num_matched)
        for i in range(left.count):
            a = state_at(left, i)
            if self.beam.width:
                partners = min(right.count, PAIRS_PER_WIDTH * self.beam.width // (i + 1))
            for j in range(partners):
                b = state_at(right, j)
                below = weight_below(a, site.capacity) + site.rest
                # The key of b leaves out the edge above it, so it is at most b's weight here.
                if not self.beam.width and below + b.key > entry(site, site.loosest, a.pieces):
                    break
                below += weight_below(b, site.capacity)
                pieces = min(a.pieces + b.pieces, site.most)
                while pieces >= max(a.pieces, b.pieces) and below > entry(site, site.loosest, pieces):
                    pieces -= 1
                if pieces >= max(a.pieces, b.pieces):
                    self.match(a, b, i, j, a.pieces + b.pieces - pieces)
                if spend(self.budget, 2):
                    self.stopped = True
                if self.stopped:
                    return self.finish()
        return self.finish()

    cdef int64_t weigh_prospects(self, const State* a, const State* b) noexcept nogil:
        """By how much the prospects pass the due if nothing is joined. It fills `to_gain`.

        The due is that of the fewest pieces that the two can make, as far as the vertex's own prize goes.
        """
        cdef const Site* site = &self.site
        cdef int64_t i, piece, best, joins = min(a.num_open, b.num_open)
        cdef int64_t lead = -due_from(site, a.pieces + b.pieces - joins) - joins * site.due_per_piece
        for i in range(a.num_open):
            lead += prospect_of(site, rooms_of(a)[i])
        for piece in range(b.num_open):
            lead, best, i = lead + prospect_of(site, rooms_of(b)[piece]), 0, 0
            while i < a.num_open and rooms_of(a)[i] + rooms_of(b)[piece] >= site.capacity:
                best, i = max(best, gain_by_joining(site, rooms_of(a)[i], rooms_of(b)[piece])), i + 1
            self.to_gain[piece + 1] = self.to_gain[piece] + best
            self.budget.work += 1 + i
        return lead

    cdef void match(self, const State* a, const State* b, int64_t left, int64_t right, int64_t least) noexcept nogil:
        """Offer each matching of at least `least` pairs. Of those that differ by equal rooms, one is enough."""
        cdef const int64_t* a_room = rooms_of(a)
        cdef const int64_t* b_room = rooms_of(b)
        cdef int32_t* choice = self.choice
        cdef int64_t* taken = self.taken
        cdef int64_t capacity = self.site.capacity + max(self.descent, 0), i, count, free, pairs = 0, option = 0
        cdef int64_t offers_left = MATCHINGS_PER_PAIR if self.beam.width else INT64_MAX
        for i in range(b.num_open - 1, -1, -1):  # the greedy matching is a largest one
            pairs += pairs < a.num_open and a_room[pairs] + b_room[i] >= capacity
        self.budget.work += b.num_open
        if pairs < least:
            return
        cdef bint has_prospects = self.site.prospect != NULL and self.descent < 0
        cdef int64_t lead = self.weigh_prospects(a, b) if has_prospects else 0
        # The pieces of b choose in turn, the fullest first. Option 0 is to stay alone, and i + 1 joins a's piece i.
        cdef int64_t piece = b.num_open - 1
        pairs = 0
        while offers_left and not self.stopped:
            if has_prospects and lead + self.to_gain[piece + 1] < 0:
                pass  # however the other pieces choose, the state cannot collect its due
            elif pairs >= least and piece < 0:
                count, free = 0, a.free + b.free - pairs * capacity
                for i in range(a.num_open):
                    self.rooms[count] = a_room[i]
                    count += not taken[i]
                for i in range(b.num_open):
                    insert_room(self.rooms, count, b_room[i] + (a_room[choice[i]] - capacity if choice[i] >= 0 else 0))
                    count += 1
                if self.descent < 0:
                    self.offer(self.rooms, count, a.pieces + b.pieces - pairs, free, left, right)
                else:
                    self.descend(count, free)
                offers_left -= 1
            elif pairs + piece + 1 >= least:
                if piece + 1 < b.num_open and b_room[piece] == b_room[piece + 1]:
                    option = max(option, choice[piece + 1] + 1)
                if option == 0 and pairs + piece < least:
                    option = 1
                while 0 < option <= a.num_open and (
                    taken[option - 1]
                    or (option > 1 and a_room[option - 1] == a_room[option - 2] and not taken[option - 2])
                ):
                    option += 1
                if option == 0 or (option <= a.num_open and a_room[option - 1] + b_room[piece] >= capacity):
                    choice[piece] = option - 1
                    if option:
                        taken[option - 1] = True
                        pairs += 1
                        lead += gain_by_joining(&self.site, a_room[option - 1], b_room[piece]) if has_prospects else 0
                    piece, option = piece - 1, 0
                    continue
            piece += 1
            if piece == b.num_open:
                return
            option = choice[piece] + 2
            if choice[piece] >= 0:
                taken[choice[piece]] = False
                pairs -= 1
                lead -= gain_by_joining(&self.site, a_room[choice[piece]], b_room[piece]) if has_prospects else 0
            if spend(self.budget, 2):
                self.stopped = True
        memset(taken, 0, a.num_open * sizeof(int64_t))

    cdef Front pour(self, const Site* site, const Front* left, int64_t sand, int64_t least_share) noexcept nogil:
        """Add sand to each state, with any number of new pieces, which each take at least `least_share`."""
        cdef int64_t i, j, added, free
        cdef State* a
        self.begin(site, left.open_limit + site.most, 0)
        for i in range(left.count):
            a = state_at(left, i)
            for added in range(site.most - a.pieces + 1):
                if self.stopped:
                    break
                memcpy(self.rooms, rooms_of(a), a.num_open * sizeof(int64_t))
                for j in range(added):
                    insert_room(self.rooms, a.num_open + j, site.capacity - least_share)
                free = a.free + added * site.capacity - sand
                self.offer(self.rooms, a.num_open + added, a.pieces + added, free, i, 0)
        return self.finish()

    cdef Front subtract(
        self, const Site* site, const Front* above, const Front* beside, int64_t sand, int64_t descent
    ) noexcept nogil:
        """What the outside states `above` can still offer `descent` further down, after taking on a sibling.

        The sibling is a state of `beside`, or `sand` if that is NULL.
        """
        cdef int64_t i, j, closed, capacity = site.capacity + descent
        cdef State* a = <State*>(self.spare + site.most + HEADER_WORDS)
        cdef State* outer
        cdef State* b
        self.begin(site, site.most, 0)
        self.descent = descent
        for i in range(above.count):
            outer = state_at(above, i)
            if beside == NULL:
                memcpy(self.rooms, rooms_of(outer), outer.pieces * sizeof(int64_t))
                self.descend(outer.pieces, outer.free - sand)
            for j in range(0 if beside == NULL else beside.count):
                b = state_at(beside, j)
                closed = b.pieces - b.num_open
                if spend(self.budget, 2):
                    self.stopped = True
                if self.stopped or b.key + site.rest > outer.free:
                    break
                if b.pieces > outer.pieces or weight_below(b, capacity) + site.rest > outer.free:
                    continue
                # A closed piece needs a salesman who carries nothing else.
                if closed and rooms_of(outer)[closed - 1] < capacity:
                    continue
                a.pieces = a.num_open = outer.pieces - closed
                a.free = outer.free - closed * capacity
                memcpy(rooms_of(a), rooms_of(outer) + closed, a.pieces * sizeof(int64_t))
                self.match(a, b, 0, 0, b.num_open)
            if self.stopped:
                break
        return self.finish()

    cdef void descend(self, int64_t count, int64_t free) noexcept nogil:
        """Offer the roomiest few of `rooms`, for each number of pieces that may go down the edge."""
        cdef int64_t i, pieces
        for pieces in range(self.site.fewest, min(count, self.site.most) + 1):
            if self.rooms[pieces - 1] < self.descent:
                return
            for i in range(pieces):
                self.spare[i] = self.rooms[i] - self.descent
            self.offer(self.spare, pieces, pieces, free - pieces * self.descent, 0, 0)

    cdef Index* index(self, const Front* front) noexcept nogil:
        """An index of the front, on the stack; NULL once it is stopped."""
        cdef int64_t i, position = 0, most = 0, size = front.open_limit + 1
        cdef int64_t period = 2LL << highest_bit(front.count + 1)
        cdef State* state
        for i in range(front.count):
            most = max(most, state_at(front, i).pieces)
        cdef Index* index = <Index*>self.take(sizeof(Index) // 8)
        cdef int64_t* words = self.take(most + 1 + front.count * (node_words(size) + 1) + 2)
        if self.stopped:
            return NULL
        memset(words, 0, (most + 1) * sizeof(int64_t))
        index[0] = Index(VectorTree(words + most + front.count + 3, words + most + 1, size, 0, 0), words, most)
        for _ in range(period):  # in a scattered order, to keep the k-d tree shallow
            position = (position + (period * 5 // 8 + period // 128 | 1)) & (period - 1)
            if position < front.count:
                state = state_at(front, position)
                insert_vector(&index.vectors, index.roots + state.pieces, &state.free, state.num_open + 1)
                if spend(self.budget, 3 * index.vectors.visits):
                    self.stopped = True
                    return NULL
                index.vectors.visits = 0
        return index

    cdef bint is_complemented(
        self, const Site* site, const int64_t* rooms, int64_t num_open, int64_t pieces, int64_t free
    ) noexcept nogil:
        """Whether a state among `site.others` has room for these pieces, the heaviest in its roomiest and so on."""
        cdef Index* others = site.others
        cdef int64_t i, theirs, length = 1
        cdef bint found = False
        for i in range(pieces - 1, -1, -1):
            self.wanted[length] = site.capacity + site.shortfall - (rooms[i] if i < num_open else 0)
            length += self.wanted[length] > 0
        others.vectors.visits = 0
        for theirs in range(pieces, (others.most if site.others_rest else min(pieces, others.most)) + 1):
            self.wanted[0] = pieces * site.capacity - free + site.others_rest + theirs * site.shortfall
            found = length <= others.vectors.size and holds_greater(
                &others.vectors, others.roots[theirs], self.wanted, length
            )
            if found:
                break
        self.budget.work += pieces + 3 * others.vectors.visits
        return found

    cdef void begin(self, const Site* site, int64_t open_limit, int64_t num_matched) noexcept nogil:
        open_limit = min(open_limit, site.most)
        self.site, self.num_matched = site[0], num_matched
        self.descent = -1
        self.made = Front(self.top, 0, HEADER_WORDS + open_limit + (num_matched + 1) // 2, open_limit)
        self.resize_slots(max(16, 4LL << highest_bit(self.beam.width + 1)))

    cdef bint resize_slots(self, int64_t count) noexcept nogil:
        cdef int64_t i, slot
        cdef State* state
        self.num_slots = count
        if count > INT32_MAX or self.take(0) == NULL:
            self.out_of_memory = self.stopped = True
            return False
        self.slots = <int32_t*>(self.ceiling - count // 2)
        memset(self.slots, 0, count * sizeof(int32_t))
        for i in range(self.made.count):
            state = state_at(&self.made, i)
            slot = cell_of(state.pieces, rooms_of(state), state.num_open, self.beam.grain) & (count - 1)
            while self.slots[slot]:
                slot = (slot + 1) & (count - 1)
            self.slots[slot] = i + 1
            if spend(self.budget, 1):
                self.stopped = True
                return False
        return True

    cdef void offer(
        self, int64_t* rooms, int64_t num_open, int64_t pieces, int64_t free, int64_t left, int64_t right
    ) noexcept nogil:
        """Keep the state in `rooms` and `choice` if it is within its limit, and the best of its cell so far."""
        cdef const Site* site = &self.site
        cdef int64_t i, key, slot, total = 0
        cdef State* state = NULL
        if spend(self.budget, 10 + num_open):
            self.stopped = True
        if self.stopped:  # the hash table may be missing
            return
        num_open = min(num_open, self.made.open_limit)
        for i in range(num_open):
            rooms[i] = min(rooms[i], free)
            if rooms[i] < site.least_addition:
                num_open = i
                break
            # Rooms in one cell are made equal, since equal rooms need only one matching between them.
            if self.has_sand and i and (rooms[i] ^ rooms[i - 1]) >> self.beam.grain == 0:
                total += rooms[i] - rooms[i - 1]
                rooms[i] = rooms[i - 1]
            total += rooms[i]
        free = min(free, total)
        key = pieces * site.capacity - free
        if free < 0 or (site.is_last and pieces < site.fewest):
            return
        if self.descent < 0 and key + site.rest > entry(site, site.limit if site.is_last else site.loosest, pieces):
            return
        if site.prospect != NULL:
            total = due_from(site, pieces)
            for i in range(num_open):
                total -= site.prospect[rooms[i] >> site.prospect_shift]
            if total > 0:
                return
        if self.beam.width:
            key += entry(site, site.price, pieces)

        slot = cell_of(pieces, rooms, num_open, self.beam.grain) & (self.num_slots - 1)
        while self.slots[slot]:
            state = state_at(&self.made, self.slots[slot] - 1)
            if state.pieces == pieces and state.num_open == num_open:
                i = 0
                while i < num_open and (rooms_of(state)[i] ^ rooms[i]) >> self.beam.grain == 0:
                    i += 1
                if i == num_open:
                    break
            slot = (slot + 1) & (self.num_slots - 1)
        if self.slots[slot] and state.key <= key:
            if self.beam.width or covers(rooms_of(state), rooms, num_open):
                return
        if site.others != NULL and not self.is_complemented(site, rooms, num_open, pieces, free):
            return
        if not self.slots[slot]:
            state = <State*>self.take(self.made.stride)
            if state == NULL:
                return
            self.made.count += 1
            self.slots[slot] = self.made.count
        elif not self.beam.width:  # the state of a cell stands for all that fall in it
            state.key, state.free = min(state.key, key), max(state.free, free)
            for i in range(num_open):
                rooms_of(state)[i] = max(rooms_of(state)[i], rooms[i])
            return
        state[0] = State(key, pieces, num_open, left, right, free)
        self.budget.work += (self.made.open_limit - num_open) >> 3  # for the padding
        for i in range(self.made.open_limit):
            rooms_of(state)[i] = rooms[i] if i < num_open else 0
        for i in range(self.num_matched):
            matching_of(&self.made, state)[i] = self.choice[i]
        if 2 * self.made.count > self.num_slots:
            self.resize_slots(4 * self.num_slots)

    cdef Front finish(self) noexcept nogil:
        """Sort the states offered, drop those that are dominated or past the width, and free the rest."""
        cdef Front front = self.made
        cdef int64_t i, j, count = front.count, most = min(count, self.beam.width) if self.beam.width else count
        cdef State* state
        cdef VectorTree kept
        self.num_slots = 0
        cdef Keyed* order = <Keyed*>self.take(4 * count)
        front.count, front.open_limit = 0, self.made.open_limit
        front.words = self.take(most * front.stride)
        kept = VectorTree(self.take(most * node_words(front.open_limit)), self.take(most + 2), front.open_limit, 0, 0)
        if self.stopped:
            return front

        # Ties are shuffled, to keep the k-d tree shallow; with sand, the state with more room comes first.
        for i in range(count):
            j = random_below(&self.random, i + 1)
            order[i] = order[j]
            order[j] = Keyed(state_at(&self.made, i).key, i)
            if spend(self.budget, 2):
                self.stopped = True
                return front
        if self.has_sand:
            for i in range(count):
                state = state_at(&self.made, order[i].item)
                order[i].key = 0
                for j in range(state.num_open):
                    order[i].key -= rooms_of(state)[j]
                if spend(self.budget, 1):
                    self.stopped = True
                    return front
            if not sort_within(self.budget, order, count):
                self.stopped = True
                return front
            for i in range(count):
                order[i].key = state_at(&self.made, order[i].item).key
        if not sort_within(self.budget, order, count):
            self.stopped = True
            return front

        for i in range(count):
            j = state_at(&self.made, i).pieces
            self.tree_root[j] = self.tree_root[max(j - 1, 0)] = self.num_kept[j] = 0
        for i in range(count):
            state = state_at(&self.made, order[i].item)
            if front.count == most:
                break
            if spend(self.budget, 2 + 3 * kept.visits):
                self.stopped = True
                break
            kept.visits = 0
            # In a beam, one number of pieces must not crowd out the others: keys compare them only roughly.
            if self.beam.width and 2 * self.num_kept[state.pieces] >= self.beam.width:
                continue
            if holds_greater(&kept, self.tree_root[state.pieces], rooms_of(state), state.num_open):
                continue
            # A salesman who stayed out has more room than any piece.
            if not (self.has_sand or self.beam.width) and holds_greater(
                &kept, self.tree_root[state.pieces - 1], rooms_of(state) + 1, state.num_open - 1
            ):
                continue
            insert_vector(&kept, self.tree_root + state.pieces, rooms_of(state), state.num_open)
            memcpy(state_at(&front, front.count), state, front.stride * 8)
            front.count += 1
            self.num_kept[state.pieces] += 1
        memmove(self.made.words, front.words, front.count * front.stride * 8)
        front.words = self.made.words
        self.top = front.words + front.count * front.stride
        return front
