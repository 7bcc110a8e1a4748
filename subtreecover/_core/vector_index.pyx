"""A bitmap index over some of a pool's vectors, which answers a question about 256 of them in one instruction.

Each column has a row of bits for every grade (vector_index.pxd) that its entries take; bit i stands for member i. In a
`dominating` index the row of grade g holds the members whose entry has that grade or one farther from 0, and in the other
kind those whose entry lies between 0 and that grade. So the members above a vector in the conformal order, or below it,
are the intersection of one row from each column.
"""

cimport cython
from libc.stdint cimport int8_t, int16_t, int32_t, int64_t, uint64_t
from libc.string cimport memset

from subtreecover._core.bit_blocks cimport Block, block_or
from subtreecover._core.vector_pool cimport Buffer, VectorPool, lane, reserve


cdef bint cover_grades(VectorIndex index, const lane* entries) noexcept nogil:
    """Stretch the columns' ranges over the members not yet indexed, and return whether any had to grow."""
    cdef Py_ssize_t i, j
    cdef int32_t found, roomy
    cdef bint grew = False
    cdef const lane* vector
    cdef Column* column
    for i in range(index.indexed, index.size):
        vector = entries + index.members[i].vector * index.pool.columns
        for j in range(index.width):
            found, column = grade(vector[j]), &index.columns[j]
            if found < column.least or found > column.most:
                grew, roomy = True, found + found // 2
                column.least, column.most = min(column.least, roomy), max(column.most, roomy)
    return grew


cdef void mark_grades(VectorIndex index, const lane* entries, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
    """Set each member's bit in the row of its own grade."""
    cdef Py_ssize_t i, j, stride = index.stride
    cdef const lane* vector
    cdef const Column* columns = index.columns
    for i in range(first, end):
        vector = entries + index.members[i].vector * index.pool.columns
        for j in range(index.width):
            columns[j].zero[grade(vector[j]) * stride + (i >> 8)].words[(i >> 6) & 3] |= <uint64_t>1 << (i & 63)


@cython.final
cdef class VectorIndex:
    def __init__(self, VectorPool pool, bint dominating):
        self.pool, self.dominating = pool, dominating
        self.member_buffer, self.column_buffer, self.bit_buffer = Buffer(), Buffer(), Buffer()

    cdef int clear(self, Py_ssize_t width) except -1 nogil:
        """Start again, without members, on the first `width` columns."""
        self.size = self.indexed = self.stride = 0
        self.width = width
        self.columns = <Column*>reserve(self.column_buffer, width * sizeof(Column))
        memset(self.columns, 0, width * sizeof(Column))
        return 0

    cdef int add(self, Member member) except -1 nogil:
        """Add a member, which the rows show after the next `update`."""
        self.members = <Member*>reserve(self.member_buffer, (self.size + 1) * sizeof(Member))
        self.members[self.size] = member
        self.size += 1
        return 0

    cdef int64_t update(self) except -1 nogil:
        """Bring the rows up to date, and return the work done."""
        cdef char* entries = self.pool.entries.data
        cdef Py_ssize_t block, first, end, lane_bytes = self.pool.lane_bytes
        cdef bint grew
        if self.indexed == self.size:
            return 0
        if lane_bytes == 1:
            grew = cover_grades(self, <int8_t*>entries)
        elif lane_bytes == 2:
            grew = cover_grades(self, <int16_t*>entries)
        elif lane_bytes == 4:
            grew = cover_grades(self, <int32_t*>entries)
        else:
            grew = cover_grades(self, <int64_t*>entries)
        if grew or self.size > self.stride * BLOCK_BITS:
            self.lay_out()
        cdef int64_t work = (self.size - self.indexed) * self.width
        for block in range(self.indexed // BLOCK_BITS, (self.size - 1) // BLOCK_BITS + 1):
            first, end = max(self.indexed, block * BLOCK_BITS), min(self.size, (block + 1) * BLOCK_BITS)
            if lane_bytes == 1:
                mark_grades(self, <int8_t*>entries, first, end)
            elif lane_bytes == 2:
                mark_grades(self, <int16_t*>entries, first, end)
            elif lane_bytes == 4:
                mark_grades(self, <int32_t*>entries, first, end)
            else:
                mark_grades(self, <int64_t*>entries, first, end)
            self.accumulate(block)
        self.indexed = self.size
        return work

    cdef int lay_out(self) except -1 nogil:
        """Make empty rows, with room for twice the members."""
        cdef Py_ssize_t j, rows = 0
        for j in range(self.width):
            rows += self.columns[j].most - self.columns[j].least + 1
        self.stride = (2 * self.size // BLOCK_BITS) | 1  # odd, so that the rows fall in different cache sets
        cdef Block* row = <Block*>reserve(self.bit_buffer, rows * self.stride * sizeof(Block))
        memset(row, 0, rows * self.stride * sizeof(Block))
        for j in range(self.width):
            self.columns[j].zero = row - self.columns[j].least * self.stride
            row = self.columns[j].zero + (self.columns[j].most + 1) * self.stride
        self.indexed = 0
        return 0

    cdef void accumulate(self, Py_ssize_t block) noexcept nogil:
        """Carry the bits of one block from row to row: toward grade 0 if dominating, and away from it if not."""
        cdef Py_ssize_t j
        cdef Block* zero
        cdef Column* column
        for j in range(self.width):
            column = &self.columns[j]
            zero = column.zero + block
            if self.dominating:
                carry(zero + column.most * self.stride, -self.stride, column.most - 1)
                carry(zero + column.least * self.stride, self.stride, -column.least - 1)
            else:
                carry(zero, self.stride, column.most)
                carry(zero, -self.stride, -column.least)


cdef inline void carry(Block* block, Py_ssize_t step, Py_ssize_t count) noexcept nogil:
    cdef Block bits = block[0]
    for _ in range(count):
        block += step
        bits = block_or(bits, block[0])
        block[0] = bits
