"""Tuning: ILP(T) without the variables of its inner vertices is a tree-fold program.

A brick is a leaf of the tree, and a column is a leaf location. By (I), x[v, k] is the sum of x[s, w] over the leaves s
below v, for any one leaf location w below k. The leftmost stands for them all.
"""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from subtreecover._core import Ints
from subtreecover.cover.paper.ilp import ConfigurationIlp, Solution
from subtreecover.cover.paper.preprocessing import LevelledTree
from subtreecover.treefold import TreeFoldProgram


class TunedIlp:
    """The tree-fold program of an ILP(T), with a level for each depth and a group for each vertex.

    Twins are sibling leaves of equal weight. Any solution stays one when they trade places, which slows a solver
    greatly. With `merge_twins` they share a brick, the sum of theirs, and the right-hand side of (II) is their number.
    """

    def __init__(self, ilp: ConfigurationIlp, merge_twins: bool = True) -> None:
        self.ilp = ilp
        first_twins = _first_twins(ilp.tree) if merge_twins else np.arange(ilp.tree.num_leaves)
        leaves, self.brick_of, twins = np.unique(first_twins, return_inverse=True, return_counts=True)
        vertices, locations, height = ilp.tree.paths[leaves], ilp.configurations.paths, ilp.tree.height
        self._leftmost = leftmost = _is_leftmost(locations)

        # (I'). Neighbouring leaf locations are taken equally often below each vertex as deep as their common ancestor.
        # The paper's other pairs, and the same pair at the vertices further up, are sums of these rows.
        blocks = []
        for depth in range(height):
            right = np.flatnonzero(leftmost[:, depth + 1] & ~leftmost[:, depth])
            block, rows = np.zeros((len(right), len(locations)), dtype=np.int8), np.arange(len(right))
            block[rows, right - 1], block[rows, right] = 1, -1
            blocks.append(block)
        # (II) is the bottom block.
        blocks.append(np.ones((1, len(locations)), dtype=np.int8))
        # (III) of an inner variable passes to the leaves that stand for it, so the whole root path must be consistent.
        allowed = np.ones((len(vertices), len(locations)), dtype=bool)
        for depth in range(height + 1):
            allowed &= ilp.consistent(vertices[:, depth], locations[:, depth])

        groups = [np.diff(np.flatnonzero(starts), append=len(starts)) for starts in _is_leftmost(vertices).T]
        rhs = [*(np.zeros(1, dtype=np.int64) for _ in range(height)), twins[:, None]]
        self.program = TreeFoldProgram(blocks, groups, rhs, cost=leftmost[:, 0], upper=allowed * twins[:, None])

    def drop_inner(self, solution: Solution) -> Ints:
        """The point of the program for a solution of ILP(T)."""
        brick_of = dict(zip(self.ilp.tree.paths[:, -1].tolist(), self.brick_of.tolist(), strict=True))
        column_of = {leaf: column for column, leaf in enumerate(self.ilp.configurations.paths[:, -1].tolist())}
        x = np.zeros_like(self.program.cost)
        for (vertex, location), count in solution.items():
            if vertex in brick_of:
                x[brick_of[vertex], column_of[location]] += count
        return x

    def restore_inner(self, x: Ints) -> Solution:
        """A solution of ILP(T) for a feasible point of the program."""
        bricks, taken = np.nonzero(x)
        columns = np.repeat(taken, x[bricks, taken])  # by (II), one for each leaf
        leaves, counted = np.argsort(self.brick_of, kind="stable"), self._leftmost[columns]
        vertices, locations = self.ilp.tree.paths[leaves][counted], self.ilp.configurations.paths[columns][counted]
        return Counter(zip(vertices.tolist(), locations.tolist(), strict=True))


def _first_twins(tree: LevelledTree) -> Ints:
    """For each leaf, the first that has its parent and its weight in the given tree."""
    kinds = np.c_[tree.parents[tree.given_leaves], tree.weights[tree.given_leaves]]
    _, firsts, kind_of = np.unique(kinds, axis=0, return_index=True, return_inverse=True)
    return firsts[kind_of.ravel()]


def _is_leftmost(paths: Ints) -> NDArray[np.bool_]:
    """For each leaf and depth, whether it is the first leaf below its ancestor at that depth."""
    return np.not_equal(np.diff(paths, axis=0, prepend=-1), 0)
