"""Brute force over all subsets of leaves, and small seeded trees of the kinds that break pruning rules."""

import numpy as np

SHAPES = ("random", "star", "caterpillar", "binary", "two levels")
WEIGHTS = {
    "small": lambda rng: rng.randint(1, 9),
    "ties": lambda rng: rng.choice([2, 2, 3]),
    "zeros": lambda rng: rng.choice([0, 0, 1, 4, 7]),
    "wide": lambda rng: rng.randint(1, 1000),
    "skewed": lambda rng: int(2 ** rng.uniform(0, 9)),
    "huge": lambda rng: 2**50 * rng.randint(1, 3) + rng.randint(0, 3),
}


def random_tree(rng, most_leaves=8, shape=None, weights=None, least_leaves=1):
    """(parents, weights), parents first. `weights` is a key of WEIGHTS, or a function of `rng`."""
    shape, weights = shape or rng.choice(SHAPES), weights or rng.choice(list(WEIGHTS))
    draw = weights if callable(weights) else WEIGHTS[weights]
    wanted, parents = rng.randint(least_leaves, most_leaves), [-1, 0]
    while len(leaves := leaves_of(parents)) < wanted:
        if shape == "star":
            parents.append(0)
        elif shape == "caterpillar":
            parents += [len(parents) - 1] * 2
        elif shape == "binary":
            parents += [rng.choice(leaves)] * 2
        elif shape == "two levels":
            parents.append(rng.choice([v for v, parent in enumerate(parents) if parent <= 0]))
        else:
            parents.append(rng.randrange(len(parents)))
    return parents, [0] + [draw(rng) for _ in parents[1:]]


def shuffled(rng, parents, weights):
    """The same tree with its vertices in a random order."""
    order = rng.sample(range(len(parents)), len(parents))
    place = {vertex: index for index, vertex in enumerate(order)} | {-1: -1}
    return [place[parents[vertex]] for vertex in order], [weights[vertex] for vertex in order]


def leaves_of(parents):
    return sorted(set(range(len(parents))) - set(parents) - {list(parents).index(-1)})


def subset_weights(parents, weights):
    """The weight of the subtree that reaches each subset of the leaves, indexed by bit mask."""
    leaves, below = leaves_of(parents), [0] * len(parents)
    for index, vertex in enumerate(leaves):
        while vertex >= 0:
            below[vertex] |= 1 << index
            vertex = parents[vertex]
    subsets = np.arange(1 << len(leaves))
    return ((subsets[:, None] & np.array(below)) != 0) @ np.array(weights, dtype=np.int64)


def _splits(count):
    """Every subset of `count` leaves paired with each of its own subsets, and where each subset's pairs begin."""
    whole = part = np.zeros(1, dtype=np.int64)
    for index in range(count):
        bit = 1 << index
        whole, part = np.concatenate([whole, whole | bit, whole | bit]), np.concatenate([part, part, part | bit])
    order = np.argsort(whole, kind="stable")
    return whole[order], part[order], np.searchsorted(whole[order], np.arange(1 << count))


def makespans(parents, weights, most):
    """The least makespan for 1, 2, ..., `most` salesmen."""
    best = single = subset_weights(parents, weights)
    whole, part, starts = _splits(len(leaves_of(parents)))
    found = [int(best[-1])]
    for _ in range(most - 1):
        best = np.minimum.reduceat(np.maximum(single[part], best[whole ^ part]), starts)
        found.append(int(best[-1]))
    return found


def least_makespan(parents, weights, m):
    return makespans(parents, weights, m)[-1]


def fewest_tours(parents, weights, cap):
    """None if a leaf lies deeper than `cap`."""
    found = makespans(parents, weights, max(len(leaves_of(parents)), 1))
    return next((count for count, makespan in enumerate(found, 1) if makespan <= cap), None)


def least_total(parents, weights, m, cap):
    """The least sum of loads within `cap` when each of `m` salesmen takes a leaf."""
    never, single = 2**61, subset_weights(parents, weights)
    single[single > cap] = single[0] = never
    whole, part, starts = _splits(len(leaves_of(parents)))
    best = single
    for _ in range(m - 1):
        best = np.minimum(np.minimum.reduceat(single[part] + best[whole ^ part], starts), never)
    return int(best[-1])


def loads_of(parents, weights, owner, m, vertices=None):
    """Each salesman's load, when `owner` names one for each of `vertices`: by default, the leaves."""
    reached = [set() for _ in range(m)]
    for vertex in vertices or leaves_of(parents):
        salesman = owner[vertex]
        while vertex >= 0:
            reached[salesman].add(vertex)
            vertex = parents[vertex]
    return [sum(int(weights[vertex]) for vertex in vertices) for vertices in reached]
