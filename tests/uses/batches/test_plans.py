"""Plans against brute force, against the rules that trainers use, and against their own promises."""

import itertools
import pickle
import random
import signal

import numpy as np
import pytest

import subtreecover as sc
from subtreecover.uses.batches import planner
from tests.cover.tries import contiguous_cut, fit_first, random_sequences, rollouts, tokens_in

COSTS = (1, 0), (3, 0), (0, 2), (10, 1)


def check(plan, sequences, ranks, cap=None, cost=(1, 0), equal=False):
    flat = [batch for rank in plan.batches for batch in rank]
    assert [len(rank) for rank in plan.batches] == [plan.num_steps] * ranks
    assert sorted(index for batch in flat for index in batch) == list(range(len(sequences)))
    assert sum(map(bool, flat)) == min(len(flat), len(sequences))
    assert len(sequences) < ranks or all(any(rank) for rank in plan.batches)
    for table, price in (plan.tokens, (1, 0)), (plan.costs, cost):
        assert [*itertools.chain(*table)] == [tokens_in([sequences[i] for i in batch], price) for batch in flat]
    assert cap is None or max(map(max, plan.tokens)) <= cap
    counts = [sum(map(len, rank)) for rank in plan.batches]
    assert not equal or max(counts) - min(counts) <= 1
    assert plan.steps_lower_bound <= plan.num_steps
    assert plan.lower_bound <= plan.makespan


def random_call(rng, most_sequences, most_ranks):
    sequences = random_sequences(rng, rng.randint(1, most_sequences))
    cap = rng.choice([None, *(max(1, *map(len, sequences)) + extra for extra in (0, 3, 12))])
    return sequences, rng.randint(1, most_ranks), cap, rng.choice(COSTS), rng.random() < 0.5


def partitions(items):
    if not items:
        yield []
        return
    for rest in partitions(items[1:]):
        yield [[items[0]], *rest]
        yield from ([*rest[:i], [items[0], *rest[i]], *rest[i + 1 :]] for i in range(len(rest)))


def least_makespans(sequences, ranks, cap, cost, equal):
    """For each number of steps that some valid plan fills."""
    least = {}
    for batches in partitions(sequences):
        if cap is None or max(map(tokens_in, batches)) <= cap:
            makespan = max(tokens_in(batch, cost) for batch in batches)
            for dealt in itertools.product(range(ranks), repeat=len(batches)):
                counts, steps = np.bincount(dealt, list(map(len, batches)), ranks), max(map(dealt.count, dealt))
                if not equal or np.ptp(counts) <= 1:
                    least[steps] = min(makespan, least.get(steps, makespan))
    return least


def test_bounds_hold_and_small_plans_are_nearly_always_optimal():
    rng, optimal = random.Random(0), 0
    for _ in range(60):
        call = random_call(rng, 5, 3)
        plan, least = sc.batch_sequences(*call), least_makespans(*call)
        check(plan, *call)
        assert plan.steps_lower_bound <= min(least)
        assert plan.lower_bound <= min(makespan for steps, makespan in least.items() if steps <= plan.num_steps)
        is_optimal = (plan.num_steps, plan.makespan) == min(least.items())
        assert is_optimal or plan.status == "feasible"
        optimal += is_optimal
    assert optimal >= 58


@pytest.mark.parametrize("effort", [0, 0.05])
def test_any_plan_keeps_its_promises(effort):
    rng = random.Random(effort)
    for _ in range(120):
        call = random_call(rng, 50, 9)
        check(sc.batch_sequences(*call, effort=effort), *call)


def test_the_first_plan_is_never_behind_a_cut_or_first_fit():
    rng = random.Random(1)
    for _ in range(60):
        sequences = random_sequences(rng, 30)
        cap = max(map(len, sequences)) + rng.randint(1, 20)
        orders = sequences, sorted(sequences), sorted(sequences, key=len, reverse=True)
        rival = min(len(contiguous_cut(sequences, cap)), *(max(fit_first(order, cap)) + 1 for order in orders))
        assert sc.batch_sequences(sequences, 1, cap, effort=0).num_steps <= rival
        assert sc.batch_sequences(sequences, rival, effort=0).makespan <= cap


