import random

import numpy as np
import pytest

from subtreecover._core.base.budget import Budget
from subtreecover._core.base.outcome import Outcome
from subtreecover._core.cover.few.proof.load_vectors import LoadVectors
from subtreecover._core.cover.few.proof.outside_fronts import Outside
from subtreecover._core.cover.few.proof.pricing_knapsack import TourKnapsack
from subtreecover._core.cover.few.proof.prospects import Prospects
from subtreecover.cover.few.proof.columns import Columns
from subtreecover.tree.reduce import reduce_tree
from tests.cover import oracle
from tests.cover.instances import instances

WORDS = 1 << 18


def test_exact_pass_finds_the_optimum_and_refutes_one_less():
    for case in instances(2000):
        program = LoadVectors(case.tree, case.m, WORDS)
        assert program.exact(case.optimum - 1, Budget()) == Outcome.INFEASIBLE, case
        for cap in (case.optimum, case.optimum + 1, case.optimum * 5 // 4):
            assert program.exact(cap, Budget()) == Outcome.FEASIBLE, case
            assert max(case.loads(program.owners())) <= cap, case


def test_sand_never_refutes_a_cap_that_is_attained():
    rng, refuted = random.Random(0), 0
    for case in instances(2000):
        program = LoadVectors(case.tree, case.m, WORDS)
        for sand in rng.sample(case.tree.totals[1:].tolist(), 3):
            assert program.exact(case.optimum, Budget(), sand) == Outcome.FEASIBLE, (case, sand)
            refuted += program.exact(case.optimum - 1, Budget(), sand) == Outcome.INFEASIBLE
    assert refuted > len(instances(2000))


def test_a_wide_lightening_beam_reaches_the_least_total():
    for case in instances(2000)[::5]:
        total = oracle.least_total(case.tree.parents.tolist(), case.tree.weights.tolist(), case.m, case.optimum)
        program = LoadVectors(case.tree, case.m, WORDS)
        assert program.lighten(case.optimum, total - 1, Budget(), 1000) == Outcome.INFEASIBLE, case
        assert program.lighten(case.optimum, total + 5, Budget(), 1000) == Outcome.FEASIBLE, case
        loads = case.loads(program.owners())
        assert (sum(loads), max(loads), min(loads) > 0) == (total, case.optimum, True), case


@pytest.mark.parametrize("shortage", [Outcome.OUT_OF_MEMORY, Outcome.OUT_OF_BUDGET])
def test_a_shortage_is_never_taken_for_a_refutation(shortage):
    rng, outcomes = random.Random(0), set()
    for case in instances(2000):
        words, work = (rng.randint(1, 600), None) if shortage == Outcome.OUT_OF_MEMORY else (WORDS, rng.randint(0, 900))
        sand = rng.choice([0, case.optimum // 4])
        outcomes.add(LoadVectors(case.tree, case.m, words).exact(case.optimum, Budget(work=work), sand))
    assert outcomes == {Outcome.FEASIBLE, shortage}


def refine(case, caps, sands):
    """Pass after pass, each guided by the outside fronts of the last; the final one is exact."""
    program, outside = LoadVectors(case.tree, case.m, WORDS), None
    for cap, sand in zip(caps, sands, strict=False):
        if (
            program.exact(cap, Budget(), sand, int(sand * case.m % 11 / 8 * sand).bit_length(), outside)
            == Outcome.INFEASIBLE
        ):
            return None
        outside = Outside(case.tree, case.m, WORDS)
        if program.look_outside(outside, Budget()) == Outcome.INFEASIBLE:
            return None
    return program.owners() if program.exact(caps[-1], Budget(), 0, 0, outside) == Outcome.FEASIBLE else None


def test_outside_fronts_never_cut_off_a_cover():
    rng = random.Random(0)
    for case in instances(2000):
        sands = sorted(rng.sample(case.tree.totals[1:].tolist(), 3), reverse=True)
        slack = sorted((rng.choice([0, 0, 1, case.optimum // 9]) for _ in sands), reverse=True)
        owner = refine(case, [case.optimum + extra for extra in (*slack, 0)], sands)
        assert owner is not None, (case, sands, slack)
        assert max(case.loads(owner)) == case.optimum
        assert refine(case, [case.optimum - 1 + extra for extra in (*slack, 0)], sands) is None


def test_prospects_never_cut_off_a_cover_and_do_prune():
    rng, pruned = random.Random(0), 0
    for case in instances(2000)[::3]:
        cap, knapsack = case.optimum + rng.choice([0, 0, 1, case.optimum // 9]), TourKnapsack(case.tree, 10**5)
        columns = Columns(case.tree, cap, case.m, [], knapsack, 0)
        prizes = columns.decide(columns.demand, case.m, Budget(), leeway=1.01).prizes // 16
        ceiling = knapsack.best_tours(prizes, cap, 0, 1, Budget())[0]
        prospects = Prospects(case.tree, case.m, cap, prizes, columns.visitors, ceiling, rng.choice([3, 64, 1024]))
        assert prospects.fill(Budget())
        program = LoadVectors(case.tree, case.m, WORDS)
        assert program.exact(case.optimum, Budget(), case.optimum // 4, 2, None, prospects) == Outcome.FEASIBLE, case
        assert program.exact(case.optimum, Budget(), 0, 0, None, prospects) == Outcome.FEASIBLE, case
        priced, plain = Budget(), Budget()
        program.exact(case.optimum - 1, priced, 0, 0, None, prospects)
        program.exact(case.optimum - 1, plain)
        pruned += priced.work < plain.work
    assert pruned > 50


def classes_of_items(rng, classes, items, sizes=(150, 300)):
    """Bin packing with set-ups, in bins of 1,000."""
    parents = [-1] + [0] * classes + [1 + item % classes for item in range(items)]
    return parents, [0] + [rng.randint(50, 200) for _ in range(classes)] + [rng.randint(*sizes) for _ in range(items)]


def test_any_prizes_on_inner_vertices_leave_a_cover():
    rng, pruned = random.Random(0), 0
    for _ in range(150):
        parents, weights = classes_of_items(rng, rng.randint(2, 3), 10)
        reduction, m = reduce_tree(np.array(parents), np.array(weights)), oracle.fewest_tours(parents, weights, 1000)
        tree, cap = reduction.tree, reduction.to_cap(1000)
        knapsack = TourKnapsack(tree, 10**5)
        prizes = np.array([weight * rng.choice([4, 4, 4, 5]) for weight in tree.weights.tolist()])
        prizes[tree.parents == 0] *= rng.choice([1, 2, 5])
        visitors = Columns(tree, cap, m, [], knapsack, 0).visitors
        ceiling = knapsack.best_tours(prizes, cap, 0, 1, Budget())[0]
        prospects, program = Prospects(tree, m, cap, prizes, visitors, ceiling, 1024), LoadVectors(tree, m, WORDS)
        assert prospects.fill(Budget())
        priced, plain = Budget(), Budget()
        assert program.exact(cap, priced, 0, 0, None, prospects) == Outcome.FEASIBLE, (parents, weights)
        program.exact(cap, plain)
        pruned += priced.work < plain.work
    assert pruned > 50


def priced_work(parents, weights, has_surplus=True):
    """Of a pass with the LP's prospects, for the fewest salesmen that the LP allows."""
    reduction = reduce_tree(np.array(parents), np.array(weights))
    tree, cap, budget = reduction.tree, reduction.to_cap(1000), Budget(work=10**8)
    knapsack = TourKnapsack(tree, 10**5)
    columns = Columns(tree, cap, tree.num_leaves, [], knapsack, 0)
    m = next(m for m in range(1, tree.size) if columns.decide(columns.demand, m, Budget()).fits)
    prizes = columns.decide(columns.demand, m, Budget(), leeway=1.01).prizes // 16
    ceiling = knapsack.best_tours(prizes, cap, 0, 1, Budget())[0]
    prospects = Prospects(tree, m, cap, prizes, columns.visitors, ceiling, 1024)
    assert prospects.fill(Budget())
    columns.visitors += 0 if has_surplus else m  # the prospects have counted their due, and look here for any surplus
    LoadVectors(tree, m, 1 << 23).exact(cap, budget, 0, 4, None, prospects)
    return budget.work


def test_prospects_charge_for_more_visitors_than_the_lp_counts_on():
    tree = classes_of_items(random.Random(3), 2, 22, (80, 200))
    assert 2 * priced_work(*tree) < priced_work(*tree, has_surplus=False)


def test_prospects_cut_hopeless_matchings_short():
    """Listing all matchings takes 20 times the work."""
    assert priced_work(*classes_of_items(random.Random(3), 6, 36)) < 10**8
