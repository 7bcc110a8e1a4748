"""The kernels that split a tree, round it, and search it, against brute force."""

import itertools
import random

import numpy as np
import pytest

from benchmarks import trees
from subtreecover._core.base.budget import Budget
from subtreecover._core.cover.many.beam_merge import Merger
from subtreecover._core.cover.many.beam_search import BeamSearch
from subtreecover._core.cover.many.coarsening import coarsen, is_relaxation
from subtreecover._core.cover.many.components import Spanner, find_components
from subtreecover._core.cover.many.priced_beam import TOUR, PricedBeam
from subtreecover._core.cover.many.tour_table import TourTable
from subtreecover._core.cover.multiplicity import Multiplicities
from subtreecover.cover.many import coarse_tree
from subtreecover.cover.many.coarse_tree import CoarseTree
from subtreecover.cover.scheduling.shared_work import SharedWork
from subtreecover.tree.reduce import reduce_tree
from tests.cover import oracle
from tests.cover.instances import capped

UNSHAPED = {"openness": 9, "full_tours": 1e-9}  # every front has the full width, and as many open pieces as it may
EXACT = {"discount": 0, "bend": 0.2, "grain": 0, "window": 100, "noise": 0, "whole": 0, **UNSHAPED}


def test_components_are_the_components_of_the_pairs_that_fit():
    divided = 0
    for case in capped(600):
        single, count = case.subset_weights(), case.tree.num_leaves
        component = list(range(count))
        for a, b in itertools.combinations(range(count), 2):
            if single[1 << a | 1 << b] <= case.cap:
                component = [component[a] if name == component[b] else name for name in component]
        components = find_components(case.tree, case.cap).tolist()
        assert [components.index(name) for name in components] == [component.index(name) for name in component], case
        divided += len(set(components)) > 1
    assert divided > 100


def test_a_span_weighs_each_set_of_its_leaves_as_the_tree_does():
    rng = random.Random(0)
    for case in capped(600)[::3]:
        chosen = sorted(rng.sample(range(case.tree.num_leaves), rng.randint(1, case.tree.num_leaves)))
        parents, weights = Spanner(case.tree).span(case.tree.leaves()[chosen])
        masks = [sum(1 << leaf for i, leaf in enumerate(chosen) if mask >> i & 1) for mask in range(1 << len(chosen))]
        assert oracle.subset_weights(parents.tolist(), weights).tolist() == case.subset_weights()[masks].tolist(), case


def test_bounds_of_components_add_up_to_a_bound_and_true_floors_keep_it():
    above_whole = above_plain = 0
    for case in capped(600):
        tree, spanner, none = case.tree, Spanner(case.tree), np.zeros(case.tree.size, dtype=np.int64)
        components, leaves, everything = find_components(tree, case.cap), tree.leaves(), np.array([tree.num_leaves])
        ends = np.cumsum(np.unique(components, return_counts=True)[1])
        summed = spanner.fewest(leaves[np.argsort(components, kind="stable")], ends, case.cap, none).sum()
        whole = spanner.fewest(leaves, everything, case.cap, none)[0]
        assert whole == Multiplicities(tree).fewest(case.cap, tree.num_leaves)
        floors = none.copy()
        for vertex in np.flatnonzero(tree.ends[1:] > np.arange(2, tree.size + 1)) + 1:
            parents, weights = spanner.span(leaves[(vertex < leaves) & (leaves < tree.ends[vertex])])
            floors[vertex] = oracle.fewest_tours(parents.tolist(), weights, case.cap)
        floored = spanner.fewest(leaves, everything, case.cap, floors)[0]
        assert whole <= min(summed, floored) <= max(summed, floored) <= case.fewest, case
        above_whole, above_plain = above_whole + (summed > whole), above_plain + (floored > whole)
    assert min(above_whole, above_plain) > 10


