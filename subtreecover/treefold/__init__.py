"""Tree-fold integer programming."""

from subtreecover.treefold.program import TreeFoldProgram
from subtreecover.treefold.result import TreeFoldResult
from subtreecover.treefold.solve import solve_treefold

__all__ = ["TreeFoldProgram", "TreeFoldResult", "solve_treefold"]
