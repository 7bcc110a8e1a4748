"""Settle a cap with the load-vector program, from coarse to fine.

A pass treats light subtrees as sand, and close states as one. If it cannot refute the cap, its outside fronts guide
a finer pass. The last pass is exact, so this strategy is complete: given time and memory, it settles any bracket.
"""

import random
from typing import NamedTuple

from subtreecover._core.load_vectors import LoadVectors
from subtreecover._core.outcome import Outcome
from subtreecover._core.outside import Outside
from subtreecover.budget import Budget
from subtreecover.cover.bracket import Bracket
from subtreecover.cover.portfolio import Strategy
from subtreecover.cover.request import Proof
from subtreecover.cover.workspace import Workspace

_PROOF = Proof("an exhaustive dynamic program over the salesmen's loads, in exact integers")
_CAREFUL_RATIO = 0.7  # of one pass's sand to the last one's


class _Guide(NamedTuple):
    outside: Outside
    next_sand: int
    ratio: float
    work: int


class Refinement(Strategy):
    share = 3.0

    def __init__(self, bracket: Bracket, rng: random.Random, memory_limit: int) -> None:
        super().__init__(bracket)
        self._rng = rng
        self._workspace = Workspace(bracket.tree, bracket.num_salesmen, memory_limit // 2)
        self._outside_words = memory_limit // 8 // 6  # three sets of outside fronts may be alive at once
        self._guides: list[_Guide] = []  # each for a lower cap than the one before
        self._stride = 0.5  # the next cap, as a part of the way from the bound to the best cover
        self._cap = -1
        self.first_sand, self._grain_per_sand = 0.0, 1.0  # small trees need no relaxation at all
        self._spent = 0  # since the cap was chosen

    def is_overtaken(self) -> bool:
        return not self.bracket.lower <= self._cap < self.bracket.upper

    def step(self, budget: Budget) -> None:
        low, high = self.bracket.worth_refuting()
        if self._cap < low:
            self._cap, self._spent = low + round(self._stride * (high - low)), 0
        cap = self._cap = min(self._cap, high)
        self._guides = [guide for guide in self._guides if guide.outside.cap >= cap]
        guide = self._guides[-1] if self._guides else None
        sand = guide.next_sand if guide else int(self.first_sand * cap)
        grain = max(int(sand * self._grain_per_sand).bit_length() - 1, 0)

        outcome = self._workspace.run(lambda program: program.exact(cap, budget, sand, grain, guide and guide.outside))
        if outcome == Outcome.FEASIBLE and sand:
            outcome = self._add_guide(self._workspace.program, budget, sand, guide)
        self._spent += budget.work
        if outcome == Outcome.INFEASIBLE:
            self.bracket.refute(cap, _PROOF)
            self._stride = min(self._stride * (2 if self._spent < self.allowance else 1.2), 1)
        elif outcome == Outcome.FEASIBLE and not sand:
            self.bracket.offer(self._workspace.program.owners())
            self._stride, self._cap = 0.5, -1
        elif outcome == Outcome.OUT_OF_MEMORY or budget.work >= self.allowance:
            self._retreat(outcome == Outcome.OUT_OF_MEMORY and cap == low)

    def _add_guide(self, program: LoadVectors, budget: Budget, sand: int, last: _Guide | None) -> Outcome:
        """Work out the outside fronts. While passes get no dearer, the sand shrinks faster."""
        bracket = self.bracket
        outside = Outside(bracket.tree, bracket.num_salesmen, min(4 * self.allowance, self._outside_words) + 1)
        outcome = program.look_outside(outside, budget)
        if outcome == Outcome.FEASIBLE:
            is_easy = last is not None and budget.work <= min(1.1 * last.work, self.allowance / 8)
            ratio = max(last.ratio * _CAREFUL_RATIO, 0.05) if last and is_easy else _CAREFUL_RATIO
            higher = [guide for guide in self._guides if guide.outside.cap > outside.cap]
            self._guides = [*higher[-1:], _Guide(outside, int(sand * ratio), ratio, budget.work)]
        return outcome

    def _retreat(self, is_cornered: bool) -> None:
        """After a pass that was too dear: a lower cap, and another way to relax."""
        self.first_sand, self._grain_per_sand = self._rng.uniform(0.15, 0.5), 2 ** self._rng.uniform(-2, 0.5)
        self._stride, self._cap = self._stride / 2, -1
        if is_cornered:
            self._guides.clear()
            self.share = self.share / 2 if self.share > 0.5 else 0
