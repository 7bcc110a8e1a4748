cimport cython
from libc.stdint cimport int32_t, int64_t, uint64_t

from subtreecover._core.base.budget cimport Budget
from subtreecover._core.cover.few.proof.dominance cimport VectorTree


cdef struct State:  # followed by `open_limit` rooms, and then by its matching
    int64_t key
    int32_t pieces
    int32_t num_open
    int32_t left  # the two states it was made from
    int32_t right
    int64_t free  # last, so that it forms one vector with the rooms


cdef struct Front:
    int64_t* words
    int64_t count
    int64_t stride
    int64_t open_limit


cdef struct Step:  # a front, and how it was made
    Front front
    int64_t vertex
    int64_t next_child  # the front holds the vertex's children before this one
    int64_t left  # the steps that it merges; -1 for a subtree taken whole
    int64_t right  # -1 where sand was added
    int64_t sand
    int64_t chosen


cdef struct Index:  # of a front, to find out whether any of its states complements another
    VectorTree vectors
    int64_t* roots  # by number of pieces
    int64_t most


cdef struct Site:  # where a front is made
    int64_t capacity  # the cap less the vertex's depth
    int64_t least_addition  # a room below this can never be used
    int64_t fewest  # the tables run from this many pieces
    int64_t most  # to this many
    const int64_t* limit  # the most that so many pieces may weigh below the vertex, with `rest`
    const int64_t* loosest  # the greatest limit for so many pieces or more
    const int64_t* price  # what so many pieces cost above the vertex
    int64_t rest  # the least that the children still to come add
    bint is_last  # no child is still to come
    Index* others  # if not NULL, a state is kept only if one of these complements it
    int64_t others_rest  # if not 0, those must also make room for so much load, on any pieces
    int64_t shortfall  # of this pass's cap, against theirs
    const int32_t* prospect  # if not NULL, the prizes that a room can still collect; see prospects.pyx
    int prospect_shift
    int64_t due  # what the pieces must collect together: this, and `due_per_piece` for each
    int64_t due_per_piece
    int64_t visitors  # each piece past so many collects the vertex's prize once more than was counted on
    int64_t prize


cdef struct Beam:
    int64_t width  # 0 keeps every state that is not dominated
    int grain  # rooms that differ only in so many low bits count as equal


cdef inline State* state_at(const Front* front, int64_t index) noexcept nogil:
    return <State*>(front.words + index * front.stride)


cdef inline int64_t* rooms_of(const State* state) noexcept nogil:
    return <int64_t*>(state + 1)


cdef inline int32_t* matching_of(const Front* front, const State* state) noexcept nogil:
    """For each open piece of the right state, the left state's piece that it joined, or -1."""
    return <int32_t*>(rooms_of(state) + front.open_limit)


cdef inline int64_t weight_below(const State* state, int64_t capacity) noexcept nogil:
    return state.pieces * capacity - state.free


@cython.final
cdef class Workshop:
    cdef list memory
    cdef Budget budget
    cdef Beam beam
    cdef bint has_sand
    cdef bint out_of_memory, stopped
    cdef uint64_t random
    cdef int64_t* bottom
    cdef int64_t* top  # everything below is in use
    cdef int64_t* ceiling
    cdef int64_t* rooms
    cdef int64_t* wanted  # the vector that `is_complemented` looks for
    cdef int64_t* num_kept  # in `finish`, by number of pieces
    cdef int64_t* spare
    cdef int32_t* choice
    cdef int64_t* taken
    cdef int64_t* to_gain  # in `match`: the most that joining the first so many right pieces adds to their prospects
    cdef int64_t* tree_root

    # The front in the making, and a hash table of it that ends at the ceiling.
    cdef Site site
    cdef Front made
    cdef int64_t num_slots, num_matched
    cdef int32_t* slots
    cdef int64_t descent  # -1, or in `subtract` the length of the edge that the pieces go down

    cdef void restart(self, Budget budget, Beam beam, bint has_sand)
    cdef int64_t* take(self, int64_t words) noexcept nogil
    cdef Front whole(self, const Site* site, int64_t room) noexcept nogil
    cdef Front merge(self, const Site* site, const Front* left, const Front* right) noexcept nogil
    cdef Front pour(self, const Site* site, const Front* left, int64_t sand, int64_t least_share) noexcept nogil
    cdef Front subtract(
        self, const Site* site, const Front* above, const Front* beside, int64_t sand, int64_t descent
    ) noexcept nogil
    cdef Index* index(self, const Front* front) noexcept nogil
    cdef bint is_complemented(
        self, const Site* site, const int64_t* rooms, int64_t num_open, int64_t pieces, int64_t free
    ) noexcept nogil
    cdef void descend(self, int64_t count, int64_t free) noexcept nogil
    cdef void begin(self, const Site* site, int64_t open_limit, int64_t num_matched) noexcept nogil
    cdef bint resize_slots(self, int64_t count) noexcept nogil
    cdef void offer(
        self, int64_t* rooms, int64_t num_open, int64_t pieces, int64_t free, int64_t left, int64_t right
    ) noexcept nogil
    cdef int64_t weigh_prospects(self, const State* a, const State* b) noexcept nogil
    cdef void match(self, const State* a, const State* b, int64_t left, int64_t right, int64_t least) noexcept nogil
    cdef Front finish(self) noexcept nogil
