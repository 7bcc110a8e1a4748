"""Reducing a sparse program, finding its structure, and folding it."""

import numpy as np
import pytest
from scipy import sparse

import subtreecover as sc
from subtreecover.budget import Budget
from subtreecover.treefold.sparse.folding import FoldingParams, folded
from subtreecover.treefold.sparse.reduction import reduced, with_finite_bounds
from subtreecover.treefold.sparse.small import branch_and_bound
from subtreecover.treefold.sparse.structure import find_structure
from tests.treefold import families, matrices


def program_of(model):
    return matrices.record_of(model).program


def assert_is_a_tree_fold(structure, matrix):
    """The rows of each column lie on one path to the root."""
    for column, rows in enumerate(sparse.lil_array(matrix.T).rows):
        path = [structure.column_nodes[column]]
        while path[-1]:
            path.append(structure.parents[path[-1]])
        assert set(structure.row_nodes[rows]) <= set(path)


@pytest.mark.parametrize(
    ("blocks", "sizes"),
    [
        ([np.eye(9), families.line_sums(3, 3)], []),
        ([[[0, 1, 3, 2], [2, 0, 1, 1]], [[1, 2, 3, 1]]], []),
        ([[[1, 0, 2, 1]], [[0, 1, 1, 2], [3, 1, 0, 0]], [[2, 1, 3, 0]], [[1, 1, 1, 1]]], [6, 5]),
        (families.CAMPUS, [3, 6]),
    ],
)
def test_a_shuffled_program_is_folded_back_to_its_shape(blocks, sizes):
    given = families.build(blocks, sizes, 300, 0, most=3)
    program = program_of(matrices.written_out(given))
    folding = folded(program, find_structure(program.matrix))
    assert [block.shape for block in folding.program.blocks] == [block.shape for block in given.blocks]
    assert list(map(sorted, folding.program.groups)) == list(map(sorted, given.groups))
    assert np.array_equal(folding.unfold(folding.program.cost), program.cost)


def test_groups_at_uneven_depths_with_two_sides_and_loose_columns():
    rng, fans = np.random.default_rng(0), [6, 1, 5, 1, 7, 1, 4]
    bricks = matrices.diagonal([[[1, 2, 3]]] * sum(fans) + [np.zeros((0, 2))])
    groups = matrices.diagonal([np.tile([2, 0, 1], (fan > 1, fan)) for fan in fans] + [np.zeros((0, 2))])
    matrix = sparse.vstack([sparse.csr_array([[1, 1, 2] * sum(fans) + [1, -1]]), groups, bricks], format="csr")
    sums = matrix @ rng.integers(0, 4, matrix.shape[1])
    program = program_of(matrices.shuffled(rng.integers(-9, 9, matrix.shape[1]), 0, 3, matrix, sums - 1, sums, rng))
    structure = find_structure(program.matrix)
    assert str(structure) == (
        "a tree-fold of depth 3: 1 row on top; 4 groups of 1 row; 25 bricks of 3 columns and 1 row; "
        "2 columns outside the bricks"
    )
    assert sorted(structure.levels[structure.is_brick]) == [1] * 3 + [2] * 22


def test_any_structure_is_valid_and_any_folding_is_equivalent(monkeypatch):
    monkeypatch.setattr("subtreecover.treefold.sparse.folding.PARAMS", FoldingParams(padding=100))
    for seed in range(40):
        model = matrices.uneven(seed, shaken=seed % 3 == 0)
        program = program_of(model)
        structure = find_structure(program.matrix)
        assert_is_a_tree_fold(structure, program.matrix)
        result = sc.solve_treefold(folded(program, structure).program, threads=1)
        assert result.upper_bound == matrices.brute_force(model), seed


def test_a_folding_of_several_levels_has_the_same_rows(monkeypatch):
    monkeypatch.setattr("subtreecover.treefold.sparse.folding.PARAMS", FoldingParams(padding=1000))
    for seed in range(12):
        rng = np.random.default_rng(seed)
        model = matrices.written_out(families.build(rng.integers(1, 3, (4, 1, 3)), [2 + seed % 3, 3], 80, seed, most=2))
        program = program_of(model).only(np.arange(len(model["constraints"][1]) - seed), np.arange(240))
        folding = folded(program, structure := find_structure(program.matrix))
        assert_is_a_tree_fold(structure, program.matrix)
        matrix, rhs = folding.program.to_sparse()
        rows = np.c_[matrix[:, folding.places].toarray(), rhs]
        assert sorted(rows[rows.any(axis=1)].tolist()) == sorted(np.c_[program.matrix.toarray(), program.most].tolist())


def test_bricks_that_differ_much_are_not_padded():
    program = program_of(matrices.uneven(0, bricks=200, width=6))
    with pytest.raises(sc.LimitError, match="differ too much"):
        folded(program, find_structure(program.matrix))


def test_top_rows_may_be_shorter_than_those_of_the_bricks():
    top = np.tile(np.eye(2, 40), 6)
    structure = find_structure(sparse.vstack([matrices.diagonal([np.ones((3, 40))] * 6), top], format="csr"))
    assert str(structure) == "a tree-fold of depth 2: 2 rows on top; 6 bricks of 40 columns and 3 rows"


@pytest.mark.parametrize("shape", [(1, 30), (20, 30), (600, 900)])
def test_a_random_matrix_has_none(shape):
    matrix = np.random.default_rng(0).random(shape) < max(8 / shape[0], 0.02)
    with pytest.raises(sc.LimitError, match="do not fall into bricks"):
        find_structure(sparse.csr_array(matrix.astype(np.int64)))


def test_reducing_keeps_the_optimum_and_so_does_branch_and_bound():
    refuted = 0
    for seed in range(120):
        model, rng = matrices.dense(seed, shaken=seed % 4 == 0), np.random.default_rng(seed)
        (matrix, least, most), (lower, upper) = model["constraints"], model["bounds"]
        matrix = matrix.toarray() * (rng.random(matrix.shape) < (0.5 if seed % 2 else 1))
        repeat = (-matrix[:1], -most[:1] + seed % 3 - 1, -least[:1])
        rows = [np.concatenate(pair) for pair in zip((matrix, least, most), repeat, strict=True)]
        model |= {"constraints": (sparse.csr_array(rows[0]), *rows[1:]), "bounds": (lower, upper - 3 * (lower == -1))}
        program, optimum = program_of(model), matrices.brute_force(model)
        if (reduction := reduced(program)) is None:
            refuted += 1
            assert optimum == np.inf, seed
            continue
        assert len(reduction.program.least) <= 3
        x, is_complete = branch_and_bound(reduction.program, np.inf, Budget(), 2**30)
        assert (is_complete, np.inf if x is None else reduction.program.cost @ x + reduction.shift) == (True, optimum)
        assert x is None or program.holds(reduction.restore(x))
    assert 10 < refuted < 110


def test_implied_bounds_lose_no_point():
    found = 0
    for seed in range(60):
        model, rng = matrices.uneven(seed, bricks=2, width=2), np.random.default_rng(seed)
        is_open, (lower, upper) = rng.random((2, 5)) < 0.3, model["bounds"]
        endless, boxed = (
            model | {"bounds": (np.where(is_open[0], -box, lower), np.where(is_open[1], box, upper))}
            for box in (np.inf, 5)
        )
        bounded, points = with_finite_bounds(program_of(endless), Budget()), matrices.feasible_points(boxed)
        assert ((bounded.lower <= points) & (points <= bounded.upper)).all(), seed
        found += (abs(np.array([bounded.lower, bounded.upper])[is_open]) < 100).sum()
    assert found > 60
