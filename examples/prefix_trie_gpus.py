"""Plan a training step on 8 GPUs, each of which computes a batch's shared prefixes once.

The sequences are synthetic: agents' rollouts that share a system prompt and a task, and then fork.
All figures count tokens, not GPU seconds.
"""

import numpy as np

import subtreecover as sc

GPUS, MAX_TOKENS = 8, 16_384
rng = np.random.default_rng(0)


def tokens(typical: int) -> list[int]:
    return rng.integers(50_000, size=int(typical * rng.lognormal(0, 0.6)) + 1).tolist()


def contiguous_cut(sequences: list[list[int]], cap: int) -> list[int]:
    """The tokens of each batch, if the sorted sequences are cut wherever the next one would pass the cap."""
    loads, last = [0], []
    for sequence in sorted(sequences):
        added = int(sc.Tree.from_sequences([last, sequence]).total_weight) - len(last)
        if loads[-1] + added <= cap:
            loads[-1] += added
        else:
            loads.append(len(sequence))
        last = sequence
    return loads


system_prompt, rollouts = tokens(500), []
for _ in range(32):
    task = [system_prompt + tokens(1000)]
    for _ in range(5):  # a new rollout forks from an earlier one
        earlier = task[rng.integers(len(task))]
        task.append(earlier[: rng.integers(len(task[0]), len(earlier) + 1)] + tokens(1500))
    rollouts += task[1:]

plan = sc.batch_sequences(rollouts, GPUS, max_tokens=MAX_TOKENS)
for gpu in range(GPUS):
    print(f"GPU {gpu}: tokens by step {plan.tokens[gpu]}; first batch {plan.batches[gpu][0]}")
print(f"{plan.num_steps} steps (no plan has under {plan.steps_lower_bound}), fingerprint {plan.fingerprint}")
print(f"heaviest batch: {plan.makespan} tokens (no plan of so many steps has under {plan.lower_bound})")

cut = contiguous_cut(rollouts, MAX_TOKENS)
cut_steps = -(-len(cut) // GPUS)
print(f"a contiguous cut at the cap: {cut_steps} steps, and {max(cut)} tokens in the heaviest batch")
