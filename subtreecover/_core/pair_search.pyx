"""Find the pairs of minimal vectors whose sums become minimal when one more column joins the conformal order.

Write f(x) for the entry of x in the new column, and take norms and "below" on the old columns alone. Vectors are admitted
in order of norm; a vector's rank is its place in that order. Every new minimal vector z is u + v for minimal u and v that
agree in sign on the old columns and have f(u) < 0 < f(v), or the reverse. Of all the ways to split z, one is canonical: that
with the least |f|, and of those, the one with the vector of lowest rank. Let u be of lower rank than v. Then u + v is
minimal, and (u, v) canonical, exactly if there is no witness: a vector y below u + v with

    f(y) strictly between f(u) and f(v),  or  f(y) equal to one of them and y of lower rank than u.

If y is a witness so is u + v - y, or else y is below u in norm; so witnesses of at most half the norm of u + v suffice. They are
all admitted by the time v is. So each sum is found once and is final, with no table of sums and no second pass.

For each v, the candidates u are a bit set. A witness for one u serves every later u that reaches what y needs beyond v, and
all those are struck out at once. Only a few pairs for each v are ever looked at one by one.

Where the bounds are symmetric the pool holds one of x and -x, that with f >= 0, and it stands for both.
"""

cimport cython
from libc.stdint cimport int8_t, int16_t, int32_t, int64_t, uint64_t

from subtreecover._core.bit_blocks cimport Block, Row, SparseSet, block_any, fastest_loops, plain_loops
from subtreecover._core.budget cimport Budget, spend
from subtreecover._core.portable cimport lowest_bit
from subtreecover._core.vector_index cimport BLOCK_BITS, Member, VectorIndex, row_reaching, row_within
from subtreecover._core.vector_pool cimport Buffer, VectorPool, lane, magnitude, reserve

cdef Py_ssize_t RANKS_AT_A_TIME = 8


cdef struct Pair:
    Member larger  # v
    Member smaller  # u, which is `sign` times the pool's vector
    int64_t sign


cdef struct Witness:
    Py_ssize_t rank
    int64_t sign


@cython.final
cdef class Stage:
    """What the searches of all threads share. `rising` and `falling` index the admitted vectors with f > 0 and f < 0."""

    def __init__(self, VectorPool pool, int64_t[::1] lower, int64_t[::1] upper, bint symmetric, bint bounded):
        self.pool, self.lower, self.upper, self.symmetric, self.bounded = pool, lower, upper, symmetric, bounded
        self.admitted = VectorIndex(pool, dominating=False)
        self.rising, self.falling = VectorIndex(pool, dominating=True), VectorIndex(pool, dominating=True)


@cython.final
cdef class PairSearch:
    """One thread's search. Without `vectorised`, it leaves the processor's wider instructions unused."""

    def __init__(self, Stage stage, Budget budget, bint vectorised):
        self.stage, self.budget = stage, budget
        self.loops = fastest_loops() if vectorised else plain_loops()
        self.row_buffer, self.bit_buffer, self.place_buffer, self.pair_buffer = Buffer(), Buffer(), Buffer(), Buffer()
        self.rows = <Row*>reserve(self.row_buffer, 2 * (stage.pool.columns + 4) * sizeof(Row))

    def __call__(self):
        cdef int outcome
        with nogil:
            outcome = self.run()
        return outcome

    cdef int run(self) except -1 nogil:
        """Take vectors from the stage until none is left, and list the canonical pairs in which they are the larger."""
        cdef Py_ssize_t first, end, rank, blocks = self.stage.admitted.size // BLOCK_BITS + 1
        cdef Py_ssize_t lane_bytes = self.stage.pool.lane_bytes
        cdef char* entries = self.stage.pool.entries.data
        cdef int outcome
        self.candidates.bits = <Block*>reserve(self.bit_buffer, blocks * sizeof(Block))
        self.candidates.places = <int32_t*>reserve(self.place_buffer, blocks * sizeof(int32_t))
        self.num_pairs = 0
        while True:
            self.stage.lock.acquire()
            first = self.stage.next_rank
            end = self.stage.next_rank = min(first + RANKS_AT_A_TIME, self.stage.end_rank)
            self.stage.lock.release()
            if first >= end:
                return FINISHED
            for rank in range(first, end):
                self.work = 1
                if lane_bytes == 1:
                    outcome = pair_up(self, self.stage, <int8_t*>entries, rank)
                elif lane_bytes == 2:
                    outcome = pair_up(self, self.stage, <int16_t*>entries, rank)
                elif lane_bytes == 4:
                    outcome = pair_up(self, self.stage, <int32_t*>entries, rank)
                else:
                    outcome = pair_up(self, self.stage, <int64_t*>entries, rank)
                if spend(self.budget, self.work):
                    return OUT_OF_BUDGET
                if outcome != FINISHED:
                    return outcome


