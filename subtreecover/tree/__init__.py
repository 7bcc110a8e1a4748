"""The Tree value, its builders, and its reduction to preorder arrays."""

from subtreecover.tree.tree import Tree

__all__ = ["Tree"]
