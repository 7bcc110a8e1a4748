"""File formats, one a module."""

from subtreecover.io.cover_json import read_cover
from subtreecover.io.read import read_tree
from subtreecover.io.tree_json import write_tree
from subtreecover.io.write import write_cover

__all__ = ["read_cover", "read_tree", "write_cover", "write_tree"]