cdef inline int pair_up(PairSearch search, Stage stage, const lane* entries, Py_ssize_t rank) except -1 nogil:
    cdef const lane* v = entries + stage.admitted.members[rank].vector * stage.pool.columns
    if v[stage.column] == 0:
        return FINISHED
    if stage.symmetric or v[stage.column] < 0:
        return pair_with(search, stage, stage.rising, entries, rank)
    return pair_with(search, stage, stage.falling, entries, rank)


cdef int pair_with(
    PairSearch search, Stage stage, VectorIndex partners, const lane* entries, Py_ssize_t rank
) except -1 nogil:
    """List the canonical pairs of the admitted vector `rank` with `partners` of lower rank."""
    cdef Pair pair
    cdef Witness witness
    cdef Py_ssize_t place, blocks = 0, count = count_before(partners, rank)
    cdef const lane* u
    if count == 0:
        return FINISHED
    pair.larger, pair.sign = stage.admitted.members[rank], -1 if stage.symmetric else 1
    cdef const lane* v = entries + pair.larger.vector * stage.pool.columns
    list_candidates(search, partners, v, pair.sign, count)
    while True:
        place = take_first(&search.candidates)
        if not 0 <= place < count:
            return FINISHED
        if pair.larger.norm >= saturated_norm():
            return OVERFLOW
        pair.smaller = partners.members[place]
        u = entries + pair.smaller.vector * stage.pool.columns
        if stage.bounded and strike_past_bounds(search, stage, partners, v, u, pair.sign):
            continue
        while (
            blocks * BLOCK_BITS < stage.admitted.size
            and stage.admitted.members[blocks * BLOCK_BITS].norm <= (pair.larger.norm + pair.smaller.norm) // 2
        ):
            blocks += 1
        witness = find_witness(search, stage, stage.admitted, entries, &pair, blocks)
        if witness.rank < 0:
            if search.num_pairs >= stage.room:
                return TOO_MANY
            search.pairs = <int64_t*>reserve(search.pair_buffer, (search.num_pairs + 1) * sizeof(int64_t))
            search.pairs[search.num_pairs] = <int64_t>rank << 32 | pair.smaller.rank
            search.num_pairs += 1
            witness = Witness(pair.smaller.rank, pair.sign)  # u is a witness against later candidates
        strike_witnessed(search, stage, partners, entries, &pair, witness)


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
    cdef Block* block = &bits.bits[bits.first]
    cdef Py_ssize_t word = 0
    while block.words[word] == 0:
        word += 1
    cdef Py_ssize_t place = <Py_ssize_t>bits.places[bits.first] * BLOCK_BITS + 64 * word + lowest_bit(block.words[word])
    block.words[word] &= block.words[word] - 1
    bits.first += not block_any(block[0])
    return place


cdef inline void list_candidates(
    PairSearch search, VectorIndex partners, const lane* v, int64_t sign, Py_ssize_t count
) noexcept nogil:
    """Start from the partners that nowhere oppose `v` on the old columns: the first `count`, and the rest of their block."""
    cdef Py_ssize_t j, blocks = (count - 1) // BLOCK_BITS + 1
    cdef int num_rows = 0
    for j in range(partners.width - 1):
        if v[j]:
            search.rows[num_rows] = row_reaching(partners, j, -sign if v[j] > 0 else sign)
            num_rows += search.rows[num_rows] != NULL
    search.loops.keep_outside(&search.candidates, search.rows, num_rows, <int32_t>blocks)
    search.work += partners.width + blocks * num_rows // 4


cdef inline void strike(PairSearch search, int num_rows) noexcept nogil:
    """Strike out the candidates that are in all of the search's first `num_rows` rows."""
    search.work += (search.candidates.end - search.candidates.first) * (num_rows + 2) // 4
    if num_rows:
        search.loops.drop_common(&search.candidates, search.rows, num_rows)
    else:
        search.candidates.end = search.candidates.first


