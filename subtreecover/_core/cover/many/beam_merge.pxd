cimport cython
from libc.stdint cimport int16_t, int64_t, uint64_t

from subtreecover._core.base.budget cimport Budget
from subtreecover._core.tree.preorder cimport Preorder

cdef enum:
    MAX_OPEN = 32  # pieces of a state that can still be joined
    MAX_TRACED = 8  # the same, for a matching to fit 32 bits
    MAX_WAITING = 64  # fronts on the stack: each waits for a subtree of at most half the weight


cdef struct Share:  # one way to share a partial subtree out; followed by its open rooms, in falling order
    int64_t cost
    int64_t pieces
    int64_t num_open
    int64_t free  # the sum of those rooms
    uint64_t sources  # the two states that it was made from, in 32 bits each
    uint64_t matching  # 4 bits for each open piece of the right one: 0, or 1 + the left piece that it joined


cdef struct Outline:  # how many small parts fit a state, and how many large ones
    uint64_t small, large


cdef struct Entry:  # of a front in the making
    Share* share
    Outline offers  # its outline,
    Outline needs  # and that with each room a grain smaller


cdef struct Junction:  # where two fronts meet
    int64_t capacity
    int64_t capacity_above  # of the next junction that the merged partial subtree comes to
    int64_t least_addition  # a piece with less room is closed
    int64_t closed_cost
    const int16_t* table  # the cost of an open piece by its room; or NULL, and it is closed_cost less
    double rate  # rate * room * room / (room + bend)
    double bend
    int64_t grain  # a beam takes rooms that are this close for equal
    int64_t window  # states cost less than the cheapest and this
    int64_t threshold  # and less than this


cdef inline int64_t* open_rooms(const Share* share) noexcept nogil:
    return <int64_t*>(share + 1)


cdef inline int64_t piece_cost(const Junction* at, int64_t room) noexcept nogil:
    if room < at.least_addition:
        return at.closed_cost
    if at.table != NULL:
        return at.table[room]
    return at.closed_cost - <int64_t>(at.rate * room * (room / (room + at.bend)))


cdef void find_additions(Preorder tree, int64_t beyond, int64_t* outer, int64_t* onward) noexcept nogil


@cython.final
cdef class Merger:
    cdef list memory
    cdef bint is_complete
    cdef bint has_fallen  # whether a state of a proof has cost less than its sources
    cdef int64_t width  # of the fronts that it makes, which may be lowered from that of the stack
    cdef int64_t widest, open_limit, stride, work

    cdef int64_t height  # the stack of fronts
    cdef int64_t* fronts
    cdef int64_t sizes[MAX_WAITING]

    cdef Junction at  # the front in the making: `count` states by rising cost, and then spare ones
    cdef Entry* made
    cdef int64_t count
    cdef int64_t* alone_costs
    cdef double sizes_per_room  # of outlines

    cdef const Share* left  # the pair at hand
    cdef const Share* right
    cdef uint64_t sources
    cdef int64_t visits_left
    cdef int64_t left_cost[MAX_OPEN]
    cdef int64_t partners[MAX_OPEN]  # by right piece: how many left ones are roomy enough,
    cdef int64_t gain[MAX_OPEN][MAX_OPEN]  # what joining each saves,
    cdef int64_t gain_to_come[MAX_OPEN + 1]  # the most that it and the later ones can save,
    cdef int64_t choice[MAX_OPEN]  # and its partner, or -1

    cdef Share* state(self, int64_t level, int64_t index) noexcept nogil
    cdef void push(self, int64_t room, bint is_open, int64_t cost) noexcept nogil
    cdef void push_front(self, const int64_t* states, int64_t count) noexcept nogil
    cdef void begin(self, const Junction* at) noexcept nogil
    cdef bint merge(self, const Junction* at, int64_t least_rise, Budget budget) noexcept nogil
    cdef void try_pair(self, int64_t cost) noexcept nogil
    cdef void match(self, int64_t piece, uint64_t taken, int64_t cost) noexcept nogil
    cdef void offer(self, uint64_t taken, int64_t cost) noexcept nogil
    cdef void keep(self, Share* share) noexcept nogil
    cdef Outline outline(self, const Share* share, int64_t grain) noexcept nogil
    cdef bint dominates(self, const Share* good, const Share* other) noexcept nogil
    cdef bint packs(self, const Share* good, const Share* other, int64_t spared) noexcept nogil
