"""Pricing, the master LP and the cores, against brute force and HiGHS."""

import dataclasses
import itertools

import numpy as np
import pytest
from scipy import optimize, sparse

import subtreecover as sc
from subtreecover._core.treefold.uneven.choice_lp import ChoiceLP
from subtreecover.budget import Budget
from subtreecover.treefold.highs.process import Answer
from subtreecover.treefold.sparse.program import arrays_of
from subtreecover.treefold.sparse.small import branch_and_bound
from subtreecover.treefold.sparse.structure import find_structure
from subtreecover.treefold.uneven import cores
from subtreecover.treefold.uneven.matching import matches
from subtreecover.treefold.uneven.pricing import Pricing
from subtreecover.treefold.uneven.run import cut_into_bricks, solve_uneven
from tests.faults import IS_DEEP, KINDS, under_faults
from tests.treefold import matrices


def solved(model, budget=None):
    record = matrices.record_of(model, budget)
    solve_uneven(record, find_structure(record.program.matrix))
    return record


def test_branch_and_bound_on_large_entries_and_costs():
    for seed in range(150):
        rng, size = np.random.default_rng(seed), 10 ** (seed % 10)
        matrix = rng.integers(-size, size + 1, (3, 5))
        sides = matrices.around(matrix, rng.integers(-1, 3, 5), rng, shaken=seed % 3 == 0)
        model = matrices.shuffled(rng.integers(-size, size, 5), -1, 2, matrix, *sides, rng)
        program = matrices.record_of(model).program
        x, is_complete = branch_and_bound(program, np.inf, Budget(), 2**30)
        assert (is_complete, np.inf if x is None else program.cost @ x) == (True, matrices.brute_force(model)), seed


def test_any_multipliers_give_a_true_bound_and_list_every_pattern_of_a_better_point():
    for seed in range(40):
        model = matrices.uneven(seed)
        program, points = matrices.record_of(model).program, matrices.feasible_points(model)
        pricing = Pricing(program, *cut_into_bricks(find_structure(program.matrix)), 2**30)
        multipliers = np.random.default_rng(seed).integers(-6, 7, len(pricing.program.most)) / 3
        at, values = pricing.evaluate(multipliers, None, Budget()), points @ program.cost
        assert at.bound <= values.min(), seed
        patterns, bricks, is_complete = pricing.within(at, at.cap(int(values.min()) + 2), Budget())
        listed = list(zip(bricks.tolist(), patterns.toarray().tolist(), strict=True))
        assert is_complete
        for point in points[values <= values.min() + 2]:
            x = np.zeros_like(at.x)
            x[pricing.places] = point
            own = pricing.patterns_of(x, np.arange(pricing.count)).toarray().tolist()
            assert all(listed.count(pair) == 1 for pair in enumerate(own)), seed


def test_the_master_lp_agrees_with_highs():
    for seed in range(20):
        rng, rows, bricks = np.random.default_rng(seed), 1 + seed % 5, 30
        owners = np.r_[np.full(2 * rows, -1), np.tile(np.arange(bricks), 4)].astype(np.int64)
        images = np.vstack([np.eye(rows), -np.eye(rows), rng.integers(-2, 4, (4 * bricks, rows))])
        costs, rhs = np.r_[np.full(2 * rows, 20.0), rng.integers(0, 9, 4 * bricks)], rng.integers(0, 40, rows) + 0.0
        key = 2 * rows + np.arange(bricks, dtype=np.int64)
        basis = np.arange(rows, dtype=np.int64) + rows * (rhs < images[key].sum(axis=0))
        columns = sparse.csr_array(images)
        lp = ChoiceLP(*arrays_of(columns)[:2], columns.data, costs, owners, rhs, key, basis)
        assert lp.solve(1e-9, Budget())
        whole = np.vstack([images.T, owners == np.arange(bricks)[:, None]])
        optimum = optimize.linprog(costs, A_eq=whole, b_eq=np.r_[rhs, np.ones(bricks)]).fun
        reduced = costs - images @ lp.duals
        assert rhs @ lp.duals + reduced[2 * rows :].reshape(4, -1).min(axis=0).sum() == pytest.approx(optimum), seed


def test_never_contradicts_brute_force_and_mostly_settles():
    proofs = []
    for seed in range(80):
        model = matrices.uneven(seed, loose=seed % 3, shaken=seed % 4 == 0)
        record = solved(model, Budget(work=10**8))
        assert record.bound <= matrices.brute_force(model) <= record.objective, seed
        proofs += [record.proof] * record.settled
    assert len(proofs) >= 72
    for words in ("some brick's rows", "cannot hold", "leaves possible"):
        assert any(words in proof for proof in proofs), words


