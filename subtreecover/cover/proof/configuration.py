"""Bisect on the cap with the configuration LP. Then round its solutions into covers, and let its duals prune the
exact searches, to close what gap is left.

It is the best tool where a tour has few leaves: on stars, its bound is nearly always the optimum.
"""

import random
from functools import cached_property

import numpy as np

from subtreecover._core import Ints
from subtreecover._core.knapsack import MOST_TOTAL_PRIZE, TourKnapsack
from subtreecover._core.partition import MOST_JOBS
from subtreecover._core.prospects import Prospects
from subtreecover.budget import Budget
from subtreecover.cover.bracket import Bracket
from subtreecover.cover.portfolio import Strategy
from subtreecover.cover.proof.columns import Columns, leaf_classes
from subtreecover.cover.proof.refinement import Refinement
from subtreecover.cover.proof.subsets import Subsets
from subtreecover.cover.request import Proof
from subtreecover.cover.results import Certificate
from subtreecover.cover.search.dive import Dive

_MOST_ROWS = 1000
_MOST_VERTICES = 200_000
_MOST_TABLE_ENTRIES = 1 << 23
_MOST_PROSPECT_CELLS = 8192
_TOURS_KEPT_PER_ROW = 8


def suitability(bracket: Bracket, memory_limit: int) -> float:
    """The share of time that the LP deserves: it converges slowly once a tour has many different leaves."""
    if bracket.tree.size > _MOST_VERTICES:
        return 0
    rows = int(leaf_classes(bracket.tree)[-1]) + 1
    per_tour = rows / bracket.num_salesmen
    if rows > _MOST_ROWS or per_tour > 20 or 256 * rows * rows > memory_limit:
        return 0
    return min(6, 200 / per_tour**2)


