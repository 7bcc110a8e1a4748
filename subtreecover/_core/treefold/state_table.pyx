"""The tables of the tree-fold dynamic programs, in one block of memory that never grows.

A table maps a key, which is a vector of partial sums, to the least cost at which it was reached. Its rows
[cost, link, key...] lie end to end. Tables are stacked from the bottom of the block, and only the topmost is open for
new rows; its hash index sits at the far end. When the two meet, the workspace is `full` and every caller gives up.
A method that returns a flag returns false for that, or for an exhausted budget.
"""

import numpy as np

cimport cython
from libc.stdint cimport INT64_MAX, INT64_MIN, int64_t, uint32_t, uint64_t
from libc.stdlib cimport qsort
from libc.string cimport memmove, memset

from subtreecover._core.base.budget cimport Budget, spend
from subtreecover._core.base.faults cimport table_fails
from subtreecover._core.base.portable cimport highest_bit

cdef int64_t MAX_ROWS = (1LL << 30) - 1


cdef inline uint64_t hash_of(const int64_t* key, int64_t dims) noexcept nogil:
    cdef uint64_t mixed = 0
    cdef int64_t j
    for j in range(dims):
        mixed = ((mixed >> 29) + mixed + <uint64_t>key[j]) * 0x9E3779B97F4A7C15ULL
    return mixed


cdef inline bint insert(Workspace space, Table* table, const int64_t* key, int64_t cost, int64_t link) noexcept nogil:
    cdef int64_t j, dims = table.dims
    cdef uint64_t mask = (1ULL << space.slot_bits) - 1, slot = hash_of(key, dims) >> (64 - space.slot_bits)
    cdef int64_t* row
    cdef int64_t difference
    while space.slots[slot]:
        row = row_of(table, space.slots[slot] - 1)
        difference = 0
        for j in range(dims):
            difference |= row[KEY + j] ^ key[j]
        if difference == 0:
            if cost < row[COST]:
                row[COST], row[LINK] = cost, link
            return True
        slot = (slot + 1) & mask
    row = space.top
    if <int64_t*>space.slots - row < dims + KEY or table.count == MAX_ROWS or table_fails():
        space.full = True
        return False
    row[COST], row[LINK] = cost, link
    for j in range(dims):
        row[KEY + j] = key[j]
    space.top += dims + KEY
    table.count += 1
    space.slots[slot] = <uint32_t>table.count
    return <uint64_t>(3 * table.count) <= mask or space.index(table, space.slot_bits + 1)


@cython.final
cdef class Workspace:
    """Room for `size` bytes of tables. The system commits a page of it only when that page is first used."""

    def __init__(self, size):
        self.memory = np.empty(max(size // 8, 1), dtype=np.int64)
        self.end = &self.memory[0] + self.memory.shape[0]
        self.clear()

    cdef void clear(self) noexcept nogil:
        self.top = &self.memory[0]
        self.full = self.capped = False

    cdef int64_t* take(self, int64_t words) noexcept nogil:
        """Scratch words on top of the stack, or NULL. This closes the open table."""
        if self.end - self.top < words or table_fails():
            self.full = True
            return NULL
        self.top += words
        return self.top - words

    cdef bint open(self, Table* table, int64_t dims, int64_t expected) noexcept nogil:
        table.rows, table.count, table.dims = self.top, 0, dims
        return self.index(table, highest_bit(<uint64_t>(3 * expected + 8)) + 1)

    cdef bint index(self, const Table* table, int bits) noexcept nogil:
        cdef uint64_t slot, mask = (1ULL << bits) - 1
        cdef int64_t number, words = 1LL << (bits - 1)
        if self.end - self.top < words or table_fails():
            self.full = True
            return False
        self.slots, self.slot_bits = <uint32_t*>(self.end - words), bits
        memset(self.slots, 0, 8 * words)
        for number in range(table.count):
            slot = hash_of(row_of(table, number) + KEY, table.dims) >> (64 - bits)
            while self.slots[slot]:
                slot = (slot + 1) & mask
            self.slots[slot] = <uint32_t>(number + 1)
        return True

    cdef bint offer(self, Table* table, const int64_t* key, int64_t cost, int64_t link) noexcept nogil:
        """Add a row to the open table, unless its key is there at no greater cost."""
        return insert(self, table, key, cost, link)

    cdef bint extend(self, const Table* states, const Table* moves, const int64_t* low, const int64_t* high,
                     int64_t cap, Table* result, Budget budget) noexcept nogil:
        """One stage: every sum of a state and a move that lies in [low, high] and costs at most `cap`.

        `moves` is sorted by cost. The result's links name the state and the move. `states` must be topmost.
        """
        cdef int64_t i, j, m, dims = states.dims
        cdef int64_t* key = self.take(dims)
        cdef const int64_t* state
        cdef const int64_t* move
        cdef bint inside
        if key == NULL or not self.open(result, dims, states.count):
            return False
        for i in range(states.count):
            state, move = row_of(states, i), moves.rows
            m = 0
            while m < moves.count and state[COST] + move[COST] <= cap:
                inside = True
                for j in range(dims):
                    key[j] = state[KEY + j] + move[KEY + j]
                    inside &= (key[j] >= low[j]) & (key[j] <= high[j])
                if inside and not insert(self, result, key, state[COST] + move[COST], (i << 32) | m):
                    return False
                move += dims + KEY
                m += 1
            self.capped |= m < moves.count
            if spend(budget, 2 * m + 1):
                return False
        return True

    cdef void lower(self, Table* table, int64_t* place) noexcept nogil:
        """Move the topmost table down to `place`, which frees all that lay between."""
        cdef int64_t words = table.count * (table.dims + KEY)
        memmove(place, table.rows, 8 * words)
        table.rows, self.top = place, place + words

    cdef int64_t* retire(self, const Table* states, Table* successors) noexcept nogil:
        """Shrink `states` to the array of its links, which is all that a walk back needs, and return that array."""
        cdef int64_t i
        for i in range(states.count):
            states.rows[i] = row_of(states, i)[LINK]
        self.lower(successors, states.rows + states.count)
        return states.rows


cdef int compare_rows(const void* left, const void* right) noexcept nogil:
    cdef const int64_t* a = <const int64_t*>left
    cdef const int64_t* b = <const int64_t*>right
    cdef int field = COST if a[COST] != b[COST] else LINK
    return (a[field] > b[field]) - (a[field] < b[field])


cdef void sort_rows(int64_t* rows, int64_t count, int64_t stride) noexcept nogil:
    """Sort by the first word of each row, then by the second."""
    cdef int64_t i, j
    cdef int64_t* row
    if count > 12:
        qsort(rows, count, 8 * stride, compare_rows)
        return
    for i in range(1, count):
        row = rows + i * stride
        while row > rows and compare_rows(row - stride, row) > 0:
            for j in range(stride):
                row[j], row[j - stride] = row[j - stride], row[j]
            row -= stride


cdef void key_ranges(const Table* table, int64_t* least, int64_t* most) noexcept nogil:
    """The least and the greatest value of each entry of the keys of a table that is not empty."""
    cdef int64_t i, j
    for j in range(table.dims):
        least[j], most[j] = INT64_MAX, INT64_MIN
        for i in range(table.count):
            least[j] = min(least[j], row_of(table, i)[KEY + j])
            most[j] = max(most[j], row_of(table, i)[KEY + j])
