"""The entry point for tree-fold programs."""

from numpy.typing import ArrayLike

from subtreecover.budget import Budget, run_interruptibly, start_budget
from subtreecover.errors import InputError
from subtreecover.treefold.highs import solve_with_highs
from subtreecover.treefold.program import TreeFoldProgram, as_point, violation
from subtreecover.treefold.result import Progress, Record, TreeFoldResult
from subtreecover.treefold.standard import standard_point

METHODS = ("auto",)


def solve_treefold(
    program: TreeFoldProgram,
    *,
    time_limit: float | None = None,
    method: str = "auto",
    initial: ArrayLike | None = None,
    work_limit: int | None = None,
    progress: Progress | None = None,
) -> TreeFoldResult:
    """Solve a tree-fold integer program."""
    budget = start_budget(time_limit, work_limit)
    return run_interruptibly(
        budget, lambda: solve_within(program, budget, method=method, initial=initial, progress=progress)
    )


def solve_within(
    program: TreeFoldProgram,
    budget: Budget,
    *,
    method: str,
    initial: ArrayLike | None = None,
    progress: Progress | None = None,
) -> TreeFoldResult:
    """`solve_treefold` on a caller's budget. When that ends, the best answer so far is returned."""
    if not isinstance(program, TreeFoldProgram):
        raise InputError(f"program must be a TreeFoldProgram, not {type(program).__name__}")
    if method not in METHODS:
        raise InputError(f"method must be {' or '.join(map(repr, METHODS))}, not {method!r}")
    record = Record(program, budget, progress)
    if initial is not None:
        x = as_point(program, initial, "initial")
        if (cause := violation(program, x)) is not None:
            raise InputError(f"initial is not feasible: {cause}")
        record.offer(standard_point(program, x))
    solve_with_highs(record)
    return record.result()
