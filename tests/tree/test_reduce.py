import random

import numpy as np
import pytest

from subtreecover.tree.reduce import reduce_tree
from tests.cover import oracle


@pytest.mark.parametrize("keep", [False, True])
def test_reduced_tours_weigh_what_they_do_in_the_input(keep):
    rng = random.Random(0)
    for _ in range(1500):
        parents, weights = oracle.shuffled(rng, *oracle.random_tree(rng, 9, weights=rng.choice(["zeros", "ties"])))
        reduction = reduce_tree(np.array(parents), np.array(weights), keep_weightless_leaves=keep)
        tree = reduction.tree
        if not tree.num_leaves:
            assert sum(weights) == 0
            continue
        owner = np.array([rng.randrange(3) for _ in range(tree.size)])
        assignment = reduction.to_assignment(owner)
        reduced = oracle.loads_of(tree.parents.tolist(), tree.weights.tolist(), owner, 3)
        working = set(owner[tree.leaves()])
        expected = [reduction.to_units(load) if j in working else 0 for j, load in enumerate(reduced)]
        assert oracle.loads_of(parents, weights, assignment, 3, range(len(parents))) == expected
        assert (reduction.to_owner(assignment) == owner)[tree.leaves()].all()


def test_the_reduced_tree_has_no_chains_or_weightless_edges_and_heavy_children_first():
    rng = random.Random(1)
    for _ in range(500):
        parents, weights = oracle.shuffled(rng, *oracle.random_tree(rng, 30, weights="zeros"))
        tree = reduce_tree(np.array(parents), np.array(weights) * 6).tree
        assert (tree.weights[1:] > 0).all()
        assert np.gcd.reduce(tree.weights) <= 1
        assert tree.num_leaves == 1 or 1 not in np.bincount(tree.parents[1:])
        for v in range(1, tree.size):
            if tree.ends[v] < tree.ends[tree.parents[v]]:
                assert tree.parents[tree.ends[v]] == tree.parents[v]
                assert tree.totals[v] >= tree.totals[tree.ends[v]]
