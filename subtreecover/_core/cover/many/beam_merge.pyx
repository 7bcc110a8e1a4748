"""Narrow fronts for many tours: the merge by which beam_search.pyx finds covers, and priced_beam.pyx proves bounds.

States are as in fronts.pyx, but nothing here knows the number of salesmen. Each piece has a cost, which falls with its
room, and a front keeps the `width` cheapest states. Only the pieces that can still be joined are listed, so a merge
takes the same time whether its partial subtree has ten tours or ten thousand.

Fronts lie on a stack, each by rising cost. `merge` replaces the top two by one.

Most of the time goes to asking whether one state dominates another. An *outline* says no at a glance to nearly all
pairs. For each of 16 sizes, it counts how many parts of that size fit the state's rooms, less what fits an empty
salesman for each piece. Two rooms in one bin hold no more parts than the bin does, so a state that dominates has no
count that is less. The counts are the bytes of two words, and wrap around; only their differences are used.

Rooms are under 2^56, and a sum has at most 2 * `MAX_OPEN` of them. A piece costs at most 2^30, and a state has under
2^27 pieces, so a cost and a window are far below 2^62. `NEVER` is only ever added to one weight, which is under 2^62.
"""

cimport cython
from libc.stdint cimport INT64_MAX, int64_t, uint64_t
from libc.string cimport memcpy, memmove

from subtreecover._core.base.budget cimport spend
from subtreecover._core.base.memory cimport allocate
from subtreecover._core.base.portable cimport highest_bit
from subtreecover._core.tree.preorder cimport is_leaf

cdef int64_t NEVER = INT64_MAX // 2
cdef int64_t HEADER_WORDS = sizeof(Share) // 8
# A beam pairs the i-th cheapest state on one side with the j-th on the other while i j is at most so many widths.
cdef int64_t PAIRS_PER_WIDTH = 10
# The search for one pair's matchings is cut off after so many steps. A proof then loses what the rest might have cost.
cdef int64_t BEAM_VISITS = 100
cdef int64_t PROOF_VISITS = 5000

cdef enum:
    STRIDE = 16  # a state's place in a front is first sought in steps of this many
    OUTLINES_PER_STEP = 4  # that are compared in one unit of work
    SIZES = 64  # of rooms that an outline tells apart

# What fits a room of each size. Of the large parts one fits or none, so that they compare states room by room.
cdef uint64_t[SIZES] SMALL_FITS = list_fits((8, 11, 13, 16, 19, 22, 25, 28))
cdef uint64_t[SIZES] LARGE_FITS = list_fits((32, 35, 38, 41, 44, 48, 52, 56))


