"""A tree with its weights rounded, on which prizes are sought and a priced beam search runs."""

import math
import random
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from subtreecover import limits
from subtreecover._core import Ints
from subtreecover._core.cover.many.coarsening import coarsen, is_relaxation
from subtreecover._core.cover.many.priced_beam import TOUR, PricedBeam
from subtreecover._core.cover.many.prize_search import PrizeSearch, even_prizes
from subtreecover._core.cover.many.tour_table import TourTable
from subtreecover._core.cover.multiplicity import Multiplicities
from subtreecover._core.tree.preorder import Preorder
from subtreecover.budget import Budget
from subtreecover.cover.few.proof.columns import rows_for
from subtreecover.cover.many.beam import Beam
from subtreecover.cover.scheduling.contradiction import ContradictionError
from subtreecover.cover.scheduling.shared_work import SharedWork
from subtreecover.tree.reduce import reduce_tree

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class CoarseParams:
    # A subtree of up to this fraction of the largest room is taken for whole when weights are rounded.
    light: float = 0.3
    # Rounding shortens the paths to the leaves, which may add this fraction to the rooms before the unit must grow.
    spare_cells: float = 0.125
    # The search for prizes starts from the tours of a beam search of this width. Without them, prizes run wild.
    seeding_width: int = 4
    # A prize moves at least at this fraction of a leaf's mean prize, so that a prize of 0 can rise.
    least_pace: float = 0.5
    # The largest block of a priced beam search has the leaves divided by this, so that threads can share them evenly.
    blocks: int = 16
    # However small the tree, a block may have this many leaves, beside which the Python around it hardly counts.
    least_block: int = 100
    # The knapsack of the search for prizes has up to this many blocks.
    table_blocks: int = 8
    # A block of that knapsack has about this many entries at least, which take a third of a millisecond.
    least_table_block: int = 4_000_000


PARAMS = CoarseParams()


