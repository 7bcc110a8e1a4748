"""Seeded tiny programs with entries of up to 10^12, forced through the hand-off and held against brute force.

    python -m tests.treefold.campaign COUNT [FIRST_SEED]

Each program is solved twice: by the whole hand-off, which settles it exactly, and by HiGHS alone, whose verdicts are
taken or refused by the same rules as on a large program. The exit code is 1 if brute force contradicts either.
"""

import math
import sys
from collections import Counter

import numpy as np

import subtreecover as sc
from subtreecover.budget import Budget
from subtreecover.treefold.highs.handoff import hand_off, solve_with_highs
from subtreecover.treefold.result import Record
from tests.treefold.oracle import brute_force, group_sums, random_groups

SECONDS = 5  # for one program, in case HiGHS hangs


def tiny_program(seed, entries=None, costs=None):
    """Up to 8 variables of up to 4 values. `entries` and `costs` are the numbers of digits, random by default."""
    rng = np.random.default_rng(seed)
    digits = rng.integers(1, 13), rng.choice([1, 1, rng.integers(1, 13)])
    entry, price = 10 ** int(entries or digits[0]), 10 ** int(costs or digits[1])
    depth, bricks = rng.integers(2, 4), rng.integers(1, 4)
    shape = (bricks, rng.integers(2, 8 // bricks + 1))

    def numbers(most, size):
        """Spread evenly, or close to a few multiples of one number, or of mixed sizes, or with a common factor."""
        kind, spread = rng.integers(5), rng.integers(-most, most + 1, size)
        multiples = rng.integers(-3, 4, size) * rng.integers(most // 8, most // 4 + 1)
        mixed = spread // 10 ** rng.integers(0, len(str(most)), size)
        return (spread, spread, multiples + rng.integers(-2, 3, size), mixed, multiples)[kind]

    blocks = [numbers(entry, (rng.choice([1, 1, 2] if level == 0 else [0, 0, 1]), shape[1])) for level in range(depth)]
    groups = random_groups(rng, bricks, depth)
    lower = rng.integers(-2, 2, shape)
    upper = lower + rng.integers(0 if seed % 4 == 0 else 1, 4, shape)
    point = rng.integers(lower, upper + 1)
    rhs = [group_sums(point, sizes) @ block.T for block, sizes in zip(blocks, groups, strict=True)]
    shake = rng.choice([0, 0, 1, entry])  # a miss by 1 is what a tolerance overlooks
    sign = rng.choice([1, 1, 1, -1])
    return sc.TreeFoldProgram(
        blocks,
        groups,
        [sides + rng.integers(-shake, shake + 1, sides.shape) for sides in rhs],
        numbers(price, shape),
        lower,
        upper,
        sign * np.abs(numbers(price, shape)) if rng.random() < 0.2 else None,
        senses=[rng.choice(["=", "<=", ">="], len(block)).tolist() for block in blocks],
        maximize=bool(sign < 0),
    )


def contradicts(optimum, program, result):
    if optimum is None:
        optimum = -math.inf if program.maximize else math.inf
    return result.status == "unbounded" or not result.lower_bound <= optimum <= result.upper_bound


def run(seeds):
    """The statuses that each route gave, and a line for each contradiction."""
    statuses, faults = Counter(), []
    for seed in seeds:
        program = tiny_program(seed)
        optimum = brute_force(program)
        for route in (hand_off, solve_with_highs):
            record = Record(program, Budget(SECONDS))
            route(record)
            result = record.result()
            statuses[route.__name__, str(result.status)] += 1
            if contradicts(optimum, program, result):
                faults.append(f"seed {seed}, {route.__name__}: {result!r}, but brute force gives {optimum}")
    return statuses, faults


def main(count, first=0):
    statuses, faults = run(range(first, first + count))
    for (route, status), times in sorted(statuses.items()):
        print(f"{route:17} {status:11} {times:,}")
    print(*faults, f"{count:,} programs, {len(faults)} contradicted by brute force", sep="\n")
    return 1 if faults else 0


if __name__ == "__main__":
    if not 2 <= len(sys.argv) <= 3 or not all(map(str.isdigit, sys.argv[1:])):
        sys.exit(__doc__)
    sys.exit(main(*map(int, sys.argv[1:])))
