"""Lemmas 1 and 2 of the paper, against the Graver basis of the whole matrix."""

import itertools

import numpy as np
import pytest

import subtreecover as sc
from subtreecover.budget import Budget
from subtreecover.treefold.complexity import complexity_bound, exact_complexity
from tests.treefold.families import line_sums
from tests.treefold.oracle import feasible_points, values

SHAPES = {
    "n-fold": ([[[0, 1, 2]], [[1, 1, 1]]], [[4], [1] * 4]),
    "weighted": ([[[1, 0, 2]], [[1, 2, 1]]], [[3], [1] * 3]),
    "two top rows": ([[[1, 0, 0], [0, 1, 0]], [[1, 1, 2]]], [[4], [1] * 4]),
    "depth 3": ([[[1, 0, 1, 0]], [[0, 1, 1, 0]], [[1, 1, 1, 1]]], [[4], [2, 2], [1] * 4]),
    "uneven": ([[[0, 1, 0]], [[0, 1, 2]], [[1, 1, 1]]], [[5], [3, 2], [1] * 5]),
    "depth 4": ([[[1, 0, 0, 0]], [[0, 1, 0, 0]], [[0, 1, 1, 0]], [[1, 1, 1, 1]]], [[5], [3, 2], [2, 1, 2], [1] * 5]),
}


def whole_graver_basis(blocks, groups):
    program = sc.TreeFoldProgram(blocks, groups, [0] * len(blocks))
    basis = sc.graver_basis(program.to_sparse()[0].toarray()).reshape(-1, *program.cost.shape)
    return np.vstack([basis, -basis])


def program_and_point(blocks, groups, seed, most, quadratic=None):
    rng = np.random.default_rng(seed)
    x = rng.integers(0, most + 1, (sum(groups[0]), len(blocks[0][0])))
    rhs = [np.add.reduceat(x, np.cumsum(g) - g) @ np.transpose(b) for b, g in zip(blocks, groups, strict=True)]
    return sc.TreeFoldProgram(blocks, groups, rhs, rng.integers(-20, 21, x.shape), 0, most, quadratic), x


def longest_multiples(program, x, basis):
    room = np.where(basis > 0, program.upper - x, x - program.lower)
    return np.where(basis != 0, room // np.maximum(np.abs(basis), 1), 10**9).min(axis=(1, 2))


@pytest.mark.parametrize("shape", SHAPES)
def test_lemma_1_every_sum_of_bricks_of_a_graver_element_lies_in_h(shape):
    blocks, groups = SHAPES[shape]
    basis = whole_graver_basis(blocks, groups)
    subsets = np.array(list(itertools.product([0, 1], repeat=basis.shape[1])))
    sums = set(map(tuple, (subsets @ basis).reshape(-1, basis.shape[2]).tolist()))
    assert len(sums) > 1
    assert sums <= set(map(tuple, sc.brick_sums(blocks).tolist()))


@pytest.mark.parametrize("shape", SHAPES)
def test_lemma_2_gamma_holds_the_best_length_and_the_dynamic_program_does_as_well(shape):
    blocks, groups = SHAPES[shape]
    basis = whole_graver_basis(blocks, groups)
    for seed in range(4):
        program, x = program_and_point(blocks, groups, seed, most=9)
        lengths = longest_multiples(program, x, basis)
        changes = lengths * values(program, basis)
        best = changes.argmin()
        assert changes[best] < 0
        assert lengths[best] in sc.step_lengths(program, x)
        for length in (None, int(lengths[best])):
            step = sc.best_step(program, x, length)
            assert program.evaluate(x + step) - program.evaluate(x) <= changes[best]
            assert not (step % (length or 1)).any()


def test_gamma_is_what_the_paper_defines():
    blocks, groups = SHAPES["weighted"]
    program, x = program_and_point(blocks, groups, 0, most=50)
    steps = [h for h in sc.brick_sums(blocks) if h.any()]
    gamma = {
        min((50 - v if e > 0 else v) // abs(e) for v, e in zip(brick, h, strict=True) if e)
        for brick in x
        for h in steps
    }
    assert sc.step_lengths(program, x) == sorted(gamma - {0})


@pytest.mark.parametrize("quadratic", [None, 2])
def test_the_best_step_is_zero_exactly_at_an_optimum(quadratic):
    program, _ = program_and_point(*SHAPES["n-fold"], seed=1, most=2, quadratic=quadratic)
    points = feasible_points(program)
    optimal = values(program, points) == values(program, points).min()
    for k in np.union1d(np.flatnonzero(optimal), np.arange(0, len(points), len(points) // 20)):
        assert sc.best_step(program, points[k]).any() != optimal[k]


def test_lambda_of_three_by_three_tables_is_nine():
    assert sc.graver_complexity([np.eye(9), line_sums(3, 3)]) == 9


def test_lambda_is_attained_and_the_norm_bound_is_above_it():
    blocks = [[[0, 1, 3]], [[1, 1, 1]]]
    complexity = sc.graver_complexity(blocks)
    basis = whole_graver_basis(blocks, [[complexity + 1], [1] * (complexity + 1)])
    assert (np.abs(basis).sum(axis=(1, 2)) // 2).max() == complexity  # each Graver element of the bottom has norm 2
    for upper_and_bottom, _ in SHAPES.values():
        *upper, bottom = map(np.array, upper_and_bottom)
        graver = sc.graver_basis(bottom)
        assert exact_complexity(upper, graver, Budget()) <= complexity_bound(upper, graver)


def test_h_at_a_given_radius():
    assert sc.brick_sums([[[1, 1]]], 2).tolist() == [[-2, 2], [-1, 1], [0, 0], [1, -1], [2, -2]]
    assert sc.brick_sums([np.eye(2)]).tolist() == [[0, 0]]


def test_limits_and_bad_input():
    with pytest.raises(sc.LimitError, match="ran out"):
        sc.graver_complexity([np.eye(16), line_sums(4, 4)], time_limit=0.05)
    with pytest.raises(sc.LimitError, match="give a smaller radius"):
        sc.brick_sums([np.ones((1, 30))], 5)
    program, x = program_and_point(*SHAPES["n-fold"], seed=0, most=3)
    with pytest.raises(sc.InputError, match="x is not feasible"):
        sc.best_step(program, x + 1)
    with pytest.raises(sc.InputError, match="length must be"):
        sc.best_step(program, x, 0)
