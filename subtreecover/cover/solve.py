"""The three questions: the least makespan, the fewest tours, and whether so many tours can keep to a weight."""

from collections.abc import Callable
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from subtreecover import limits
from subtreecover._core.cover.loads import measure
from subtreecover.budget import Budget, checked_real, report, run_interruptibly, start_budget
from subtreecover.cover.bracket import deepest_leaf
from subtreecover.cover.request import (
    DEFAULT_MEMORY_LIMIT,
    Answer,
    Engine,
    Proof,
    Request,
    checked_max_weight,
    checked_salesmen,
    checked_tree,
    engine_for,
    make_request,
)
from subtreecover.cover.results import Cover, Decision, Fleet, FleetProgress, Progress, Weight
from subtreecover.cover.translate import to_cover, to_tours
from subtreecover.status import Status
from subtreecover.tree import Tree
from subtreecover.tree.reduce import Reduction


def solve(
    tree: Tree,
    num_salesmen: int,
    *,
    time_limit: float | None = 10,
    gap: float = 0,
    seed: int = 0,
    threads: int | None = None,
    method: str = "auto",
    work_limit: int | None = None,
    memory_limit: int = DEFAULT_MEMORY_LIMIT,
    initial: Cover | Fleet | ArrayLike | None = None,
    progress: Callable[[Progress], object] | None = None,
) -> Cover:
    """Cover a tree with `num_salesmen` rooted subtrees, so that the heaviest is as light as possible.

    The problem is NP-hard. A first cover and bound take O(n log n); both then improve until they meet, or until a
    limit runs out. At equal makespan nobody is left idle while there are leaves enough, and less total weight is
    preferred.

    Parameters
    ----------
    time_limit
        Seconds, set-up included. With None, it runs until it has a proof.
    gap
        Stop once makespan <= (1 + gap) * lower_bound.
    threads
        By default, one for each core that the process may use.
    method
        "auto", or "treefold" for the algorithm of Chen and Marx, which needs a makespan of about 10 units at most.
        "treefold-graver" also solves its programs by their augmentation, without HiGHS; it suits tiny trees only.
    work_limit
        A limit in steps of a few nanoseconds each. The same seed and work limit give the same answer, provided that
        the time limit does not run out first. It runs on one thread.
    memory_limit
        Bytes for search tables, beside the memory that is proportional to the tree.
    initial
        A cover, or a salesman for each vertex, to start from. The result is no worse.
    progress
        Called now and then on the calling thread. It may raise `StopIteration` to get the best cover so far.

    Raises
    ------
    Interrupted
        After Ctrl-C. Its `result` is the best cover so far.

    Examples
    --------
    >>> solve(Tree.star([3, 3, 2, 2, 2]), 2)
    Cover(optimal, num_salesmen=2, makespan=6, lower_bound=6, gap=0.00%)
    """
    budget = start_budget(time_limit, work_limit)
    tree, count, gap = checked_tree(tree), checked_salesmen(num_salesmen), checked_real("gap", gap)
    engine, watcher = engine_for(method), _makespan_watcher(tree, budget, progress)

    def run() -> Cover:
        request = make_request(tree, budget, seed, threads, memory_limit, initial, count, watcher)
        has_edges = request.reduction.tree.num_leaves > 0
        return to_cover(request, engine.least_makespan(request, count, gap) if has_edges else _one_tour(request), count)

    return run_interruptibly(budget, run)


def decide(
    tree: Tree,
    num_salesmen: int,
    max_weight: float | Decimal,
    *,
    time_limit: float | None = 10,
    seed: int = 0,
    threads: int | None = None,
    method: str = "auto",
    work_limit: int | None = None,
    memory_limit: int = DEFAULT_MEMORY_LIMIT,
    initial: Cover | Fleet | ArrayLike | None = None,
    progress: Callable[[Progress], object] | None = None,
) -> Decision:
    """Whether `num_salesmen` rooted subtrees of at most `max_weight` cover the tree. The options are those of `solve`.

    Examples
    --------
    >>> print(decide(Tree.star([3, 3, 2]), 2, max_weight=4).status)
    infeasible
    """
    budget = start_budget(time_limit, work_limit)
    tree, count = checked_tree(tree), checked_salesmen(num_salesmen)
    units = checked_max_weight(tree, max_weight)
    engine, watcher = engine_for(method), _makespan_watcher(tree, budget, progress)

    def run() -> Decision:
        request = make_request(tree, budget, seed, threads, memory_limit, initial, count, watcher)
        reduced = request.reduction.tree
        caps = _caps(request, units)
        if not caps:
            return Decision(Status.INFEASIBLE, None, deepest_leaf(request.reduction).text)
        for cap in caps:
            answer = engine.keep_to(request, count, cap) if reduced.num_leaves else _one_tour(request)
            if answer.bound > caps[0]:
                return Decision(Status.INFEASIBLE, None, answer.proof.text)
            cover = to_cover(request, answer, count)
            makespan = request.reduction.to_units(int(measure(reduced, answer.owner, count)[0].max()))
            if _is_within(tree, cover.loads, makespan, max_weight):
                return Decision(Status.FEASIBLE, cover, "a cover was found")
        return Decision(Status.UNKNOWN, None, f"the least makespan is from {cover.lower_bound} to {cover.makespan}")

    return run_interruptibly(budget, run)


