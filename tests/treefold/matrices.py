"""Seeded models as the keywords of `milp`, and brute force over them."""

import itertools

import numpy as np
from scipy import sparse

from subtreecover.budget import Budget
from subtreecover.treefold.milp.arguments import checked_model
from subtreecover.treefold.milp.decimals import exact_program
from subtreecover.treefold.sparse.program import SparseRecord


def diagonal(blocks):
    return sparse.block_diag([sparse.coo_array(block) for block in blocks])


def shuffled(cost, lower, upper, matrix, least, most, rng):
    rows, columns = rng.permutation(len(least)), rng.permutation(len(cost))
    lower, upper = (np.broadcast_to(bound, len(cost))[columns] for bound in (lower, upper))
    matrix = sparse.csr_array(matrix)[rows][:, columns]
    sides = np.array(least, dtype=float)[rows], np.array(most, dtype=float)[rows]
    return {"c": cost[columns], "integrality": 1, "bounds": (lower, upper), "constraints": (matrix, *sides)}


def around(matrix, point, rng, shaken=False):
    """Sides of all four kinds that hold at the point, unless they are `shaken`."""
    sums = matrix @ point + shaken * rng.integers(-2, 3, matrix.shape[0])
    kind, below, above = rng.integers(0, 4, len(sums)), *rng.integers(0, 3, (2, len(sums)))
    return np.where(kind == 1, -np.inf, sums - below * (kind > 0)), np.where(
        kind == 2, np.inf, sums + above * (kind > 0)
    )


def uneven(seed, bricks=3, width=3, top=2, span=2, loose=1, shaken=False):
    """Bricks with their own widths, heights and entries, and some columns that stand in the top rows only."""
    rng = np.random.default_rng(seed)
    shapes = zip(rng.integers(1, 3, bricks), rng.integers(2, width + 1, bricks), strict=True)
    own = diagonal([*(rng.choice([-2, -1, 1, 2, 3], shape) for shape in shapes), np.zeros((0, loose))])
    matrix = sparse.vstack([sparse.csr_array(rng.choice([-1, 1, 2, 3], (top, own.shape[1]))), own], format="csr")
    lower = rng.integers(-1, 2, own.shape[1])
    upper = lower + rng.integers(1, span + 1, len(lower))
    sides = around(matrix, rng.integers(lower, upper + 1), rng, shaken)
    return shuffled(rng.integers(-9, 10, len(lower)), lower, upper, matrix, *sides, rng)


def dense(seed, shaken=False):
    rng = np.random.default_rng(seed)
    matrix, lower = rng.choice([-4, -1, 2, 3, 7], (3, 5)), rng.integers(-2, 1, 5)
    sides = around(matrix, lower + rng.integers(0, 4, 5), rng, shaken)
    return shuffled(rng.integers(-9, 10, 5), lower, lower + 3, matrix, *sides, rng)


def assignment(seed, agents=3, jobs=5, tightness=0.9, is_optional=False):
    """Generalised assignment, in which the light choices are the dear ones. Optional jobs bring a gain."""
    rng = np.random.default_rng(seed)
    weight = rng.integers(2, 30, (agents, jobs))
    cost = 40 - weight + rng.integers(-5, 6, weight.shape) - 45 * is_optional
    matrix = sparse.vstack([sparse.hstack([sparse.eye_array(jobs)] * agents), diagonal(weight[:, None])])
    least = np.r_[np.full(jobs, 1 - is_optional), np.full(agents, -np.inf)]
    return shuffled(cost.ravel(), 0, 1, matrix, least, np.r_[np.ones(jobs), tightness * weight.sum(1) // agents], rng)


def transportation(seed, consumers, suppliers=3, volumes=(1, 2, 3)):
    """Multicommodity transportation, with a limit on the volume of each link."""
    rng, goods = np.random.default_rng(seed), len(volumes)
    own = np.vstack([np.tile(np.eye(goods), suppliers), np.kron(np.eye(suppliers), volumes)])
    matrix = sparse.vstack(
        [sparse.hstack([sparse.eye_array(own.shape[1])] * consumers), sparse.kron(sparse.eye_array(consumers), own)]
    )
    most = matrix @ rng.integers(0, 6, matrix.shape[1])
    is_link = np.r_[np.zeros(own.shape[1], bool), np.tile(np.arange(len(own)) >= goods, consumers)]
    most += is_link * rng.integers(0, 8, len(most))
    return shuffled(
        rng.integers(1, 60, matrix.shape[1]), 0, np.inf, matrix, np.where(is_link, -np.inf, most), most, rng
    )


def written_out(program, seed=0):
    """A linear minimisation as a shuffled matrix."""
    matrix, rhs = program.to_sparse()
    senses = np.concatenate([np.tile(level, len(b)) for level, b in zip(program.senses, program.rhs, strict=True)])
    lower, upper = (np.where(abs(b) > 2**61, np.copysign(np.inf, b), b).ravel() for b in (program.lower, program.upper))
    sides = np.where(senses == "<=", -np.inf, rhs), np.where(senses == ">=", np.inf, rhs)
    return shuffled(program.cost.ravel(), lower, upper, matrix, *sides, np.random.default_rng(seed))


def feasible_points(model):
    (lower, upper), (matrix, least, most) = model["bounds"], model["constraints"]
    points = np.array(list(itertools.product(*map(range, lower, upper + 1))))
    sums = points @ matrix.toarray().T
    return points[((least <= sums) & (sums <= most)).all(axis=1)]


def brute_force(model):
    """The optimum, or infinity."""
    return min((feasible_points(model) @ model["c"]).tolist(), default=np.inf)


def record_of(model, budget=None):
    """With the costs as they are."""
    program, unit = exact_program(checked_model(**model))
    program.cost[:] *= int(unit)
    return SparseRecord(program, budget or Budget())
