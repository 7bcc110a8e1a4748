"""Check parent arrays, and turn edge lists into them. Edge e joins tails[e] and heads[e]; vertices are 0 .. n - 1."""

from libc.stdint cimport int32_t, int64_t

import numpy as np


cdef enum:
    LANES = 16


def find_cycle(const int64_t[::1] parents):
    """A vertex that is its own ancestor, or -1. Every parent must be a vertex or -1.

    Walks go up until they meet a marked vertex, several in turn so that their cache misses overlap. A cycle of
    vertices then shows as a cycle of walks, each of which met the next; a walk is known by its first vertex.
    """
    cdef int32_t[::1] walk_of = np.full(parents.shape[0], -1, np.int32), met = np.full(parents.shape[0], -1, np.int32)
    cdef int32_t[LANES] walks, positions
    cdef int64_t lane, vertex, walk, start = 0, active = 0, found = -1
    with nogil:
        while active or start < parents.shape[0]:
            while active < LANES and start < parents.shape[0]:
                if walk_of[start] < 0:
                    walk_of[start] = walks[active] = <int32_t>start
                    positions[active] = <int32_t>parents[start]
                    active += 1
                start += 1
            for lane in range(active - 1, -1, -1):
                vertex = positions[lane]
                if vertex >= 0 and walk_of[vertex] < 0:
                    walk_of[vertex], positions[lane] = walks[lane], <int32_t>parents[vertex]
                else:
                    met[walks[lane]] = <int32_t>vertex
                    active -= 1
                    walks[lane], positions[lane] = walks[active], positions[active]
        for start in range(parents.shape[0]):
            walk = start
            while met[walk] >= 0:
                vertex = met[walk]
                met[walk] = <int32_t>(-2 - start)  # passed on the way from `start`
                walk = walk_of[vertex]
                if met[walk] == -2 - start:
                    found = vertex
    return found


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
