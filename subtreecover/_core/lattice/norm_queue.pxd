"""A radix heap of vectors' indices, keyed by norm. No norm may be pushed that is below the last one taken.

Bucket b > 0 holds the indices whose norm first differs from `norm` in bit b - 1, and bucket 0 those equal to it.
A bucket is a list that runs through `links` and ends in -1.
"""

from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint64_t

from subtreecover._core.base.portable cimport highest_bit, lowest_bit


cdef struct NormQueue:
    int64_t norm  # the last one taken
    uint64_t filled  # a bit for each bucket that is not empty
    int32_t heads[64]
    int32_t* links  # the caller's, with a place for every index


cdef inline void push(NormQueue* queue, int32_t index, int64_t norm) noexcept nogil:
    cdef int bucket = highest_bit(<uint64_t>(norm ^ queue.norm) << 1 | 1)
    queue.links[index] = queue.heads[bucket] if queue.filled >> bucket & 1 else -1
    queue.heads[bucket] = index
    queue.filled |= <uint64_t>1 << bucket


cdef inline int32_t take_least(NormQueue* queue, const int64_t* norms) noexcept nogil:
    """Remove all indices of the least norm from a queue that is not empty, and return the head of their list."""
    cdef int32_t following, head = queue.heads[lowest_bit(queue.filled)], index = head
    queue.filled &= queue.filled - 1
    queue.norm = INT64_MAX
    while index >= 0:
        queue.norm = min(queue.norm, norms[index])
        index = queue.links[index]
    while head >= 0:
        following = queue.links[head]
        push(queue, head, norms[head])
        head = following
    queue.filled &= ~<uint64_t>1
    return queue.heads[0]
