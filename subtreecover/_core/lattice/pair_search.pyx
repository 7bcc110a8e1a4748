"""Find the pairs of minimal vectors whose sums become minimal when one more column joins the conformal order.

Write f(x) for the entry of x in the new column, and take norms and "below" on the old columns alone. Vectors are
admitted in order of norm; a vector's rank is its place in that order. Every new minimal vector z is u + v for minimal u
and v that agree in sign on the old columns, and have opposite signs in the new one. Of all the ways to split z so, one
is canonical: that with the least |f|, and of those, the one that has the vector of lowest rank. Let u be of lower rank
than v. Then u + v is minimal, and (u, v) canonical, exactly if there is no witness: a minimal y below u + v, and not
that sum, with

    f(y) strictly between f(u) and f(v),  or  f(y) equal to one of them and y of lower rank than u.

If there is a witness, there is one of at most half the norm of u + v, since the smaller part of a split will do; and
those are all admitted by the time v is. So each sum is found once and is final, with no table of sums.

For each v, the candidates u are a bit set. A witness against one u holds against every later u that supplies what y has
in excess of v, and all those are struck out at once. Only a few pairs for each v are looked at one by one.

Where the bounds are symmetric, the pool holds one of x and -x, that with f >= 0, and it stands for both.
"""

cimport cython
from cpython.pythread cimport (
    WAIT_LOCK,
    PyThread_acquire_lock,
    PyThread_allocate_lock,
    PyThread_free_lock,
    PyThread_release_lock,
)
from libc.stdint cimport INT64_MAX, int32_t, int64_t

from subtreecover._core.base.budget cimport Budget, spend
from subtreecover._core.lattice.bit_blocks cimport GROUP, Block, SparseSet, block_any, take_bit, take_last_bit
from subtreecover._core.lattice.vector_index cimport BLOCK_BITS, Member, VectorIndex, row_beyond, row_within
from subtreecover._core.lattice.vector_pool cimport Buffer, VectorPool, entry, lanes, magnitude, reserve, saturated_norm

cdef Py_ssize_t RANKS_AT_A_TIME = 4
cdef int64_t LARGE_F = 20


cdef struct Term:  # `sign` times a vector of the pool
    Py_ssize_t rank
    Py_ssize_t vector
    int sign
    int64_t f


@cython.final
cdef class Stage:
    """What the searches of all threads share. `rising` and `falling` index the admitted vectors with f > 0 and f < 0.

    Without `vectorised`, the processor's wider instructions are left unused.
    """

    def __init__(
        self, VectorPool pool, int64_t[::1] lower, int64_t[::1] upper, bint symmetric, bint bounded, bint vectorised
    ):
        self.pool, self.lower, self.upper, self.symmetric, self.bounded = pool, lower, upper, symmetric, bounded
        self.admitted = VectorIndex(pool, lower, upper, False, vectorised)
        self.rising = VectorIndex(pool, lower, upper, True, vectorised)
        self.falling = VectorIndex(pool, lower, upper, True, vectorised)
        self.lock = PyThread_allocate_lock()
        if not self.lock:
            raise MemoryError

    def __dealloc__(self):
        if self.lock:
            PyThread_free_lock(self.lock)


@cython.final
cdef class PairSearch:
    """One thread's search."""

    def __init__(self, Stage stage, Budget budget):
        cdef Py_ssize_t width = stage.pool.columns + GROUP
        self.stage, self.budget, self.loops = stage, budget, stage.admitted.loops
        self.row_buffer, self.bit_buffer, self.place_buffer, self.pair_buffer = Buffer(), Buffer(), Buffer(), Buffer()
        self.rows = <int32_t*>reserve(self.row_buffer, 2 * width * sizeof(int32_t))
        self.opposite_rows = self.rows + width

    def __call__(self):
        cdef int outcome
        with nogil:
            outcome = self.run(INT64_MAX)
        return outcome

    cdef int run(self, int64_t allowance) except -1 nogil:
        """Take vectors from the stage, and list the canonical pairs in which they are the larger.

        Stops when none is left, or as `UNFINISHED` when it has done more work than `allowance`.
        """
        cdef Py_ssize_t first, end, rank, blocks = self.stage.admitted.size // BLOCK_BITS + 1
        cdef int outcome
        cdef Term v
        self.candidates.bits = <Block*>reserve(self.bit_buffer, blocks * sizeof(Block))
        self.candidates.places = <int32_t*>reserve(self.place_buffer, blocks * sizeof(int32_t))
        while allowance >= 0:
            PyThread_acquire_lock(self.stage.lock, WAIT_LOCK)
            first = self.stage.next_rank
            end = self.stage.next_rank = min(first + RANKS_AT_A_TIME, self.stage.end_rank)
            PyThread_release_lock(self.stage.lock)
            if first >= end:
                return FINISHED
            for rank in range(first, end):
                v, self.work = term(self.stage.pool, self.stage.admitted.members[rank], 1), 1
                if v.f == 0:
                    outcome = FINISHED
                elif v.f < 0 or self.stage.symmetric:
                    outcome = pair_up(self, self.stage, self.stage.rising, &v)
                else:
                    outcome = pair_up(self, self.stage, self.stage.falling, &v)
                allowance -= self.work
                if spend(self.budget, self.work):
                    return OUT_OF_BUDGET
                if outcome != FINISHED:
                    return outcome
        return UNFINISHED


