"""Seeded families of programs of any size, for tests and benchmarks. The right-hand sides come from a random point."""

import numpy as np

import subtreecover as sc


def line_sums(rows, columns):
    """The matrix that takes a flat table to its row sums and its column sums."""
    across, down = np.repeat(np.eye(rows, dtype=int), columns, axis=1), np.tile(np.eye(columns, dtype=int), rows)
    return np.vstack([across, down])


SHIFTS = [[[3, 1, 0, 2, 1, 0], [0, 2, 1, 0, 3, 2]], [[2, 1, 3, 1, 1, 2]]]
REGIONS = [[[1, 3, 0, 2]], [[2, 1, 3, 0]], [[1, 1, 1, 1]]]
CAMPUS = [[[0, 1, 1, 2, 0]], [[2, 0, 1, 0, 1]], [[1, 3, 0, 0, 2]], [[1, 1, 1, 1, 1]]]

# The blocks, the usual number of children on each middle level from the bottom up, and the other options of `build`.
FAMILIES = {
    "transport": ([np.eye(12, dtype=int), line_sums(3, 4)], [], {"most": 5}),
    "shifts": (SHIFTS, [], {"most": 6}),
    "bulk": (SHIFTS, [], {"most": 10**6}),
    "regions": (REGIONS, [6], {"most": 4}),
    "campus": (CAMPUS, [3, 6], {"most": 3}),
    "balance": (SHIFTS, [], {"most": 20, "squares": 4}),
}


def make(family, bricks, seed=0, **changes):
    blocks, children, options = FAMILIES[family]
    return build(blocks, children, bricks, seed, **(options | changes))


def build(blocks, children, bricks, seed, *, most, costs=40, squares=0, senses=None, upper=None):
    """Variables lie in [0, `upper` or `most`], and groups have up to two children more or fewer than is usual."""
    rng = np.random.default_rng([seed, bricks])
    blocks = [np.array(block) for block in blocks]
    ends = [np.arange(1, bricks + 1)]
    for usual in children:
        last = np.cumsum(rng.integers(max(usual - 2, 1), usual + 3, len(ends[0]))) - 1
        ends.insert(0, np.union1d(ends[0][last[last < len(ends[0])]], [bricks]))
    ends.insert(0, np.array([bricks]))
    shape = (bricks, blocks[0].shape[1])
    running = np.cumsum(rng.integers(0, most + 1, shape), axis=0)
    return sc.TreeFoldProgram(
        blocks,
        [np.diff(level, prepend=0) for level in ends],
        [np.diff(running[level - 1], axis=0, prepend=0) @ block.T for block, level in zip(blocks, ends, strict=True)],
        cost=rng.integers(-costs, costs + 1, shape),
        upper=most if upper is None else upper,
        quadratic=rng.integers(1, squares + 1, shape) if squares else None,
        senses=senses,
    )


def market_split():
    """A small program that takes branch and bound hours."""
    rows = np.random.default_rng(0).integers(0, 100, (6, 50))
    return sc.TreeFoldProgram([rows], [[1]], [rows.sum(axis=1) // 2], upper=1)
