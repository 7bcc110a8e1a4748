import itertools
import pickle
import random
from fractions import Fraction

import numpy as np
import pytest

import subtreecover as sc
from tests.cover import oracle


def small_trees(count, seed):
    rng = random.Random(seed)
    for _ in range(count):
        parents, weights = oracle.random_tree(rng, 9)
        yield rng, parents, weights, rng.randint(1, 5)


def test_solve_proves_the_brute_force_optimum():
    for _, parents, weights, m in small_trees(600, 0):
        tree = sc.Tree.from_parents(parents, weights)
        cover = sc.solve(tree, m, time_limit=None)
        assert cover.status == "optimal"
        assert cover.lower_bound == cover.makespan == oracle.least_makespan(parents, weights, m), (parents, weights, m)
        sc.verify(tree, cover)


def test_any_limit_leaves_the_optimum_between_bound_and_makespan():
    for rng, parents, weights, m in small_trees(400, 1):
        tree = sc.Tree.from_parents(parents, weights)
        limit = rng.choice([{"time_limit": 0}, {"work_limit": rng.randrange(100_000)}, {"memory_limit": 0}])
        cover = sc.solve(tree, m, **{"work_limit": 300_000} | limit)
        assert cover.lower_bound <= oracle.least_makespan(parents, weights, m) <= cover.makespan
        sc.verify(tree, cover)


def test_every_tour_is_a_closed_walk_of_twice_its_load():
    for rng, *shape, m in small_trees(200, 2):
        parents, weights = oracle.shuffled(rng, *shape)
        cover = sc.solve(sc.Tree.from_parents(parents, weights), m)
        assert len(cover.tours) == len(cover.subtrees) == m
        assert set().union(*cover.tours) == set(range(len(parents)))
        for tour, subtree, load in zip(cover.tours, cover.subtrees, cover.loads, strict=True):
            assert tour[0] == tour[-1] == subtree[0] == parents.index(-1)
            assert all(parents[a] == b or parents[b] == a for a, b in itertools.pairwise(tour))
            assert sum(weights[a if parents[a] == b else b] for a, b in itertools.pairwise(tour)) == 2 * load
            assert sorted(subtree) == sorted(set(tour))


def test_relabelling_or_scaling_changes_no_optimum():
    for rng, parents, weights, m in small_trees(150, 3):
        best = sc.solve(sc.Tree.from_parents(parents, weights), m).makespan
        assert sc.solve(sc.Tree.from_parents(*oracle.shuffled(rng, parents, weights)), m).makespan == best
        assert sc.solve(sc.Tree.from_parents(parents, [7 * w for w in weights]), m).makespan == 7 * best
        if max(weights) <= 1000:
            cover = sc.solve(sc.Tree.from_parents(parents, [w / 100 for w in weights]), m)
            assert (cover.status, cover.makespan) == ("optimal", best / 100)


def test_nobody_is_idle_and_then_the_total_is_least():
    for _, parents, weights, m in small_trees(400, 4):
        cover, leaves = sc.solve(sc.Tree.from_parents(parents, weights), m), oracle.leaves_of(parents)
        working = min(m, len(leaves))
        assert len(set(cover.assignment[leaves])) == working
        if min(weights[1:]) > 0:
            assert sum(cover.loads) == oracle.least_total(parents, weights, working, cover.makespan)


def test_decide_and_fewest_tours_agree_with_brute_force():
    for rng, parents, weights, m in small_trees(400, 5):
        tree, optimum = sc.Tree.from_parents(parents, weights), oracle.least_makespan(parents, weights, m)
        cap = max(optimum + rng.choice([-1, -1, 0, 0, 3]), 0)
        decision = sc.decide(tree, m, cap)
        assert decision.status == ("feasible" if cap >= optimum else "infeasible")
        assert decision.cover.makespan <= cap if cap >= optimum else decision.cover is None
        fleet, fewest = sc.fewest_tours(tree, cap), oracle.fewest_tours(parents, weights, cap)
        assert (fleet.status, fleet.num_tours) == ("infeasible" if fewest is None else "optimal", fewest)
        sc.verify(tree, fleet)


