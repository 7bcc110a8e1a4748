"""ILP(T), the configuration ILP, and Lemma 3: a cover is a solution of it.

x[vertex, location] is the number of subtrees in which that vertex of the tree stands at that location.

    minimise the sum of x[root, the root of CF_j] over all j, subject to
    (I)   the sum of x[s, k] over the children s of v is x[v, f(k)], for each inner v and each k one level below it;
    (II)  the sum of x[v, k] over all k is 1, for each leaf v;
    (III) x[v, k] is 0 unless v and k are consistent;
    (IV)  x is whole and at least 0.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from subtreecover._core import Ints
from subtreecover.budget import Budget
from subtreecover.cover.paper.configurations import Configurations, Shape
from subtreecover.cover.paper.limits import spend
from subtreecover.cover.paper.preprocessing import LevelledTree

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Solution = Counter[tuple[int, int]]  # x[vertex, location]


class SparseIlp(NamedTuple):
    """Minimise ``cost @ x`` over whole x >= 0 with ``matrix @ x == rhs``."""

    cost: Ints
    matrix: "csr_array"
    rhs: Ints


@dataclass(frozen=True)
class ConfigurationIlp:
    tree: LevelledTree
    configurations: Configurations

    def consistent(self, vertices: Ints, locations: Ints) -> NDArray[np.bool_]:
        """(III), as a table: whether the shape that hangs from the location can hang from the vertex.

        That implies the paper's equal depth and weight, and Lemma 3 needs no other pairs.
        """
        kinds: dict[frozenset[int], int] = {}
        kind_of = [kinds.setdefault(shapes, len(kinds)) for shapes in self.configurations.occurring[vertices]]
        occurs = np.zeros((len(kinds), len(self.configurations.shapes)), dtype=bool)
        for shapes, kind in kinds.items():
            occurs[kind, list(shapes)] = True
        return occurs[:, self.configurations.shape_at[locations]][kind_of]

    def to_sparse(self) -> SparseIlp:
        """The rows (I) and (II), over the variables that (III) leaves."""
        from scipy.sparse import csr_array

        tree, forest = self.tree, self.configurations
        pairs = []
        for depth in range(tree.height + 1):
            vertices, locations = np.unique(tree.paths[:, depth]), np.unique(forest.paths[:, depth])
            rows, columns = np.nonzero(self.consistent(vertices, locations))
            pairs.append(np.c_[vertices[rows], locations[columns]])
        variables, parents, children = np.vstack(pairs), tree.parents.tolist(), _children(forest)

        # A row (I) is named (v, k), and a row (II) is named (v, -1).
        entries = []
        for column, (vertex, location) in enumerate(variables.tolist()):
            if vertex:
                entries.append((parents[vertex], location, column, 1))
            entries += [(vertex, below, column, -1) for below in children[location]] or [(vertex, -1, column, 1)]
        table = np.array(entries, dtype=np.int64)
        names, rows = np.unique(table[:, :2], axis=0, return_inverse=True)
        matrix = csr_array((table[:, 3], (rows.ravel(), table[:, 2])))
        cost, rhs = variables[:, 0] == 0, names[:, 1] < 0
        return SparseIlp(cost.astype(np.int64), matrix, rhs.astype(np.int64))

    def solution_of(self, salesmen: Ints, budget: Budget) -> Solution:
        """Lemma 3. `salesmen` has one for each leaf, and nobody's subtree may be heavier than B."""
        forest, weights = self.configurations, self.tree.weights.tolist()
        number_of = {shape: number for number, shape in enumerate(forest.shapes)}
        root_of = {int(forest.shape_at[locations[0]]): locations[0] for locations in forest.locations()}
        tours: dict[int, set[int]] = defaultdict(set)
        for salesman, path in zip(salesmen.tolist(), self.tree.paths.tolist(), strict=True):
            tours[salesman].update(path)

        solution: Solution = Counter()
        for visited in tours.values():
            spend(budget, 3 * len(visited))
            below: dict[int, list[tuple[int, int]]] = defaultdict(list)  # each child's shape, and the child
            for vertex in sorted(visited, reverse=True):
                below[vertex].sort()
                shape = number_of[Shape(weights[vertex], tuple(shape for shape, _ in below[vertex]))]
                below[int(self.tree.parents[vertex])].append((shape, vertex))
            # With children in the order of their shapes, the subtree's preorder is that of its configuration.
            stack, location = [0], root_of[shape]
            while stack:
                vertex = stack.pop()
                solution[vertex, location] += 1
                stack += [child for _, child in reversed(below[vertex])]
                location += 1
        return solution


def _children(forest: Configurations) -> list[list[int]]:
    children: list[list[int]] = [[] for _ in forest.parents]
    for location, parent in enumerate(forest.parents.tolist()):
        if parent >= 0:
            children[parent].append(location)
    return children
