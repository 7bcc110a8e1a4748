"""The bases against brute force, and against each other."""

import numpy as np
import pytest

from subtreecover.budget import Budget
from subtreecover.lattice import graver_basis, hilbert_basis
from subtreecover.lattice.basis import graver_within, hilbert_within
from tests.lattice.oracle import as_set, box, lies_below, minimal_among, reduces_to_zero, solutions, within


def random_matrix(rng, columns, largest=3):
    return rng.integers(-largest, largest + 1, (rng.integers(1, 3), columns))


def repetitive_matrix(rng, columns):
    """Few different columns, up to sign; one may be 0."""
    return rng.integers(-2, 3, (rng.integers(1, 3), 3))[:, rng.integers(0, 3, columns)] * rng.choice([-1, 1], columns)


@pytest.mark.parametrize("make", [random_matrix, repetitive_matrix])
@pytest.mark.parametrize("seed", range(60))
def test_bases_are_the_minimal_solutions(make, seed):
    rng = np.random.default_rng(seed)
    columns = rng.integers(2, 6)
    matrix, reach = make(rng, columns), np.full(columns, 4)
    signs = rng.choice([2, 1, -1], columns)
    for basis, lower, upper in [
        (graver_basis(matrix), -reach, reach),
        (hilbert_basis(matrix), 0 * reach, 2 * reach),
        (graver_basis(matrix, signs=signs), -reach * (signs != 1), reach * (signs != -1)),
    ]:
        assert basis.tolist() == sorted(map(list, as_set(basis)))
        assert not (basis @ matrix.T).any()
        assert as_set(within(basis, lower, upper)) == minimal_among(solutions(matrix, lower, upper))


@pytest.mark.parametrize("seed", range(100))
def test_bounds_give_the_minimal_solutions_in_the_box(seed):
    rng = np.random.default_rng(seed)
    matrix = random_matrix(rng, 6, largest=4)
    upper = rng.integers(0, 4, 6)
    lower = -upper if seed % 2 else -rng.integers(0, 4, 6)
    basis = graver_basis(matrix, lower=lower, upper=upper)
    assert basis.tolist() == sorted(map(list, minimal_among(solutions(matrix, lower, upper))))


@pytest.mark.parametrize("seed", range(30))
def test_entries_that_the_index_rounds(seed):
    rng = np.random.default_rng(seed)
    a, b, c = rng.integers(40, 300, 3)
    pairs = box([-300, -300], [300, 300])
    pairs = pairs[pairs @ [a, b] % c == 0]
    points = np.column_stack([pairs, -(pairs @ [a, b]) // c])
    assert as_set(graver_basis([[a, b, c]])) == minimal_among(points)
    lower, upper = -rng.integers(33, 150, 3), rng.integers(33, 150, 3)
    assert as_set(graver_basis([[a, b, c]], lower=lower, upper=upper)) == minimal_among(within(points, lower, upper))


@pytest.mark.parametrize("seed", range(12))
def test_positive_sum_property(seed):
    rng = np.random.default_rng(seed)
    matrix = rng.integers(-3, 4, (2, 7))
    basis = graver_basis(matrix)
    both = np.concatenate([basis, -basis])
    for vector in rng.integers(-2, 3, (20, 5)) @ both[rng.integers(0, len(both), 5)]:
        assert reduces_to_zero(vector, both)
    for first, second in both[rng.integers(0, len(both), (100, 2))]:
        assert reduces_to_zero(first + second, both)
        assert lies_below(both, first).sum() == 1


@pytest.mark.parametrize("seed", range(12))
def test_hilbert_basis_is_the_non_negative_part_of_the_graver_basis(seed):
    matrix = np.random.default_rng(seed).integers(-4, 5, (2, 8))
    graver = graver_basis(matrix)
    assert np.array_equal(hilbert_basis(matrix), graver[(graver >= 0).all(axis=1)])


@pytest.mark.parametrize("seed", range(40))
def test_generators_of_a_lattice_that_is_not_saturated(seed):
    rng = np.random.default_rng(seed)
    weights, modulus = rng.integers(0, 12, (2, 3)), rng.integers(2, 7)
    points = box([-6] * 3, [6] * 3)
    points = points[~(points @ weights.T % modulus).any(axis=1)]
    assert as_set(graver_basis(generators=points)) == minimal_among(points)
    assert as_set(hilbert_basis(generators=points)) == minimal_among(points[(points >= 0).all(axis=1)])


@pytest.mark.parametrize("seed", range(40))
def test_inequalities(seed):
    rng = np.random.default_rng(seed)
    matrix, relations = rng.integers(-3, 4, (2, 3)), rng.choice(["<=", ">=", "="], 2, p=[0.4, 0.4, 0.2])
    points = box([0] * 3, [12] * 3)
    slacks = points @ matrix.T * np.where(relations == "<=", -1, 1)
    points = np.column_stack([points, slacks])[np.where(relations == "=", slacks == 0, slacks >= 0).all(axis=1)]
    basis = hilbert_basis(matrix, relations=relations)
    assert within(basis, 0, 12).tolist() == sorted(list(x[:3]) for x in minimal_among(points))


@pytest.mark.parametrize("seed", range(40))
def test_free_columns_are_outside_the_order(seed):
    rng = np.random.default_rng(seed)
    matrix, signs = rng.integers(-3, 4, (1, 5)), [0, 0, *rng.choice([2, 1, -1], 3)]
    matrix[0, 0] = rng.integers(2, 5)
    basis, free = graver_basis(matrix, signs=signs, return_free=True)
    points = box([0 if sign == 1 else -4 for sign in signs[2:]], [0 if sign == -1 else 4 for sign in signs[2:]])
    points = points[points @ matrix[0, 2:] % np.gcd(*matrix[0, :2]) == 0]
    assert len(basis) == len(minimal_among(points))
    assert minimal_among(np.concatenate([basis, -basis])[:, 2:]) == minimal_among(np.concatenate([points, -points]))
    assert not (basis @ matrix.T).any()
    assert free.tolist() == [[*graver_basis(matrix[:, :2])[0], 0, 0, 0]]


def test_internal_entry_points_run_on_the_callers_budget():
    matrix, budget = [[1, 2, -3, 3, -5]], Budget()
    assert np.array_equal(graver_within(matrix, budget), graver_basis(matrix))
    spent = budget.work
    assert np.array_equal(hilbert_within(matrix, budget), hilbert_basis(matrix))
    assert 0 < spent < budget.work