def test_the_group_relaxation_raises_the_bound_and_never_too_far(monkeypatch):
    monkeypatch.setattr(cores, "PARAMS", dataclasses.replace(cores.PARAMS, whole_factor=0, first_size=4, patience=3))
    raised = 0
    for seed in range(25):
        model = matrices.uneven(seed, bricks=12, top=1, loose=seed % 2)
        record = solved(model)
        assert record.bound <= round(optimize.milp(**model, options={"mip_rel_gap": 0}).fun) <= record.objective, seed
        raised += record.proof == cores.GROUP_PROOF
    assert raised


def test_matching_finds_the_cheapest_set_of_changes_when_its_lists_hold_all():
    for seed in range(20):
        rng, owners = np.random.default_rng(seed), np.arange(12) // 2
        costs, images = rng.random(12), rng.integers(-9, 10, 12)
        sets = [[2 * k + c for k, c in enumerate(picks) if c < 2] for picks in itertools.product(range(3), repeat=6)]
        target = images[sets[7 * seed]].sum(keepdims=True)
        best = next(matches(owners, costs, images.astype(np.uint64), target.astype(np.uint64), 1000, rng, Budget()))
        assert (sorted(best) in sets, images[best].sum()) == (True, target)
        assert costs[best].sum() <= 1e-9 + min(costs[each].sum() for each in sets if images[each].sum() == target)


def test_dense_equations_are_mended_by_matching_and_ties_by_nearby_patterns(monkeypatch):
    monkeypatch.setattr(cores, "solve_integer", None)
    rng = np.random.default_rng(0)
    own = matrices.diagonal(rng.integers(1, 10, (600, 1, 5)))
    matrix = sparse.vstack([sparse.csr_array(rng.integers(0, 10, (5, 3000))), own])
    sums = matrix @ rng.integers(0, 5, 3000)
    dense = solved(matrices.shuffled(rng.integers(-50, 51, 3000), 0, 4, matrix, sums, sums, rng), Budget(work=10**8))
    assert dense.objective <= dense.bound + 50
    matrix = sparse.vstack([sparse.hstack([sparse.eye_array(5)] * 600), own])
    sums = matrix @ rng.integers(0, 20, 3000)
    least = np.r_[sums[:5], np.zeros(600)]
    assert solved(matrices.shuffled(np.zeros(3000), 0, np.inf, matrix, least, sums, rng), Budget(work=10**8)).settled


def test_a_verdict_of_highs_on_a_core_falls_if_its_second_run_contradicts_it(monkeypatch):
    monkeypatch.setattr(cores, "PARAMS", dataclasses.replace(cores.PARAMS, first_work=0, failures_before_highs=0))
    monkeypatch.setattr(cores, "solve_integer", lambda *_, **__: Answer(2))
    for seed in range(10):
        model = matrices.uneven(seed)
        record = solved(model)
        assert record.bound <= matrices.brute_force(model) <= record.objective, seed


def test_a_tree_fold_program_of_transportation_needs_no_highs():
    rng = np.random.default_rng(0)
    x, own = rng.integers(0, 8, (400, 9)), np.vstack([np.tile(np.eye(3), 3), np.kron(np.eye(3), [1, 2, 3])])
    rhs, cost = x @ own.T + np.c_[np.zeros((400, 3)), rng.integers(0, 9, (400, 3))], rng.integers(1, 50, x.shape)
    program = sc.TreeFoldProgram.nfold(np.eye(9), own, 400, x.sum(0), rhs, cost, senses=["=", ["="] * 3 + ["<="] * 3])
    result = sc.solve_treefold(program, work_limit=2 * 10**8)
    assert (result.status, "HiGHS" in result.proof) == ("optimal", False)


@pytest.mark.parametrize(("kind", "is_uneven"), [*((kind, True) for kind in KINDS), ("array", False), ("time", False)])
def test_a_fault_at_any_point_leaves_a_true_answer(kind, is_uneven):
    model = matrices.uneven(3, bricks=8) if is_uneven else matrices.assignment(1)
    options = {"mip_rel_gap": 0, "work_limit": 10**8}
    optimum = sc.milp(**model, options=options).fun
    for fault, result in under_faults(kind, lambda: sc.milp(**model, options=options), 300 if IS_DEEP else 8):
        if not isinstance(result, MemoryError):
            assert result.status in (0, 1), fault
            assert result.mip_dual_bound is None or result.mip_dual_bound <= optimum, fault
            assert result.status or result.fun == optimum, fault