cdef inline bint strike_past_bounds(
    PairSearch search, Stage stage, VectorIndex partners, const lane* v, const lane* u, int64_t sign
) noexcept nogil:
    """If the sum breaks a bound, strike out the candidates whose sums break that bound too, and return true."""
    cdef Py_ssize_t j
    cdef int64_t total, too_far
    search.work += stage.column
    for j in range(stage.column):
        total = v[j] + sign * u[j]
        if total > stage.upper[j] or total < stage.lower[j]:
            too_far = stage.upper[j] + 1 if total > 0 else stage.lower[j] - 1
            search.rows[0] = row_reaching(partners, j, sign * (too_far - v[j]))
            if search.rows[0] != NULL:
                strike(search, 1)
            return True
    return False


cdef inline void strike_witnessed(
    PairSearch search, Stage stage, VectorIndex partners, const lane* entries, const Pair* pair, Witness witness
) noexcept nogil:
    """Strike out the candidates for which `witness` is a witness too."""
    cdef Py_ssize_t j, new = stage.column
    cdef const lane* v = entries + pair.larger.vector * stage.pool.columns
    cdef const lane* y = entries + stage.admitted.members[witness.rank].vector * stage.pool.columns
    cdef int64_t needed = witness.sign * y[new]
    cdef int num_rows = 0
    if needed and (needed < 0) != (v[new] < 0):
        if witness.rank > pair.smaller.rank:
            needed += 1 if needed > 0 else -1
        if magnitude(needed) > 1:
            search.rows[0] = row_reaching(partners, new, pair.sign * needed)
            if search.rows[0] == NULL:
                return
            num_rows = 1
    for j in range(new):
        if magnitude(y[j]) > magnitude(v[j]):
            search.rows[num_rows] = row_reaching(partners, j, pair.sign * (witness.sign * y[j] - v[j]))
            if search.rows[num_rows] == NULL:
                return
            num_rows += 1
    strike(search, num_rows)


cdef inline Witness find_witness(
    PairSearch search, Stage stage, VectorIndex admitted, const lane* entries, const Pair* pair, Py_ssize_t blocks
) noexcept nogil:
    """A witness in the first `blocks` blocks of the admitted vectors, or one of rank -1."""
    cdef Py_ssize_t j, side, word, rank, new = stage.column, columns = stage.pool.columns
    cdef const lane* v = entries + pair.larger.vector * columns
    cdef const lane* u = entries + pair.smaller.vector * columns
    cdef int64_t total, f_v = v[new], f_u = pair.sign * u[new]
    cdef int num_rows = <int>(new + 4) & ~3
    cdef Row* rows = search.rows
    cdef Row* others = rows + num_rows
    cdef Block found[2]
    cdef uint64_t bits
    for j in range(new):
        total = v[j] + pair.sign * u[j]
        rows[j] = row_within(admitted, j, total)
        others[j] = row_within(admitted, j, pair.sign * total)
    for j in range(new, num_rows):
        rows[j], others[j] = rows[0], others[0]
    cdef int32_t block = 0, end = <int32_t>min(blocks, pair.smaller.rank // BLOCK_BITS + 1)
    rows[new], others[new] = row_within(admitted, new, f_v), row_within(admitted, new, u[new])
    while True:
        block = search.loops.find_common(rows, others, num_rows, block, end, found)
        if block == end:
            if end == blocks:
                break
            end = <int32_t>blocks  # from here on, ranks are above that of u
            rows[new] = row_within(admitted, new, f_v - (1 if f_v > 0 else -1))
            others[new] = row_within(admitted, new, u[new] - (1 if u[new] > 0 else -1))
            continue
        for word in range(4):
            for side in range(2):
                bits = found[side].words[word]
                while bits:
                    rank = <Py_ssize_t>block * BLOCK_BITS + 64 * word + lowest_bit(bits)
                    bits &= bits - 1
                    if is_witness(
                        entries + admitted.members[rank].vector * columns, pair.sign if side else 1,
                        v, u, pair.sign, new, rank < pair.smaller.rank,
                    ):
                        search.work += (block + 4) * num_rows // 2
                        return Witness(rank, pair.sign if side else 1)
        block += 1
    search.work += (block + 4) * num_rows // 2
    return Witness(-1, 0)


cdef inline bint is_witness(
    const lane* y, int64_t y_sign, const lane* v, const lane* u, int64_t u_sign, Py_ssize_t new, bint wins_ties
) noexcept nogil:
    """Settle in exact arithmetic what the rows, which round large entries, leave open. They do settle the signs."""
    cdef int64_t f = y_sign * y[new]
    cdef int64_t limit = v[new] if (f < 0) == (v[new] < 0) else u[new]
    if magnitude(f) - wins_ties >= magnitude(limit):
        return False
    cdef Py_ssize_t j
    for j in range(new):
        if magnitude(y[j]) > magnitude(v[j] + u_sign * u[j]):
            return False
    return True
