"""Level a star's loads by splitting the jobs of a few machines anew, exactly."""

import random

import numpy as np

from subtreecover._core import Ints
from subtreecover._core.loads import measure
from subtreecover._core.outcome import Outcome
from subtreecover._core.partition import Partitioner
from subtreecover.budget import Budget
from subtreecover.cover.bracket import Bracket
from subtreecover.cover.portfolio import Strategy

_GROUPS_PER_STEP = 20
_WORK_PER_GROUP = 400_000


class Regroup(Strategy):
    """Each group has an overloaded machine and a light one. Where jobs are many, some are bundled at random."""

    share = 3.0

    def __init__(self, bracket: Bracket, rng: random.Random, memory_limit: int) -> None:
        super().__init__(bracket)
        self.allowance = _GROUPS_PER_STEP * _WORK_PER_GROUP * 10
        self._rng = np.random.default_rng(rng.getrandbits(64))
        self._partitioner = Partitioner(min(memory_limit // 16, 1 << 18), rng.getrandbits(64))
        self._owner, self._taken_up = bracket.owner, bracket.upper + 1

    def step(self, budget: Budget) -> None:
        bracket = self.bracket
        if bracket.upper < self._taken_up:
            self._taken_up, self._owner = bracket.upper, bracket.owner.copy()
        loads = measure(bracket.tree, self._owner, bracket.num_salesmen)[0]
        for _ in range(_GROUPS_PER_STEP):
            if budget.exhausted or loads.max() <= bracket.enough:
                break
            self._level(self._choose_group(loads), loads, budget)
        if loads.max() < bracket.upper:
            self._taken_up = int(loads.max())
            bracket.offer(self._owner.copy())

    def _choose_group(self, loads: Ints) -> Ints:
        rng, count = self._rng, len(loads)
        jobs_each = self.bracket.tree.num_leaves / count
        size = int(np.clip(rng.uniform(16, 34) / jobs_each, 2, count))
        order = np.lexsort((rng.random(count), loads))
        heavy, light = (int(rng.random() ** 4 * count / 2) for _ in range(2))
        wanted = [order[-1 - heavy], order[light], *rng.choice(count, size, replace=False)]
        return np.array(list(dict.fromkeys(wanted))[:size])

    def _level(self, group: Ints, loads: Ints, budget: Budget) -> None:
        """Take the least cap that works among a few; failing all, the jobs may still move at the present cap."""
        tree, machines = self.bracket.tree, len(group)
        jobs = np.flatnonzero(np.isin(self._owner[1:], group, kind="table")) + 1
        bundle = self._bundles(self._owner[jobs], tree.weights[jobs], 24 if machines == 2 else 36)
        weights = np.zeros(bundle.max(initial=0) + 1, dtype=np.int64)
        np.add.at(weights, bundle, tree.weights[jobs])
        budget.charge(30_000 + tree.size)
        if len(weights) < machines:
            return
        even, present = -(-int(weights.sum()) // machines), int(loads[group].max())
        part = budget.child(work=_WORK_PER_GROUP)
        for cap in sorted({even + (present - even >> shift) for shift in (60, 12, 8, 5, 3, 2, 1, 0)}):
            outcome, split = self._partitioner.split(weights, machines, cap, part)
            if split is not None:
                self._owner[jobs] = group[split[bundle]]
                loads[group] = 0
                np.add.at(loads, group[split], weights)
            if outcome != Outcome.INFEASIBLE:
                break
        budget.charge(part.work)

    def _bundles(self, owners: Ints, weights: Ints, most: int) -> Ints:
        """Number the jobs, at most `most` ways. Those past the count join one bundle a machine."""
        if len(owners) <= most:
            return np.arange(len(owners))
        number = np.unique(owners, return_inverse=True)[1]
        loose = np.argsort(weights * self._rng.random(len(weights)) ** 3)[: max(most - number.max() - 1, 0)]
        number[loose] = -1 - np.arange(len(loose))
        return np.unique(number, return_inverse=True)[1]
