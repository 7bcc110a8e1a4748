"""Undo the merging of columns: share each entry of a vector among the columns merged into it, in every way.

Merged column j has two lists of takers, number 2j for a positive entry and 2j + 1 for a negative one. List k is
`takers[starts[k]:starts[k + 1]]`; a taker is a column of the result, and gets its share times its entry in `signs`.
"""

import numpy as np

from libc.stdint cimport int64_t

from subtreecover._core.base.budget cimport Budget, spend
from subtreecover._core.lattice.vector_pool cimport lane, magnitude


def count_spreads(const lane[:, ::1] vectors, const int64_t[::1] starts):
    """How many rows `spread` makes, as a float, which is exact below 2**40."""
    cdef Py_ssize_t i, j, k, side
    cdef double ways, total = 0
    with nogil:
        for i in range(vectors.shape[0]):
            ways = 1
            for j in range(vectors.shape[1]):
                if vectors[i, j]:
                    side = 2 * j + (vectors[i, j] < 0)
                    for k in range(1, starts[side + 1] - starts[side]):
                        ways = ways * (<double>magnitude(vectors[i, j]) + k) / k
            total += ways
    return total


cdef inline bint next_share(int64_t* row, const int64_t* takers, const int64_t* signs, Py_ssize_t count) noexcept nogil:
    """Step to the next way of sharing among `count` takers. After the last, go back to the first and return false."""
    cdef Py_ssize_t k = 0
    while row[takers[k]] == 0:
        k += 1
    cdef int64_t share = magnitude(row[takers[k]])
    row[takers[k]] = 0
    if k == count - 1:
        row[takers[0]] = signs[0] * share
        return False
    row[takers[0]] = signs[0] * (share - 1)
    row[takers[k + 1]] += signs[k + 1]
    return True


def spread(
    const lane[:, ::1] vectors, const int64_t[::1] starts, const int64_t[::1] takers, const int64_t[::1] signs,
    lane[:, ::1] result, Budget budget,
):
    """Fill `result`, which is all 0 and has `count_spreads` rows. Return false if the budget runs out."""
    cdef int64_t[::1] sides = np.empty(vectors.shape[1], np.int64), row = np.empty(result.shape[1], np.int64)
    cdef Py_ssize_t i, j, k, first, count, filled = 0, columns = result.shape[1]
    cdef bint more
    with nogil:
        for i in range(vectors.shape[0]):
            count = 0
            for j in range(columns):
                row[j] = 0
            for j in range(vectors.shape[1]):
                if vectors[i, j]:
                    sides[count] = 2 * j + (vectors[i, j] < 0)
                    first = starts[sides[count]]
                    row[takers[first]] = signs[first] * magnitude(vectors[i, j])
                    count += 1
            more = True
            while more:
                for j in range(columns):
                    result[filled, j] = <lane>row[j]
                filled += 1
                if spend(budget, columns):
                    with gil:
                        return False
                more = False
                for k in range(count):
                    first = starts[sides[k]]
                    if next_share(&row[0], &takers[first], &signs[first], starts[sides[k] + 1] - first):
                        more = True
                        break
    return True
