"""The compact program as a service to method="auto", where the cap is a small number of units."""

from subtreecover.budget import Budget
from subtreecover.cover.paper.limits import MAX_COMPACT_CAP
from subtreecover.cover.paper.outcome import IsEnough, to_owner
from subtreecover.cover.paper.pricing import solve_by_prices
from subtreecover.cover.request import Answer, Proof, Request


def fewest_tours_for_small_cap(
    request: Request, cap: int, budget: Budget, is_enough: IsEnough = lambda count, bound: False
) -> Answer | None:
    """A cover within the reduced `cap`, and an exact bound on the number of tours. No LP or MIP library takes part.

    It returns when the two meet, when it makes no more progress, when `budget` ends, or when `is_enough` says so of
    the number of tours and the bound. None says that the cap does not suit, or that budget or memory ended first.
    """
    tree = request.reduction.tree
    cap = min(cap, int(tree.totals[0]))
    if not tree.num_leaves or not tree.deepest <= cap <= MAX_COMPACT_CAP:
        return None
    outcome = solve_by_prices(tree, cap, is_enough, budget, request.memory_limit, request.seed)
    if outcome is None:
        return None
    return Answer(to_owner(tree, outcome.salesmen), outcome.bound, Proof(f"the tree-fold program: {outcome.proof}"))
