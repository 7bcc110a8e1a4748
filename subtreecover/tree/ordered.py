"""A tree in the order of its sorted sequences, which is what contiguous cuts and first fit go by."""

from dataclasses import dataclass

import numpy as np

from subtreecover._core import Ints
from subtreecover._core.tree.preorder import Preorder
from subtreecover._core.tree.trie import depth_first
from subtreecover.tree.tree import Tree


@dataclass(frozen=True)
class OrderedTree:
    """All vertices in preorder. Siblings stand in the order of their tokens in a trie, and else as in the input."""

    tree: Preorder
    position: Ints  # of each input vertex
    ends: Ints  # where each sequence ends, in input order; a leaf at which none does counts as one more

    @classmethod
    def of(cls, tree: Tree) -> "OrderedTree":
        order = depth_first(
            tree.parents, np.flatnonzero(tree.parents >= 0) if tree._by_token is None else tree._by_token
        )
        position = np.empty_like(order)
        position[order] = np.arange(len(order))
        parents = position[tree.parents[order]]
        parents[0] = -1
        ordered = Preorder(parents, tree.scaled.units[order])
        ends = position[:0] if tree.sequence_vertices is None else position[tree.sequence_vertices]
        is_bare = np.zeros(len(order), np.bool_)
        is_bare[ordered.leaves()] = True
        is_bare[ends] = False
        return cls(ordered, position, np.concatenate([ends, position[is_bare[position]]]))

    def leaf_under(self, vertices: Ints) -> Ints:
        """The first leaf at or below each of these positions."""
        leaves = self.tree.leaves()
        return leaves[np.searchsorted(leaves, vertices)]
