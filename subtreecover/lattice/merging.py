"""Merge equal and opposite columns before a basis is computed, and share its entries among them after.

A minimal vector either uses two such columns against each other and nothing else, or it shares out a minimal vector of
the merged matrix. Only columns that have no bound but a sign are merged.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from subtreecover._core.spread import count_spreads, spread
from subtreecover.budget import Budget
from subtreecover.lattice.inputs import UNBOUNDED, IntArray
from subtreecover.lattice.kernel import out_of_budget


@dataclass(frozen=True)
class Merger:
    """The merged problem, and the way back.

    `takers[2 * j]` lists the (column, sign) that add merged column j, and `takers[2 * j + 1]` those that subtract it.
    """

    matrix: IntArray
    lower: IntArray
    upper: IntArray
    columns: int
    takers: list[list[tuple[int, int]]]

    def _starts(self) -> IntArray:
        return np.cumsum([0, *map(len, self.takers)], dtype=np.int64)

    def _opponents(self) -> list[tuple[list[tuple[int, int]], list[tuple[int, int]]]]:
        """The two lists of takers of each merged column that is not 0."""
        return [(self.takers[2 * j], self.takers[2 * j + 1]) for j in np.flatnonzero(self.matrix.any(axis=0))]

    def count(self, vectors: IntArray, symmetric: bool) -> float:
        """How many rows `expand` returns."""
        pairs = sum(len(adds) * len(takes) - len(dict(adds).keys() & dict(takes)) for adds, takes in self._opponents())
        return count_spreads(vectors, self._starts()) + (pairs // 2 if symmetric else pairs)

    def expand(self, vectors: IntArray, symmetric: bool, budget: Budget) -> IntArray:
        """The minimal vectors, from those of the merged problem. If `symmetric`, both list only one of x and -x."""
        result = np.zeros((round(self.count(vectors, symmetric)), self.columns), np.int64)
        takers, signs = np.array([taker for side in self.takers for taker in side], np.int64).reshape(-1, 2).T.copy()
        if not spread(vectors, self._starts(), takers, signs, result, budget):
            raise out_of_budget(budget)
        end = len(result)
        for adds, takes in self._opponents():
            if adds and takes and len(adds) + len(takes) > 1:
                first, second = np.array(adds), np.array(takes)
                i, j = np.nonzero((np.less if symmetric else np.not_equal).outer(first[:, 0], second[:, 0]))
                rows = np.arange(end - len(i), end)
                result[rows, first[i, 0]], result[rows, second[j, 0]] = first[i, 1], second[j, 1]
                end -= len(i)
        return result


def merge_columns(matrix: IntArray, lower: IntArray, upper: IntArray, free: NDArray[np.bool_]) -> Merger | None:
    """Merge what can be merged; None if that is nothing, or if there are free columns."""
    columns = matrix.shape[1]
    if not matrix.size or free.any():
        return None
    turns = np.where(matrix[(matrix != 0).argmax(axis=0), np.arange(columns)] < 0, -1, 1)
    turned = np.ascontiguousarray((matrix * turns).T)
    ranges = list(zip(lower.tolist(), upper.tolist(), strict=True))
    groups: dict[bytes | int, list[int]] = {}
    for j, (least, greatest) in enumerate(ranges):
        plain = least in (0, -UNBOUNDED) and greatest in (0, UNBOUNDED)
        groups.setdefault(turned[j].tobytes() if plain else j, []).append(j)
    if len(groups) == columns:
        return None
    takers, reaches, turn = [], [], turns.tolist()
    for group in groups.values():
        for direction in (1, -1):
            reach = {j: abs(ranges[j][turn[j] == direction]) for j in group}
            takers.append([(j, turn[j] * direction) for j in group if reach[j]])
            reaches.append(max(reach.values()))
    merged = turned[[group[0] for group in groups.values()]].T
    return Merger(merged, -np.array(reaches[1::2], np.int64), np.array(reaches[::2], np.int64), columns, takers)
