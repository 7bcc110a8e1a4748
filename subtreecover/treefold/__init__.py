"""Tree-fold integer programming."""

from subtreecover.treefold.lemmas import best_step, brick_sums, graver_complexity, step_lengths
from subtreecover.treefold.program import TreeFoldProgram
from subtreecover.treefold.result import TreeFoldResult
from subtreecover.treefold.solve import solve_treefold

__all__ = [
    "TreeFoldProgram",
    "TreeFoldResult",
    "best_step",
    "brick_sums",
    "graver_complexity",
    "solve_treefold",
    "step_lengths",
]
