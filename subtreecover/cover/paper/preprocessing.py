"""Preprocessing: all leaves at one depth, and the weights on the vertices."""

from dataclasses import dataclass

import numpy as np

from subtreecover._core import Ints
from subtreecover._core.tree.preorder import Preorder
from subtreecover.cover.paper.limits import ADVICE, MAX_PATH_VERTICES
from subtreecover.errors import LimitError


@dataclass(frozen=True)
class LevelledTree:
    """The paper's modified tree T. The given vertices keep their numbers, and the dummy ones follow.

    A vertex weighs what the edge above it did. Parents come before their children.

    Attributes
    ----------
    paths
        For each leaf, from left to right, the vertex above it at each depth: the root first and the leaf last.
    given_leaves
        The leaf of the given tree on each path.
    """

    parents: Ints
    weights: Ints
    paths: Ints
    given_leaves: Ints

    @property
    def height(self) -> int:
        return int(self.paths.shape[1]) - 1

    @property
    def first_dummy(self) -> int:
        return int(self.given_leaves[-1]) + 1

    @property
    def num_leaves(self) -> int:
        return len(self.paths)


def preprocess(tree: Preorder) -> LevelledTree:
    """Hang a path of weightless dummy vertices below each leaf that is not among the deepest."""
    leaves = np.flatnonzero(tree.ends == np.arange(1, tree.size + 1))  # a lone root counts
    # A vertex's depth is the number of subtrees that have begun before it and not yet ended.
    depths = (np.arange(tree.size) - np.cumsum(np.bincount(tree.ends))[:-1])[leaves]
    height = int(depths.max())
    if len(leaves) * (height + 1) > MAX_PATH_VERTICES:
        raise LimitError(
            f"the tree is too large to list its configurations: {len(leaves):,} leaves at depth {height:,} have more "
            f"than {MAX_PATH_VERTICES:,} vertices on their root paths; {ADVICE}"
        )
    missing = height - depths
    size = tree.size + int(missing.sum())
    parents = np.r_[tree.parents, np.arange(tree.size, size) - 1]
    ends = tree.size + np.cumsum(missing)
    parents[(ends - missing)[missing > 0]] = leaves[missing > 0]
    paths = root_paths(parents, np.where(missing > 0, ends - 1, leaves), height)
    return LevelledTree(parents, np.pad(tree.weights, (0, size - tree.size)), paths, leaves)


def root_paths(parents: Ints, leaves: Ints, height: int) -> Ints:
    """For leaves that all lie at depth `height`, the ancestor of each at each depth."""
    columns = [leaves]
    for _ in range(height):
        columns.append(parents[columns[-1]])
    return np.column_stack(columns[::-1])
