"""Noisy head counts of 3,000 blocks, their 60 districts and 6 provinces disagree. Find the nearest that add up."""

import numpy as np

import subtreecover as sc

rng = np.random.default_rng(0)
true = rng.poisson(25, 3000)
SPANS = [1, 50, 500]  # the blocks in a block, a district and a province

# A brick is a block. Its columns are its own count and, in the first block of each, those of its district and province.
noisy, counted = np.zeros((2, len(true), 3), dtype=int)
for column, span in enumerate(SPANS):
    sums = true.reshape(-1, span).sum(axis=1)
    noisy[::span, column], counted[::span, column] = sums + rng.integers(-8, 9, len(sums)), 1

program = sc.TreeFoldProgram(
    blocks=[[[1, 0, 0]], [[1, 0, -1]], [[1, -1, 0]]],  # the nation's count is known; the others are sums of blocks
    groups=[[3000], [500] * 6, [50] * 60],
    rhs=[true.sum(), 0, 0],
    cost=-2 * noisy,  # (x - noisy)^2, but for a constant
    quadratic=counted,
    upper=np.where(counted, np.inf, 0),
)
result = sc.solve_treefold(program)
counts = result.x[:, 0]
print(f"{result.status}: the squared changes sum to {result.objective + (noisy**2).sum()}")
print(f"the blocks summed to {noisy[:, 0].sum()}, and now to {counts.sum()}, as the nation does")
