"""Whatever runs out, and wherever, the answer is valid and the best cover is kept."""

import random

import subtreecover as sc


def test_a_front_whose_hash_table_cannot_grow_takes_no_more_states():
    rng = random.Random(76)
    tree = sc.Tree.from_parents([-1] + [v // 2 for v in range(40)], [0] + [rng.randint(1, 1000) for _ in range(40)])
    sc.verify(tree, sc.solve(tree, 6, memory_limit=2**16, work_limit=2 * 10**7))


def test_thousands_of_salesmen_can_overfill_the_outside_fronts():
    rng = random.Random(0)
    small = [rng.randint(9 * 10**8, 11 * 10**8) for _ in range(80)]
    tree = sc.Tree.star([sum(small) // 8 - 1000] * 3104 + small)
    sc.verify(tree, sc.solve(tree, 3112, time_limit=None, work_limit=10**8))
