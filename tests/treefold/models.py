"""Seeded models of the kinds that people solve. Each function takes a number of bricks and a seed."""

import numpy as np

import subtreecover as sc
from tests.treefold.oracle import group_sums

nfold = sc.TreeFoldProgram.nfold


def eye(size, shift=0):
    return np.eye(size, k=shift, dtype=int)


def regions(rng, bricks, *sizes):
    """A root, and a level of uneven groups for each usual size, largest first."""
    cuts, levels = {0, bricks}, [[bricks]]
    for size in sizes:
        cuts |= set(rng.integers(0, bricks, bricks // size + 1).tolist())
        levels.append(np.diff(sorted(cuts)))
    return levels


def cutting_stock(rolls, seed=0, kinds=6):
    """Meet orders for some widths from the fewest equal rolls. The last column says that a roll is used."""
    rng = np.random.default_rng(seed)
    widths = rng.choice(np.arange(14, 60), kinds, replace=False)
    orders = np.maximum(rng.dirichlet([4] * kinds) * 70 * rolls // widths, 1)
    top, cost = np.eye(kinds, kinds + 1), [0] * kinds + [1]
    return nfold(top, [[*widths, -100]], rolls, orders, 0, cost, upper=[*(100 // widths), 1], senses=[">=", "<="])


def trucks(count, seed=0, kinds=5):
    """Load trucks of many sizes from a limited stock, for the greatest value."""
    rng = np.random.default_rng(seed)
    weights, room = rng.choice(np.arange(7, 45), kinds, replace=False), rng.integers(40, 160, count)
    stock, values = 1.4 * room.sum() // (kinds * weights), weights + rng.integers(0, 8, kinds)
    return nfold(eye(kinds), [weights], count, stock, room, values, senses=["<=", "<="], maximize=True)


def production(items, seed=0, weeks=3):
    """Make each item in batches that share a weekly capacity. The columns are amounts, stocks and batches."""
    rng, zero = np.random.default_rng(seed), 0 * eye(weeks)
    demand = rng.integers(0, 7, (items, weeks))
    bottom = np.block([[eye(weeks), eye(weeks, -1) - eye(weeks), zero], [eye(weeks), zero, -11 * eye(weeks)]])
    cost = np.repeat(rng.integers([0, 1, 8], [2, 5, 30], (items, 3)), weeks, axis=1)
    capacity, upper = demand.sum(axis=0).max() * 5 // 4, np.repeat([11, np.inf, 1], weeks)
    senses = ["<=", ["="] * weeks + ["<="] * weeks]
    return nfold(
        np.eye(weeks, 3 * weeks), bottom, items, capacity, np.c_[demand, 0 * demand], cost, 0, upper, senses=senses
    )


def budgets(teams, seed=0, options=5):
    """Each team takes one option, within the budgets of its department, its division and the firm."""
    rng = np.random.default_rng(seed)
    groups, prices = regions(rng, teams, 100, 10), np.sort(rng.choice(np.arange(3, 40), options, replace=False))
    rhs = [np.array(sizes) * int(share * prices.mean()) for sizes, share in zip(groups, (0.9, 1, 1.1), strict=True)]
    values, senses = prices * 3 + rng.integers(0, 30, (teams, options)), ["<="] * 4
    blocks = [[prices]] * 3 + [[[1] * options]]
    return sc.TreeFoldProgram(blocks, [*groups, [1] * teams], [*rhs, 1], values, upper=1, senses=senses, maximize=True)


def halls(count, seed=0):
    """Halls of three kinds, each with a few machines, share the orders. Many halls are equal."""
    rng = np.random.default_rng(seed)
    kinds = rng.integers(3, size=count // 3)
    sizes, hours, power = 2 + kinds, np.array([17, 23, 31])[kinds], np.array([41, 77, 130])[kinds]
    machines = int(sizes.sum())
    blocks, rhs = (
        [eye(3), [[7, 4, 9]], [[3, 5, 4]]],
        [[machines * 2, machines * 2, machines], power, np.repeat(hours, sizes)],
    )
    groups = [[machines], sizes, [1] * machines]
    return sc.TreeFoldProgram(blocks, groups, rhs, [8, 7, 11], senses=["<="] * 3, maximize=True)


def counts(areas, seed=0, sizes=(64, 8), cells=1):
    """Noisy counts of areas and of the regions around them, made to add up by least squares."""
    rng = np.random.default_rng(seed)
    groups, true = regions(rng, areas, *sizes), rng.integers(0, 60, (areas, cells))
    seen, weights = np.zeros((2, areas, len(groups), cells), dtype=int)
    seen[:, 0], weights[:, 0] = true + rng.integers(-6, 7, true.shape), rng.integers(1, 4, true.shape)
    for level, parts in enumerate(groups[1:], 1):
        first = np.cumsum(parts) - parts
        seen[first, level], weights[first, level] = (
            group_sums(true, parts) + rng.integers(-9, 10, (len(parts), cells)),
            2,
        )
    lines = eye(len(groups))
    blocks = [np.kron([lines[0] - (level > 0) * lines[level]], eye(cells)) for level in range(len(groups))]
    seen, weights = seen.reshape(areas, -1), weights.reshape(areas, -1)
    rhs = [true.sum(axis=0)] + [0] * len(sizes)
    return sc.TreeFoldProgram(blocks, groups, rhs, -2 * weights * seen, 0, np.where(weights, np.inf, 0), weights)
