cimport cython
from libc.stdint cimport int32_t, int64_t

from subtreecover._core.bit_blocks cimport Block, Row
from subtreecover._core.portable cimport highest_bit
from subtreecover._core.vector_pool cimport Buffer, VectorPool

cdef enum:
    BLOCK_BITS = 256
    GRADE_BITS = 4  # magnitudes share a grade if they agree in their leading bit and in this many after it
    EXACT_GRADES = 32  # so below this, a magnitude is its own grade


cdef struct Member:
    int64_t norm  # over the old columns
    int32_t vector  # its index in the pool
    int32_t rank  # how many vectors were admitted before it


cdef struct Column:
    Block* zero  # the row of grade 0; that of grade g is g * stride blocks on
    int32_t least
    int32_t most


@cython.final
cdef class VectorIndex:
    cdef VectorPool pool
    cdef bint dominating
    cdef Buffer member_buffer, column_buffer, bit_buffer
    cdef Member* members
    cdef Column* columns
    cdef Py_ssize_t size, indexed, width, stride

    cdef int clear(self, Py_ssize_t width) except -1 nogil
    cdef int add(self, Member member) except -1 nogil
    cdef int64_t update(self) except -1 nogil
    cdef int lay_out(self) except -1 nogil
    cdef void accumulate(self, Py_ssize_t block) noexcept nogil


cdef inline int32_t grade(int64_t value) noexcept nogil:
    """A small number that rises with `value` and has its sign: the value, rounded toward 0 as a float would be."""
    if -EXACT_GRADES < value < EXACT_GRADES:
        return <int32_t>value
    cdef int64_t size = -value if value < 0 else value
    cdef int shift = highest_bit(size) - GRADE_BITS
    cdef int32_t result = <int32_t>((shift << GRADE_BITS) + (size >> shift))
    return -result if value < 0 else result


cdef inline Row row_within(VectorIndex index, Py_ssize_t column, int64_t value) noexcept nogil:
    """All members whose entry is between 0 and `value`, and perhaps some just past it."""
    cdef Column* rows = &index.columns[column]
    return rows.zero + max(rows.least, min(rows.most, grade(value))) * index.stride


cdef inline Row row_reaching(VectorIndex index, Py_ssize_t column, int64_t value) noexcept nogil:
    """Members whose entry is `value` (not 0) or farther from 0, perhaps less some near it. NULL if there are none."""
    cdef Column* rows = &index.columns[column]
    cdef int32_t wanted = grade(value - 1) + 1 if value > 0 else grade(value + 1) - 1
    return rows.zero + wanted * index.stride if rows.least <= wanted <= rows.most else NULL