cdef inline Term term(VectorPool pool, Member member, int sign) noexcept nogil:
    return Term(member.rank, member.vector, sign, sign * entry(pool, member.vector, pool.old))


cdef int pair_up(PairSearch search, Stage stage, VectorIndex partners, const Term* v) except -1 nogil:
    """List the canonical pairs of `v` with `partners` of lower rank."""
    cdef Term u, witness
    cdef Py_ssize_t place, blocks = 0, count = count_before(partners, v.rank)
    cdef const Member* admitted = stage.admitted.members
    cdef int64_t norm = admitted[v.rank].norm
    cdef int sign = -1 if stage.symmetric else 1
    if count == 0:
        return FINISHED
    list_candidates(search, stage.pool, partners, v, sign, count)
    while True:
        place = take_first(&search.candidates)
        if not 0 <= place < count:
            return FINISHED
        if norm >= saturated_norm():
            return OVERFLOW
        u = term(stage.pool, partners.members[place], sign)
        if stage.bounded and strike_past_bounds(search, stage, partners, v, &u):
            continue
        while (
            blocks * BLOCK_BITS < stage.admitted.size
            and 2 * admitted[blocks * BLOCK_BITS].norm <= norm + partners.members[place].norm
        ):
            blocks += 1
        if not find_witness(search, stage.pool, stage.admitted, v, &u, <int32_t>blocks, &witness):
            if search.num_pairs >= stage.room:
                return TOO_MANY
            search.pairs = <int64_t*>reserve(search.pair_buffer, (search.num_pairs + 1) * sizeof(int64_t))
            search.pairs[search.num_pairs] = <int64_t>v.rank << 32 | u.rank
            search.num_pairs += 1
            witness = u  # against later candidates
        strike_witnessed(search, stage.pool, partners, v, &u, &witness)


cdef inline Py_ssize_t count_before(VectorIndex index, Py_ssize_t rank) noexcept nogil:
    cdef Py_ssize_t middle, low = 0, high = index.size
    while low < high:
        middle = (low + high) >> 1
        if index.members[middle].rank < rank:
            low = middle + 1
        else:
            high = middle
    return low


cdef inline Py_ssize_t take_first(SparseSet* bits) noexcept nogil:
    """Remove and return the least member of a set, or -1."""
    if bits.first == bits.end:
        return -1
    cdef Py_ssize_t place = <Py_ssize_t>bits.places[bits.first] * BLOCK_BITS + take_bit(&bits.bits[bits.first])
    bits.first += not block_any(bits.bits[bits.first])
    return place


cdef inline void list_candidates(
    PairSearch search, VectorPool pool, VectorIndex partners, const Term* v, int sign, Py_ssize_t count
) noexcept nogil:
    """Start from the partners that oppose `v` on no old column: the first `count`, and the rest of their last block."""
    cdef Py_ssize_t j, blocks = (count - 1) // BLOCK_BITS + 1
    cdef int64_t value
    cdef int num_rows = 0
    for j in range(pool.old):
        value = sign * entry(pool, v.vector, j)
        search.rows[num_rows] = partners.old.zero[j] + ((value < 0) - (value > 0)) * partners.old.stride
        num_rows += value != 0
    search.loops.keep_outside(&partners.old, search.rows, num_rows, <int32_t>blocks, &search.candidates)
    search.work += pool.old + blocks * num_rows // 4


cdef inline void strike(PairSearch search, VectorIndex partners, int num_rows) noexcept nogil:
    """Strike out the candidates that are in all of the search's first `num_rows` rows."""
    search.work += <int64_t>(search.candidates.end - search.candidates.first) * (num_rows + 2) // 4
    search.loops.drop_common(&partners.old, search.rows, num_rows, &search.candidates)