def fewest_tours(
    tree: Tree,
    max_weight: float | Decimal,
    *,
    time_limit: float | None = 10,
    seed: int = 0,
    threads: int | None = None,
    method: str = "auto",
    work_limit: int | None = None,
    memory_limit: int = DEFAULT_MEMORY_LIMIT,
    initial: Cover | Fleet | ArrayLike | None = None,
    progress: Callable[[FleetProgress], object] | None = None,
) -> Fleet:
    """Cover a tree with as few rooted subtrees of at most `max_weight` as possible. The options are those of `solve`.

    On a star, this is bin packing.

    Examples
    --------
    >>> fewest_tours(Tree.star([5, 4, 4, 3, 2, 2]), max_weight=10)
    Fleet(optimal, max_weight=10, num_tours=2, lower_bound=2)
    """
    budget = start_budget(time_limit, work_limit)
    tree = checked_tree(tree)
    units, engine = checked_max_weight(tree, max_weight), engine_for(method)
    limit: Weight = int(max_weight) if max_weight == int(max_weight) else float(max_weight)

    def watcher(_: Reduction, best: int, bound: int) -> None:
        report(progress, FleetProgress(best, bound, budget.elapsed), budget)

    def run() -> Fleet:
        request = make_request(tree, budget, seed, threads, memory_limit, initial, limits.MAX_VERTICES, watcher)
        caps = _caps(request, units)
        if not caps:
            text, certificate = deepest_leaf(request.reduction)
            return Fleet(tree, Status.INFEASIBLE, limit, None, 0, text, None, (), certificate)
        first = None
        for cap in caps:
            answer = _fewest(engine, request, cap)
            first = first or answer
            count = len(np.unique(answer.owner[request.reduction.tree.leaves()])) or 1
            assignment, makespan, loads = to_tours(request, answer.owner, count)
            if _is_within(tree, loads, makespan, max_weight):
                status = Status.OPTIMAL if count == first.bound else Status.FEASIBLE
                text, certificate = first.proof
                return Fleet(tree, status, limit, count, first.bound, text, assignment, loads, certificate)
        return Fleet(
            tree, Status.UNKNOWN, limit, None, 1, "max_weight is within rounding of the deepest leaf", None, ()
        )

    return run_interruptibly(budget, run)


def _makespan_watcher(
    tree: Tree, budget: Budget, progress: Callable[[Progress], object] | None
) -> Callable[[Reduction, int, int], None]:
    def watcher(reduction: Reduction, best: int, bound: int) -> None:
        makespan, lower_bound = (tree.scaled.to_caller(reduction.to_units(load)) for load in (best, bound))
        report(progress, Progress(makespan, lower_bound, budget.elapsed), budget)

    return watcher


def _one_tour(request: Request) -> Answer:
    """For a tree that weighs nothing."""
    return Answer(np.zeros(1, dtype=np.int64), 0, deepest_leaf(request.reduction))


def _fewest(engine: Engine, request: Request, cap: int) -> Answer:
    if request.reduction.tree.num_leaves:
        return engine.fewest_tours(request, cap)
    return _one_tour(request)._replace(bound=1, proof=Proof("the root needs a tour"))


def _caps(request: Request, units: int) -> list[int]:
    """The reduced caps to try for a weight of `units`; none if a leaf lies deeper.

    Bounds hold for the first. If weights were rounded down, a cover under it may be too heavy in truth, and a second
    cap leaves room for all the rounding.
    """
    reduction = request.reduction
    cap = min(reduction.to_cap(units), int(reduction.tree.totals[0]))
    if cap < reduction.tree.deepest:
        return []
    if request.tree.scaled.exact:
        return [cap]
    return [cap, min(cap, max(reduction.to_cap(units - 2 * request.tree.num_vertices), reduction.tree.deepest))]


def _is_within(tree: Tree, loads: tuple[Weight, ...], makespan_units: int, max_weight: Any) -> bool:
    return bool(makespan_units <= tree.scaled.to_units(max_weight) if tree.scaled.exact else max(loads) <= max_weight)
