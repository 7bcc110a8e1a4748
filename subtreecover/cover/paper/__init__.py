"""Theorem 1 of Chen and Marx: from a tree to a tree-fold program, and back to tours. docs/paper.md walks through it.

One step a module, in the paper's order: `preprocessing`, `configurations`, `ilp` (with Lemma 3), `tuning`, `solving`
and `decoding` (Lemma 4). `route` runs them for the solvers, and `formulation` hands them to a caller. `hardness` is
Theorem 3.

A small B has a compact form of the program, `compact`, and a solver for it, `pricing`. `small_cap` offers that to the
default method.
"""