def test_coarse_weights_admit_every_tour_and_lose_few_units():
    rng = random.Random(0)
    for case in capped(600):
        unit, light = rng.randint(1, case.cap), rng.choice([0, rng.randint(0, case.cap), 2**60])
        weights, cap = coarsen(case.tree, unit, light), case.cap // unit
        assert is_relaxation(case.tree, weights, unit)
        coarse, fine = oracle.subset_weights(case.tree.parents.tolist(), weights), case.subset_weights()
        assert weights.min() >= 0
        assert coarse[fine <= case.cap].max() <= cap, case
        assert fine[coarse <= cap].max() <= case.cap + unit * 2 * case.tree.size, case


def test_the_check_of_coarse_weights_agrees_with_every_tour():
    rng, refused = random.Random(0), 0
    for case in capped(600):
        unit = rng.randint(1, case.cap // 4 + 1)
        weights = coarsen(case.tree, unit, case.cap)
        weights[rng.randrange(1, case.tree.size)] += 1
        parents, excess = case.tree.parents.tolist(), (weights * unit - case.tree.weights).tolist()
        tours = [{0}]  # all rooted subtrees, which may end at inner vertices
        for vertex in range(1, case.tree.size):
            tours += [tour | {vertex} for tour in tours if parents[vertex] in tour]
        is_sound = all(sum(excess[vertex] for vertex in tour) <= 0 for tour in tours)
        assert is_relaxation(case.tree, weights, unit) == is_sound, case
        refused += not is_sound
    assert 20 < len(capped(600)) - refused < refused
    assert not is_relaxation(case.tree, np.full(case.tree.size, 4, dtype=np.int64), 2**62)  # the products wrap to 0


def searched(beam, width, style, seed=0):
    assert all(beam.search_block(block, width, style, seed, Budget()) for block in range(beam.num_blocks))
    return beam.cover(width, style, seed, Budget())


def test_a_beam_that_drops_only_dominated_states_is_optimal_however_it_is_cut_into_blocks():
    with_blocks = 0
    for number, case in enumerate(capped(600)[::2]):
        beam = BeamSearch(case.tree, case.cap, case.cap + 1, 8, number % 9)
        assert case.count_of(searched(beam, 500, EXACT)) == case.fewest, case
        with_blocks += beam.num_blocks > 0
    assert with_blocks > 200


@pytest.mark.parametrize(("width", "open_limit", "whole"), [(1, 1, 0), (2, 2, 0.5), (5, 8, 2)])
def test_narrow_beams_give_covers_from_blocks_of_different_searches(width, open_limit, whole):
    style, rng = {**EXACT, "grain": 0.1, "window": 0.1, "noise": 1, "whole": whole}, random.Random(0)
    for seed, case in enumerate(capped(600)):
        beam = BeamSearch(case.tree, case.cap, seed % 3 * case.cap, open_limit, seed % 7)
        assert case.count_of(searched(beam, width, style, seed)) >= case.fewest
        for block in range(beam.num_blocks):
            beam.search_block(block, 9, EXACT, seed, Budget(work=rng.choice([1, 30, 10**6])))
        assert case.count_of(beam.cover(1, {**style, "whole": rng.random()}, seed, Budget())) >= case.fewest


def work_and_tours(tree, cap, shape):
    style = {"discount": 0.01, "bend": 0.15, "grain": 0.006, "window": 0.5, "noise": 0, "whole": 0.05, **shape}
    owner = BeamSearch(tree, cap, cap + 1, 7, tree.size).cover(48, style, 0, budget := Budget())
    return budget.work, int(owner.max()) + 1


def test_shaped_fronts_need_less_work_for_a_cover_as_good():
    tree = reduce_tree(*trees.phylogeny(2000)).tree
    shapes = UNSHAPED, {**UNSHAPED, "openness": 0.6}, {"openness": 0.6, "full_tours": 2.5}
    plain, less_open, narrowed = (work_and_tours(tree, 2 * tree.deepest, shape) for shape in shapes)
    assert narrowed[0] < 0.8 * less_open[0] < 0.8 * 0.8 * plain[0]
    assert narrowed[1] <= plain[1]


def test_a_vertex_with_many_children_keeps_all_its_open_pieces():
    tree = reduce_tree(*trees.star(60)).tree
    assert work_and_tours(tree, 25_000, {**UNSHAPED, "openness": 0}) == work_and_tours(tree, 25_000, UNSHAPED)


def can_pack(rooms, bins):
    return not rooms or any(
        size >= rooms[0] and can_pack(rooms[1:], [*bins[:i], size - rooms[0], *bins[i + 1 :]])
        for i, size in enumerate(bins)
    )


def test_dominance_needs_a_packing_and_outlines_refuse_most_pairs_without_one_and_none_with_one():
    rng, merger, verdicts = random.Random(0), Merger(reduce_tree(*trees.star(3)).tree, 1, 8, True), []
    for _ in range(4000):
        capacity, closed = rng.choice([7, 100, 2**55]), rng.choice([0, 3, 10**6])
        good, other = (sorted((rng.randint(1, capacity) for _ in range(rng.randint(0, 5))), reverse=True) for _ in "ab")
        spared = rng.randint(-1, 2)
        is_possible, dominates = merger.compare(capacity, (closed + 6, good), (closed + 6 + spared, other))
        packs = spared >= 0 and can_pack(other, [capacity] * spared + good)
        assert dominates <= packs <= is_possible, (capacity, good, other, spared)
        verdicts.append((is_possible, packs, dominates))
    possible, packed, dominated = np.sum(verdicts, axis=0)
    assert 1000 < 0.98 * packed < dominated
    assert possible - packed < 0.2 * (len(verdicts) - packed)


def backwards(job, count, budget):
    return [job(number, budget) for number in reversed(range(count))][::-1]


def priced(case, prizes, block_leaves=3):
    multiplicities = Multiplicities(case.tree)
    multiplicities.fewest(case.cap, case.tree.num_leaves)
    beam = PricedBeam(case.tree, case.cap, multiplicities.table(), np.array([0, *prizes[1:]]), block_leaves)
    assert beam.make_tables(Budget(), backwards)
    return beam


def test_any_prizes_and_any_width_give_a_bound_and_a_wide_beam_the_optimum():
    rng, cut_short = random.Random(0), 0
    for case in (case for case in capped(600)[::5] if case.cap < 5000):
        even = [TOUR * weight // case.cap for weight in case.tree.weights.tolist()]
        wild = [rng.choice([0, rng.randint(0, TOUR // 3), TOUR]) for _ in even]
        for prizes in (even, wild, [0] * len(even)):
            beam, whole = priced(case, prizes), priced(case, prizes, block_leaves=0)
            safe = beam.safe_prizes()
            collected = oracle.subset_weights(case.tree.parents.tolist(), safe)
            assert safe.min() >= 0
            assert collected[case.subset_weights() <= case.cap].max() <= TOUR, case
            for width, window in ((1, TOUR), (2, TOUR // 10), (4, 1)):
                cost = beam.least_cost(width, window, Budget(), backwards)
                assert cost == whole.least_cost(width, window, Budget(), backwards), case
                assert cost <= case.fewest * TOUR, case
                cut_short += cost < case.fewest * TOUR
            assert beam.least_cost(3000, 100 * TOUR, Budget(), backwards) == case.fewest * TOUR, case
    assert cut_short > 200


def test_the_visitors_that_a_priced_beam_proves_are_needed_and_often_more_than_the_multiplicities():
    rng, raised = random.Random(0), 0
    for case in (case for case in capped(600)[::2] if case.cap < 5000):
        tree, spanner, leaves = case.tree, Spanner(case.tree), case.tree.leaves()
        beam = priced(case, [rng.randint(0, 2 * TOUR * weight // case.cap) // 2 for weight in tree.weights.tolist()])
        before = beam.least_visitors()
        for width in (1, 3, 50):  # each is narrowed by what the last found
            assert beam.least_cost(width, TOUR, Budget(), backwards, rng.uniform(0, 2), 500) <= case.fewest * TOUR, case
        for vertex in np.flatnonzero((visitors := beam.least_visitors()) > before):
            parents, weights = spanner.span(leaves[(vertex < leaves) & (leaves < tree.ends[vertex])])
            assert visitors[vertex] <= oracle.fewest_tours(parents.tolist(), weights, case.cap), case
            raised += 1
    assert raised > 50


def test_a_search_that_is_narrowed_by_the_last_proves_nearly_as_much_with_far_less_work():
    tree = reduce_tree(*trees.phylogeny(1500)).tree
    coarse, runs = CoarseTree(tree, 2 * tree.deepest, 512), []
    prizes = coarse.to_fine(prizes_for(coarse))
    for narrowing in ((), (1.7, TOUR // 20)):
        beam, budget = coarse.priced(prizes, Budget(), SharedWork()), Budget()
        scouted = beam.least_cost(10, 2 * TOUR, Budget(), backwards)
        runs.append((beam.least_cost(80, 2 * TOUR, budget, backwards, *narrowing) - scouted, budget.work))
    (gain, work), (narrowed_gain, narrowed_work) = runs
    assert narrowed_gain > 0.5 * gain > 0
    assert narrowed_work < 0.6 * work


def test_outlines_spare_a_wide_priced_beam_most_of_its_work():
    tree = reduce_tree(*trees.phylogeny(600)).tree
    coarse = CoarseTree(tree, 2 * tree.deepest, 512)
    beam = coarse.priced(coarse.to_fine(prizes_for(coarse)), Budget(), SharedWork())
    beam.least_cost(200, 2 * TOUR, budget := Budget(), backwards)
    assert budget.work < 100_000_000  # it is 62 million, and 169 million if every pair is compared in full


def prizes_for(coarse):
    search = coarse.prize_search(coarse.first_cover(random.Random(0), 1 << 26, Budget()), None, None, 100, 0)
    for step in np.geomspace(3, 0.02, 40):
        search.improve(step, 4, Budget(), backwards)
    return search.prizes


def test_the_prizes_come_near_the_lp_over_all_tours():
    linprog, near = pytest.importorskip("scipy.optimize").linprog, []
    for case in [case for case in capped(600) if 20 < case.cap < 5000][:60]:
        coarse, tree, leaves = CoarseTree(case.tree, case.cap, 5000), case.tree, case.tree.leaves()
        below = [sum(1 << i for i, leaf in enumerate(leaves) if v <= leaf < tree.ends[v]) for v in range(1, tree.size)]
        visits = (np.flatnonzero(case.subset_weights() <= case.cap) & np.array(below)[:, None]) > 0
        multiplicities = Multiplicities(tree)
        multiplicities.fewest(case.cap, tree.num_leaves)
        value = linprog(np.ones(visits.shape[1]), -visits.astype(float), -multiplicities.table()[1:]).fun
        safe = coarse.priced(coarse.to_fine(prizes_for(coarse)), Budget(), SharedWork()).safe_prizes()
        near.append(coarse.certified(safe)[2] / TOUR / value)
    assert 0.99 < np.median(near) <= max(near) <= 1 + 1e-9


def test_a_knapsack_in_blocks_finds_prizes_as_good(monkeypatch):
    tree, bounds = reduce_tree(*trees.phylogeny(2000)).tree, []
    coarse = CoarseTree(tree, 2 * tree.deepest, 512)
    assert TourTable(coarse.tree, coarse.cap, 6).num_blocks == 6
    for blocks in (1, 6):
        monkeypatch.setattr(coarse_tree, "PARAMS", coarse_tree.CoarseParams(table_blocks=blocks, least_table_block=1))
        safe = coarse.priced(coarse.to_fine(prizes_for(coarse)), Budget(), SharedWork()).safe_prizes()
        bounds.append(coarse.certified(safe)[2])
    assert bounds[1] == pytest.approx(bounds[0], rel=0.002)


def test_beams_give_nothing_once_their_work_runs_out():
    case = max((case for case in capped(600) if case.cap < 5000), key=lambda case: case.tree.size)
    assert BeamSearch(case.tree, case.cap, 1, 8, 0).cover(8, EXACT, 0, Budget(work=1)) is None
    assert priced(case, [0] * case.tree.size).least_cost(8, TOUR, Budget(work=1), backwards) is None
