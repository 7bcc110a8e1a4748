"""Check a result against its tree, from scratch. This shares no code with the solvers."""

import math
from bisect import bisect_left

import numpy as np

from subtreecover.cover.certificates import check_certificate
from subtreecover.cover.results import Cover, Decision, Fleet, Weight
from subtreecover.errors import InputError, VerificationError
from subtreecover.status import Status
from subtreecover.tree import Tree


def verify(tree: Tree, result: Cover | Fleet | Decision) -> str:
    """Recompute every load from the assignment, and recheck the bound's certificate, if it has one, in integers.

    Returns a sentence that says what was checked, and raises `VerificationError` with the cause of any fault.
    """
    checked = result.cover if isinstance(result, Decision) else result
    if not isinstance(tree, Tree) or not isinstance(checked, Cover | Fleet):
        raise InputError("verify takes a Tree, and a Cover, a Fleet or a feasible Decision")
    return _verify_cover(tree, checked) if isinstance(checked, Cover) else _verify_fleet(tree, checked)


def _require(holds: object, fault: str) -> None:
    if not holds:
        raise VerificationError(fault)


def _verify_cover(tree: Tree, cover: Cover) -> str:
    heaviest = _check_loads(tree, cover)
    _require(cover.makespan == max(cover.loads), f"the makespan is {max(cover.loads)}, not {cover.makespan}")
    _require(0 <= cover.lower_bound <= cover.makespan, f"the bound {cover.lower_bound} is not in [0, makespan]")
    _require(cover.status in (Status.OPTIMAL, Status.FEASIBLE), f"a cover cannot be {cover.status}")
    is_optimal = cover.status == Status.OPTIMAL
    _require(not is_optimal or cover.lower_bound == cover.makespan, "it is called optimal, but its bound is lower")
    # Several counts of units can round to one float, and the least of them is all that the bound claims.
    bound = bisect_left(range(heaviest + 1), cover.lower_bound, key=tree.scaled.to_caller)
    verdict = _check_bound(tree, cover, len(cover.loads), (max(bound, heaviest) if is_optimal else bound) - 1)
    return f"the {len(cover.loads)} tours cover the tree with makespan {cover.makespan}; {verdict}"


def _verify_fleet(tree: Tree, fleet: Fleet) -> str:
    _require(0 <= fleet.max_weight < math.inf, f"max_weight is {fleet.max_weight}")
    cap = tree.scaled.to_units(fleet.max_weight)
    if fleet.status == Status.UNKNOWN and fleet.assignment is None:
        return "it has no tours, and claims nothing"
    if fleet.status == Status.INFEASIBLE:
        _require(fleet.certificate, "it is called infeasible, but has no certificate")
        _check_bound(tree, fleet, tree.num_vertices, cap)
        return f"no number of tours can keep to {fleet.max_weight}: a leaf lies deeper"
    heaviest = _check_loads(tree, fleet)
    count = len(fleet.loads)
    _require(fleet.num_tours == count, f"there are {count} tours, not {fleet.num_tours}")
    is_light = heaviest <= cap and max(fleet.loads) <= fleet.max_weight
    _require(is_light, f"a tour weighs {max(fleet.loads)}, which is over {fleet.max_weight}")
    _require(fleet.lower_bound <= count, f"the bound {fleet.lower_bound} is above the number of tours")
    status = Status.OPTIMAL if fleet.lower_bound == count else Status.FEASIBLE
    _require(fleet.status == status, f"it is called {fleet.status}, with {count} tours and bound {fleet.lower_bound}")
    verdict = _check_bound(tree, fleet, fleet.lower_bound - 1, cap)
    return f"the {count} tours cover the tree within {fleet.max_weight} each; {verdict}"


def _check_bound(tree: Tree, result: Cover | Fleet, num_salesmen: int, cap: int) -> str:
    """The bound says that so many salesmen cannot keep to `cap` units."""
    if cap < 0 or num_salesmen < 1:
        return f"the bound {result.lower_bound} is trivial"
    if result.certificate is None:
        return f"the bound {result.lower_bound} has no certificate, and was not rechecked"
    check_certificate(result.certificate, tree.parents.tolist(), tree.scaled.units.tolist(), num_salesmen, cap)
    return f"the bound {result.lower_bound} holds by its certificate ({result.certificate.kind})"


def _check_loads(tree: Tree, result: Cover | Fleet) -> int:
    """Compare each claimed load with the true one. Return the heaviest, in units."""
    assignment, count = np.asarray(result.assignment), len(result.loads)
    is_whole = assignment.shape == (tree.num_vertices,) and assignment.dtype.kind in "iu"
    _require(is_whole, f"the assignment must name a salesman for each of the {tree.num_vertices} vertices")
    for vertex in np.flatnonzero((assignment < 0) | (assignment >= count))[:1]:
        raise VerificationError(
            f"vertex {tree.labels[vertex]!r} is given to salesman {assignment[vertex]}, who is not one of the {count}"
        )

    parents, units, weights = tree.parents.tolist(), tree.scaled.units.tolist(), tree.weights.tolist()
    own: dict[int, list[int]] = {}
    for vertex, salesman in enumerate(assignment.tolist()):
        own.setdefault(salesman, []).append(vertex)
    heaviest = 0
    for salesman, claimed in enumerate(result.loads):
        reached: set[int] = set()
        for vertex in own.get(salesman, ()):
            while vertex >= 0 and vertex not in reached:
                reached.add(vertex)
                vertex = parents[vertex]
        total = sum(units[vertex] for vertex in reached)
        heaviest = max(heaviest, total)
        load: Weight = tree.scaled.to_caller(total) if tree.scaled.exact else math.fsum(weights[v] for v in reached)
        agrees = load == claimed if tree.scaled.exact else math.isclose(load, claimed, rel_tol=1e-14)
        _require(agrees, f"salesman {salesman}'s subtree weighs {load}, not {claimed}")
    return heaviest