class Configuration(Strategy):
    def __init__(self, bracket: Bracket, rng: random.Random, memory_limit: int) -> None:
        super().__init__(bracket)
        self.share, self._rng = suitability(bracket, memory_limit), rng
        self._table_entries = min(memory_limit // 128, _MOST_TABLE_ENTRIES)
        self._exact = (
            Subsets(bracket, rng, 3 * memory_limit // 4, self._prizes_for)
            if bracket.is_star and bracket.tree.num_leaves <= MOST_JOBS
            else Refinement(bracket, rng, 3 * memory_limit // 4, self._prospects_for)
        )
        self._prospects: dict[int, Prospects] = {}  # for the two caps that the refinement works on
        self._lead = 0  # of the work spent on exact search over that spent on dives
        self._columns: Columns | None = None
        self._dive: Dive | None = None
        self._fitting = bracket.upper  # the LP cannot refute this cap
        self._probes = self._failed_dives = 0
        self._cap = -1

    @cached_property
    def _knapsack(self) -> TourKnapsack:
        return TourKnapsack(self.bracket.tree, self._table_entries)

    def is_overtaken(self) -> bool:
        return self._cap < self.bracket.lower

    def step(self, budget: Budget) -> None:
        low, high = self.bracket.worth_refuting()
        # The last of the LP's bound is dear, and comes cheaply from the exact search.
        if 6 * (self._fitting - low) > high - low:
            top = min(high, self._fitting - 1)
            if not low <= self._cap <= top:
                self._cap = (top, low, (low + top) // 2)[self._probes if self._probes < 2 else self._probes % 2 * 2]
            self._probe(self._columns_for(self._cap, budget), budget)
        elif self._lead < 0 and self._exact.share:
            self._search_exactly(budget)
        else:
            self._go_on_diving(max(self.bracket.enough, min(self._fitting, high)), budget)

    def _search_exactly(self, budget: Budget) -> None:
        """That search has an allowance of its own: the LP's would be far too much for its first guesses."""
        part = budget.child(work=self._exact.allowance)
        self._exact.step(part)
        if part.work >= self._exact.allowance:
            self._exact.allowance *= 2
        self.allowance = max(self.allowance, self._exact.allowance)
        budget.charge(part.work)
        self._lead += part.work

    def _go_on_diving(self, least_cap: int, budget: Budget) -> None:
        bracket = self.bracket
        if self._dive is None or not least_cap <= self._dive.cap < bracket.upper:
            reach = self._rng.random() ** 3 if self._failed_dives % 3 == 2 else 0
            self._dive = Dive(bracket, least_cap + int(reach * (bracket.upper - least_cap)), self._rng)
        self._cap = self._dive.cap
        self._dive.step(self._columns_for(self._cap, budget), budget)
        if self._dive.has_failed:
            self._dive, self._failed_dives = None, self._failed_dives + 1
        # On a large star, a dive is more often what is missing than a proof.
        is_large_star = bracket.is_star and bracket.tree.num_leaves > MOST_JOBS
        odds = min(self._failed_dives / 8, 1) if is_large_star else 1 + min(self._failed_dives, 4)
        self._lead -= int(odds * budget.work)

    def _prizes_for(self, cap: int, budget: Budget) -> tuple[Ints, int] | None:
        """Prizes by vertex that leave little slack, and the most that one tour earns."""
        self._cap, columns = cap, self._columns_for(cap, budget)
        prizes = columns.decide(columns.demand, self.bracket.num_salesmen, budget, leeway=1.1).prizes
        if prizes is None or budget.exhausted:
            return None
        prizes = prizes // (int(prizes.sum()) // MOST_TOTAL_PRIZE + 1)
        return prizes, self._knapsack.best_tours(prizes, cap, 0, 1, budget)[0]

    def _prospects_for(self, cap: int, budget: Budget) -> Prospects | None:
        self._cap, tree = cap, self.bracket.tree
        cells = min(self._table_entries // tree.size, _MOST_PROSPECT_CELLS)
        if cells and cap not in self._prospects:
            self._prospects = {kept: self._prospects[kept] for kept in sorted(self._prospects)[-1:] if kept > cap}
            columns = self._columns_for(cap, budget)
            if priced := self._prizes_for(cap, budget):
                prospects = Prospects(
                    tree, self.bracket.num_salesmen, cap, priced[0], columns.visitors, priced[1], cells
                )
                if prospects.fill(budget):
                    self._prospects[cap] = prospects
        return self._prospects.get(cap)

    def _columns_for(self, cap: int, budget: Budget) -> Columns:
        old, tree = self._columns, self.bracket.tree
        if old is None or old.cap != cap or len(old.tours) > 3 * _TOURS_KEPT_PER_ROW * len(old.demand):
            known = self._tours_of(self.bracket.owner) if self.bracket.num_salesmen * tree.size < 1e7 else []
            if old is not None:
                known += [*old.tours_in_use(), *old.tours[-_TOURS_KEPT_PER_ROW * len(old.demand) :]]
            old = Columns(tree, cap, self.bracket.num_salesmen, known, self._knapsack, self._rng.getrandbits(64))
            budget.charge(2000 * len(old.tours))
        self._columns = old
        return old

    def _tours_of(self, owner: Ints) -> list[Ints]:
        tree = self.bracket.tree
        leaves, tours = tree.leaves(), []
        for salesman in np.unique(owner[leaves]):
            before = np.searchsorted(leaves[owner[leaves] == salesman], np.arange(tree.size + 1))
            tours.append(np.flatnonzero(before[tree.ends[1:]] > before[1:-1]) + 1)
        return tours

    def _probe(self, columns: Columns, budget: Budget) -> None:
        fits, refutes, prizes = columns.decide(columns.demand, self.bracket.num_salesmen, budget)
        if refutes and prizes is not None:
            vertices = np.flatnonzero(prizes)
            origins = self.bracket.reduction.origin[vertices]
            certificate = Certificate("prizes", tuple(origins.tolist()), tuple(prizes[vertices].tolist()))
            self.bracket.refute(columns.cap, Proof("the configuration LP: its duals, checked in integers", certificate))
        elif fits:
            self._fitting = max(map(columns.weigh, columns.tours_in_use()))
        elif budget.exhausted:
            return
        else:
            self._fitting = columns.cap
        self._probes += 1
