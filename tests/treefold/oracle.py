"""Seeded small programs, and two solvers that share no code with ours: brute force, and plain HiGHS."""

import itertools

import numpy as np
from scipy.optimize import milp

import subtreecover as sc


def random_groups(rng, bricks, depth):
    """Uneven nested groups: one on top, and one for each brick at the bottom."""
    cuts, levels = {0, bricks}, []
    for _ in range(depth - 1):
        levels.append(np.diff(sorted(cuts)))
        cuts |= {cut for cut in range(1, bricks) if rng.random() < 0.4}
    return [*levels, [1] * bricks]


def random_parts(seed, *, bricks=4, width=3, span=2, quadratic=False, inequalities=False, shaken=False):
    """The arguments of a program of depth 2 to 4. It is feasible unless its right-hand sides are `shaken`."""
    rng = np.random.default_rng(seed)
    depth, n, t = rng.integers(2, 5), rng.integers(1, bricks + 1), rng.integers(2, width + 1)
    blocks = [rng.integers(-2, 4, (rng.choice([0, 1, 1, 1, 1, 2]), t)) for _ in range(depth)]
    groups = random_groups(rng, n, depth)
    lower = rng.integers(-2, 2, (n, t))
    upper = lower + np.where(rng.random((n, t)) < 0.1, 0, rng.integers((span + 1) // 2, span + 1, (n, t)))
    point = rng.integers(lower, upper + 1)
    rhs = [group_sums(point, sizes) @ block.T for block, sizes in zip(blocks, groups, strict=True)]
    if shaken:
        level = rng.integers(depth)
        rhs[level] = rhs[level] + rng.integers(-2, 3, rhs[level].shape)
    sign = -1 if rng.random() < 0.25 else 1
    return {
        "blocks": blocks,
        "groups": groups,
        "rhs": rhs,
        "cost": rng.integers(-9, 10, (n, t)),
        "lower": lower,
        "upper": upper,
        "quadratic": sign * rng.integers(0, 4, (n, t)) if quadratic else None,
        "senses": [rng.choice(["=", "=", "<=", ">="], len(block)).tolist() for block in blocks]
        if inequalities
        else None,
        "maximize": sign < 0,
    }


def random_program(seed, **options):
    return sc.TreeFoldProgram(**random_parts(seed, **options))


def group_sums(x, sizes):
    """Sum the second last axis, that of the bricks, within each group."""
    return np.stack([part.sum(axis=-2) for part in np.split(x, np.cumsum(sizes)[:-1], axis=-2)], axis=-2)


def holds(sums, senses, rhs):
    senses = np.array(senses, dtype=str)
    return ((sums <= rhs) | (senses == ">=")) & ((sums >= rhs) | (senses == "<="))


def feasible_points(program):
    """Every feasible point of a program with finite bounds, whose bottom level has a group for each brick."""
    points = np.zeros((1, 0, program.width), dtype=np.int64)
    for i in range(program.num_bricks):
        box = np.array(list(itertools.product(*map(range, program.lower[i], program.upper[i] + 1))))
        box = box[holds(box @ program.blocks[-1].T, program.senses[-1], program.rhs[-1][i]).all(axis=1)]
        points = np.concatenate([np.repeat(points, len(box), axis=0), np.tile(box, (len(points), 1))[:, None]], axis=1)
    for block, sizes, senses, rhs in zip(program.blocks, program.groups, program.senses, program.rhs, strict=True):
        points = points[holds(group_sums(points, sizes) @ block.T, senses, rhs).all(axis=(1, 2))]
    return points


def values(program, points):
    squares = 0 if program.quadratic is None else program.quadratic * points**2
    return (program.cost * points + squares).sum(axis=(-2, -1))


def brute_force(program):
    """The optimum, or None if the program is infeasible."""
    found = values(program, feasible_points(program))
    return None if not found.size else int(found.max() if program.maximize else found.min())


def optimum_by_highs(program):
    """For a linear minimisation with equations and finite bounds."""
    (matrix, rhs), bounds = program.to_sparse(), (program.lower.ravel(), program.upper.ravel())
    options = {"mip_rel_gap": 0}
    result = milp(program.cost.ravel(), integrality=1, bounds=bounds, constraints=(matrix, rhs, rhs), options=options)
    return program.evaluate(np.rint(result.x))
