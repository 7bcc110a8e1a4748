"""What the peers for covers and for fleets share: the reduced tree, the compact model's rows, and the recheck."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from benchmarks.isolation import Unsuited
from subtreecover._core.tree.preorder import Preorder
from subtreecover.tree.reduce import Reduction, reduce_tree

MAX_BINARIES = 200_000


def reduced(parents: np.ndarray, weights: np.ndarray) -> Reduction:
    """In the tree's own units, so that a tour weighs only the stem less."""
    found = reduce_tree(parents, weights)
    tree = Preorder(found.tree.parents, found.tree.weights * found.step)
    return Reduction(tree, found.stem, 1, found.origin, found.anchor)


def walked_loads(parents: np.ndarray, weights: np.ndarray, assignment: np.ndarray) -> Counter[int]:
    """The load of each salesman who has a vertex, by a walk that shares no code with any solver."""
    if len(assignment) != len(parents) or assignment.min() < 0:
        raise AssertionError("a vertex has no salesman")
    above, lengths, loads, visited = parents.tolist(), weights.tolist(), Counter(), set()
    for vertex, salesman in enumerate(assignment.tolist()):
        while vertex >= 0 and (vertex, salesman) not in visited:
            visited.add((vertex, salesman))
            loads[salesman] += lengths[vertex]
            vertex = above[vertex]
    return loads


class Compact(NamedTuple):
    """A binary for each vertex and salesman. `start` and `allowed` have a row a vertex; the rest are sparse rows."""

    start: np.ndarray
    allowed: np.ndarray
    one_visit: Any  # = 1, for each leaf
    parent_too: Any  # >= 0, for each edge and salesman
    loads: Any  # of each salesman


def compact(tree: Preorder, count: int, owner: np.ndarray) -> Compact:
    """Salesmen are interchangeable, so the i-th deepest leaf goes to one of the first i, and `owner` is renumbered."""
    from scipy import sparse

    if tree.size * count > MAX_BINARIES:
        raise Unsuited("too large")
    leaves = tree.leaves()
    by_depth = leaves[np.argsort(-tree.depths[leaves], kind="stable")]
    visits, allowed = np.zeros((tree.size, count), np.int64), np.ones((tree.size, count), np.int64)
    allowed[by_depth[:count]] = np.tri(min(len(leaves), count), count)
    visits[leaves, owner[leaves]] = 1
    visits = visits[:, list(dict.fromkeys([*owner[by_depth[:count]], *range(count)]))]
    for vertex in range(tree.size - 1, 0, -1):
        visits[tree.parents[vertex]] |= visits[vertex]
    visits[0] = 1

    vertices, salesmen = sparse.eye_array(tree.size, dtype=np.int64).tocsr(), sparse.eye_array(count, dtype=np.int64)
    one_visit = sparse.kron(vertices[leaves], np.ones((1, count), np.int64), "csr")
    parent_too = sparse.kron(vertices[tree.parents[1:]] - vertices[1:], salesmen, "csr")
    return Compact(visits, allowed, one_visit, parent_too, sparse.kron(tree.weights[None], salesmen, "csr"))