@pytest.mark.parametrize("equal", [False, True])
def test_the_search_gains_and_the_ranks_are_even(equal):
    sequences = rollouts(0, 40)
    first, plan = (sc.batch_sequences(sequences, 4, 900, (500, 1), equal, effort=effort) for effort in (0, 1))
    check(plan, sequences, 4, 900, (500, 1), equal)
    assert (plan.num_steps, plan.makespan) < (first.num_steps, first.makespan)
    costs = np.array(plan.costs)
    assert costs.max(axis=0).sum() <= 1.03 * costs.mean(axis=0).sum()


def test_batches_are_dealt_evenly():
    """No two of these fit a batch, so all is in the dealing."""
    plan = sc.batch_sequences([[i] * length for i, length in enumerate([17, 12, 20, 15, 19, 11, 14, 18])], 2, 20)
    assert [sorted(step) for step in zip(*plan.tokens, strict=True)] == [[19, 20], [17, 18], [14, 15], [11, 12]]
    assert list(map(sum, plan.tokens)) == [63, 63]


@pytest.mark.parametrize("sequences", [[[1, 2]] * 8, [[1] * n for n in range(8)], [[]] * 8, [[1]] * 500 + [[2]] * 3])
@pytest.mark.parametrize("equal", [False, True])
def test_duplicates_and_prefixes_leave_no_rank_idle(sequences, equal):
    check(sc.batch_sequences(sequences, 7, 7, equal_counts=equal, effort=0.1), sequences, 7, 7, equal=equal)


def test_a_plan_is_a_value():
    plan = sc.batch_sequences(["tree", "trie", "trip"], 2)
    assert pickle.loads(pickle.dumps(plan)) == plan
    assert plan.fingerprint == sc.batch_sequences([b"tree", b"trie", b"trip"], 2).fingerprint
    assert plan.fingerprint != sc.batch_sequences(["trie", "tree", "trip"], 2).fingerprint
    assert repr(plan) == "BatchPlan(optimal, num_ranks=2, num_steps=1, steps_lower_bound=1, makespan=5, lower_bound=5)"


def test_ctrl_c_gives_a_valid_plan(monkeypatch):
    def interrupted(*arguments, balance=planner.balance, **options):
        monkeypatch.undo()
        signal.raise_signal(signal.SIGINT)
        return balance(*arguments, **options)

    monkeypatch.setattr(planner, "balance", interrupted)
    sequences = rollouts(1, 10)
    with pytest.raises(sc.Interrupted) as caught:
        sc.batch_sequences(sequences, 3, 900, equal_counts=True, effort=10**6)
    check(caught.value.result, sequences, 3, 900, equal=True)


def test_the_greatest_costs_are_exact():
    sequences, cost = [[i % 3] * 5 + [i] * i for i in range(12)], (2**51 + 1, 2**47)
    check(sc.batch_sequences(sequences, 3, 40, cost, True), sequences, 3, 40, cost, True)
    with pytest.raises(sc.LimitError, match="coarser cost"):
        sc.batch_sequences(sequences, 3, cost=(2**60, 1))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_tokens": 2}, r"sequences\[1\] has 3 tokens, more than max_tokens=2; 1 more"),
        ({"max_tokens": 0}, "max_tokens must be"),
        ({"num_ranks": 0}, "num_ranks must be"),
        ({"sequences": []}, "no sequences"),
        ({"equal_counts": "no"}, "equal_counts must be"),
        *(({"effort": effort}, "effort must be") for effort in (-1, float("inf"), float("nan"), "high")),
        *(({"cost": cost}, "cost must be") for cost in (1, (1,), (0, 0), (1, -1), (1, 0.5), ("1", 0), (np.nan, 1))),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(sc.InputError, match=message):
        sc.batch_sequences(**{"sequences": ["a", "abc", "bcde"], "num_ranks": 2, **options})
