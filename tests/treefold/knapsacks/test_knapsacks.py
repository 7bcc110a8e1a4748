"""The search on knapsacks that share their items, against brute force and HiGHS."""

import numpy as np
import pytest
from scipy import optimize, sparse

import subtreecover as sc
from subtreecover.budget import Budget
from subtreecover.treefold import sparse_methods
from subtreecover.treefold.knapsacks import run
from subtreecover.treefold.knapsacks.model import Knapsacks
from tests.treefold import matrices


def any_signs(seed):
    """Two knapsacks of either sense with weights of either sign, two items outside them, and any rows of ±1."""
    rng = np.random.default_rng(seed)
    sacks = matrices.diagonal([*rng.choice([-7, -2, 3, 4, 6, 9], (2, 1, 5)), np.zeros((0, 2))])
    linking = rng.choice([-1, 0, 0, 1], (3, 12))
    linking[0], linking[1:, 0] = np.arange(12) % 5 == 0, 1
    lower = rng.integers(-1, 2, 12)
    point = lower + rng.integers(0, 2, 12)
    least, most = matrices.around(linking, point, rng, shaken=seed % 4 == 0)
    sums = sacks @ point
    least, most = np.r_[least, sums[0], -np.inf], np.r_[most, np.inf, sums[1]]
    return matrices.shuffled(
        rng.integers(-20, 21, 12), lower, lower + 1, sparse.vstack([linking, sacks]), least, most, rng
    )


@pytest.mark.parametrize(
    "make", [any_signs, lambda seed: matrices.assignment(seed, jobs=4, tightness=0.8, is_optional=seed % 2)]
)
def test_agrees_with_brute_force(make):
    optima = []
    for seed in range(40):
        record = matrices.record_of(model := make(seed))
        run.KnapsackRun(record).run()
        optima.append(matrices.brute_force(model))
        assert record.bound == record.objective == optima[-1], seed
    assert np.inf in optima


def test_the_search_alone_finds_the_optimum_just_if_it_reaches_the_goal_however_often_it_is_stopped():
    branched = 0
    for seed in range(8):
        model = matrices.assignment(seed, 3, 9, is_optional=seed % 2)
        optimum = round(optimize.milp(**model, options={"mip_rel_gap": 0}).fun)
        knapsacks = Knapsacks(matrices.record_of(model).program, 2**30)
        for goal in (optimum - 1, optimum, optimum + 9):
            search = knapsacks.new_search()
            search.start(np.full(27, -1, dtype=np.int8), np.zeros(10), 20.0)
            while not search.search(goal, Budget(work=500 * (1 + seed))):
                pass
            assert search.objective == optimum if goal >= optimum else search.objective >= optimum, seed
            branched += search.nodes > 3
    assert branched >= 8


def test_wide_knapsacks_are_packed_exactly():
    """With multipliers of 0, the bound is the sum of their optima. They have enough items for a core."""
    for seed in range(30):
        rng = np.random.default_rng(seed)
        weight, room = rng.integers(2, 40, (2, 80)), rng.integers(40, 1200, 2)
        gain = rng.integers(1, 2 + 10 ** (seed % 4), weight.shape) + 7 * weight * (seed % 3 > 0)
        matrix = sparse.vstack([sparse.hstack([sparse.eye_array(80)] * 2), matrices.diagonal(weight[:, None])])
        model = matrices.shuffled(-gain.ravel(), 0, 1, matrix, np.full(82, -np.inf), np.r_[np.ones(80), room], rng)
        knapsacks, best = Knapsacks(matrices.record_of(model).program, 2**30), np.zeros((2, 1200), dtype=np.int64)
        for sack, item in np.ndindex(2, 80):
            size = weight[sack, item]
            best[sack, size:] = np.maximum(best[sack, size:], best[sack, :-size] + gain[sack, item])
        search = knapsacks.new_search()
        search.start(np.full(160, -1, dtype=np.int8), np.zeros(81), 1.0)
        search.ascend(0, 1, 1, Budget())
        assert search.bound == knapsacks.scale * (search.average @ knapsacks.cost), seed
        assert search.bound == -knapsacks.scale * best[[0, 1], room].sum(), seed


def test_neighbourhoods_find_a_good_point_long_before_the_proof_ends():
    record = matrices.record_of(matrices.assignment(0, 15, 150), Budget(work=2 * 10**8))
    run.KnapsackRun(record).run()
    assert record.bound < record.objective <= 1.01 * record.bound


def test_without_a_rival_highs_gets_its_turns(monkeypatch):
    monkeypatch.setattr(run.KnapsackRun, "run", lambda self: None)
    record = matrices.record_of(model := matrices.assignment(1), Budget(work=10**12))
    sparse_methods.try_knapsacks(record, None)
    assert (record.bound, record.objective, "HiGHS" in record.proof) == (*[matrices.brute_force(model)] * 2, True)


def test_a_tree_fold_program_of_assignment_needs_no_highs():
    rng = np.random.default_rng(0)
    weight, cost = rng.integers(2, 30, (2, 4, 30))
    top = np.kron(np.eye(4), np.arange(30))  # a column for each agent and weight
    upper = (weight.T[:, :, None] == np.arange(30)).reshape(30, -1)
    room, cost = 0.8 * weight.sum(axis=1) // 4, np.repeat(cost.T, 30, axis=1)
    program = sc.TreeFoldProgram.nfold(top, np.ones((1, 120)), 30, room, 1, cost, upper=upper, senses=["<=", "="])
    result = sc.solve_treefold(program, threads=1)
    assert (result.status, "knapsacks" in result.proof, "HiGHS" in result.proof) == ("optimal", True, False)


def test_the_tables_heed_the_memory_limit():
    with pytest.raises(sc.LimitError, match="too large"):
        Knapsacks(matrices.record_of(matrices.assignment(0, 4, 200)).program, 2**20)
