"""Lemma 4: a solution of ILP(T) with objective m is a cover by m subtrees."""

from collections import defaultdict

import numpy as np

from subtreecover._core import Ints
from subtreecover.cover.paper.ilp import ConfigurationIlp, Solution


def decode(ilp: ConfigurationIlp, solution: Solution) -> Ints:
    """The salesman of each leaf, from left to right.

    One configuration at a time is laid into the tree from the root down. Once a location stands at a vertex, (I) says
    that each location below it is still unused at some child. Each pair (vertex, location) that is used is taken off,
    at the leaves too, and that keeps (I) true. Two sibling locations may come to stand at one vertex, which only makes
    the subtree lighter than its configuration.
    """
    vertex_parents, location_parents = ilp.tree.parents.tolist(), ilp.configurations.parents.tolist()
    unused: dict[tuple[int, int], list[int]] = defaultdict(list)  # the children of a vertex that can take a location
    for (vertex, location), count in solution.items():
        unused[vertex_parents[vertex], location] += [vertex] * count

    visitor = np.full(len(vertex_parents), -1, dtype=np.int64)
    tours = [locations for locations in ilp.configurations.locations() for _ in range(solution[0, locations[0]])]
    for salesman, locations in enumerate(tours):
        vertex_at = {-1: -1}  # above the two roots
        for location in locations:
            vertex_at[location] = unused[vertex_at[location_parents[location]], location].pop()
            visitor[vertex_at[location]] = salesman
    return visitor[ilp.tree.paths[:, -1]]
