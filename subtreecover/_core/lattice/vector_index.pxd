cimport cython
from libc.stdint cimport int32_t, int64_t

from subtreecover._core.lattice.bit_blocks cimport BlockLoops, Rows, clamp, grade_of_size
from subtreecover._core.lattice.vector_pool cimport Buffer, VectorPool, magnitude

cdef enum:
    BLOCK_BITS = 256


cdef struct Member:
    int64_t norm  # over the old columns
    int32_t vector  # its index in the pool
    int32_t rank  # how many vectors were admitted before it


@cython.final
cdef class VectorIndex:
    cdef VectorPool pool
    cdef const int64_t[::1] lower, upper
    cdef bint dominating
    cdef bint rounds  # whether a grade in use stands for more than one value
    cdef BlockLoops loops
    cdef Buffer member_buffer, column_buffer, bit_buffer
    cdef Member* members
    cdef Py_ssize_t size, indexed
    cdef Rows old, new  # the rows of the old columns, and those of the new one
    cdef int32_t* scratch

    cdef int clear(self) except -1 nogil
    cdef int add(self, Member member) except -1 nogil
    cdef int64_t update(self) except -1 nogil
    cdef bint is_cramped(self) noexcept nogil
    cdef int64_t lay_out(self) except -1 nogil
    cdef void mark(self, Py_ssize_t member) noexcept nogil
    cdef void accumulate(self, Rows* rows, Py_ssize_t block) noexcept nogil


cdef inline int32_t row_within(const Rows* rows, Py_ssize_t column, int64_t value) noexcept nogil:
    """The row of the grade of `value`."""
    cdef int32_t grade = grade_of_size(<float>magnitude(value)) * (-1 if value < 0 else 1)
    return rows.zero[column] + clamp(grade, rows.least[column], rows.most[column]) * rows.stride


cdef inline int32_t row_beyond(const Rows* rows, Py_ssize_t column, int64_t size, int side) noexcept nogil:
    """The row of the first grade, on the `side` +1 or -1 of 0, whose values are all larger than `size`."""
    cdef int32_t grade = side * (grade_of_size(<float>size) + 1)
    return rows.zero[column] + clamp(grade, rows.least[column], rows.most[column]) * rows.stride
