"""Check parent arrays, and turn edge lists into them. Edge e joins tails[e] and heads[e]; vertices are 0 .. n - 1."""

from libc.stdint cimport int32_t, int64_t

import numpy as np


def find_cycle(const int64_t[::1] parents):
    """A vertex that is its own ancestor, or -1. Every parent must be a vertex or -1.

    Each round at least doubles how far a vertex's pointer reaches. That is more steps than walking to the root, but
    they do not wait on one another's cache misses.
    """
    cdef int32_t[::1] ancestors = np.asarray(parents).astype(np.int32)
    cdef int64_t vertex, reach = 1, unfinished = 0
    with nogil:
        while unfinished >= 0 and reach <= parents.shape[0]:
            unfinished = -1
            for vertex in range(parents.shape[0]):
                if ancestors[vertex] >= 0:
                    ancestors[vertex] = ancestors[ancestors[vertex]]
                    unfinished = max(unfinished, ancestors[vertex])
            reach *= 2
    return unfinished


cdef inline int32_t leader_of(int32_t[::1] leaders, int32_t vertex) noexcept nogil:
    while leaders[vertex] != vertex:
        leaders[vertex] = leaders[leaders[vertex]]
        vertex = leaders[vertex]
    return vertex


def components(int64_t num_vertices, const int64_t[::1] tails, const int64_t[::1] heads):
    """The first vertex of each vertex's component, and -1; or None, and the first edge that closes a cycle."""
    result = np.arange(num_vertices, dtype=np.int32)
    cdef int32_t[::1] leaders = result
    cdef int64_t edge, vertex, closing = -1
    cdef int32_t first, second
    with nogil:
        for edge in range(tails.shape[0]):
            first, second = leader_of(leaders, <int32_t>tails[edge]), leader_of(leaders, <int32_t>heads[edge])
            if first == second:
                closing = edge
                break
            leaders[max(first, second)] = min(first, second)
        for vertex in range(num_vertices):
            leaders[vertex] = leaders[leaders[vertex]]
    return (result if closing < 0 else None), closing


def orient(int64_t num_vertices, const int64_t[::1] tails, const int64_t[::1] heads, int64_t root):
    """Each vertex's parent, and the edge that leads to it (-1 at the root). The edges must form a tree.

    Leaves are peeled off one by one. A vertex keeps only the XOR of its remaining edges and of its remaining
    neighbours, which are the last edge and the parent by the time it is a leaf.
    """
    parents_array, edges_array = np.zeros(num_vertices, np.int64), np.zeros(num_vertices, np.int64)
    cdef int64_t[::1] parents = parents_array, edges = edges_array
    cdef int32_t[::1] degrees = np.zeros(num_vertices, np.int32)
    cdef int64_t edge, start, vertex, parent
    with nogil:
        for edge in range(tails.shape[0]):
            vertex, parent = heads[edge], tails[edge]
            degrees[vertex] += 1
            degrees[parent] += 1
            edges[vertex] ^= edge
            edges[parent] ^= edge
            parents[vertex] ^= parent
            parents[parent] ^= vertex
        for start in range(num_vertices):
            vertex = start
            while vertex != root and degrees[vertex] == 1:
                parent = parents[vertex]
                degrees[vertex] = 0
                degrees[parent] -= 1
                edges[parent] ^= edges[vertex]
                parents[parent] ^= vertex
                vertex = parent
        parents[root] = edges[root] = -1
    return parents_array, edges_array
