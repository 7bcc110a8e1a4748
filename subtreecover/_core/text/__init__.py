"""Scanners of tables and Newick text, for `subtreecover.io`."""
