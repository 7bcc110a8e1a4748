"""The integer kernel of a matrix, and triangular bases of lattices. All is exact: what outgrows int64 is redone in Python's integers."""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from subtreecover._core.echelon import clear_columns, triangulate
from subtreecover._core.lll import reduce_basis
from subtreecover.budget import Budget
from subtreecover.errors import LimitError
from subtreecover.lattice.inputs import UNBOUNDED, IntArray, integer_matrix

T = TypeVar("T")
# Of int64, or of Python integers.
ExactArray: TypeAlias = NDArray[Any]


def out_of_budget(budget: Budget) -> LimitError:
    """The error for a budget that has run out."""
    if budget.stopped:
        return LimitError("stopped before the basis was complete")
    return LimitError(f"the {'work' if budget.seconds_left else 'time'} limit ran out before the basis was complete")


def overflow() -> LimitError:
    """The error for a vector that int64 cannot hold."""
    return LimitError("a vector of the basis, or one on the way to it, does not fit 64 bits")


def finished(result: T | None, budget: Budget) -> T:
    """The result of a kernel that returns None when its budget runs out."""
    if result is None:
        raise out_of_budget(budget)
    return result


def as_int64(rows: ExactArray) -> IntArray:
    """`rows` as a contiguous int64 array, or a `LimitError`."""
    if rows.dtype == object and rows.size and np.abs(rows).max() > UNBOUNDED:
        raise overflow()
    return np.ascontiguousarray(rows, np.int64)


def _exactly(reduce: Callable[[ExactArray], T], rows: ExactArray) -> T:
    """Call `reduce` on a copy of `rows`; if that overflows, on a copy in Python's integers."""
    try:
        return reduce(rows.copy(order="C"))
    except OverflowError:
        return reduce(rows.astype(object, order="C"))


def kernel_generators(matrix: IntArray, budget: Budget) -> ExactArray:
    """Some basis of the integer kernel, as rows."""
    equations, columns = matrix.shape

    def reduce(rows: ExactArray) -> ExactArray:
        return rows[finished(clear_columns(rows, equations, budget), budget) :, equations:]

    return _exactly(reduce, np.concatenate([matrix.T, np.eye(columns, dtype=np.int64)], axis=1))


def triangular_basis(
    generators: ExactArray, free: NDArray[np.bool_], budget: Budget
) -> tuple[IntArray, IntArray, ExactArray]:
    """Split a lattice into a part that is triangular on the columns that are not `free`, and a part that is 0 on them.

    Returns a basis of the first part, with its columns rearranged (pivots first, free columns last); that arrangement;
    and a basis of the second part.
    """

    def reduce(rows: ExactArray) -> tuple[IntArray, IntArray, ExactArray]:
        ordered, others = np.flatnonzero(~free).astype(np.int64), np.flatnonzero(free).astype(np.int64)
        rank = finished(triangulate(rows, 0, ordered, budget), budget)
        free_rank = finished(triangulate(rows, rank, others, budget), budget)
        arrangement = np.concatenate([ordered, others])
        return as_int64(rows[:rank, arrangement]), arrangement, rows[rank : rank + free_rank]

    return _exactly(reduce, generators)


def reduced(basis: ExactArray, budget: Budget) -> IntArray:
    """An LLL-reduced basis of the lattice of the independent rows `basis`; each row's first entry is positive."""
    rows = sorted(basis.tolist(), key=lambda row: sum(value * value for value in row))
    rows = finished(reduce_basis(rows, budget), budget)
    rows = [row if next(filter(None, row)) > 0 else [-value for value in row] for row in rows]
    return as_int64(np.array(rows, dtype=object).reshape(basis.shape))


def integer_kernel(matrix: Any, budget: Budget | None = None) -> IntArray:
    """An LLL-reduced basis, as rows, of the integer solutions of `matrix @ x == 0`."""
    budget = budget or Budget()
    return reduced(kernel_generators(integer_matrix(matrix), budget), budget)
