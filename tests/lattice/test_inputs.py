"""What the bases take, and what they refuse."""

import re
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse

from subtreecover import InputError, LimitError, graver_basis, hilbert_basis

MATRIX = [[1, 1, 1, 1], [1, 2, 3, 4]]
BASIS = [[0, 1, -2, 1], [1, -2, 1, 0], [1, -1, -1, 1], [1, 0, -3, 2], [2, -3, 0, 1]]


@pytest.mark.parametrize(
    "matrix",
    [
        ((1, 1, 1, 1), range(1, 5)),
        [[1.0, True, Fraction(1), Decimal(1)], np.arange(1, 5)],
        np.array(MATRIX, np.uint8),
        np.array(MATRIX, np.float16),
        np.array(MATRIX, ">i8"),
        np.asfortranarray(MATRIX),
        np.broadcast_to(MATRIX, (2, 4)),
        np.ma.masked_equal(MATRIX, 9),
        scipy.sparse.csr_array(MATRIX),
        scipy.sparse.coo_matrix(MATRIX),
    ],
)
def test_kinds_of_matrix(matrix):
    basis = graver_basis(matrix)
    assert (basis.tolist(), basis.dtype, basis.flags.c_contiguous) == (BASIS, np.int64, True)


def test_the_arguments_are_left_as_they_were():
    rows, upper = np.array([[2, 4, 1], [6, 1, 1]]), np.array([9, 9, 9])
    graver_basis(rows, upper=upper, signs=-1)
    hilbert_basis(generators=rows, upper=upper)
    assert (rows.tolist(), upper.tolist()) == ([[2, 4, 1], [6, 1, 1]], [9, 9, 9])


def test_a_large_integer_beside_a_float_is_not_rounded():
    assert graver_basis([[2**60 + 1, -1.0]]).tolist() == [[1, 2**60 + 1]]


@pytest.mark.parametrize("compute", [graver_basis, hilbert_basis])
def test_empty_matrices(compute):
    assert compute(np.zeros((0, 2))).tolist() == compute([[0, 0]]).tolist() == [[0, 1], [1, 0]]
    assert compute([[], []]).shape == (0, 0)
    assert compute(generators=np.zeros((0, 3))).shape == compute(generators=[[0, 0, 0]]).shape == (0, 3)


def test_infinite_bounds():
    assert graver_basis(MATRIX, lower=-np.inf, upper=[None, np.inf, None, 2**63 - 1]).tolist() == BASIS


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"matrix": [[1, 2, 3], [4, 5]]}, "matrix is ragged: row 1 has 2 entries, but row 0 has 3"),
        ({"matrix": [[1, 2], 3]}, "row 1 is one number"),
        ({"matrix": [[1, 2], [3, [4]]]}, "matrix[1, 1] is [4], not a number"),
        ({"matrix": [1, 2, 3]}, "matrix must have two dimensions"),
        ({"matrix": "a.mat"}, "matrix must have two dimensions"),
        ({"matrix": [[1, 2], [3, 4.5]]}, "matrix[1, 1] is 4.5, not a whole number"),
        ({"matrix": np.array([[1, np.nan]])}, "matrix[0, 1] is nan, not a whole number"),
        ({"matrix": scipy.sparse.csr_array([[0, np.inf]])}, "matrix[0, 1] is inf, not a whole number"),
        ({"matrix": np.array([[1, 1e17]])}, "matrix[0, 1] is 1e+17, a float too large to be exact"),
        ({"matrix": [[1, "2"]]}, "matrix[0, 1] is '2', not a number"),
        ({"matrix": np.ma.masked_equal([[1, 2]], 2)}, "matrix[0, 1] is None, not a number"),
        ({"generators": [[1, 1j]]}, "generators[0, 1] is 1j, not a number"),
        ({}, "give either a matrix or generators"),
        ({"matrix": MATRIX, "generators": MATRIX}, "not both"),
        ({"matrix": MATRIX, "signs": [1, 1]}, "signs must be one value, or one for each of the 4 columns"),
        ({"matrix": MATRIX, "signs": [1, 1, 2, 1]}, "signs[2] is 2, not one of 1, -1, 0"),
        ({"matrix": MATRIX, "lower": [0, 1, 0, 0]}, "lower[1] is 1, but the bounds must allow 0"),
        ({"matrix": MATRIX, "upper": 1.5}, "upper is 1.5, not a whole number"),
        ({"matrix": MATRIX, "signs": [1, 0, 1, 1], "upper": 3}, "signs[1] is 0, and a free column cannot have a bound"),
        ({"matrix": MATRIX, "relations": ["=", "!="]}, "relations[1] is '!='"),
        ({"generators": MATRIX, "relations": "<"}, "cannot go with generators"),
        ({"matrix": MATRIX, "threads": 0}, "threads must be a whole number, at least 1"),
        ({"matrix": MATRIX, "max_size": -1}, "max_size must be a whole number"),
        ({"matrix": MATRIX, "progress": True}, "progress must be a function"),
    ],
)
def test_bad_input_is_placed(arguments, message):
    with pytest.raises(InputError, match=re.escape(message)):
        hilbert_basis(**arguments)


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([[1, 2**63]], "matrix[0, 1] does not fit 64 bits"),
        (np.array([[1, 2**63]], np.uint64), "matrix[0, 1] does not fit 64 bits"),
        (np.array([[-(2**63), 1]]), "matrix[0, 0] does not fit 64 bits"),
        (scipy.sparse.coo_array((10**6, 10**6)), "matrix has 1,000,000 columns; the limit is 10,000"),
    ],
)
def test_input_past_a_limit(matrix, message):
    with pytest.raises(LimitError, match=re.escape(message)):
        graver_basis(matrix)
