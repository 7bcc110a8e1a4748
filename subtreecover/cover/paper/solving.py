"""Solving: hand the tuned program to the tree-fold solver (Theorem 2), and decode the best point that comes back."""

import logging
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from subtreecover._core import Ints
from subtreecover.budget import Budget
from subtreecover.cover.paper.decoding import decode
from subtreecover.cover.paper.ilp import ConfigurationIlp
from subtreecover.cover.paper.tuning import TunedIlp
from subtreecover.treefold import TreeFoldResult
from subtreecover.treefold.solve import solve_within

logger = logging.getLogger(__name__)


class Outcome(NamedTuple):
    salesmen: Ints  # one for each leaf, numbered from 0 without gaps
    bound: int  # on the number of subtrees
    proof: str  # what the bound rests on, and why the solver gave up if it did

    @property
    def num_tours(self) -> int:
        return int(self.salesmen.max()) + 1


def solve_ilp(
    ilp: ConfigurationIlp,
    start: Ints,
    is_enough: Callable[[int, int], bool],
    method: str,
    budget: Budget,
    memory_limit: int,
) -> Outcome:
    """Minimise the number of subtrees, from a `start` that has a salesman for each leaf and keeps to B.

    `is_enough` is told the best number and the bound whenever one improves, and may end the search.
    """
    tuned = TunedIlp(ilp)
    logger.info("%d configurations give %r", len(ilp.configurations.totals), tuned.program)
    initial, part = tuned.drop_inner(ilp.solution_of(start, budget)), budget.child()
    sufficient: list[TreeFoldResult] = []

    def watch(result: TreeFoldResult) -> None:
        if is_enough(int(result.upper_bound), _bound(result)):
            sufficient.append(result)
            part.expire()

    result = solve_within(
        tuned.program, part, method=method, initial=initial, memory_limit=max(memory_limit, 1), progress=watch
    )
    budget.charge(part.work)
    result = sufficient[-1] if sufficient else result  # whose proof does not blame a limit
    assert result.x is not None
    salesmen = start if np.array_equal(result.x, initial) else decode(ilp, tuned.restore_inner(result.x))
    return Outcome(salesmen, _bound(result), result.proof)


def _bound(result: TreeFoldResult) -> int:
    return int(max(result.lower_bound, 0))
