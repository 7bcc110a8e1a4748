"""The integer kernel."""

import itertools
import math

import numpy as np
import pytest

from subtreecover import LimitError, integer_kernel
from tests.lattice.oracle import determinant, gram_determinant


@pytest.mark.parametrize("largest", [3, 1000, 2**40])
@pytest.mark.parametrize("seed", range(10))
def test_the_kernel_is_whole_and_reduced(seed, largest):
    matrix = np.random.default_rng(seed).integers(-largest, largest + 1, (2, 6))
    kernel = integer_kernel(np.concatenate([matrix, matrix[:1] - matrix[1:]]))
    assert kernel.shape == (4, 6)
    assert not (kernel.astype(object) @ matrix.T.astype(object)).any()
    # A basis spans all the integer points of its space exactly if its largest minors have no common factor.
    assert math.gcd(*(determinant(kernel[:, some].tolist()) for some in itertools.combinations(range(6), 4))) == 1
    # Reduction keeps each Gram-Schmidt square at least half of the one before, and the rows near orthogonal.
    volumes = [1, *(gram_determinant(kernel[:count]) for count in range(1, 5))]
    assert all(2 * volumes[i + 1] * volumes[i - 1] >= volumes[i] ** 2 for i in range(1, 4))
    assert math.prod(gram_determinant([row]) for row in kernel) <= 2**6 * volumes[-1]


def test_trivial_and_full_kernels():
    assert integer_kernel(np.eye(3)).shape == (0, 3)
    assert integer_kernel(np.zeros((0, 2))).tolist() == [[1, 0], [0, 1]]


def test_limits():
    with pytest.raises(LimitError, match="64 bits"):
        integer_kernel([[2**32, -1, 0], [0, 2**32, -1]])
    with pytest.raises(LimitError, match="time limit"):
        integer_kernel([[1, 2, 3]], time_limit=0)
