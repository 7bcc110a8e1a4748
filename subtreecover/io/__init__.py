"""File formats, one a module."""

from subtreecover.io.read import read_tree
from subtreecover.io.tree_json import write_tree

__all__ = ["read_tree", "write_tree"]
