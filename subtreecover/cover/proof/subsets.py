"""Settle a star of at most 64 jobs, whatever their size, by listing the subsets that a machine could take."""

import random
from collections.abc import Callable

import numpy as np

from subtreecover._core import Ints
from subtreecover._core.outcome import Outcome
from subtreecover._core.partition import SUBSET_BYTES, Partitioner
from subtreecover.budget import Budget
from subtreecover.cover.bracket import Bracket
from subtreecover.cover.portfolio import Strategy
from subtreecover.cover.request import Proof

_PROOF = Proof("an exhaustive search over the subsets that a salesman could take, in exact integers")


class Subsets(Strategy):
    """The cost grows steeply with the slack, so the cap rises from the bound, by steps that grow with it.

    `pricer` may supply, for a cap, prizes by vertex and the most that one tour earns.
    """

    share = 4.0

    def __init__(
        self,
        bracket: Bracket,
        rng: random.Random,
        memory_limit: int,
        pricer: Callable[[int, Budget], tuple[Ints, int] | None] | None = None,
    ) -> None:
        super().__init__(bracket)
        self._rng, self._most_subsets = rng, memory_limit // SUBSET_BYTES
        self._pricer, self._growth, self._cap = pricer, 1 / 16 if pricer else 16.0, -1

    def is_overtaken(self) -> bool:
        return not self.bracket.lower <= self._cap < self.bracket.upper

    def step(self, budget: Budget) -> None:
        bracket, (low, high) = self.bracket, self.bracket.worth_refuting()
        spare = low - int(bracket.tree.totals[0]) // bracket.num_salesmen
        self._cap = cap = min(low + int(spare * self._growth), high)
        prizes, top_prize = (self._pricer and self._pricer(cap, budget)) or (np.zeros(bracket.tree.size, np.int64), 0)
        partitioner = Partitioner(min(self.allowance, self._most_subsets), self._rng.getrandbits(64))
        jobs = bracket.tree.weights[1:]
        outcome, machines = partitioner.split(jobs, bracket.num_salesmen, cap, budget, prizes[1:], top_prize)
        if machines is not None:
            bracket.offer(np.concatenate([[0], machines]))
        elif outcome == Outcome.INFEASIBLE:
            bracket.refute(cap, _PROOF)
            self._growth = min(self._growth * (2 if 2 * budget.work < self.allowance else 1.2), 256)
        elif outcome == Outcome.OUT_OF_MEMORY and self.allowance >= self._most_subsets and cap == low:
            self.share = 0
        else:
            self._growth /= 2
            budget.charge(self.allowance if outcome == Outcome.OUT_OF_MEMORY else 0)
