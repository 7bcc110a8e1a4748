"""The least that all salesmen together must carry, from which the searches guess what a tour wastes."""

from subtreecover._core.cover.multiplicity import Multiplicities
from subtreecover._core.tree.preorder import Preorder


def least_total(tree: Preorder, cap: int, most: int) -> int:
    """S(root) under `cap`, which must pass the multiplicity bound for `most` salesmen."""
    multiplicities = Multiplicities(tree)
    multiplicities.fewest(cap, most)
    return multiplicities.least_total()
