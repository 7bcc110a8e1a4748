"""Split token sequences across GPUs, each of which computes a shared prefix once.

The sequences are synthetic: agents' rollouts that share a system prompt and a task, and then fork.
"""

from bisect import bisect_left

import numpy as np

import subtreecover as sc

GPUS = 8
rng = np.random.default_rng(0)


def tokens(typical: int) -> list[int]:
    return rng.integers(50_000, size=int(typical * rng.lognormal(0, 0.8)) + 1).tolist()


def work(sequences: list[list[int]]) -> int:
    """The tokens that one GPU computes for these sequences."""
    return int(sc.Tree.from_sequences(sequences).total_weight)


def best_contiguous_split(sequences: list[list[int]]) -> int:
    """The busiest GPU's work, if the sorted sequences are cut into runs at the best places."""
    ordered = sorted(sequences)
    added = [0] + [work(ordered[i - 1 : i + 1]) - len(ordered[i - 1]) for i in range(1, len(ordered))]

    def fits(cap: int) -> bool:
        runs, load = 1, len(ordered[0])
        for sequence, extra in zip(ordered, added, strict=True):
            runs, load = (runs, load + extra) if load + extra <= cap else (runs + 1, len(sequence))
        return runs <= GPUS

    return bisect_left(range(work(ordered) + 1), True, lo=max(map(len, ordered)), key=fits)


system_prompt, rollouts = tokens(500), []
for _ in range(12):
    task = [system_prompt + tokens(1000)]
    for _ in range(5):  # a new rollout forks from an earlier one
        earlier = task[rng.integers(len(task))]
        task.append(earlier[: rng.integers(len(task[0]), len(earlier) + 1)] + tokens(1500))
    rollouts += task[1:]

cover = sc.solve(sc.Tree.from_sequences(rollouts), GPUS, gap=0.005, time_limit=1)
for gpu, indices in enumerate(cover.sequences):
    print(f"GPU {gpu}: {work([rollouts[i] for i in indices])} tokens, sequences {indices.tolist()}")

contiguous = best_contiguous_split(rollouts)
print(f"busiest GPU: {cover.makespan} tokens, and no split can do under {cover.lower_bound}")
print(f"best contiguous split: {contiguous} tokens, so the gain is {1 - cover.makespan / contiguous:.1%}")
