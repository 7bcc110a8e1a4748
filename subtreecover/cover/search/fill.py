"""Fill a star's machines to the cap one by one, again and again. Jobs that were left over go earlier the next time."""

import random

import numpy as np

from subtreecover._core.filling import Filler
from subtreecover._core.loads import measure
from subtreecover.budget import Budget
from subtreecover.cover.bracket import Bracket
from subtreecover.cover.portfolio import Strategy

_EFFORTS = (300, 3000, 30_000)  # search nodes for one completion


class Fill(Strategy):
    share = 2.0

    def __init__(self, bracket: Bracket, rng: random.Random) -> None:
        super().__init__(bracket)
        self._rng, self._jobs = rng, bracket.tree.weights[1:]
        self._filler = Filler(self._jobs, rng.getrandbits(64))
        self._urgency = self._jobs.astype(np.float64)
        self._attempts = 0

    def step(self, budget: Budget) -> None:
        bracket, least = self.bracket, self.bracket.enough
        cap = least + int(self._rng.random() ** 4 * (bracket.upper - least)) * (self._attempts % 2)
        effort, self._attempts = _EFFORTS[self._attempts % len(_EFFORTS)], self._attempts + 1
        order = np.argsort(-self._urgency, kind="stable")
        machines, first_wasteful = self._filler.fill(order, bracket.num_salesmen, cap, effort, budget)
        if budget.exhausted:
            return
        self._urgency[(machines < 0) | (machines >= first_wasteful)] *= 1 + self._rng.random() / 2
        self._urgency /= self._urgency.max()

        # The leftovers go to the lightest machines, which often makes a fair cover all the same.
        left, spare = np.flatnonzero(machines < 0), bracket.num_salesmen
        loads = measure(bracket.tree, np.concatenate([[0], np.where(machines < 0, spare, machines)]), spare + 1)[0]
        machines[left] = np.resize(np.argsort(loads[:spare], kind="stable"), len(left))
        if not bracket.offer(np.concatenate([[0], machines])):
            self.share = max(0.99 * self.share, 0.3)
