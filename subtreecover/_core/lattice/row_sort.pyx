"""Sort the rows of an integer array, by three-way quicksort on one column after another."""

import numpy as np

from libc.stdint cimport int32_t, int64_t

from subtreecover._core.base.budget cimport Budget, spend
from subtreecover._core.lattice.vector_pool cimport Buffer, lane, reserve


cdef struct Run:  # places in the order whose rows agree before `column`
    Py_ssize_t first
    Py_ssize_t end
    Py_ssize_t column


cdef inline int64_t median(int64_t a, int64_t b, int64_t c) noexcept nogil:
    return max(min(a, b), min(max(a, b), c))


cdef bint arrange(
    const lane[:, ::1] rows, int32_t[::1] order, int32_t[::1] spare, Buffer stack, Budget budget
) except -1 nogil:
    cdef Py_ssize_t k, below, equal, above, depth = 1
    cdef Run* runs = <Run*>reserve(stack, sizeof(Run))
    cdef Run run
    cdef int64_t pivot, value
    cdef int32_t row
    runs[0] = Run(0, rows.shape[0], 0)
    while depth:
        depth -= 1
        run = runs[depth]
        while run.end - run.first > 1 and run.column < rows.shape[1]:
            if spend(budget, run.end - run.first):
                return False
            pivot = median(
                rows[order[run.first], run.column],
                rows[order[(run.first + run.end) // 2], run.column],
                rows[order[run.end - 1], run.column],
            )
            # Without a branch: each row is written to all three parts, and only the right one moves on.
            below, equal, above = run.first, 0, run.end - run.first
            for k in range(run.first, run.end):
                row = order[k]
                value = rows[row, run.column]
                order[below] = spare[equal] = spare[above - 1] = row
                below += value < pivot
                equal += value == pivot
                above -= value > pivot
            for k in range(equal):
                order[below + k] = spare[k]
            for k in range(above, run.end - run.first):
                order[run.first + k] = spare[k]
            runs = <Run*>reserve(stack, (depth + 2) * sizeof(Run))
            runs[depth] = Run(run.first, below, run.column)
            depth += below - run.first > 1
            runs[depth] = Run(below + equal, run.end, run.column)
            depth += run.end - below - equal > 1
            run = Run(below, below + equal, run.column + 1)
    return True


def sort_rows(const lane[:, ::1] rows, Budget budget):
    """The rows as int64, in lexicographic order; or None if the budget runs out."""
    cdef int32_t[::1] order = np.arange(rows.shape[0], dtype=np.int32), spare = np.empty(rows.shape[0], np.int32)
    cdef Buffer stack = Buffer()
    cdef Py_ssize_t i, j
    cdef bint going
    result = np.empty((rows.shape[0], rows.shape[1]), np.int64)
    cdef int64_t[:, ::1] target = result
    with nogil:
        going = arrange(rows, order, spare, stack, budget)
        for i in range(rows.shape[0]):
            going = going and not spend(budget, rows.shape[1])
            if not going:
                break
            for j in range(rows.shape[1]):
                target[i, j] = rows[order[i], j]
    return result if going else None


def make_leads_positive(lane[:, ::1] rows):
    """Negate each row whose first entry other than 0 is negative."""
    cdef Py_ssize_t i, j, first
    with nogil:
        for i in range(rows.shape[0]):
            first = 0
            while first < rows.shape[1] and rows[i, first] == 0:
                first += 1
            if first < rows.shape[1] and rows[i, first] < 0:
                for j in range(first, rows.shape[1]):
                    rows[i, j] = -rows[i, j]
