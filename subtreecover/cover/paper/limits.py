"""What ends the route before it has a program: its limits on size, and the budget."""

from subtreecover.budget import Budget

MAX_COMPACT_CAP = 255  # a vertex of the compact program costs about cap^3; its kernels count on this against overflow
MAX_PATH_VERTICES = 1_000_000  # on all the leaves' root paths together
# A TreeFoldProgram is dense: its blocks have about width^2 entries, and its bounds up to leaves * width.
MAX_WIDTH = 5_000
MAX_GRAVER_WIDTH = 330  # the bottom block's Graver basis has about width^3 / 2 entries
MAX_VARIABLES = 10_000_000
ADVICE = 'use method="auto", which has no such limit'

_WORK_PER_STEP = 200


class OutOfBudgetError(Exception):
    """The budget ended before the program was ready."""


def spend(budget: Budget, steps: int) -> None:
    """Charge for so many steps of a loop in Python, and raise `OutOfBudgetError` once nothing is left."""
    budget.charge(steps * _WORK_PER_STEP)
    if budget.exhausted:
        raise OutOfBudgetError("the search was stopped" if budget.stopped else "the time or work limit ran out")