def _visitors_under(tree: Preorder, cap: int) -> Ints:
    """k(v) for each vertex. The fewest tours, times `cap`, must be in the kernels' range."""
    multiplicities = Multiplicities(tree)
    multiplicities.fewest(cap, max(min(tree.num_leaves, limits.MAX_TOTAL_WEIGHT // max(cap, 1)), 1))
    return multiplicities.table()


def _room(tree: Preorder, cap: int) -> int:
    """The most that a tour can have left."""
    return cap - int(tree.depths[tree.leaves()].min(initial=cap))


def bytes_per_cell(tree: Preorder, cap: int) -> int:
    """What the knapsack's rows take for each room that is told apart, or later the beam search's tables."""
    height = int(np.cumsum(1 - np.bincount(tree.ends, minlength=tree.size)[: tree.size]).max())
    knapsack = tree.size / 4 + max(tree.size / 4, 4 * height)  # two bits for a vertex, and two rows for a level
    # A table spans no more rooms than its partial subtree weighs. Each child but the first has one.
    merges = np.maximum(np.bincount(tree.parents[1:], minlength=tree.size) - 1, 0)
    spans = merges * np.minimum((tree.totals - tree.weights) / max(_room(tree, cap), 1), 1)
    tables = 2 * int((1024 * spans + 1).astype(np.int64).sum()) / 1024  # a sum of floats could differ by machine
    return math.ceil(max(knapsack, tables) * (1 + PARAMS.spare_cells))


class CoarseTree:
    """A relaxation with about `cells` different rooms, at most. `cap` is at least the deepest leaf's depth."""

    def __init__(self, tree: Preorder, cap: int, cells: int) -> None:
        room = _room(tree, cap)
        unit, light = room // cells + 1, int(PARAMS.light * room)
        while True:
            weights = coarsen(tree, unit, light)
            reduction = reduce_tree(tree.parents, weights)
            self.tree, self.cap, self._origin = reduction.tree, reduction.to_cap(cap // unit), reduction.origin
            if (found := _room(self.tree, self.cap)) <= cells * (1 + PARAMS.spare_cells):
                break
            unit = min(max(unit * found // cells, unit + unit // 2) + 1, cap + 1)
        if not is_relaxation(tree, weights, unit):
            raise ContradictionError("rounding the weights made a tour heavier")
        self._fine, self._fine_cap, self._visitors = tree, cap, _visitors_under(self.tree, self.cap)
        self.fewest = int(self._visitors[0])

    def count_on(self, visitors: Ints) -> None:
        """Take the visitors that a beam search has proved on this tree, in place of the multiplicities."""
        self._visitors = visitors

    def equals(self, other: "CoarseTree") -> bool:
        is_same_shape = np.array_equal(self.tree.parents, other.tree.parents) and self.cap == other.cap
        return is_same_shape and np.array_equal(self.tree.weights, other.tree.weights)

    def first_cover(self, rng: random.Random, memory_limit: int, budget: Budget) -> Ints | None:
        """None if one tour is enough, or if work or memory runs out."""
        if self.fewest < 2:
            return None
        return Beam(rng, memory_limit).search(self.tree, self.cap, PARAMS.seeding_width, budget)

    def prize_search(
        self, owner: Ints, earlier: Floats | None, likely: Floats | None, entries_per_vertex: int, seed: int
    ) -> PrizeSearch:
        """It starts from a cover of this tree and from `earlier` prizes, and asks for the visitors that are `likely`.

        Those two are by vertex of the fine tree, and only advise.
        """
        tree, leaves, visitors = self.tree, self.tree.leaves(), self._visitors
        if likely is not None:
            visitors = np.maximum(visitors, likely[self._origin].astype(np.int64))
            visitors[leaves] = 1
        row, demand = rows_for(tree, visitors)
        has_row = row >= 0
        sizes = np.bincount(row[has_row])
        even = np.bincount(row[has_row], even_prizes(tree, self.cap, visitors, row)[has_row]) / sizes
        first = even if earlier is None else np.bincount(row[has_row], earlier[self._origin[has_row]]) / sizes
        # Equal leaves share a row, whose demand must not speed it up.
        pace = (even + PARAMS.least_pace * self.fewest / len(leaves)) / sizes
        table = TourTable(tree, self.cap, min(tree.size * self.cap // PARAMS.least_table_block, PARAMS.table_blocks))
        search = PrizeSearch(table, row, demand, first, pace, entries_per_vertex, seed)
        by_tour = leaves[np.argsort(owner[leaves], kind="stable")]
        search.start_from(by_tour, owner[by_tour])
        return search

    def to_fine(self, values: Floats | Ints) -> Floats:
        """From a value for each vertex here, one for each vertex of the fine tree; 0 for those that are gone."""
        fine = np.zeros(self._fine.size)
        fine[self._origin] = values
        return fine

    def certified(self, prizes: Ints) -> tuple[Ints, Ints, int]:
        """From prizes by vertex here: the fine vertices to list, their prizes, and what all tours must collect.

        All leaves here are listed, and the visitors are counted on the fine tree that they span, as `verify` does.
        """
        is_listed, fine = prizes > 0, self._fine
        is_listed[self.tree.leaves()] = True
        vertices, values = self._origin[is_listed], prizes[is_listed]
        before = np.cumsum(np.bincount(vertices + 1, minlength=fine.size + 1))
        spanned = reduce_tree(fine.parents, fine.weights * (before[fine.ends] > before[:-1]))
        visitors = np.ones(fine.size, dtype=np.int64)
        visitors[spanned.origin] = _visitors_under(spanned.tree, spanned.to_cap(self._fine_cap))
        return vertices, values, int((values * visitors[vertices]).sum())  # at most `TOUR` for each tour of any cover

    def priced(self, prizes: Floats, budget: Budget, shared_work: SharedWork) -> PricedBeam | None:
        """The beam search with its tables made, unless one tour is enough or the budget runs out."""
        if self.fewest < 2:
            return None
        whole = np.rint(np.clip(prizes[self._origin], 0, 1) * TOUR).astype(np.int64)
        whole[0], block = 0, max(self.tree.num_leaves // PARAMS.blocks, PARAMS.least_block)
        priced = PricedBeam(self.tree, self.cap, self._visitors, whole, block)
        return priced if priced.make_tables(budget, shared_work.map) else None
