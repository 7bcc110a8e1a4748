"""Wherever memory or time runs out, the answer is true, and no point that was found is lost."""

import math

import numpy as np
import pytest

import subtreecover as sc
from subtreecover.budget import Budget
from subtreecover.treefold.decomposition.run import Decomposition
from subtreecover.treefold.result import Record
from tests.faults import IS_DEEP, KINDS, under_faults
from tests.treefold import families, models

PROGRAMS = {
    "n-fold": families.make("shifts", 3, most=2),
    "three levels": families.build(families.REGIONS, [2], 4, 1, most=2, senses=["<=", "=", "="]),
    "wide": families.make("regions", 2, most=40),
    "squares": families.make("regions", 2, most=3, squares=2),
    "no bounds": sc.TreeFoldProgram.nfold([[1, -2, 0]], [[1, 1, -1]], 2, 1, 2, cost=[2, 3, 1]),
    "infeasible": sc.TreeFoldProgram.nfold([[3, 5, 0]], [[1, 1, 1]], 3, 7, 2, cost=[2, 3, 1]),
}
# To try every chance takes a solve for each, and those above give up to 200,000 chances of a kind.
TWO_LEVELS, THREE_LEVELS = [[[1, 2, 0]], [[1, 1, 1]]], [[[1, 2]], [[0, 1]], [[1, 1]]]
SMALL_PROGRAMS = {
    "n-fold": families.build(TWO_LEVELS, [], 3, 2, most=2),
    "three levels": families.build(THREE_LEVELS, [2], 3, 2, most=2, senses=["<=", "<=", "="]),
    "wide": families.build(TWO_LEVELS, [], 2, 1, most=40),
    "squares": families.build(TWO_LEVELS, [], 2, 2, most=3, squares=2),
    "no bounds": PROGRAMS["no bounds"],
    "infeasible": PROGRAMS["infeasible"],
}
BEYOND_TABLES = {"decomposition": models.cutting_stock(12, kinds=2), "auto": models.counts(3, sizes=(2,), cells=1)}
SAMPLE = 6  # of the chances


def by_decomposition(program, progress, work_limit):
    record = Record(program, Budget(work=work_limit), progress)
    Decomposition(record).run()
    return record.result()


def check(program, method, kind, most):
    """Return how many faults were tried."""
    truth = sc.solve_treefold(program)
    assert truth.status in ("optimal", "infeasible")
    optimum, seen, tried = truth.upper_bound, [], 0

    def solve():
        seen.clear()
        if method == "decomposition":
            return by_decomposition(program, seen.append, 10**8)
        return sc.solve_treefold(program, method=method, work_limit=10**8, memory_limit=2**22, progress=seen.append)

    for fault, result in under_faults(kind, solve, most):
        tried += 1
        if isinstance(result, MemoryError):  # only before the search has begun
            assert kind == "array", fault
            assert not seen or method == "decomposition", fault  # which is called without the last guard
            continue
        assert result.lower_bound <= optimum <= result.upper_bound, fault
        assert result.upper_bound == (math.inf if result.x is None else program.evaluate(result.x)), fault
        assert result.upper_bound <= min((state.upper_bound for state in seen), default=np.inf), fault
    return tried


@pytest.mark.parametrize("name", PROGRAMS)
@pytest.mark.parametrize("method", ["auto", "graver"])
@pytest.mark.parametrize("kind", KINDS)
def test_a_fault_at_any_point_leaves_a_true_answer(name, method, kind):
    if not IS_DEEP:
        assert check(PROGRAMS[name], method, kind, SAMPLE)
    elif (name, method, kind) == ("no bounds", "auto", "array"):  # thousands of faults that each lead on to HiGHS
        assert check(SMALL_PROGRAMS[name], method, kind, 50 * SAMPLE)
    else:
        assert check(SMALL_PROGRAMS[name], method, kind, None)


@pytest.mark.parametrize("method", BEYOND_TABLES)
@pytest.mark.parametrize("kind", ["array", "step", "time"])
def test_so_does_one_at_any_point_of_the_methods_without_tables(method, kind):
    assert check(BEYOND_TABLES[method], method, kind, None if IS_DEEP else SAMPLE) >= SAMPLE