cdef inline bint strike_past_bounds(
    PairSearch search, Stage stage, VectorIndex partners, const Term* v, const Term* u
) noexcept nogil:
    """If the sum breaks a bound, strike out the candidates whose sums break that bound too, and return true."""
    cdef Py_ssize_t j
    cdef int64_t own, total, room
    search.work += stage.pool.old
    for j in range(stage.pool.old):
        own = entry(stage.pool, v.vector, j)
        total = own + u.sign * entry(stage.pool, u.vector, j)
        if not stage.lower[j] <= total <= stage.upper[j]:
            room = stage.upper[j] - own if total > 0 else own - stage.lower[j]
            search.rows[0] = row_beyond(&partners.old, j, room, u.sign if total > 0 else -u.sign)
            strike(search, partners, 1)
            return True
    return False


cdef inline void strike_witnessed(
    PairSearch search, VectorPool pool, VectorIndex partners, const Term* v, const Term* u, const Term* y
) noexcept nogil:
    """Strike out the candidates after `u` for which `y` is a witness too."""
    cdef int num_rows = search.loops.rows_of_excess(
        &partners.old, pool.lane_bytes, lanes(pool, y.vector), lanes(pool, v.vector), y.sign * u.sign, search.rows
    )
    # If f(y) is on the side of f(u), then a candidate must go past it, or only reach it if y wins the tie.
    cdef int64_t passed = max(magnitude(y.f) - (y.rank <= u.rank), 0)
    search.rows[num_rows] = row_beyond(&partners.new, 0, passed, u.sign if u.f > 0 else -u.sign)
    strike(search, partners, num_rows + (((y.f < 0) == (u.f < 0)) & (passed > 0)))


cdef inline bint find_witness(
    PairSearch search, VectorPool pool, VectorIndex admitted, const Term* v, const Term* u, int32_t blocks, Term* y
) noexcept nogil:
    """Look for a witness `y` in the first `blocks` blocks of the admitted vectors."""
    cdef int32_t block = 0, end = <int32_t>min(blocks, u.rank // BLOCK_BITS + 1)
    cdef const int32_t* opposite = search.opposite_rows if u.sign < 0 else NULL
    cdef int32_t gates[2]
    cdef Block found[2]
    cdef int place
    cdef bint direct
    # The first witness strikes out most, being small; but where f is large, the last does, having the least f.
    cdef bint last_first = max(magnitude(u.f), magnitude(v.f)) >= LARGE_F
    search.loops.rows_of_sum(
        &admitted.old, pool.lane_bytes, lanes(pool, v.vector), lanes(pool, u.vector), u.sign,
        search.rows, search.opposite_rows,
    )
    gates[0], gates[1] = row_within(&admitted.new, 0, v.f), row_within(&admitted.new, 0, u.sign * u.f)
    while True:
        block = search.loops.find_common(&admitted.old, search.rows, opposite, gates, block, end, found)
        if block < end:
            while block_any(found[1]):
                place = take_last_bit(&found[1]) if last_first else take_bit(&found[1])
                search.work += 2
                direct = found[0].words[place >> 6] >> (place & 63) & 1
                y[0] = term(pool, admitted.members[<Py_ssize_t>block * BLOCK_BITS + place], 1 if direct else u.sign)
                if confirm(pool, v, u, y, admitted.rounds):
                    search.work += 32 + (block + 2) * pool.old // 4
                    return True
            block += 1
        elif end < blocks:  # from here on the ranks are above that of u, and lose ties
            end = blocks
            gates[0] = row_within(&admitted.new, 0, v.f - (1 if v.f > 0 else -1))
            gates[1] = row_within(&admitted.new, 0, u.sign * (u.f - (1 if u.f > 0 else -1)))
        else:
            search.work += 32 + (blocks + 1) * pool.old // 4
            return False


cdef inline bint confirm(VectorPool pool, const Term* v, const Term* u, const Term* y, bint rounded) noexcept nogil:
    """Settle what the rows leave open: ties, and `rounded` entries. They do settle the signs."""
    cdef Py_ssize_t j
    cdef int64_t total
    if magnitude(y.f) - (y.rank < u.rank) >= magnitude(v.f if (y.f < 0) == (v.f < 0) else u.f):
        return False
    for j in range(pool.old if rounded else 0):
        total = entry(pool, v.vector, j) + u.sign * entry(pool, u.vector, j)
        if magnitude(entry(pool, y.vector, j)) > magnitude(total):
            return False
    return True
