"""Trees for the tests and benchmarks of the paper's route, and the route's steps on them."""

import random
from functools import cache

import numpy as np

import subtreecover as sc
from subtreecover.budget import Budget
from subtreecover.cover.paper.configurations import list_configurations
from subtreecover.cover.paper.ilp import ConfigurationIlp
from subtreecover.cover.paper.preprocessing import preprocess
from subtreecover.tree.reduce import reduce_tree
from tests.cover import oracle


def layered_tree(height, heaviest, branches, seed=0):
    """The root has `branches` children, and each other inner vertex from 1 to 5. Weights run from 1 to `heaviest`."""
    rng, parents, level = random.Random(seed), [-1] + [0] * branches, range(1, branches + 1)
    for _ in range(height - 1):
        children = [parent for parent in level for _ in range(rng.randint(1, 5))]
        level = range(len(parents), len(parents) + len(children))
        parents += children
    return sc.Tree.from_parents(parents, [0] + [rng.randint(1, heaviest) for _ in parents[1:]])


def light_tree(rng, most_leaves, least_leaves=1):
    """(parents, weights) with uneven depths, many equal weights and some zeros."""
    return oracle.random_tree(
        rng, most_leaves, weights=lambda _: rng.choice([0, 1, 1, 2, 3]), least_leaves=least_leaves
    )


def reduced(parents, weights):
    return reduce_tree(np.array(parents), np.array(weights)).tree


def ilp_of(tree, cap):
    levelled = preprocess(tree)
    return ConfigurationIlp(levelled, list_configurations(levelled, cap, Budget()))


@cache
def small_ilps(count=60):
    """(reduced tree, B, its ILP(T), the fewest tours by brute force)."""
    rng, found = random.Random(0), []
    while len(found) < count:
        tree = reduced(*light_tree(rng, 8, 3))
        if tree.num_leaves > 1:
            cap = tree.deepest + rng.randint(0, 4)
            fewest = oracle.fewest_tours(tree.parents.tolist(), tree.weights.tolist(), cap)
            found.append((tree, cap, ilp_of(tree, cap), fewest))
    return found


def loads_of(tree, salesmen):
    """For a reduced tree and a salesman for each leaf."""
    owner = dict(zip(tree.leaves().tolist(), salesmen, strict=True))
    return oracle.loads_of(tree.parents.tolist(), tree.weights.tolist(), owner, max(salesmen) + 1)


@cache
def small_cases(count=150):
    """(reduced tree, B, the fewest tours by brute force), with weights up to 9."""
    rng, found = random.Random(1), []
    while len(found) < count:
        weights = rng.choice(["small", "ties", lambda _: rng.randint(1, 2)])
        tree = reduced(*oracle.random_tree(rng, 9, weights=weights, least_leaves=4))
        cap = min(tree.deepest + rng.randint(0, 8), int(tree.totals[0]))
        found.append((tree, cap, oracle.fewest_tours(tree.parents.tolist(), tree.weights.tolist(), cap)))
    return found


def count_tours(tree, cap, salesmen):
    """The number of tours, which must all be in use and keep to `cap`."""
    loads = loads_of(tree, salesmen.tolist())
    assert 0 < min(loads) <= max(loads) <= cap
    return len(loads)
