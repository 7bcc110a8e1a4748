import random

import numpy as np
from scipy.optimize import milp

from subtreecover.budget import Budget
from tests.cover.paper.trees import loads_of, small_ilps


def random_cover(rng, tree, cap):
    """A salesman for each leaf: each in turn joins a random tour that has room."""
    salesmen = list(range(tree.num_leaves))
    for leaf in range(tree.num_leaves):
        moved = [*salesmen[:leaf], rng.choice(salesmen), *salesmen[leaf + 1 :]]
        salesmen = moved if max(loads_of(tree, moved)) <= cap else salesmen
    return np.array(salesmen)


def test_lemma_3_a_cover_is_a_solution():
    rng = random.Random(0)
    for given, cap, ilp, _ in small_ilps():
        tree, forest, salesmen = ilp.tree, ilp.configurations, random_cover(rng, given, cap)
        x = ilp.solution_of(salesmen, Budget())
        assert sum(x[0, locations[0]] for locations in forest.locations()) == len(set(salesmen))
        for vertex in range(len(tree.parents)):
            children = np.flatnonzero(tree.parents == vertex).tolist()
            if children:
                for location in np.flatnonzero(forest.parents >= 0).tolist():
                    assert sum(x[child, location] for child in children) == x[vertex, forest.parents[location]]
            else:
                assert sum(x[vertex, location] for location in range(len(forest.parents))) == 1
        for vertex, location in x:
            assert ilp.consistent(np.array([vertex]), np.array([location])).all()
            assert tree.weights[vertex] == forest.shapes[forest.shape_at[location]].weight


def test_the_optimum_is_the_fewest_tours():
    for _, _, ilp, fewest in small_ilps():
        cost, matrix, rhs = ilp.to_sparse()
        assert round(milp(cost, integrality=1, constraints=(matrix, rhs, rhs)).fun) == fewest
