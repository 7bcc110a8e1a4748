"""Build the compressed prefix trie of sequences of fixed-width tokens.

Sequence i is the bytes data[offsets[i] : offsets[i + 1]]. A merge sort that carries each sequence's common prefix with
its predecessor never compares a matched byte again, so the cost is O(n log n) plus one pass over the shared prefixes.
"""

from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcmp

import numpy as np


def pack_integers(list sequences, int64_t[::1] tokens):
    """Copy sequences of Python ints, which must fill `tokens`. False if a token is anything else, or too large."""
    cdef int64_t used = 0
    try:
        for sequence in sequences:
            for token in sequence:
                if type(token) is not int or used == tokens.shape[0]:
                    return False
                tokens[used] = token
                used += 1
    except OverflowError:
        return False
    return used == tokens.shape[0]


cdef inline int64_t common_prefix(
    const uint8_t[::1] data, int64_t first, int64_t second, int64_t known, int64_t most
) noexcept nogil:
    while known + 256 <= most and memcmp(&data[first + known], &data[second + known], 256) == 0:
        known += 256
    while known + 8 <= most and memcmp(&data[first + known], &data[second + known], 8) == 0:
        known += 8
    while known < most and data[first + known] == data[second + known]:
        known += 1
    return known


cdef void merge(
    const uint8_t[::1] data, const int64_t[::1] offsets, int64_t[:, ::1] runs, int64_t[:, ::1] merged,
    int64_t left, int64_t middle, int64_t end,
) noexcept nogil:
    """Merge two runs of (sequence, bytes shared with the one before). A run's head is measured against the last out."""
    cdef int64_t right = middle, out, first, second, first_length, second_length, shared, taken
    cdef bint take_left
    for out in range(left, end):
        if left == middle or right == end:
            take_left = right == end
        elif runs[left, 1] != runs[right, 1]:
            take_left = runs[left, 1] > runs[right, 1]
        else:
            first, second = offsets[runs[left, 0]], offsets[runs[right, 0]]
            first_length, second_length = offsets[runs[left, 0] + 1] - first, offsets[runs[right, 0] + 1] - second
            shared = common_prefix(data, first, second, runs[left, 1], min(first_length, second_length))
            take_left = shared == first_length or (
                shared < second_length and data[first + shared] < data[second + shared]
            )
            runs[right if take_left else left, 1] = shared
        taken = left if take_left else right
        merged[out, 0], merged[out, 1] = runs[taken, 0], runs[taken, 1]
        left += take_left
        right += not take_left


def build_trie(const uint8_t[::1] data, const int64_t[::1] offsets, int64_t token_size):
    """Return (parents, depths in tokens, the vertex at which each sequence ends, a sequence through each vertex).

    The root is vertex 0.
    """
    cdef int64_t count = offsets.shape[0] - 1, width = 1, start, rank, sequence, shared, length, below
    cdef int64_t vertex = 0, num_vertices = 1
    order = np.zeros((count, 2), np.int64)
    order[:, 0] = np.arange(count)
    cdef int64_t[:, ::1] runs = order, merged = np.empty_like(order)
    while width < count:
        with nogil:
            start = 0
            while start < count:
                merge(data, offsets, runs, merged, start, min(start + width, count), min(start + 2 * width, count))
                start += 2 * width
        runs, merged, width = merged, runs, 2 * width

    parents_array, depths_array = np.empty(2 * count + 1, np.int64), np.empty(2 * count + 1, np.int64)
    ends_array, witnesses = np.empty(count, np.int64), np.zeros(2 * count + 1, np.int64)
    cdef int64_t[::1] parents = parents_array, depths = depths_array, ends = ends_array, witness = witnesses
    with nogil:
        parents[0], depths[0] = -1, 0
        for rank in range(count):  # `vertex` is where the sequence before ended
            sequence, shared = runs[rank, 0], runs[rank, 1] // token_size
            length, below = (offsets[sequence + 1] - offsets[sequence]) // token_size, -1
            while depths[vertex] > shared:
                below, vertex = vertex, parents[vertex]
            if depths[vertex] < shared:  # the sequences part inside the edge above `below`
                parents[num_vertices], depths[num_vertices], witness[num_vertices] = vertex, shared, sequence
                parents[below] = vertex = num_vertices
                num_vertices += 1
            if length > shared:
                parents[num_vertices], depths[num_vertices], witness[num_vertices] = vertex, length, sequence
                vertex = num_vertices
                num_vertices += 1
            ends[sequence] = vertex
    return parents_array[:num_vertices].copy(), depths_array[:num_vertices], ends_array, witnesses[:num_vertices]


def depth_first(const int64_t[::1] parents, const int64_t[::1] children):
    """A valid tree's vertices in preorder, with siblings as in `children`, which lists every vertex but the root."""
    cdef int64_t i, v = np.argmin(parents), n = parents.shape[0]
    vertices = np.empty(n, np.int64)
    cdef int64_t[::1] order = vertices, first_child = np.full(n, -1, np.int64), sibling = np.full(n, -1, np.int64)
    with nogil:
        for i in range(n - 2, -1, -1):
            sibling[children[i]] = first_child[parents[children[i]]]
            first_child[parents[children[i]]] = children[i]
        order[0] = v
        for i in range(1, n):
            if first_child[v] >= 0:
                v = first_child[v]
            else:
                while sibling[v] < 0:
                    v = parents[v]
                v = sibling[v]
            order[i] = v
    return vertices
