from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import subtreecover as sc
from tests.tree.shapes import seeded


@pytest.mark.parametrize(
    ("weights", "units", "total"),
    [
        ([0.1, 0.2, 0.3], [1, 2, 3], 0.6),
        (np.array([0.1, 0.25], np.float32), [10, 25], 0.35),
        ([Decimal("1.5"), Fraction(1, 4)], [150, 25], 1.75),
        ([1e-20, 3e-20], [1, 3], 4e-20),
        ([1.0, 2.0], [1, 2], 3),
        ([2**53 + 1, 2.0], [2**53 + 1, 2], 2**53 + 3),
        (np.array([200, 100], np.uint8), [200, 100], 300),
        ([2**62 - 2, 1], [2**62 - 2, 1], 2**62 - 1),
    ],
)
def test_whole_numbers_and_short_decimals_are_exact(weights, units, total):
    tree = sc.Tree.star(weights)
    assert tree.resolution is None
    assert tree.scaled.units[1:].tolist() == units
    assert (tree.total_weight, type(tree.total_weight)) == (total, type(total))


@pytest.mark.parametrize(
    "weights", [[2**62], [2**61] * 2, [2**61] * 8, [2**64, 0.5], [10**400], [1e300], [3e18, 3e18, 0.5]]
)
def test_totals_that_could_overflow_are_refused(weights):
    with pytest.raises(sc.LimitError, match="limit"):
        sc.Tree.star(weights)


@seeded
@given(st.lists(st.floats(0, 1e17) | st.floats(0, 1e-300) | st.integers(0, 999).map(lambda n: n / 10), max_size=6))
def test_units_never_overstate_a_weight(weights):
    tree = sc.Tree.star(np.array(weights))
    scaled = tree.scaled
    for units, weight in zip(scaled.units.tolist(), tree.weights.tolist(), strict=True):
        if scaled.exact:
            assert (units * scaled.unit, scaled.to_caller(units)) == (Fraction(repr(weight)), weight)
        else:
            assert all(units <= true / scaled.unit < units + 2 for true in (Fraction(weight), Fraction(repr(weight))))
            assert scaled.to_caller(units) <= units * Fraction(tree.resolution)


def test_a_limit_is_rounded_down_to_units():
    scaled = sc.Tree.star([0.1, 0.2]).scaled
    limits = [0.3, np.float32(0.3), 0.39, Decimal("0.299999999999999"), Fraction(1, 3), np.int64(2)]
    assert [scaled.to_units(limit) for limit in limits] == [3, 3, 3, 2, 3, 20]
