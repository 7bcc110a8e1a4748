"""A stable sort of (key, item) pairs that needs no GIL."""

from libc.stdint cimport int64_t
from libc.string cimport memcpy


cdef struct Keyed:
    int64_t key
    int64_t item


cdef inline void sort_keyed(Keyed* pairs, int64_t count, Keyed* scratch) noexcept nogil:
    """Sort by rising key: runs of 8 by insertion, then merges. `scratch` has room for `count` pairs."""
    cdef int64_t i, j, left, middle, right, stop, run = 8
    cdef bint take_right
    cdef Keyed moving
    cdef Keyed* source = pairs
    cdef Keyed* target = scratch
    for i in range(1, count):
        moving, j = pairs[i], i
        while j & 7 and pairs[j - 1].key > moving.key:
            pairs[j] = pairs[j - 1]
            j -= 1
        pairs[j] = moving
    while run < count:
        i = 0
        while i < count:
            left, middle, stop = i, min(i + run, count), min(i + 2 * run, count)
            right = middle
            while left < middle and right < stop:
                take_right = source[right].key < source[left].key
                target[i] = source[right if take_right else left]
                right += take_right
                left += 1 - take_right
                i += 1
            memcpy(target + i, source + (left if left < middle else right), (stop - i) * sizeof(Keyed))
            i = stop
        source, target = target, source
        run *= 2
    if source != pairs:
        memcpy(pairs, source, count * sizeof(Keyed))
