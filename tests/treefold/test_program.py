"""Building, checking and converting programs."""

import pickle
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

import subtreecover as sc
from tests.treefold.oracle import random_program

PARTS = {
    "blocks": [[[1, 2]], [[0, 1], [3, 0]], [[1, 1]]],
    "groups": [[3], [2, 1], [1, 1, 1]],
    "rhs": [[[7]], [[1, 6], [1, 3]], [1, 2, 2]],
    "cost": [1, 10],
    "upper": 5,
}


def build(**changes):
    return sc.TreeFoldProgram(**(PARTS | changes))


def test_the_whole_matrix():
    matrix, rhs = build().to_sparse()
    assert matrix.dtype == np.int64
    assert matrix.toarray().tolist() == [
        [1, 2, 1, 2, 1, 2],
        [0, 1, 0, 1, 0, 0],
        [3, 0, 3, 0, 0, 0],
        [0, 0, 0, 0, 0, 1],
        [0, 0, 0, 0, 3, 0],
        [1, 1, 0, 0, 0, 0],
        [0, 0, 1, 1, 0, 0],
        [0, 0, 0, 0, 1, 1],
    ]
    assert rhs.tolist() == [7, 1, 6, 1, 3, 1, 2, 2]


def test_evaluate_checks_every_row():
    assert build().evaluate([[1, 0], [1, 1], [1, 1]]) == 23
    with pytest.raises(sc.InputError, match="level 1, group 0, row 0 sums to 2, but must be = 1"):
        build().evaluate([[0, 1], [1, 1], [2, 0]])


def test_evaluate_is_exact_far_beyond_64_bits():
    program = sc.TreeFoldProgram([[[2**20, -(2**20)]]], [[1]], [0], cost=2**30, quadratic=[0, 5])
    assert program.evaluate([2**60, 2**60]) == 2**91 + 5 * 2**120
    with pytest.raises(sc.InputError, match="not feasible"):
        program.evaluate([2**44, 0])  # its row sum is 0 modulo 2^64


def test_nfold_is_short_for_two_levels():
    long = sc.TreeFoldProgram([[[1, 2]], [[1, 1]]], [[2], [1, 1]], [[[5]], [[1], [2]]], 3)
    assert sc.TreeFoldProgram.nfold([[1, 2]], [[1, 1]], 2, 5, [1, 2], 3) == long != build()


def test_any_whole_numbers_are_taken_exactly():
    blocks = [sparse.csr_array([[1.0, 2.0]]), np.array([[0, 1], [3, 0]], np.uint8), [[True, Fraction(2, 2)]]]
    assert build(blocks=blocks) == build()
    program = build(cost=0, upper=[2**53 + 1, np.inf], lower=-np.inf)
    assert program.upper[0].tolist() == [2**53 + 1, program.INFINITY]
    assert build(cost=0, upper=program.upper, lower=program.lower) == program


def test_a_program_is_an_immutable_value():
    cost = np.ones((3, 2), dtype=np.int64)
    program = build(cost=cost)
    cost[0, 0] = 9
    assert program.cost[0, 0] == 1
    with pytest.raises(AttributeError, match="immutable"):
        program.maximize = True
    copy = pickle.loads(pickle.dumps(random_program(3, quadratic=True, inequalities=True)))
    assert {copy} == {random_program(3, quadratic=True, inequalities=True)}
    assert not copy.blocks[0].flags.writeable
    assert repr(program) == "<TreeFoldProgram: minimize, 3 bricks of width 2, depth 3, 8 rows>"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"blocks": [[[1, 2]], [[0, 1, 1]], [[1, 1]]]}, "block of level 1 has 3 columns, but that of level 0 has 2"),
        ({"blocks": [[[1, 2]], [[0, 1], [3]], [[1, 1]]]}, "block of level 1 is not a rectangular array"),
        ({"blocks": [[1, 2], [[0, 1]], [[1, 1]]]}, r"block of level 0 has shape \(2,\)"),
        ({"blocks": [[[1, 2]], [[0, 1], [3, 0.5]], [[1, 1]]]}, "level 1: row 1, column 1 is 0.5, not a whole number"),
        ({"blocks": []}, "at least one matrix"),
        ({"blocks": 3}, "one entry a level"),
        ({"groups": [[3], [2, 1]]}, "groups has 2 levels, but blocks has 3"),
        (
            {"groups": [[3], [2, 1], [1, 2]]},
            r"level 2, group 1 \(bricks 1 to 2\) lies across groups 0 and 1 of level 1",
        ),
        ({"groups": [[3], [2, 2], [1, 1, 1]]}, "groups of level 1 hold 4 bricks, but level 0 has 3"),
        ({"groups": [[3], [3, 0], [1, 1, 1]]}, "level 1, group 1 has 0 bricks"),
        ({"groups": [[3], [1.5, 1.5], [1, 1, 1]]}, "level 1: group 0 is 1.5"),
        ({"rhs": [7, [[1, 6], [1, 3.5]], 1]}, "rhs of level 1: group 1, row 1 is 3.5"),
        ({"rhs": [7, 1, [1, 2.5, 2]]}, "rhs of level 2: group 1, row 0 is 2.5"),
        ({"rhs": [7, [[1, 6]] * 3, 1]}, r"rhs of level 1 has shape \(3, 2\), which does not fit \(2, 2\)"),
        ({"rhs": [np.inf, 1, 1]}, "rhs of level 0: its value is inf"),
        ({"cost": [[1, 2], [3, np.nan], [5, 6]]}, "cost: brick 1, column 1 is nan"),
        ({"cost": [1, 2, 3]}, r"cost has shape \(3,\)"),
        ({"cost": "cheap"}, "cost must hold whole numbers"),
        ({"cost": [1, None]}, "cost: column 1 is None"),
        ({"lower": [[0, 0], [0, 0], [6, 0]]}, "brick 2, column 0: the lower bound is above the upper bound"),
        ({"lower": np.inf, "upper": np.inf}, "the lower bound is inf"),
        ({"quadratic": [0, -1]}, "brick 0, column 1: quadratic must be at least 0"),
        ({"quadratic": 1, "maximize": True}, "at most 0 when maximising"),
        ({"senses": ["=", ["<="], "="]}, "level 1 has 1 senses, but its block has 2 rows"),
        ({"senses": ["=", ["<=", "<"], "="]}, "level 1, row 1: the sense must be"),
        ({"maximize": "yes"}, "maximize must be True or False"),
    ],
)
def test_bad_input_names_the_place(changes, message):
    with pytest.raises(sc.InputError, match=message):
        build(**changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"upper": 2**60, "cost": 0}, "level 0, group 0, row 0 may overflow"),
        ({"upper": 2**40, "cost": 2**30}, "the objective may overflow"),
        ({"upper": 2**31, "quadratic": 1}, "the objective may overflow"),
        ({"upper": 1e30}, "write inf for no bound"),
        ({"cost": [10**30, 1]}, "cost: column 0 is 1000000000000000000000000000000, past the limit"),
        ({"cost": np.array([2**63, 1], np.uint64)}, "past the limit"),
        ({"groups": [[10**12], [10**12], [10**12]]}, "more bricks than the limit"),
    ],
)
def test_possible_overflow_is_a_limit_error(changes, message):
    with pytest.raises(sc.LimitError, match=message):
        build(**changes)
