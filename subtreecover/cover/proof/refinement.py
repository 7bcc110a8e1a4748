"""Settle a cap with the load-vector program, from coarse to fine.

A pass treats light subtrees as sand, and close states as one. If it cannot refute the cap, its outside fronts guide
a finer pass. The last pass is exact, so this strategy is complete: given time and memory, it settles any bracket.
"""

import random
from collections.abc import Callable
from dataclasses import dataclass

from subtreecover._core.load_vectors import LoadVectors
from subtreecover._core.outcome import Outcome
from subtreecover._core.outside import Outside
from subtreecover._core.prospects import Prospects
from subtreecover.budget import Budget
from subtreecover.cover.bracket import Bracket
from subtreecover.cover.portfolio import Strategy
from subtreecover.cover.request import Proof
from subtreecover.cover.workspace import Workspace

_PROOF = Proof("an exhaustive dynamic program over the salesmen's loads, in exact integers")
_CAREFUL_RATIO = 0.5  # of one pass's sand to the last one's
_MOST_SHORTAGES = 6  # of memory, at the lowest cap, before it gives up


@dataclass
class _Descent:
    """The passes on one cap. The cap may fall on the way."""

    cap: int
    sand: int
    grain_per_sand: float
    outside: Outside | None = None
    ratio: float = _CAREFUL_RATIO
    last_work: int = 0
    work: int = 0


class Refinement(Strategy):
    """Two descents take turns. One aims to close the gap at once; the other raises the bound by what it can afford.

    `pricer` may supply prospects for a cap. They prune best with little sand.
    """

    share = 3.0

    def __init__(
        self,
        bracket: Bracket,
        rng: random.Random,
        memory_limit: int,
        pricer: Callable[[int, Budget], Prospects | None] | None = None,
    ) -> None:
        super().__init__(bracket)
        self._rng, self._pricer = rng, pricer
        self._workspace = Workspace(bracket.tree, bracket.num_salesmen, memory_limit // 2)
        self._outside_words = memory_limit // 8 // 6  # three sets of outside fronts may be alive at once
        self._closing = self._descent = _Descent(bracket.worth_refuting()[1], 0, 0)  # small trees need no relaxation
        self._raising: _Descent | None = None
        self._stride = 0.5  # the raising cap, as a part of the way from the bound to the best cover
        self._closing_work = self._work = self._shortages = 0

    def is_overtaken(self) -> bool:
        return self._descent.cap < self.bracket.lower

    def step(self, budget: Budget) -> None:
        low, high = self.bracket.worth_refuting()
        if self._raising is None or self._raising.cap < low:
            self._raising = self._start(low + int(self._stride * (high - low)))
        if self._closing.cap < low:
            self._closing = self._start(high)
        is_closing = low == high or self._closing_work <= (0.5 if self._stride > 0.05 else 0.25) * self._work
        descent = self._descent = self._closing if is_closing else self._raising
        descent.cap = min(descent.cap, high)

        outcome = self._pass(descent, budget)
        descent.work += budget.work
        self._work += budget.work
        self._closing_work += budget.work * is_closing
        if outcome == Outcome.INFEASIBLE:
            self.bracket.refute(descent.cap, _PROOF)
            self._stride = min(self._stride * (2 if 4 * descent.work < self.allowance else 1.2), 0.7)
        elif outcome != Outcome.FEASIBLE and descent.cap >= self.bracket.lower:
            self._shortages += outcome == Outcome.OUT_OF_MEMORY and descent.cap == low
            if not is_closing:
                self._stride, self._raising = self._stride / 3, None
            elif descent.outside is None or outcome == Outcome.OUT_OF_MEMORY:
                self._closing = self._start(high)
        self.allowance = max(self.allowance, self._work // 3)
        if self._shortages >= _MOST_SHORTAGES:
            self.share = 0

    def _start(self, cap: int) -> _Descent:
        rng = self._rng
        coarseness = 2 ** rng.uniform(-8, -5) if self._pricer else rng.uniform(0.25, 1.2)
        return _Descent(cap, int(coarseness * cap), 2 ** rng.uniform(-0.5, 0.5))

    def _pass(self, descent: _Descent, budget: Budget) -> Outcome:
        cap, sand = descent.cap, descent.sand
        grain = max(int(sand * descent.grain_per_sand).bit_length() - 1, 0)
        prospects = self._pricer(cap, budget) if self._pricer else None
        outcome = self._workspace.run(
            lambda program: program.exact(cap, budget, sand, grain, descent.outside, prospects)
        )
        if outcome == Outcome.FEASIBLE and sand:
            return self._refine(descent, self._workspace.program, budget)
        if outcome == Outcome.FEASIBLE:
            self.bracket.offer(self._workspace.program.owners())
        return outcome

    def _refine(self, descent: _Descent, program: LoadVectors, budget: Budget) -> Outcome:
        """Work out the outside fronts. While passes get no dearer, the sand shrinks faster."""
        bracket = self.bracket
        outside = Outside(bracket.tree, bracket.num_salesmen, min(4 * self.allowance, self._outside_words) + 1)
        outcome = program.look_outside(outside, budget)
        if outcome == Outcome.FEASIBLE:
            is_easy = budget.work <= min(1.1 * descent.last_work, self.allowance / 8)
            descent.ratio = max(descent.ratio * _CAREFUL_RATIO, 0.05) if is_easy else _CAREFUL_RATIO
            descent.outside, descent.sand, descent.last_work = outside, int(descent.sand * descent.ratio), budget.work
        return outcome
