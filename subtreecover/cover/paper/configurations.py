"""Configurations: the rooted subtrees of weight at most B, up to isomorphism.

The paper takes all B^O(B^2) weighted trees. Here a configuration must occur in the tree, with all its leaves at full
depth. They are found from the bottom up, as shapes: a shape is a vertex weight and a multiset of shapes one level down.
"""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from subtreecover._core import Ints
from subtreecover.budget import Budget
from subtreecover.cover.paper.limits import ADVICE, MAX_VARIABLES, MAX_WIDTH, spend
from subtreecover.cover.paper.preprocessing import LevelledTree, root_paths
from subtreecover.errors import LimitError


class Shape(NamedTuple):
    weight: int  # of its top vertex
    children: tuple[int, ...]  # the numbers of their shapes, sorted


@dataclass(frozen=True)
class Configurations:
    """CF_1, ..., CF_mu, as one forest in preorder. A vertex of it is a location: the paper's pair (CF_j, k).

    Attributes
    ----------
    parents
        The paper's f_j, and -1 for a configuration's root.
    shape_at
        The number of the shape that hangs from each location.
    paths
        For each leaf location, from left to right, the location above it at each depth.
    totals
        The weight of each configuration. The lightest come first.
    occurring
        For each vertex of the tree, a frozenset: the numbers of the shapes that can hang from it.
    """

    shapes: list[Shape]
    parents: Ints
    shape_at: Ints
    paths: Ints
    totals: list[int]
    occurring: NDArray[np.object_]

    @property
    def width(self) -> int:
        """The number of leaf locations, which becomes the width t of a brick."""
        return len(self.paths)

    def locations(self) -> list[range]:
        """Those of each configuration."""
        roots = np.flatnonzero(self.parents < 0).tolist()
        return list(map(range, roots, [*roots[1:], len(self.parents)]))


def list_configurations(tree: LevelledTree, cap: int, budget: Budget) -> Configurations:
    """All configurations that weigh at most `cap`, which is at least the weight of each root path."""
    catalogue = _Catalogue(tree.num_leaves, budget)
    occurring = _occurring_shapes(tree, cap, catalogue)
    tops = sorted(occurring[0], key=lambda shape: (catalogue.totals[shape], shape))
    forest, shape_at = _unfold(catalogue.shapes, tops)
    leaves = np.flatnonzero([not catalogue.shapes[shape].children for shape in shape_at])
    paths, totals = root_paths(forest, leaves, tree.height), [catalogue.totals[shape] for shape in tops]
    return Configurations(catalogue.shapes, forest, shape_at, paths, totals, occurring)


def _occurring_shapes(tree: LevelledTree, cap: int, catalogue: "_Catalogue") -> NDArray[np.object_]:
    occurring = np.empty(len(tree.parents), dtype=object)
    rooms = cap - np.cumsum(tree.weights[tree.paths], axis=1)  # what is left for the vertices further down
    below: dict[int, list[frozenset[int]]] = {}  # the shapes at each child of a vertex
    padding: list[frozenset[int]] = []  # the same for a vertex that has only dummies below it
    for depth in range(tree.height, -1, -1):
        catalogue.start_level()
        vertices, rows = np.unique(tree.paths[:, depth], return_index=True)
        is_dummy = vertices >= tree.first_dummy
        for vertex, room in zip(vertices[~is_dummy].tolist(), rooms[rows[~is_dummy], depth].tolist(), strict=True):
            occurring[vertex] = catalogue.shapes_over(int(tree.weights[vertex]), below.pop(vertex, padding), room)
            below.setdefault(int(tree.parents[vertex]), []).append(occurring[vertex])
        if is_dummy.any():
            padding = [catalogue.shapes_over(0, padding, 0)]
            occurring[vertices[is_dummy]] = padding[0]
    return occurring


def _unfold(shapes: list[Shape], tops: list[int]) -> tuple[Ints, Ints]:
    """The forest of these shapes in preorder: each location's parent, and its shape."""
    parents: list[int] = []
    shape_at: list[int] = []
    stack = [(-1, shape) for shape in reversed(tops)]
    while stack:
        parent, shape = stack.pop()
        stack += [(len(parents), child) for child in reversed(shapes[shape].children)]
        parents.append(parent)
        shape_at.append(shape)
    return np.array(parents, dtype=np.int64), np.array(shape_at, dtype=np.int64)


class _Catalogue:
    """Numbers the shapes, level by level from the leaves.

    With the way to the root, each shape of one level makes another configuration. So as soon as any level has too many,
    the root is known to.
    """

    def __init__(self, num_leaves: int, budget: Budget) -> None:
        self.shapes: list[Shape] = []
        self.totals: list[int] = []
        self._widths: list[int] = []
        self._num_leaves, self._budget = num_leaves, budget
        self._max_width = min(MAX_WIDTH, MAX_VARIABLES // num_leaves)

    def start_level(self) -> None:
        self._numbers: dict[Shape, int] = {}
        self._known: dict[object, frozenset[int]] = {}
        self._level_width = 0

    def shapes_over(self, weight: int, children: list[frozenset[int]], room: int) -> frozenset[int]:
        """The shapes at a vertex: each child gives one of its own or none, and together they weigh at most `room`."""
        spend(self._budget, 1)
        alike = Counter(children)
        key = weight, room, frozenset(alike.items())
        if key not in self._known:
            self._known[key] = self._combine(weight, alike, room) if alike else frozenset([self._number(weight, ())])
        return self._known[key]

    def _combine(self, weight: int, alike: Counter[frozenset[int]], room: int) -> frozenset[int]:
        loads: dict[tuple[int, ...], int] = {(): 0}
        found = []
        for shapes, count in alike.items():
            offers = sorted((self.totals[shape], shape) for shape in shapes)
            fresh = dict(loads)
            # A further child of the same kind adds something only to the multisets that the last one made.
            while count and fresh:
                count, extended, fresh = count - 1, fresh, {}
                for chosen, load in extended.items():
                    spend(self._budget, 1 + len(chosen))
                    for total, shape in offers:
                        if load + total > room:
                            break
                        if (more := tuple(sorted((*chosen, shape)))) not in loads:
                            loads[more] = fresh[more] = load + total
                            found.append(self._number(weight, more))
        return frozenset(found)

    def _number(self, weight: int, children: tuple[int, ...]) -> int:
        shape = Shape(weight, children)
        if shape not in self._numbers:
            self._numbers[shape] = len(self.shapes)
            self.shapes.append(shape)
            self.totals.append(weight + sum(self.totals[child] for child in children))
            self._widths.append(sum(self._widths[child] for child in children) or 1)
            self._level_width += self._widths[-1]
            if self._level_width > self._max_width:
                raise LimitError(
                    f"too many configurations: the first {len(self._numbers):,} make a brick {self._level_width:,} "
                    f"wide, past the limit of {self._max_width:,} for {self._num_leaves:,} leaves; {ADVICE}"
                )
        return self._numbers[shape]