cdef list list_fits(tuple parts):
    return [int.from_bytes(bytes([size // part for part in parts]), "little") for size in range(SIZES)]


cdef inline bint may_dominate(Outline good, Outline other) noexcept nogil:
    """Whether no count of the other's is greater. Those over 127 apart may be misjudged, which only keeps a state."""
    cdef uint64_t signs = 0x8080808080808080ULL
    return (good.small - other.small + signs) & (good.large - other.large + signs) & signs == signs


cdef void find_additions(Preorder tree, int64_t beyond, int64_t* outer, int64_t* onward) noexcept nogil:
    """The cheapest leaf to add to a piece, from outside v's subtree (`outer`), or from outside it and its earlier
    siblings (`onward`). A leaf outside the whole tree costs `beyond`."""
    cdef int64_t v, child, earlier, nearest
    for v in range(tree.size):  # at first, `outer` is the nearest leaf below, and `onward` that of the later siblings
        outer[v] = 0 if is_leaf(tree, v) else NEVER
    for v in range(tree.size - 1, 0, -1):
        outer[v] += tree.weight[v]
        onward[v] = outer[tree.parent[v]]
        outer[tree.parent[v]] = min(onward[v], outer[v])
    outer[0] = beyond
    for v in range(tree.size):
        child, earlier = v + 1, NEVER
        while child < tree.end[v]:
            nearest, onward[child] = outer[child], min(onward[child], outer[v])
            outer[child], earlier = min(onward[child], earlier), min(earlier, nearest)
            child = tree.end[child]


@cython.final
cdef class Merger:
    """If `is_complete`, every state that costs less than `at.threshold` after a merge is kept, or dominated by one
    that is kept or was at least that dear. Otherwise it is a beam, whose states record how they were made."""

    def __init__(self, Preorder tree, int64_t width, int64_t open_limit, bint is_complete):
        cdef int64_t i
        if width < 1 or not 1 <= open_limit <= (MAX_OPEN if is_complete else MAX_TRACED):
            raise ValueError("the width or the number of open pieces is out of range")
        self.memory, self.width, self.open_limit, self.is_complete = [], width, open_limit, is_complete
        self.widest = width
        self.stride = HEADER_WORDS + open_limit
        self.fronts = allocate(self.memory, (highest_bit(tree.total[0] + 1) + 2) * width * self.stride)
        self.alone_costs = allocate(self.memory, width)
        self.made = <Entry*>allocate(self.memory, (width + 1) * (sizeof(Entry) // 8))
        cdef int64_t* pool = allocate(self.memory, (width + 1) * self.stride)
        for i in range(width + 1):
            self.made[i].share = <Share*>(pool + i * self.stride)

    cdef Share* state(self, int64_t level, int64_t index) noexcept nogil:
        return <Share*>(self.fronts + (level * self.widest + index) * self.stride)

    cdef void push(self, int64_t room, bint is_open, int64_t cost) noexcept nogil:
        """Stack the front of a single piece."""
        cdef Share* share = self.state(self.height, 0)
        share[0] = Share(cost, 1, is_open, room * is_open, 0, 0)
        open_rooms(share)[0] = room
        self.sizes[self.height] = 1
        self.height += 1

    cdef void push_front(self, const int64_t* states, int64_t count) noexcept nogil:
        """Stack a front that another merger of the same settings made."""
        memcpy(self.state(self.height, 0), states, 8 * count * self.stride)
        self.sizes[self.height] = count
        self.height += 1

    cdef inline void begin(self, const Junction* at) noexcept nogil:
        self.at, self.count, self.sizes_per_room = at[0], 0, <double>SIZES / (at.capacity_above + 1)

    cdef bint merge(self, const Junction* at, int64_t least_rise, Budget budget) noexcept nogil:
        """Return False if the budget ran out. In a proof, a state costs at least `least_rise` over its sources."""
        cdef int64_t i, j, piece, cost, level = self.height - 2, partners = self.sizes[level + 1]
        cdef const Share* right
        self.begin(at)
        for j in range(partners):
            right = self.state(level + 1, j)
            self.alone_costs[j] = (right.pieces - right.num_open) * at.closed_cost
            for piece in range(right.num_open):
                self.alone_costs[j] += piece_cost(at, open_rooms(right)[piece])
        for i in range(self.sizes[level]):
            self.left = self.state(level, i)
            cost = (self.left.pieces - self.left.num_open) * at.closed_cost
            for piece in range(self.left.num_open):
                self.left_cost[piece] = piece_cost(at, open_rooms(self.left)[piece])
                cost += self.left_cost[piece]
            if not self.is_complete:
                partners = min(partners, PAIRS_PER_WIDTH * self.width // (i + 1))
            for j in range(partners):
                self.right, self.sources = self.state(level + 1, j), <uint64_t>i << 32 | j
                if self.is_complete and self.left.cost + self.right.cost + least_rise >= self.at.threshold:
                    break
                self.try_pair(cost + self.alone_costs[j])
                if spend(budget, self.work):
                    return False
                self.work = 0
        while self.count and self.made[self.count - 1].share.cost > self.at.threshold:
            self.count -= 1
        for i in range(self.count):
            memcpy(self.state(level, i), self.made[i].share, 8 * (HEADER_WORDS + self.made[i].share.num_open))
        self.sizes[level], self.height = self.count, level + 1
        self.work += 10 + 3 * self.count
        return True

    cdef void try_pair(self, int64_t cost) noexcept nogil:
        """`cost` is that of the pair with nothing joined."""
        cdef const int64_t* left_room = open_rooms(self.left)
        cdef int64_t piece, other, size, alone, best
        self.gain_to_come[self.right.num_open] = 0
        for piece in range(self.right.num_open - 1, -1, -1):
            size, other, best = self.at.capacity - open_rooms(self.right)[piece], 0, 0
            alone = piece_cost(&self.at, open_rooms(self.right)[piece])
            while other < self.left.num_open and left_room[other] >= size:
                self.gain[piece][other] = alone + self.left_cost[other] - piece_cost(&self.at, left_room[other] - size)
                best = max(best, self.gain[piece][other])
                other += 1
            self.partners[piece], self.gain_to_come[piece] = other, self.gain_to_come[piece + 1] + best
            self.work += 2 + other
        self.work += 3
        self.visits_left = PROOF_VISITS if self.is_complete else BEAM_VISITS
        self.match(0, 0, cost)

    cdef void match(self, int64_t piece, uint64_t taken, int64_t cost) noexcept nogil:
        """Let the right pieces from this one on choose, the tightest fit first. Of equal rooms, one order is enough."""
        cdef const int64_t* left_room = open_rooms(self.left)
        cdef const int64_t* right_room = open_rooms(self.right)
        cdef int64_t other, first, tried = -1
        if cost - self.gain_to_come[piece] >= self.at.threshold:
            return
        self.work += 3
        self.visits_left -= 1
        if self.visits_left < 0:
            if self.is_complete:
                self.at.threshold = cost - self.gain_to_come[piece]
            return
        if piece == self.right.num_open:
            self.offer(taken, cost)
            return
        first = self.partners[piece] - 1
        if piece and right_room[piece] == right_room[piece - 1]:
            first = min(first, self.choice[piece - 1])
        for other in range(first, -1, -1):
            if not taken >> other & 1 and left_room[other] != tried:
                self.choice[piece], tried = other, left_room[other]
                self.match(piece + 1, taken | 1ULL << other, cost - self.gain[piece][other])
        self.choice[piece] = -1
        self.match(piece + 1, taken, cost)

    cdef void offer(self, uint64_t taken, int64_t cost) noexcept nogil:
        """Write out the state that `choice` gives."""
        cdef const int64_t* left_room = open_rooms(self.left)
        cdef Share* share = self.made[self.count].share
        cdef int64_t rooms[2 * MAX_OPEN]
        cdef int64_t i, place, room, count = 0
        share[0] = Share(cost, self.left.pieces + self.right.pieces, 0, 0, self.sources, 0)
        for i in range(self.left.num_open):
            rooms[count] = left_room[i]
            count += not taken >> i & 1
        for i in range(self.right.num_open):
            room, place = open_rooms(self.right)[i], count
            if self.choice[i] >= 0:
                room += left_room[self.choice[i]] - self.at.capacity
                share.pieces -= 1
                share.matching |= <uint64_t>(self.choice[i] + 1) << (4 * i & 63)
            while place and rooms[place - 1] < room:
                rooms[place] = rooms[place - 1]
                place -= 1
            rooms[place] = room
            count += 1
        self.work += 8 + 2 * count
        self.has_fallen |= self.is_complete and cost < self.left.cost + self.right.cost
        while count and rooms[count - 1] < self.at.least_addition:
            count -= 1
        if count > self.open_limit and self.is_complete:
            self.at.threshold = cost
        while count > self.open_limit:
            count -= 1
            share.cost += self.at.closed_cost - piece_cost(&self.at, rooms[count])
        if share.cost < self.at.threshold:
            share.num_open = count
            for i in range(count):
                open_rooms(share)[i] = rooms[i]
                share.free += rooms[i]
            self.keep(share)

    cdef void keep(self, Share* share) noexcept nogil:
        """Put the first spare state in its place, unless one that is no dearer dominates it."""
        cdef Entry* made = self.made
        cdef Entry other, new
        cdef int64_t i, kept, count = self.count, place = count
        new.share = share
        new.offers = new.needs = self.outline(share, 0)
        if self.at.grain:
            new.needs = self.outline(share, self.at.grain)
        while place > STRIDE and made[place - STRIDE].share.cost > share.cost:
            place -= STRIDE
        while place and made[place - 1].share.cost > share.cost:
            place -= 1
        for i in range(place - 1, -1, -1):
            if may_dominate(made[i].offers, new.needs) and self.dominates(made[i].share, share):
                self.work += 10 + (count - i) // OUTLINES_PER_STEP
                return
        self.work += 10 + count // OUTLINES_PER_STEP
        memmove(made + place + 1, made + place, (count - place) * sizeof(Entry))
        made[place], kept = new, place + 1
        for i in range(place + 1, count + 1):
            if not (may_dominate(new.offers, made[i].needs) and self.dominates(share, made[i].share)):
                if kept < i:
                    other = made[i]
                    made[i].share, made[kept] = made[kept].share, other
                kept += 1
        self.count = min(kept, self.width)
        self.at.threshold = min(self.at.threshold, self.made[0].share.cost + self.at.window)
        if kept > self.width:
            self.at.threshold = min(self.at.threshold, self.made[self.width].share.cost)

    def compare(self, int64_t capacity, good, other):
        """Whether one state's outline lets it dominate another, and whether it does. Each is its pieces and rooms."""
        cdef Junction at = Junction(capacity, capacity, 0, 0, NULL, 0, 0, 0, 0, 0)
        cdef Share* shares[2]
        cdef int64_t i, j
        self.begin(&at)
        for i, (pieces, rooms) in enumerate((good, other)):
            shares[i] = self.made[i].share
            shares[i][0] = Share(0, pieces, min(len(rooms), self.open_limit), sum(rooms), 0, 0)
            for j in range(shares[i].num_open):
                open_rooms(shares[i])[j] = rooms[j]
        is_possible = may_dominate(self.outline(shares[0], 0), self.outline(shares[1], 0))
        return is_possible, self.dominates(shares[0], shares[1])

    cdef inline Outline outline(self, const Share* share, int64_t grain) noexcept nogil:
        cdef uint64_t pieces = share.pieces
        cdef Outline line = Outline(0 - pieces * SMALL_FITS[SIZES - 1], 0 - pieces * LARGE_FITS[SIZES - 1])
        cdef int64_t i, size
        for i in range(share.num_open):
            size = min(<int64_t>(max(open_rooms(share)[i] - grain, 0) * self.sizes_per_room), SIZES - 1)
            line.small += SMALL_FITS[size]
            line.large += LARGE_FITS[size]
        return line

    cdef inline bint dominates(self, const Share* good, const Share* other) noexcept nogil:
        """Whether the other's rooms can be packed into the good one's, and those of the salesmen whom it spares."""
        cdef int64_t i, room, grain = self.at.grain, spared = other.pieces - good.pieces
        self.work += 2
        if spared < 0 or spared >= other.num_open:
            return spared >= 0
        if good.free + spared * self.at.capacity_above + grain < other.free:
            return False
        # Give each room a bin of its own, the largest to the largest. If one is left without, two must share a bin.
        cdef const int64_t* rooms = open_rooms(other)
        cdef const int64_t* bins = open_rooms(good)
        cdef int64_t largest = self.at.capacity_above if spared else bins[0] * (good.num_open > 0)
        cdef bint must_share = False
        for i in range(spared, other.num_open):
            room = rooms[i] - grain
            if room > (bins[i - spared] if i - spared < good.num_open else 0):
                if i == 0 or room + rooms[i - 1] - grain > largest:
                    return False
                must_share = True
        return not must_share or self.packs(good, other, spared)

    cdef bint packs(self, const Share* good, const Share* other, int64_t spared) noexcept nogil:
        """By best fit, the largest first."""
        cdef int64_t bins[2 * MAX_OPEN]
        cdef int64_t i, j, best, room, grain = self.at.grain
        for i in range(spared):
            bins[i] = self.at.capacity_above
        for i in range(good.num_open):
            bins[spared + i] = open_rooms(good)[i]
        for i in range(other.num_open):
            room, best = open_rooms(other)[i] - grain, -1
            self.work += 1 + good.num_open // 2
            for j in range(spared + good.num_open):
                if bins[j] >= room and (best < 0 or bins[j] < bins[best]):
                    best = j
            if best < 0:
                return room <= 0
            bins[best] -= max(room, 0)
        return True
