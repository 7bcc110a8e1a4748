"""From a tree as the caller holds it to the smallest equivalent one, and covers back again."""

from dataclasses import dataclass

import numpy as np

from subtreecover._core import Ints
from subtreecover._core.tree.contraction import contract
from subtreecover._core.tree.preorder import Preorder


@dataclass(frozen=True)
class Reduction:
    """A tree without one-child chains, weightless edges, a stem or a common factor.

    A tour that weighs `load` here weighs `stem + step * load` in the input.
    """

    tree: Preorder
    stem: int
    step: int
    origin: Ints  # the input vertex behind each reduced one
    anchor: Ints  # for each input vertex, a reduced leaf whose owner visits it at no further cost

    def to_units(self, load: int) -> int:
        return self.stem + self.step * load

    def to_cap(self, units: int) -> int:
        """The greatest reduced load that weighs at most `units` in the input."""
        return (units - self.stem) // self.step

    def to_assignment(self, owner: Ints) -> Ints:
        return owner[self.anchor]

    def to_owner(self, assignment: Ints) -> Ints:
        return assignment[self.origin]


def reduce_tree(parents: Ints, units: Ints, *, keep_weightless_leaves: bool = False) -> Reduction:
    """Reduce a valid tree with whole-number weights, in O(n log n)."""
    new_parents, weights, origin, anchor, stem = contract(parents, units, keep_weightless_leaves)
    step = 1 if np.gcd.reduce(weights[:64]) == 1 else max(int(np.gcd.reduce(weights)), 1)
    tree = Preorder(new_parents, weights // step if step > 1 else weights)
    leaves = tree.leaves()
    first_leaf = np.repeat(leaves, np.diff(leaves, prepend=-1)) if len(leaves) else np.zeros(1, dtype=np.int64)
    return Reduction(tree, stem, step, origin, first_leaf[anchor])
