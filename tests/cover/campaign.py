"""Seeded trees solved with little memory, little work and injected faults, against brute force or an ample run.
Every fourth is a tree of extremes around a planted cover.

    python -m tests.cover.campaign COUNT [FIRST_SEED]

A crash ends it, and the exit code is 1 if any answer is contradicted.
"""

import random
import sys
import warnings
from bisect import bisect_left
from collections import Counter
from itertools import pairwise

import subtreecover as sc
from subtreecover.cover.many.priced_bound import PricedBound
from subtreecover.tree.reduce import reduce_tree
from tests.cover import oracle
from tests.faults import Fault

MOST_LEAVES_FOR_BRUTE_FORCE = 10
WORK = 2 * 10**6
EXTREME_EVERY = 4


def check(seed):
    """Return the status of the cover."""
    rng = random.Random(seed)
    most_leaves = rng.choice([MOST_LEAVES_FOR_BRUTE_FORCE, 25, 60])
    parents, weights = oracle.random_tree(rng, most_leaves, least_leaves=most_leaves // 2)
    tree, m = sc.Tree.from_parents(parents, weights), rng.randint(2, max(most_leaves // 3, 4))
    if most_leaves == MOST_LEAVES_FOR_BRUTE_FORCE:
        least = most = oracle.least_makespan(parents, weights, m)
    else:
        ample = sc.solve(tree, m, time_limit=None, work_limit=WORK)
        least, most = ample.lower_bound, ample.makespan

    def starved(solver, *arguments):
        limits = {"memory_limit": int(2 ** rng.uniform(6, 19)), "work_limit": int(WORK * rng.random())}
        fault = Fault(rng.choice(["table", "step"]), int(2 ** rng.uniform(0, 16)), stride=rng.choice([0, 100]))
        with fault.armed():
            result = solver(tree, *arguments, time_limit=None, seed=seed, **limits)
        sc.verify(tree, result)
        return result

    cover = starved(sc.solve, m)
    assert cover.lower_bound <= most, cover
    assert least <= cover.makespan, cover
    assert starved(sc.decide, m, most).status != "infeasible"
    assert starved(sc.fewest_tours, most).lower_bound <= m
    assert not least or starved(sc.decide, m, least - 1).status != "feasible"
    return str(cover.status)


def tiny_beside_huge(rng, total):
    """A few tours that huge leaves fill all but exactly, and thousands of tiny leaves, which the first has room for."""
    m, tiny = rng.randint(2, 8), [rng.randint(1, rng.choice([1, 1000])) for _ in range(int(2 ** rng.uniform(6, 12)))]
    hubs = rng.randint(1, 5)
    cap = max(total // (2 * m), 100 * sum(tiny))
    parents, weights = [-1, *[0] * hubs, *(rng.randint(1, hubs) for _ in tiny)], [0, *[1] * hubs, *tiny]
    for room in [cap - sum(weights), *[cap] * (m - 1)]:
        cuts = [0, *sorted(rng.randrange(room) for _ in range(rng.randint(2, 12))), room]
        weights += [high - low for low, high in pairwise(cuts)]
    return parents + [0] * (len(weights) - len(parents)), weights, m, cap


def deep_clades(rng, total):
    """Clades at the ends of huge edges, each of which fills a few tours: the cap is huge, and every room is small."""
    parents, weights, m, room = [-1], [0], 0, rng.choice([60, 5000, 10**9])
    counts = [rng.randint(1, 3) for _ in range(rng.randint(2, 5))]
    cap = max(total // (2 * sum(counts)), 2 * room)
    for count in counts:
        hub, m = len(parents), m + count
        parents, weights = [*parents, 0], [*weights, cap - room]
        for _ in range(count):
            cuts = [0, *sorted(rng.sample(range(1, room), rng.randint(2, 50))), room]
            weights += [high - low for low, high in pairwise(cuts)]
        parents += [hub] * (len(weights) - len(parents))
    return parents, weights, m, cap


def least_memory(tree):
    """The least limit under which prices would work on the whole tree."""
    reduced = reduce_tree(tree.parents, tree.scaled.units).tree

    def is_enough(limit):
        return PricedBound(reduced, reduced.deepest, None, limit, None).suits(10**9)

    return bisect_left(range(1 << 30), True, key=is_enough)


def check_extremes(seed):
    """A planted cover, with a total of up to 2^62, and about the least memory that prices or beam searches take."""
    rng = random.Random(seed)
    total = rng.choice([2**40, 2**57, 2**60, 2**62 - 1, 2**63 - 2**20])  # the last leaves no room for a tour too many
    parents, weights, m, cap = rng.choice([tiny_beside_huge, deep_clades])(rng, total)
    tree = sc.Tree.from_parents(parents, weights)
    least = rng.choice([least_memory(tree) * rng.choice([5, 8]), tree.num_vertices * rng.choice([100, 600])])
    options = {"time_limit": None, "work_limit": 10 * WORK, "seed": seed}
    options["memory_limit"] = int(least * 2 ** rng.choice([rng.uniform(-0.1, 0.2), rng.uniform(0, 8)]))
    try:
        fleet, cover = sc.fewest_tours(tree, cap, **options), sc.solve(tree, m, **options)
    except sc.LimitError:
        return "past the limit"
    assert sc.verify(tree, fleet).rechecked_bound <= fleet.lower_bound <= m, fleet
    assert sc.verify(tree, cover).rechecked_bound <= cover.lower_bound <= cap, cover
    assert sc.decide(tree, m, cap, **options).status != "infeasible"
    return str(cover.status)


def main(count, first=0):
    warnings.filterwarnings("error", "internal error in subtreecover")
    statuses = Counter()
    for seed in range(first, first + count):
        try:
            statuses[(check if seed % EXTREME_EVERY else check_extremes)(seed)] += 1
        except (AssertionError, RuntimeWarning, sc.Error) as error:
            statuses["contradicted"] += 1
            print(f"seed {seed}: {error!r}")
    print(f"{count:,} trees, {statuses['optimal']:,} proved optimal, {statuses['contradicted']} contradicted")
    return 1 if statuses["contradicted"] else 0


if __name__ == "__main__":
    if not 2 <= len(sys.argv) <= 3 or not all(map(str.isdigit, sys.argv[1:])):
        sys.exit(__doc__)
    sys.exit(main(*map(int, sys.argv[1:])))
