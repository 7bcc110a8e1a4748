"""Small seeded token sequences, and plain versions of the rules by which trainers split them."""

import itertools
import random

TOKENS = (1, 2, 255, 256, 257, 513)  # their bytes sort in another order than they do


def random_sequences(rng, count):
    """With duplicates, prefixes of others, and now and then an empty one."""
    sequences = []
    for _ in range(count):
        earlier = rng.choice(sequences) if sequences and rng.random() < 0.8 else []
        start = earlier[: rng.choice([len(earlier), rng.randint(0, len(earlier))])]
        sequences.append(start + [rng.choice(TOKENS)] * rng.choice([0, 1, 2, 3, 5, 8]))
    return sequences


def prefixes(sequence):
    return {tuple(sequence[: end + 1]) for end in range(len(sequence))}


def tokens_in(batch, cost=(1, 0)):
    return sum(cost[0] + cost[1] * (2 * len(prefix) - 1) for prefix in set().union(*map(prefixes, batch)))


def fit_first(sequences, cap):
    """Each sequence's bin."""
    bins, chosen = [], []
    for own in map(prefixes, sequences):
        chosen.append(next((b for b, held in enumerate(bins) if len(held | own) <= cap), len(bins)))
        if chosen[-1] == len(bins):
            bins.append(set())
        bins[chosen[-1]] |= own
    return chosen


def contiguous_cut(sequences, cap):
    runs = [set()]
    for own in map(prefixes, sorted(sequences)):
        if len(runs[-1] | own) > cap:
            runs.append(set())
        runs[-1] |= own
    return runs


def rollouts(seed, tasks):
    """Four answers to each task, behind one of two system prompts. They are the same on every version of Python."""
    rng, tokens = random.Random(seed), itertools.count()

    def text(most):
        return [next(tokens)] * (1 + int(most * rng.random() * rng.random()))

    systems = text(100), text(100)
    prompts = [systems[task % 2] + text(200) for task in range(tasks)]
    return [prompt + text(300) for prompt in prompts for _ in range(4)]
