"""A growing list of integer vectors, stored row by row in the narrowest lanes that hold them: 8, 16, 32 or 64 bits.

No entry is the least value of its lane, so every vector can be negated in place. The first `old` columns are
those that already count in the order, and the pool keeps each vector's 1-norm over them.
"""

import numpy as np

cimport cython
from libc.stdint cimport INT8_MAX, INT16_MAX, INT32_MAX, INT64_MAX, int8_t, int16_t, int32_t, int64_t, uintptr_t
from libc.string cimport memcpy

cdef Py_ssize_t CACHE_LINE = 64


@cython.final
cdef class Buffer:
    """Bytes that numpy owns, for a kernel that cannot know beforehand how many it needs. See `reserve`.

    A cache line past the end may be read.
    """

    cdef int grow(self, Py_ssize_t size) except -1:
        cdef Py_ssize_t capacity = max(size + size // 2, 1024)
        owner = np.empty(capacity + 2 * CACHE_LINE, np.uint8)
        cdef unsigned char[::1] view = owner
        cdef char* data = <char*>&view[CACHE_LINE - <Py_ssize_t>(<uintptr_t>&view[0] % CACHE_LINE)]
        if self.capacity:
            memcpy(data, self.data, self.capacity)
        self.owner, self.data, self.capacity = owner, data, capacity
        return 0


cdef inline void copy_out(const lane* source, int64_t* target, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(count):
        target[j] = source[j]


cdef inline void copy_in(lane* target, const int64_t* source, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(count):
        target[j] = <lane>source[j]


cdef inline int64_t longer(int64_t norm, int64_t value) noexcept nogil:
    return norm + min(magnitude(value), saturated_norm() - norm)


cdef inline void negate_lanes(lane* vector, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(count):
        vector[j] = -vector[j]


@cython.final
cdef class VectorPool:
    """An empty pool of vectors with `columns` entries each."""

    def __init__(self, Py_ssize_t columns):
        self.entries, self.norm_buffer = Buffer(), Buffer()
        reserve(self.entries, 0)
        self.columns, self.largest = columns, np.zeros(columns, np.int64)
        self.lane_bytes, self.lane_limit = 1, INT8_MAX

    cdef void read(self, Py_ssize_t index, int64_t* vector) noexcept nogil:
        cdef char* row = lanes(self, index)
        if self.lane_bytes == 1:
            copy_out(<int8_t*>row, vector, self.columns)
        elif self.lane_bytes == 2:
            copy_out(<int16_t*>row, vector, self.columns)
        elif self.lane_bytes == 4:
            copy_out(<int32_t*>row, vector, self.columns)
        else:
            copy_out(<int64_t*>row, vector, self.columns)

    cdef int write(self, Py_ssize_t index, const int64_t* vector) except -1 nogil:
        """Replace a vector, or add one if `index` is the pool's size."""
        cdef Py_ssize_t j
        cdef int64_t bits = 0, norm = 0
        cdef int64_t* largest = &self.largest[0]
        for j in range(self.columns):
            bits |= magnitude(vector[j])
            largest[j] = max(largest[j], magnitude(vector[j]))
        for j in range(self.old):
            norm = longer(norm, vector[j])
        if bits > self.lane_limit:
            with gil:
                self.widen(bits)
        cdef Py_ssize_t row_bytes = self.columns * self.lane_bytes
        cdef char* row = <char*>reserve(self.entries, (index + 1) * row_bytes) + index * row_bytes
        self.size = max(self.size, index + 1)
        self.norms = <int64_t*>reserve(self.norm_buffer, self.size * sizeof(int64_t))
        self.norms[index] = norm
        if self.lane_bytes == 1:
            copy_in(<int8_t*>row, vector, self.columns)
        elif self.lane_bytes == 2:
            copy_in(<int16_t*>row, vector, self.columns)
        elif self.lane_bytes == 4:
            copy_in(<int32_t*>row, vector, self.columns)
        else:
            copy_in(<int64_t*>row, vector, self.columns)
        return 0

    cdef int widen(self, int64_t magnitude) except -1:
        narrow = self.as_array()
        if magnitude <= INT16_MAX:
            self.lane_bytes, self.lane_limit = 2, INT16_MAX
        elif magnitude <= INT32_MAX:
            self.lane_bytes, self.lane_limit = 4, INT32_MAX
        else:
            self.lane_bytes, self.lane_limit = 8, INT64_MAX
        self.entries = Buffer()
        reserve(self.entries, self.size * self.columns * self.lane_bytes)
        np.copyto(self.as_array(), narrow)
        return 0

    cdef void negate(self, Py_ssize_t index) noexcept nogil:
        cdef char* row = lanes(self, index)
        if self.lane_bytes == 1:
            negate_lanes(<int8_t*>row, self.columns)
        elif self.lane_bytes == 2:
            negate_lanes(<int16_t*>row, self.columns)
        elif self.lane_bytes == 4:
            negate_lanes(<int32_t*>row, self.columns)
        else:
            negate_lanes(<int64_t*>row, self.columns)

    cdef void close_column(self, int64_t lower, int64_t upper) noexcept nogil:
        """Make one more column old, and drop the vectors whose entry there is out of bounds."""
        cdef Py_ssize_t i, kept = 0
        cdef int64_t value, largest = 0
        for i in range(self.size):
            value = entry(self, i, self.old)
            if lower <= value <= upper:
                if kept < i:
                    memcpy(lanes(self, kept), lanes(self, i), self.columns * self.lane_bytes)
                self.norms[kept] = longer(self.norms[i], value)
                largest = max(largest, magnitude(value))
                kept += 1
        self.size, self.largest[self.old] = kept, largest
        self.old += 1

    cdef void swap_columns(self, Py_ssize_t first, Py_ssize_t second) noexcept nogil:
        cdef Py_ssize_t index, byte
        cdef char* a
        cdef char* b
        self.largest[first], self.largest[second] = self.largest[second], self.largest[first]
        for index in range(self.size):
            a = self.entries.data + (index * self.columns + first) * self.lane_bytes
            b = self.entries.data + (index * self.columns + second) * self.lane_bytes
            for byte in range(self.lane_bytes):
                a[byte], b[byte] = b[byte], a[byte]

    cdef object as_array(self):
        """A view of the vectors, good until the next `write`."""
        cdef unsigned char[::1] view = self.entries.owner
        cdef Py_ssize_t offset = self.entries.data - <char*>&view[0]
        return np.ndarray((self.size, self.columns), f"i{self.lane_bytes}", self.entries.owner, offset)
