"""Token batches: a step's worth of sequences, and growth to 100,000."""

import timeit

import numpy as np
import pytest

import subtreecover as sc

RANKS, CAP = 512, 4096


def rollouts(count):
    """Eight answers to each prompt, behind one of three system prompts: about 240 tokens a sequence."""
    rng = np.random.default_rng(count)

    def text(typical):
        return rng.integers(50_000, size=int(typical * rng.lognormal(0, 0.6)) + 1, dtype=np.int32)

    systems = [text(60) for _ in range(3)]
    prompts = [np.concatenate([systems[rng.integers(3)], text(60)]) for _ in range(count // 8)]
    return [np.concatenate([prompt, text(80)]) for prompt in prompts for _ in range(8)]


@pytest.mark.benchmark(group="batches: 2,000 sequences on 8 ranks")
@pytest.mark.parametrize(
    "options",
    [{}, {"max_tokens": CAP}, {"max_tokens": CAP, "cost": (2000, 1)}, {"equal_counts": True}],
    ids=lambda options: "+".join(options) or "plain",
)
def test_one_training_step(benchmark, options):
    plan = benchmark.pedantic(sc.batch_sequences, (rollouts(2000), 8), options, rounds=5)
    benchmark.extra_info.update(num_steps=plan.num_steps, makespan=plan.makespan, lower_bound=plan.lower_bound)
    assert plan.num_steps == plan.steps_lower_bound
    assert plan.makespan <= 1.04 * plan.lower_bound


@pytest.mark.benchmark(group="batches: 100,000 sequences on 512 ranks, under a cap")
def test_time_grows_in_proportion(benchmark):
    small, large = rollouts(25_000), rollouts(100_000)
    plan = benchmark.pedantic(sc.batch_sequences, (large, RANKS, CAP), rounds=3)
    seconds = [
        min(timeit.repeat(lambda call=call: sc.batch_sequences(*call, CAP), number=1, repeat=2))
        for call in ((small, RANKS // 4), (large, RANKS))
    ]
    benchmark.extra_info.update(time_growth=seconds[1] / seconds[0], gap=plan.makespan / plan.lower_bound - 1)
    print(benchmark.extra_info)
    assert plan.num_steps == plan.steps_lower_bound
    assert seconds[1] / seconds[0] < 6
