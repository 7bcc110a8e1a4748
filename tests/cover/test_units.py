"""One rule reads weights, caps and results, so that they can stand in for each other."""

import math
import random
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import subtreecover as sc
from subtreecover.cli._summary import summary
from tests.cover import oracle

WEIGHTS = {
    "huge whole floats": lambda rng: float(rng.randint(2**54, 2**55)),
    "huge ints beside halves": lambda rng: rng.choice([0.5, rng.randint(2**54, 2**55)]),
    "short decimals": lambda rng: rng.randint(0, 30) / 10,
    "long decimals": lambda rng: rng.randint(9 * 10**14, 10**15 - 1) / 10**15,
    "longer Decimals": lambda rng: Decimal(rng.randint(1, 9)) / 10 + Decimal(rng.choice("-+") + "1e-19"),
    "Fractions": lambda rng: Fraction(rng.randint(1, 9), 7),
    "thirds": lambda rng: rng.randint(1, 6) / 3,
    "roots": lambda rng: math.sqrt(rng.choice([1, 2, 5, 8])),
    "uniform": lambda rng: rng.random(),
    "far apart": lambda rng: 10 ** rng.choice([-320, -200, -20, -6, 0, 6]) / 3,
    "float32": lambda rng: np.float32(rng.choice([0.1, 0.7, 1 / 3, 3e-25, rng.random()])),
    "float32 among doubles": lambda rng: rng.choice([np.float32(0.1), np.float16(0.7), 0.3]),
}


def trees(kind, count):
    rng = random.Random(kind)
    for _ in range(count):
        yield sc.Tree.from_parents(*oracle.random_tree(rng, 8, weights=WEIGHTS[kind])), rng.randint(1, 4)


def test_a_whole_float_is_exact_as_a_cap_too():
    assert sc.decide(sc.Tree.star([2.0**57]), 1, 2.0**57).status == "feasible"
    assert sc.fewest_tours(sc.Tree.star([2**59, 2**59 + 20]), 2.0**60).num_tours == 2
    assert sc.decide(sc.Tree.star([2**57 + 21]), 1, Decimal(2**57 + 20) + Decimal("0.5")).status == "infeasible"


def test_a_float32_cap_is_its_shortest_decimal():
    tree = sc.Tree.star([0.7, 0.2])
    fleet = sc.fewest_tours(tree, np.float32(0.7))
    assert (fleet.num_tours, fleet.max_weight) == (2, 0.7)
    sc.verify(tree, fleet)


@pytest.mark.parametrize("kind", [np.float16, np.float32])
def test_narrow_weights_are_their_shortest_decimals(kind):
    narrow = (10 ** np.random.default_rng(0).uniform(-30, 3, 2000)).astype(kind)
    assert sc.Tree.star(narrow).weights[1:].tolist() == [float(str(weight)) for weight in narrow]


def test_a_sum_with_more_digits_than_a_double_is_rounded_up():
    tree = sc.Tree.star([0.999999999999999] * 17)
    cover, total = sc.solve(tree, 1), Decimal("16.999999999999983")
    caps = [cover.makespan, Decimal(str(cover.makespan)), total, math.nextafter(cover.makespan, 0)]
    assert [sc.decide(tree, 1, cap).status for cap in caps] == ["feasible"] * 3 + ["infeasible"]
    assert cover.status == "optimal"
    nearest = float(total)  # as 0.1.0 saved it
    assert nearest < cover.makespan
    sc.verify(tree, replace(cover, makespan=nearest, lower_bound=nearest, loads=(nearest,)))


def test_a_light_tour_has_its_true_load():
    tree = sc.Tree.star([1e6 / 3, 1e-6 / 3])
    cover = sc.solve(tree, 2)
    assert cover.loads == (1e6 / 3, 1e-6 / 3)
    sc.verify(tree, cover)


@pytest.mark.parametrize("kind", WEIGHTS)
def test_a_weight_keeps_to_a_cap_of_the_same_value(kind):
    rng = random.Random(0)
    for _ in range(15):
        weights = [WEIGHTS[kind](rng) for _ in range(3)]
        tree, cap = sc.Tree.star(weights), max(weights, key=float)
        assert sc.decide(tree, 3, cap).status == "feasible", weights
        fleet = sc.fewest_tours(tree, cap)
        assert fleet.num_tours <= 3, weights
        sc.verify(tree, fleet)


@pytest.mark.parametrize("kind", WEIGHTS)
def test_a_makespan_is_a_cap_that_can_be_kept(kind):
    for tree, m in trees(kind, 25):
        cover = sc.solve(tree, m)
        decision, fleet = sc.decide(tree, m, cover.makespan), sc.fewest_tours(tree, cover.makespan)
        assert decision.status == "feasible", (tree.parents, tree.weights, m)
        assert decision.cover.makespan <= cover.makespan >= max(fleet.loads)
        assert fleet.num_tours <= m
        for result in (cover, decision, fleet, sc.fewest_tours(tree, math.nextafter(cover.makespan, 0))):
            sc.verify(tree, result)
        if tree.resolution is not None:
            assert cover.loads == tuple(math.fsum(tree.weights[list(subtree)]) for subtree in cover.subtrees)


def test_the_summary_says_how_near_the_optimum_a_rounded_cover_is():
    cover = sc.solve(sc.Tree.star([1 / 3, 1 / 3, 5 / 7, 1e-9 / 3]), 2)
    status, makespan, bound = summary(cover)[:3]
    prefix = "status       feasible (optimal to within "
    distance = float(status.removeprefix(prefix).removesuffix(")"))
    assert 1 <= distance / (cover.makespan - cover.lower_bound) < 1.1
    assert makespan == "makespan     0.7142857 (longest tour 1.428571, there and back)"
    assert bound.startswith("lower bound  0.7142857 ")
    assert summary(replace(cover, lower_bound=0.7))[0] == "status       feasible"
    assert summary(sc.solve(sc.Tree.star([0.123456789012345, 0.1]), 2))[:2] == [
        "status       optimal",
        "makespan     0.123456789012345 (longest tour 0.24691357802469, there and back)",
    ]
