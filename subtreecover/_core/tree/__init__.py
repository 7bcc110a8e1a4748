"""Kernels that build a tree, and reduce it to preorder arrays."""
