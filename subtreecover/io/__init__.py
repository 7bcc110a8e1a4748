"""File formats, one a module."""

from subtreecover.io.cover_json import read_cover
from subtreecover.io.mps import write_mps
from subtreecover.io.program_json import read_program, write_program
from subtreecover.io.read import read_tree
from subtreecover.io.tree_json import write_tree
from subtreecover.io.write import write_cover

__all__ = ["read_cover", "read_program", "read_tree", "write_cover", "write_mps", "write_program", "write_tree"]
