"""The exact search of tiny programs."""

import numpy as np
import pytest

import subtreecover as sc
from subtreecover.budget import Budget
from subtreecover.treefold.exhaustive import solve_exhaustively
from subtreecover.treefold.integers import distinct_lines
from subtreecover.treefold.result import Record
from subtreecover.treefold.standard import standard_point
from tests.treefold import families
from tests.treefold.oracle import brute_force, feasible_points, random_program


def test_agrees_with_brute_force_from_any_start():
    for seed in range(150):
        program = random_program(seed, bricks=3, inequalities=seed % 2, shaken=seed % 3 == 0, quadratic=seed % 5 < 2)
        record, points = Record(program, Budget()), feasible_points(program)
        if seed % 4 and len(points):
            record.offer(standard_point(program, points[seed % len(points)]))
        solve_exhaustively(record, record.program, record.budget)
        assert (record.settled, record.result().objective) == (True, brute_force(program)), seed


@pytest.mark.parametrize(
    "program",
    [families.market_split(), families.make("shifts", 100), sc.TreeFoldProgram([[[1, -1]]], [[1]], [3], cost=1)],
)
def test_any_other_program_is_left_without_a_claim(program):
    record = Record(program, Budget())
    with pytest.raises(sc.LimitError):
        solve_exhaustively(record, record.program, Budget(work=10**7))
    assert (record.x, record.bound) == (None, -np.inf)


def test_a_few_thousand_points_take_little_work():
    costs = [[-1], [-3], [-7], [-3], [-8], [-5]]
    program = sc.TreeFoldProgram([[[1000003]]], [[6]], [5000000], costs, quadratic=1, upper=3, senses=["<="])
    result = sc.solve_treefold(program, work_limit=5_000_000)
    assert (result.status, result.objective, "HiGHS" in result.proof) == ("optimal", -22, False)


@pytest.mark.parametrize("scale", [1, 2**40, 2**62])
def test_distinct_lines(scale):
    lines = np.random.default_rng(0).integers(-1, 2, (300, 5)) * scale
    first, numbers = distinct_lines(lines[:, :2], lines[:, 2:])
    assert np.array_equal(lines[first], np.unique(lines, axis=0))
    assert np.array_equal(lines[first][numbers], lines)
    assert (first[numbers] <= np.arange(300)).all()
