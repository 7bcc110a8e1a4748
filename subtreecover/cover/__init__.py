"""Covering a tree with rooted subtrees."""