def test_rounded_weights_keep_the_bound_valid_and_the_tours_within_their_limit():
    rng = random.Random(6)
    for _ in range(60):
        parents, _ = oracle.random_tree(rng, 7, least_leaves=3)
        units = [0] + [rng.getrandbits(52) | 1 for _ in parents[1:]]
        tree = sc.Tree.from_parents(parents, [unit / 2**52 for unit in units])
        optimum, cover = Fraction(oracle.least_makespan(parents, units, 2), 2**52), sc.solve(tree, 2)
        assert 0 < cover.resolution < 1e-12
        assert cover.lower_bound <= optimum
        assert cover.makespan == pytest.approx(optimum, rel=1e-12)
        sc.verify(tree, cover)
        assert sc.decide(tree, 2, cover.makespan * (1 + 1e-9)).status == "feasible"
        assert sc.decide(tree, 2, cover.makespan * (1 - 1e-9)).status == "infeasible"
        assert sc.decide(tree, 2, float(optimum) * (1 - 1e-15)).status != "feasible"
        sc.verify(tree, sc.fewest_tours(tree, cover.makespan * (1 - 1e-15)))


@pytest.fixture(scope="module")
def hard():
    rng = np.random.default_rng(0)
    return sc.Tree.from_parents(np.r_[-1, rng.integers(np.arange(1, 900))], np.r_[0, rng.integers(1, 10**6, 899)])


def test_the_same_seed_and_work_limit_give_the_same_answer(hard):
    first, second, other = (
        sc.solve(hard, 20, time_limit=None, work_limit=10**7, seed=seed, threads=threads)
        for seed, threads in [(1, 1), (1, 2), (2, 1)]
    )
    assert first == second
    assert first != other


def test_a_warm_start_is_never_lost(hard):
    good = sc.solve(hard, 20, work_limit=10**7)
    assert sc.solve(hard, 20, time_limit=0).makespan > good.makespan
    assert sc.solve(hard, 20, time_limit=0, initial=good).makespan == good.makespan
    assert sc.solve(hard, 21, time_limit=0, initial=good.assignment.tolist()).makespan <= good.makespan
    assert sc.fewest_tours(hard, good.makespan, time_limit=0, initial=good).num_tours == 20


def test_it_stops_at_the_gap(hard):
    cover = sc.solve(hard, 20, gap=0.03, time_limit=None)
    assert 0 < cover.gap <= 0.03 < sc.solve(hard, 20, time_limit=0).gap


@pytest.mark.parametrize("threads", [1, 2])
def test_progress_narrows_and_can_stop_the_solver(hard, threads):
    seen = []

    def watch(state):
        seen.append((state.makespan, -state.lower_bound))
        if len(seen) >= 3:
            raise StopIteration

    cover = sc.solve(hard, 20, time_limit=None, progress=watch, threads=threads)
    assert (np.diff([*seen, (cover.makespan, -cover.lower_bound)], axis=0) <= 0).all()


def test_more_salesmen_than_mask_bits(hard):
    cover = sc.solve(hard, 70, work_limit=3 * 10**7)
    assert cover.makespan < sc.solve(hard, 70, time_limit=0).makespan
    sc.verify(hard, cover)


def test_results_are_immutable_and_picklable(hard):
    for result in (sc.solve(hard, 3, time_limit=0), sc.fewest_tours(hard, 10**8, time_limit=0)):
        copy = pickle.loads(pickle.dumps(result))
        assert copy == result
        assert len(repr(copy)) < 120
        with pytest.raises(ValueError, match="read-only"):
            copy.assignment[0] = 1
        with pytest.raises(AttributeError):
            copy.status = "optimal"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"num_salesmen": 0}, "salesmen"),
        ({"num_salesmen": 2.5}, "salesmen"),
        ({"time_limit": -1}, "time_limit"),
        ({"gap": float("nan")}, "gap"),
        ({"threads": 0}, "threads"),
        ({"method": "magic"}, "method"),
        ({"initial": [0, 1]}, "each of 4 vertices"),
        ({"initial": [0, 1, 2, 0]}, "vertex 2 to salesman 2"),
        ({"tree": [1, 2]}, "must be a Tree"),
    ],
)
def test_bad_options_are_named(arguments, message):
    with pytest.raises(sc.InputError, match=message):
        sc.solve(**{"tree": sc.Tree.star([1, 2, 3]), "num_salesmen": 2} | arguments)


@pytest.mark.parametrize("max_weight", [-1, float("inf"), float("nan"), "9"])
def test_a_bad_max_weight_is_named(max_weight):
    with pytest.raises(sc.InputError, match="max_weight"):
        sc.fewest_tours(sc.Tree.star([1, 2]), max_weight)


def test_limits():
    with pytest.raises(sc.LimitError, match="64 bits"):
        sc.solve(sc.Tree.star([2**60 - 1, 2**60 - 2, 2**60 - 5, 2**60 - 7]), 3)
    with pytest.raises(sc.LimitError, match="salesmen"):
        sc.solve(sc.Tree.star([1]), 10**9)
