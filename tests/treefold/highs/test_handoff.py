"""The last resort, by itself and behind method="auto"."""

import threading

import numpy as np
import pytest

import subtreecover as sc
from subtreecover.budget import Budget
from subtreecover.treefold.highs import process as highs_process
from subtreecover.treefold.highs.handoff import SparseModel, solve_with_highs
from subtreecover.treefold.result import Record
from tests.treefold import families
from tests.treefold.oracle import brute_force, random_program


def by_highs(program, budget=None):
    record = Record(program, budget or Budget())
    solve_with_highs(record)
    return record.result()


def market_split(seed=0):
    """A small program that takes branch and bound hours."""
    rows = np.random.default_rng(seed).integers(0, 100, (6, 50))
    return sc.TreeFoldProgram([rows], [[1]], [rows.sum(axis=1) // 2], upper=1)


def test_agrees_with_brute_force():
    for seed in range(60):
        program = random_program(seed, inequalities=seed % 2, shaken=seed % 3 == 0)
        optimum, result = brute_force(program), by_highs(program)
        assert (result.status, result.objective) == ("infeasible" if optimum is None else "optimal", optimum), seed


def test_secants_close_in_on_a_quadratic_optimum():
    program = families.make("regions", 3, most=300, squares=3)
    result = by_highs(program)
    assert (result.status, result.objective) == ("optimal", sc.solve_treefold(program).objective)


def test_a_ray_is_checked_exactly():
    program = sc.TreeFoldProgram.nfold([[1, -1, 0]], [[0, 2, -3]], 2, 1, 1, cost=[1, -2, 0])
    result = by_highs(program)
    assert result.status == "unbounded"
    assert program.evaluate(result.x + result.ray) < result.objective


def test_wide_blocks_go_to_highs_without_their_fixed_variables():
    rng = np.random.default_rng(0)
    bricks, width = 40, 500
    allowed = rng.random((bricks, width)) < 0.02
    allowed[:, 0] = True
    top = np.eye(200, width, 1, dtype=int) - np.eye(200, width, 201, dtype=int)
    program = sc.TreeFoldProgram.nfold(top, np.ones((1, width)), bricks, 0, 1, rng.integers(1, 9, width), upper=allowed)
    assert SparseModel(program).matrix.shape[1] == allowed.sum()
    result = sc.solve_treefold(program)
    assert (result.status, result.proof) == ("optimal", "branch and bound by HiGHS, in floating point")


def test_many_middle_rows_go_to_highs_before_any_search(caplog):
    rng = np.random.default_rng(0)
    blocks = [rng.integers(0, 2, (rows, 30)) for rows in (2, 9, 9)] + [np.ones((1, 30), dtype=int)]
    with caplog.at_level("DEBUG"):
        sc.solve_treefold(families.build(blocks, [3, 3], 30, 0, most=0, upper=1), time_limit=60)
    assert "the middle levels have too many rows" in caplog.text


def test_a_work_limit_ends_highs():
    result = by_highs(market_split(), Budget(work=1_000_000))
    assert (result.status, result.lower_bound) in (("unknown", 0), ("unknown", -np.inf))


def test_a_stop_ends_the_child_process(monkeypatch):
    children, start = [], highs_process.subprocess.Popen
    budget = Budget()

    def start_and_stop_soon(*arguments, **options):
        children.append(start(*arguments, **options))
        threading.Timer(0.3, budget.stop).start()
        return children[-1]

    monkeypatch.setattr(highs_process.subprocess, "Popen", start_and_stop_soon)
    result = by_highs(market_split(), budget)
    assert (result.status, "stopped" in result.proof) == ("unknown", True)
    assert [child.poll() is not None for child in children] == [True]


def test_a_child_that_cannot_start_is_an_honest_failure(monkeypatch, tmp_path):
    monkeypatch.setattr(highs_process.sys, "executable", str(tmp_path / "absent"))
    result = by_highs(market_split())
    assert (result.status, "HiGHS gave no answer" in result.proof) == ("unknown", True)


@pytest.mark.parametrize("offset", [0, 1])
def test_verdicts_on_huge_numbers_are_not_taken(offset):
    result = by_highs(sc.TreeFoldProgram([[[2, 4]]], [[1]], [2**56 + 2 + offset], cost=1))
    assert result.status in ("feasible", "unknown")
