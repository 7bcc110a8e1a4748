"""Wherever memory or time runs out, the answer is true, and no point that was found is lost."""

import math

import numpy as np
import pytest

import subtreecover as sc
from subtreecover.budget import Budget
from subtreecover.treefold.decomposition.run import Decomposition
from subtreecover.treefold.result import Record
from tests.faults import KINDS, under_faults
from tests.treefold import families, models

PROGRAMS = {
    "n-fold": families.make("shifts", 3, most=2),
    "three levels": families.build(families.REGIONS, [2], 4, 1, most=2, senses=["<=", "=", "="]),
    "wide": families.make("regions", 2, most=40),
    "squares": families.make("regions", 2, most=3, squares=2),
    "no bounds": sc.TreeFoldProgram.nfold([[1, -2, 0]], [[1, 1, -1]], 2, 1, 2, cost=[2, 3, 1]),
    "infeasible": sc.TreeFoldProgram.nfold([[3, 5, 0]], [[1, 1, 1]], 3, 7, 2, cost=[2, 3, 1]),
}
BEYOND_TABLES = [(models.cutting_stock(12, kinds=2), "decomposition"), (models.counts(6, sizes=(3,), cells=2), "auto")]
SAMPLE = 6  # of the chances. `python -m tests.treefold.test_faults` tries every one.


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


@pytest.mark.parametrize("method", ["auto", "graver"])
@pytest.mark.parametrize("kind", KINDS)
def test_a_fault_at_any_point_leaves_a_true_answer(method, kind):
    assert sum(check(program, method, kind, SAMPLE) for program in PROGRAMS.values()) > SAMPLE


@pytest.mark.parametrize(("program", "method"), BEYOND_TABLES)
@pytest.mark.parametrize("kind", ["array", "step", "time"])
def test_so_it_does_in_the_methods_without_tables(program, method, kind):
    assert check(program, method, kind, SAMPLE) == SAMPLE


if __name__ == "__main__":
    for name, program in PROGRAMS.items():
        for method in ("auto", "graver"):
            print(name, method, {kind: check(program, method, kind, None) for kind in KINDS}, flush=True)
    for program, method in BEYOND_TABLES:
        print(program, method, {kind: check(program, method, kind, None) for kind in ("array", "step", "time")})
