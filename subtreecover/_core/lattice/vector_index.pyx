"""A bitmap index over some of a pool's vectors, which answers a question about 256 of them in one instruction.

A value's grade is the value itself if that is small, and is rounded as a float would be if not. Each column has a row
of bits for every grade in its range; bit i stands for member i. In a `dominating` index, a row holds the members whose
entry has that grade or one farther from 0, and the outermost rows are empty. In the other kind, it holds those whose
entry lies between 0 and that grade. So the members above a vector in the conformal order, or those below it, are the
intersection of one row from each column.
"""

cimport cython
from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint64_t
from libc.string cimport memset

from subtreecover._core.lattice.bit_blocks cimport (
    GRADE_BITS, GROUP, Block, Rows, block_or, fastest_loops, grade_of_size, plain_loops,
)
from subtreecover._core.lattice.vector_pool cimport Buffer, VectorPool, entry, lanes, reserve

cdef Py_ssize_t BLOCK_WORDS = BLOCK_BITS // 64
cdef int32_t SPARE_GRADES = 8


cdef inline void carry(uint64_t* words, Py_ssize_t step, Py_ssize_t count) noexcept nogil:
    """Add the bits of a block to the `count` blocks that follow it at intervals of `step` words."""
    cdef Block bits = (<Block*>words)[0]
    for _ in range(count):
        words += step
        bits = block_or(bits, (<Block*>words)[0])
        (<Block*>words)[0] = bits


@cython.final
cdef class VectorIndex:
    """An index on the pool's old columns, where the entries are within `lower` and `upper`, and on the new one."""

    def __init__(
        self, VectorPool pool, const int64_t[::1] lower, const int64_t[::1] upper, bint dominating, bint vectorised
    ):
        self.pool, self.lower, self.upper, self.dominating = pool, lower, upper, dominating
        self.loops = fastest_loops() if vectorised else plain_loops()
        self.member_buffer, self.column_buffer, self.bit_buffer = Buffer(), Buffer(), Buffer()
        cdef Py_ssize_t width = pool.columns + GROUP
        cdef int32_t* start = <int32_t*>reserve(self.column_buffer, 5 * width * sizeof(int32_t))
        self.old.zero, self.old.least, self.old.most = start, start + width, start + 2 * width
        # The new column takes the last place of each array, which is past every group of old columns.
        self.new.zero, self.new.least, self.new.most = start + width - 1, start + 2 * width - 1, start + 3 * width - 1
        self.scratch = start + 3 * width

    cdef int clear(self) except -1 nogil:
        """Start again, without members, for the pool's next column."""
        self.size = self.indexed = self.old.stride = 0
        self.old.columns, self.new.columns = <int32_t>self.pool.old, 1
        memset(self.old.zero, 0, 3 * (self.pool.columns + GROUP) * sizeof(int32_t))
        return 0

    cdef int add(self, Member member) except -1 nogil:
        """Add a member, which the rows show after the next `update`."""
        self.members = <Member*>reserve(self.member_buffer, (self.size + 1) * sizeof(Member))
        self.members[self.size] = member
        self.size += 1
        return 0

    cdef int64_t update(self) except -1 nogil:
        """Bring the rows up to date, and return the work done."""
        cdef Py_ssize_t j, member, block
        if self.indexed == self.size:
            return 0
        cdef int64_t work = self.lay_out() if self.is_cramped() else 0
        for block in range(self.indexed // BLOCK_BITS, (self.size - 1) // BLOCK_BITS + 1):
            for member in range(max(self.indexed, block * BLOCK_BITS), min(self.size, (block + 1) * BLOCK_BITS)):
                self.mark(member)
            self.accumulate(&self.old, block)
            self.accumulate(&self.new, block)
        for j in range(self.pool.old):
            self.rounds |= self.pool.largest[j] >= 1 << GRADE_BITS
        work += (self.size - self.indexed + 8) * (self.pool.old + 8) // 2
        self.indexed = self.size
        return work

    cdef bint is_cramped(self) noexcept nogil:
        """Whether the rows are too short, or too few for the entries of the pool."""
        cdef Py_ssize_t j
        if self.size > 64 * <int64_t>self.old.stride:
            return True
        for j in range(self.pool.old):
            if grade_of_size(<float>self.pool.largest[j]) + self.dominating > max(self.old.most[j], -self.old.least[j]):
                return True
        return False  # the entries of the new column only shrink

    cdef int64_t lay_out(self) except -1 nogil:
        """Make empty rows with room to spare, and return the work done."""
        cdef Py_ssize_t j, new = self.pool.old, room = 2 * max(self.size, self.pool.size // (1 + self.dominating))
        cdef int64_t stride = BLOCK_WORDS * (room // BLOCK_BITS | 1)  # odd, so that rows fall in different cache sets
        cdef int64_t words = stride
        cdef int32_t reach
        cdef Rows* rows
        cdef Py_ssize_t column
        for j in range(new + 1):
            rows, column = (&self.old if j < new else &self.new), (j if j < new else 0)
            reach = grade_of_size(<float>self.pool.largest[j])
            if j < new:
                reach += min(reach, SPARE_GRADES)
            rows.least[column] = -(reach if j == new or self.lower[j] else 0) - self.dominating
            rows.most[column] = (reach if j == new or self.upper[j] else 0) + self.dominating
            words += (rows.most[column] - rows.least[column] + 1) * stride
            if words > INT32_MAX:
                with gil:
                    raise MemoryError
            rows.zero[column] = <int32_t>(words - (rows.most[column] + 1) * stride)
        self.old.stride = self.new.stride = <int32_t>stride
        self.old.words = self.new.words = <uint64_t*>reserve(self.bit_buffer, words * sizeof(uint64_t))
        memset(self.old.words, 0xFF, stride * sizeof(uint64_t))
        memset(self.old.words + stride, 0, (words - stride) * sizeof(uint64_t))
        self.indexed = 0
        return words // 16

    cdef inline void mark(self, Py_ssize_t member) noexcept nogil:
        """Set a member's bit in the row of its own grade, in each column."""
        cdef Py_ssize_t j, vector = self.members[member].vector, count = self.pool.old
        cdef char* entries = lanes(self.pool, vector)
        cdef uint64_t* words = self.old.words + member // 64
        cdef uint64_t bit = <uint64_t>1 << (member & 63)
        cdef int32_t* rows = self.scratch
        self.loops.rows_of_sum(
            &self.old, self.pool.lane_bytes, entries, entries, 0, rows, rows + self.pool.columns + GROUP
        )
        for j in range(count):
            words[rows[j]] |= bit
        words[row_within(&self.new, 0, entry(self.pool, vector, count))] |= bit

    cdef void accumulate(self, Rows* rows, Py_ssize_t block) noexcept nogil:
        """Carry the bits of one block from row to row: toward grade 0 if dominating, and away from it if not."""
        cdef Py_ssize_t j
        cdef uint64_t* zero
        for j in range(rows.columns):
            zero = rows.words + rows.zero[j] + BLOCK_WORDS * block
            if self.dominating:
                carry(zero + rows.most[j] * rows.stride, -rows.stride, rows.most[j] - 1)
                carry(zero + rows.least[j] * rows.stride, rows.stride, -rows.least[j] - 1)
            else:
                carry(zero, rows.stride, rows.most[j])
                carry(zero, -rows.stride, -rows.least[j])
