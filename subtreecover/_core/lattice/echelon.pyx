"""Integer row reduction, in place: the kernel of a matrix, and a triangular basis of a lattice.

Each function takes int64 entries above -2**63, and raises `OverflowError` where a result would not be one; or it takes
Python integers, and is exact at any size. Each returns None if the budget runs out.
"""

import math

from libc.stdint cimport int64_t

from subtreecover._core.base.budget cimport Budget, spend
from subtreecover._core.lattice.vector_pool cimport add_multiple

ctypedef fused number:
    int64_t
    object

cdef Py_ssize_t LONG_ROW = 512  # worth giving up the GIL for


cdef int shorten(number[:, ::1] rows, Py_ssize_t i, Py_ssize_t pivot, Py_ssize_t column, Budget budget) except -1:
    """Bring entry `column` of row `i` as near 0 as row `pivot` can. Return whether the budget has run out."""
    cdef number value = rows[i, column], divisor = rows[pivot, column]
    cdef number factor = abs(value) // abs(divisor), rest = abs(value) % abs(divisor)
    cdef Py_ssize_t j, count = rows.shape[1]
    cdef bint fits
    if rest > abs(divisor) - rest:
        factor += 1
    if factor == 0:
        return False
    if (value < 0) != (divisor < 0):
        factor = -factor
    if number is object:
        for j in range(count):
            if rows[pivot, j]:
                rows[i, j] = rows[i, j] - factor * rows[pivot, j]
        return spend(budget, 16 * count)
    else:
        if count < LONG_ROW:
            fits = add_multiple(&rows[i, 0], -factor, &rows[pivot, 0], count)
        else:
            with nogil:
                fits = add_multiple(&rows[i, 0], -factor, &rows[pivot, 0], count)
        if not fits:
            raise OverflowError
        return spend(budget, count)


cdef int eliminate(number[:, ::1] rows, Py_ssize_t top, Py_ssize_t column, Budget budget) except -1:
    """By Euclid's algorithm, leave row `top` the only one from there down with an entry in `column`, and that positive.

    There must be such an entry. Return whether the budget has run out.
    """
    cdef Py_ssize_t i, j, pivot
    cdef bint alone = False
    while not alone:
        pivot = -1
        for i in range(top, rows.shape[0]):
            if rows[i, column] and (pivot < 0 or abs(rows[i, column]) < abs(rows[pivot, column])):
                pivot = i
        alone = True
        for i in range(top, rows.shape[0]):
            if i != pivot and rows[i, column]:
                if shorten(rows, i, pivot, column, budget):
                    return True
                alone = alone and not rows[i, column]
    if pivot != top:
        for j in range(rows.shape[1]):
            rows[top, j], rows[pivot, j] = rows[pivot, j], rows[top, j]
    if rows[top, column] < 0:
        for j in range(rows.shape[1]):
            rows[top, j] = -rows[top, j]
    return spend(budget, rows.shape[0] + rows.shape[1])


cdef inline number gcd(number a, number b):
    if number is object:
        return math.gcd(a, b)
    else:
        while b:
            a, b = b, a % b
        return abs(a)


cdef Py_ssize_t next_pivot(number[:, ::1] rows, Py_ssize_t top, const int64_t[::1] columns) except -2:
    """The place in `columns` of that with the least pivot from row `top` down, and then the fewest entries; or -1."""
    cdef Py_ssize_t i, k, count, best = -1, fewest = 0
    cdef number divisor, least = 0
    for k in range(columns.shape[0]):
        divisor, count = 0, 0
        for i in range(top, rows.shape[0]):
            if rows[i, columns[k]]:
                count += 1
                if divisor != 1:
                    divisor = gcd(<number>rows[i, columns[k]], divisor)
        if count and (best < 0 or divisor < least or (divisor == least and count < fewest)):
            best, least, fewest = k, divisor, count
            if divisor == 1 and count == 1:
                break
    return best


def clear_columns(number[:, ::1] rows, Py_ssize_t count, Budget budget):
    """Bring `rows` to echelon form on the first `count` columns, and return how many rows are not 0 there."""
    cdef Py_ssize_t i, column, top = 0
    for column in range(count):
        for i in range(top, rows.shape[0]):
            if rows[i, column]:
                if eliminate(rows, top, column, budget):
                    return None
                top += 1
                break
    return top


def triangulate(number[:, ::1] rows, Py_ssize_t top, int64_t[::1] columns, Budget budget):
    """Bring the rows from `top` down to Hermite form on `columns`, and return how many pivots that gives.

    `columns` is rearranged to start with those of the pivots, which are chosen small. Entries above a pivot are at most
    half of it in size, in all rows.
    """
    cdef Py_ssize_t i, place, found = 0
    while top + found < rows.shape[0] and found < columns.shape[0]:
        place = next_pivot(rows, top + found, columns[found:])
        if place < 0:
            break
        columns[found], columns[found + place] = columns[found + place], columns[found]
        if eliminate(rows, top + found, columns[found], budget) or spend(budget, rows.shape[0] * (place + 1)):
            return None
        for i in range(top + found):
            if rows[i, columns[found]] and shorten(rows, i, top + found, columns[found], budget):
                return None
        found += 1
    return found
