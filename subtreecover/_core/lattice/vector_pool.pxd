cimport cython
from libc.stdint cimport INT64_MIN, int8_t, int16_t, int32_t, int64_t

from subtreecover._core.base.portable cimport add_overflows, mul_overflows

ctypedef fused lane:
    int8_t
    int16_t
    int32_t
    int64_t


@cython.final
cdef class Buffer:
    cdef object owner
    cdef char* data  # aligned to a cache line
    cdef Py_ssize_t capacity

    cdef int grow(self, Py_ssize_t size) except -1


cdef inline void* reserve(Buffer buffer, Py_ssize_t size) except NULL nogil:
    """The start of `buffer`, which then holds `size` bytes or more. Its contents are kept, but may have moved."""
    if size >= buffer.capacity:
        with gil:
            buffer.grow(size)
    return buffer.data


@cython.final
cdef class VectorPool:
    cdef Buffer entries, norm_buffer
    cdef Py_ssize_t size, columns, old
    cdef int lane_bytes
    cdef int64_t lane_limit
    cdef int64_t* norms
    cdef int64_t[::1] largest  # no entry of a column is larger in size

    cdef void read(self, Py_ssize_t index, int64_t* vector) noexcept nogil
    cdef int write(self, Py_ssize_t index, const int64_t* vector) except -1 nogil
    cdef int widen(self, int64_t magnitude) except -1
    cdef void negate(self, Py_ssize_t index) noexcept nogil
    cdef void close_column(self, int64_t lower, int64_t upper) noexcept nogil
    cdef void swap_columns(self, Py_ssize_t first, Py_ssize_t second) noexcept nogil
    cdef object as_array(self)


cdef inline char* lanes(VectorPool pool, Py_ssize_t index) noexcept nogil:
    return pool.entries.data + index * pool.columns * pool.lane_bytes


cdef inline int64_t entry(VectorPool pool, Py_ssize_t index, Py_ssize_t column) noexcept nogil:
    cdef Py_ssize_t place = index * pool.columns + column
    if pool.lane_bytes == 1:
        return (<int8_t*>pool.entries.data)[place]
    if pool.lane_bytes == 2:
        return (<int16_t*>pool.entries.data)[place]
    if pool.lane_bytes == 4:
        return (<int32_t*>pool.entries.data)[place]
    return (<int64_t*>pool.entries.data)[place]


cdef inline int64_t saturated_norm() noexcept nogil:
    """Norms are capped here, so that two can be added."""
    return (<int64_t>1 << 62) - 1


cdef inline int64_t magnitude(int64_t value) noexcept nogil:
    return -value if value < 0 else value


cdef inline bint add_multiple(int64_t* vector, int64_t factor, const int64_t* other, Py_ssize_t count) noexcept nogil:
    """Add `factor` times `other` to `vector`, and return whether that fits."""
    cdef Py_ssize_t j
    cdef int64_t term
    for j in range(count):
        if mul_overflows(factor, other[j], &term) or add_overflows(vector[j], term, &vector[j]):
            return False
        if vector[j] == INT64_MIN:
            return False
    return True
