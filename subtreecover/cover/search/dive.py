"""Round the configuration LP into a cover: fix the tours that it likes best, and solve again for the rest."""

import random

import numpy as np

from subtreecover._core import Ints
from subtreecover._core.outcome import Outcome
from subtreecover._core.partition import Partitioner
from subtreecover.budget import Budget
from subtreecover.cover.bracket import Bracket
from subtreecover.cover.proof.columns import Columns

_MOST_SETBACKS = 20
# The LP is weakest at the end of a dive, so the last jobs of a star are split exactly.
_LAST_JOBS = 42
_LAST_SUBSETS = 1 << 17
_LAST_WORK = 300_000


class Dive:
    """One attempt under one cap. A step that runs out of budget is taken up by the next.

    After a dead end, it undoes a few tours and goes on. A fixed tour is the rows that it serves.
    """

    def __init__(self, bracket: Bracket, cap: int, rng: random.Random) -> None:
        self.cap, self._bracket, self._rng = cap, bracket, rng
        self._fixed: list[Ints] = []
        self._setbacks = 0
        self._love_of_lumps = 2 ** rng.uniform(0, 3)
        # Solving each LP to the end costs time, but spends none of its slack.
        self._leeway = rng.choice([0, 1.05, 1.05])
        self._partitioner = Partitioner(_LAST_SUBSETS, rng.getrandbits(64))

    @property
    def has_failed(self) -> bool:
        return self._setbacks >= _MOST_SETBACKS

    def step(self, columns: Columns, budget: Budget) -> None:
        fixed = self._fixed
        while not self.has_failed:
            served = np.bincount(np.concatenate([np.zeros(0, np.int64), *fixed]), minlength=len(columns.demand))
            demand, count = np.maximum(columns.demand - served, 0), self._bracket.num_salesmen - len(fixed)
            if count >= 0 and not demand[: columns.num_leaf_rows].any():
                self._bracket.offer(_owners(columns, fixed))
                return
            fits = count > 0 and columns.decide(demand, count, budget, self._leeway).fits
            if budget.exhausted:
                return
            if fits and (tours := self._next_tours(columns, demand, count, budget)):
                fixed += tours
            elif fixed:
                self._setbacks += 1
                del fixed[-1 - int(self._rng.random() ** 2 * min(2 * self._setbacks, len(fixed))) :]
            else:
                self._setbacks = _MOST_SETBACKS

    def _next_tours(self, columns: Columns, demand: Ints, count: int, budget: Budget) -> list[Ints]:
        """The tours to fix; none at a dead end."""
        if self._bracket.is_star and 1 < count <= demand.sum() <= _LAST_JOBS:
            rows, part = np.repeat(np.arange(len(demand)), demand), budget.child(work=_LAST_WORK)
            outcome, machines = self._partitioner.split(columns.row_weights[rows], count, self.cap, part)
            budget.charge(part.work)
            if machines is not None:
                return [rows[machines == machine] for machine in range(count)]
            if outcome == Outcome.INFEASIBLE:
                return []
        return self._favourites(columns, demand)

    def _favourites(self, columns: Columns, demand: Ints) -> list[Ints]:
        """Tours that the LP uses much, with few and large parts: small leaves are best kept for the end."""
        used, amounts = columns.solution()
        tours = [columns.rows[number] for number in used]
        squares = (columns.row_weights * (demand > 0) / self.cap) ** 2
        lumpiness = np.sqrt(np.add.reduceat(squares[np.concatenate(tours)], np.cumsum([0, *map(len, tours[:-1])])))
        scores = np.minimum(amounts, 1) + self._love_of_lumps * lumpiness + [0.3 * self._rng.random() for _ in tours]
        best = np.argsort(-scores, kind="stable")[: 1 + int(amounts.sum()) // 8]
        copies = np.floor(amounts[best] + 1e-4).astype(np.int64)
        return [tours[i] for i in np.repeat(best, copies)] or [tours[best[0]]]


def _owners(columns: Columns, tours: list[Ints]) -> Ints:
    """Hand out the leaves of each row to the tours that serve it."""
    rows, salesmen = np.concatenate(tours), np.repeat(np.arange(len(tours)), list(map(len, tours)))
    order, leaves = np.argsort(rows, kind="stable"), columns.tree.leaves()
    classes = columns.row[leaves]
    rank = np.arange(len(leaves)) - np.searchsorted(classes, classes)
    owner = np.zeros(columns.tree.size, dtype=np.int64)
    owner[leaves] = salesmen[order[np.searchsorted(rows[order], classes) + rank]]
    return owner
