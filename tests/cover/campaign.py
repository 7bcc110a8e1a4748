"""Seeded trees solved with little memory, little work and injected faults, against brute force or an ample run.

    python -m tests.cover.campaign COUNT [FIRST_SEED]

A crash ends it, and the exit code is 1 if any answer is contradicted.
"""

import random
import sys
from collections import Counter

import subtreecover as sc
from tests.cover import oracle
from tests.faults import Fault

MOST_LEAVES_FOR_BRUTE_FORCE = 10
WORK = 2 * 10**6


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


def main(count, first=0):
    statuses = Counter()
    for seed in range(first, first + count):
        try:
            statuses[check(seed)] += 1
        except (AssertionError, sc.Error) as error:
            statuses["contradicted"] += 1
            print(f"seed {seed}: {error!r}")
    print(f"{count:,} trees, {statuses['optimal']:,} proved optimal, {statuses['contradicted']} contradicted")
    return 1 if statuses["contradicted"] else 0


if __name__ == "__main__":
    if not 2 <= len(sys.argv) <= 3 or not all(map(str.isdigit, sys.argv[1:])):
        sys.exit(__doc__)
    sys.exit(main(*map(int, sys.argv[1:])))
