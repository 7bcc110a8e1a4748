"""Start a division, and say which kinds of work it gets."""

import random

from subtreecover._core import Ints
from subtreecover._core.cover.runs import Runs
from subtreecover.budget import Budget
from subtreecover.cover.divide.division import Division
from subtreecover.cover.divide.loose import Loosening
from subtreecover.cover.divide.sweeping import Sweeper
from subtreecover.cover.divide.tasks import Finding, Proving, Settling, SmallCap, Task
from subtreecover.cover.first import packed
from subtreecover.cover.request import Request
from subtreecover.tree.reduce import Reduction

# The kinds of task, with their parts of the memory: all of them, and those that a bracket's own strategies lack.
PIECEWISE: dict[type[Task], float] = {Finding: 0.08, SmallCap: 0.05, Proving: 0.2, Settling: 0.55, Loosening: 0.12}
WHOLESALE: dict[type[Task], float] = {SmallCap: 0.4, Loosening: 0.6}

_FIRST_WIDTH = 4  # such a sweep takes about two microseconds a leaf, and settles most small parts
_WORK_PER_VERTEX = 150


def divide(
    reduction: Reduction, cap: int, owner: Ints | None, request: Request, budget: Budget, enough: int | None = None
) -> Division:
    """A division that starts from `owner`, or from a quick cover, and from a narrow sweep."""
    tree = reduction.tree
    owner = packed(tree, cap) if owner is None else owner
    division = Division(reduction, cap, Runs(tree).cut(cap) if owner is None else owner, enough)
    budget.charge(_WORK_PER_VERTEX * tree.size)
    if not division.settled:
        swept = Sweeper(random.Random(request.seed), request.memory_limit).sweep(tree, cap, _FIRST_WIDTH, budget)
        if swept is not None:
            division.offer_whole(swept)
    return division
