"""Each rule that splits a tree or adds up over it, against brute force."""

import dataclasses
import math
import random
import tracemalloc

import numpy as np
import pytest

import subtreecover as sc
from benchmarks import trees
from subtreecover._core.cover.contiguous_runs import Runs
from subtreecover.budget import Budget
from subtreecover.cover.checking.certificates import check_certificate
from subtreecover.cover.checking.shape import Shape
from subtreecover.cover.few.proof.configuration import Configuration
from subtreecover.cover.few.proof.forks import Forks
from subtreecover.cover.few.strategies import make_strategies, narrow_at_once
from subtreecover.cover.many.beam import MAX_CAP, Beam
from subtreecover.cover.many.cap_search import Dividing, Lowering, Raising
from subtreecover.cover.many.coarse_tree import CoarseTree
from subtreecover.cover.many.division import Division
from subtreecover.cover.many.loose_subtrees import Loosening
from subtreecover.cover.many.priced_bound import Effort, PricedBound
from subtreecover.cover.many.regions import Tours
from subtreecover.cover.many.task_queues import portfolio_for
from subtreecover.cover.many.tasks import Finding, Proving, Settling, SmallCap
from subtreecover.cover.request import Proof, Request
from subtreecover.cover.scheduling.bracket import Bracket
from subtreecover.cover.scheduling.portfolio import Portfolio
from subtreecover.cover.scheduling.shared_work import SharedWork
from subtreecover.tree.reduce import reduce_tree
from tests.cover import oracle
from tests.cover.instances import capped, first_bracket, instances
from tests.faults import KINDS, under_faults

MEMORY = 1 << 24


def request_for(reduction):
    return Request(None, reduction, Budget(), 0, 1, MEMORY, None, None)


def worst_division(case):
    """Each leaf has its own tour."""
    return Division(case.reduction, case.cap, np.arange(case.tree.size))


def worked(case, kind, work):
    division = worst_division(case)
    portfolio_for(division, request_for(case.reduction), {kind: 1}).run(Budget(work=work), lambda: None)
    assert division.bound <= case.fewest <= division.count == case.count_of(division.owners()), case
    bound, certificate = division.answer().certified
    cap = case.reduction.to_units(case.cap)
    assert check_certificate(certificate, Shape(case.parents, case.weights), bound - 1, cap) == bound <= division.bound
    return division


def hard_cases():
    return [case for case in capped(600) if worst_division(case).bound < case.fewest]


def test_settling_the_components_settles_the_tree():
    for case in [*hard_cases()[::2], *capped(600)[::12]]:
        assert worked(case, Settling, 10**9).settled, case


def test_finding_reaches_nearly_every_optimum():
    cases = capped(600)[::8]
    assert sum(worked(case, Finding, 200_000).count == case.fewest for case in cases) > 0.9 * len(cases)


@pytest.mark.parametrize(("kind", "least"), [(Proving, 0.7), (SmallCap, 0.2), (Loosening, 0.03)])
def test_each_kind_of_proof_raises_bounds_and_none_too_far(kind, least):
    cases = hard_cases()[:60]
    assert sum(worked(case, kind, 1_500_000).bound == case.fewest for case in cases) > least * len(cases)


def test_equal_components_are_solved_once():
    jobs, copies = [6, 6, 6, 6, 6, 3], 50  # the bound says 4 tours of 10, and it takes 5
    parents = [-1, *[0] * copies, *np.repeat(np.arange(1, copies + 1), len(jobs))]
    reduction = reduce_tree(np.array(parents), np.array([0, *[100] * copies, *jobs * copies]))
    division = Division(reduction, 110, np.arange(len(parents)))
    (component,) = filter(None, division.open_components())
    division.offer(component, np.array([0, 0, 1, 2, 3, 4, 0]))
    division.prove(component, 5, component.proof)
    assert (len(component.copies), division.count, division.bound) == (copies, 5 * copies, 5 * copies)
    assert max(oracle.loads_of(reduction.tree.parents, reduction.tree.weights, division.owners(), 5 * copies)) == 109


def test_regions_save_tours_and_keep_to_the_cap():
    tree = reduce_tree(*trees.phylogeny(1000)).tree
    cap, rng = 2 * tree.deepest, random.Random(0)
    tours = Tours(tree, cap, Runs(tree).cut(cap), MEMORY)
    first = tours.count
    saved = [tours.improve(rng, Budget(work=rng.choice([10**5, 10**9]))) for _ in range(20)]
    loads = oracle.loads_of(tree.parents.tolist(), tree.weights, tours.owners(), tours.count)
    assert 0 < min(loads) <= max(loads) <= cap
    assert tours.count <= first - sum(saved) < first


def start_star(bracket):
    narrow_at_once(bracket)
    return make_strategies(bracket, request_for(bracket.reduction), MEMORY)


@pytest.mark.parametrize(
    ("make", "steps", "least"),
    [
        (lambda bracket, rng: Lowering(bracket, rng, MEMORY), 10, 0.7),
        (lambda bracket, rng: Raising(bracket, rng, MEMORY), 60, 0.5),
        (lambda bracket, rng: Dividing(bracket, rng, request_for(bracket.reduction), MEMORY), 20, 0.3),
        (lambda bracket, rng: Forks(bracket, start_star), 300, 0.9),
    ],
    ids=["lowering", "raising", "dividing", "forks"],
)
def test_each_strategy_narrows_brackets_and_none_too_far(make, steps, least):
    cases = [case for case in instances(200, "two levels", 7) if not first_bracket(case).settled]
    side = "upper" if steps == 10 else "lower"
    cases, narrowed = [case for case in cases if getattr(first_bracket(case), side) != case.optimum][:50], 0
    for case in cases:
        bracket = first_bracket(case)
        before, strategy = getattr(bracket, side), make(bracket, random.Random(0))
        for _ in range(steps):
            if strategy.share and not bracket.settled:
                strategy.step(Budget(work=10**8))
        assert bracket.lower <= case.optimum <= bracket.upper == max(case.loads(bracket.owner)), case
        if bracket.proof.certificate:
            cap = case.reduction.to_units(bracket.lower) - 1
            check_certificate(bracket.proof.certificate, Shape(case.parents, case.weights), case.m, cap)
        narrowed += getattr(bracket, side) != before
    assert narrowed > least * len(cases)


def test_hubs_get_the_strategies_for_stars():
    rng, parents, weights = random.Random(0), [-1], [0]
    for _ in range(5):
        hub, cuts = len(parents), [[0, *sorted(rng.sample(range(1, 700_000), 4)), 700_000] for _ in range(4)]
        parents += [0, *[hub] * 20]
        weights += [300_000, *np.diff(cuts).ravel()]
    cover = sc.solve(sc.Tree.from_parents(parents, weights), 20, work_limit=3 * 10**8, time_limit=None)
    assert (cover.status, cover.makespan) == ("optimal", 10**6)


@pytest.mark.parametrize(("has_hubs", "odds"), [(True, 10), (False, 1)])
def test_a_division_gets_more_time_where_leaves_hang_from_stars(has_hubs, odds):
    parents, weights = trees.phylogeny(200)
    if has_hubs:
        parents = np.array([-1, *[0] * 10, *np.arange(len(weights) - 11) % 10 + 1])
    bracket = Bracket(reduction := reduce_tree(parents, weights), 40)
    narrow_at_once(bracket)
    strategy = Dividing(bracket, random.Random(0), request_for(reduction), MEMORY)
    usual = strategy.share
    strategy.step(Budget())
    assert strategy.share == odds * usual


def test_one_fork_leaves_a_star_provable():
    rng = random.Random(0)
    tree = sc.Tree.from_parents([-1, *[0] * 26, 1, 1], [0, *(rng.randint(1, 10**9) for _ in range(28))])
    assert sc.solve(tree, 3, work_limit=10**8, time_limit=None).status == "optimal"


def clades():
    """Each of 3 clades needs 3 tours of 110, where the multiplicity bound and counting say 2. A last one needs 2."""
    parents = [-1, 0, 0, 0, 0, *[1] * 5, *[2] * 5, *[3] * 5, 4, 4, 4]
    return sc.Tree.from_parents(parents, [0, *[100] * 4, *[7, 4, 4, 4, 1] * 3, 6, 4, 4])


def with_components(vertices, values):
    return dataclasses.replace(sc.fewest_tours(clades(), 110), certificate=sc.Certificate("parts", vertices, values))


def test_a_sum_over_components_carries_their_prizes():
    tree = clades()
    reduction = reduce_tree(tree.parents, tree.scaled.units)
    division = Division(reduction, 110, np.arange(reduction.tree.size))
    component, *_ = division.open_components()
    prizes = sc.Certificate("prizes", tuple(component.reduction.origin[1:5].tolist()), (2, 1, 1, 1))
    division.prove(component, 3, Proof("prizes", prizes))
    certificate = division.proof(11).certificate
    assert certificate.num_components == 4
    assert "holds by its certificate (parts)" in sc.verify(
        tree, with_components(certificate.vertices, certificate.values)
    )


def test_the_prizes_of_components_are_rechecked_on_random_trees():
    carried = 0
    for case in hard_cases():
        division = worst_division(case)
        for component in filter(None, division.open_components()):
            bracket = Bracket(component.reduction, component.bound, cap=component.cap)
            if 1 < component.bound < component.count and component.count * component.cap < 2**56:
                Portfolio(bracket, [Configuration(bracket, random.Random(0), MEMORY)]).run(
                    Budget(work=10**6), lambda: None
                )
            if bracket.lower > component.cap:
                division.prove(component, component.bound + 1, bracket.proof)
        (bound, certificate), cap = division.answer().certified, case.reduction.to_units(case.cap)
        if certificate.kind == "parts":
            assert check_certificate(certificate, Shape(case.parents, case.weights), bound - 1, cap) == bound
            carried += len(certificate.values) > len(certificate.vertices)
    assert carried > 5


def test_verify_says_how_far_a_sum_over_components_of_0_2_0_was_rechecked(tmp_path, monkeypatch):
    monkeypatch.setattr("subtreecover.cover.checking.enumeration._MAX_LEAVES", 0)
    tree = clades()
    sc.write_cover(
        with_components((5, 10, 15, 20, 5, 6, 7, 8), (3, 3, 3, 2, 0, 2, 0, 1, 0, 1, 0, 1)), tmp_path / "fleet.json"
    )
    fleet = sc.read_cover(tmp_path / "fleet.json", tree)
    assert (fleet.status, fleet.num_tours) == ("optimal", 11)
    verdict = sc.verify(tree, fleet)
    assert (verdict.rechecked_bound, verdict.is_fully_rechecked) == (9, False)
    modest = dataclasses.replace(fleet, lower_bound=8, status=sc.Status.FEASIBLE)
    assert "holds by its certificate (parts)" in sc.verify(tree, modest)


@pytest.mark.parametrize(
    ("vertices", "values"),
    [
        ((5, 6, 10), (4, 4, 4)),
        ((1, 10, 15), (4, 4, 4)),
        ((5, 10), (6, 5)),
        ((5, 10), (4, 4)),
        ((5,), ()),
        ((5,), (11, 0, 1)),
        ((5, 10, 15, 20, 5), (3, 3, 3, 2, 0, 1)),
        ((5, 10, 15, 20, 10), (3, 3, 3, 2, 0, 1)),
    ],
)
def test_forged_components_are_refused(vertices, values):
    fleet = with_components(vertices, values)
    with pytest.raises(sc.VerificationError, match="certificate"):
        sc.verify(clades(), fleet)


def test_no_certificate_of_components_wholly_proves_a_false_bound():
    rng = random.Random(0)
    for case in capped(600):
        parents, weights = oracle.shuffled(rng, case.parents, case.weights)
        division = worst_division(case._replace(reduction=reduce_tree(np.array(parents), np.array(weights))))
        if certificate := division.num_components > 1 and division.proof(division.bound).certificate:
            cap = case.reduction.to_units(case.cap)
            assert check_certificate(certificate, Shape(parents, weights), division.bound - 1, cap) == division.bound
            values = (certificate.values[0] + case.fewest + 1 - division.bound, *certificate.values[1:])
            try:
                tours = check_certificate(
                    dataclasses.replace(certificate, values=values), Shape(parents, weights), case.fewest, cap
                )
            except sc.VerificationError:
                tours = 0
            assert tours <= case.fewest, case


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "table"])
@pytest.mark.parametrize("question", ["fewest", "least"])
def test_answers_stay_valid_whatever_runs_out(kind, question):
    tree = sc.Tree.from_parents(*trees.phylogeny(60, seed=1))
    cap, options = int(1.4 * reduce_tree(tree.parents, tree.scaled.units).tree.deepest), {"time_limit": None}
    fleet = sc.fewest_tours(tree, cap, work_limit=10**9, **options)
    solver, given = (sc.fewest_tours, cap) if question == "fewest" else (sc.solve, fleet.num_tours)
    best = fleet.num_tours if question == "fewest" else math.inf
    runs = under_faults(kind, lambda: solver(tree, given, work_limit=2 * 10**6, **options), most=25, stride=2000)
    results = [result for _, result in runs if not isinstance(result, MemoryError)]
    assert len(results) > 15
    for result in results:
        assert sc.verify(tree, result)
        assert result.lower_bound <= min(best, cap)


def worked_out(bound, cap, effort):
    bound.start(cap, effort)
    while (pricing := bound.step(Budget())) is None:
        assert not bound.is_idle
    return pricing


def priced_tours(tree, cap, effort, rng):
    pricing = worked_out(PricedBound(tree, cap, rng, 1 << 28, SharedWork()), cap, effort)
    assert pricing.certified <= pricing.tours
    if (certified := math.ceil(pricing.certified)) > 1:
        certificate = sc.Certificate("prizes", tuple(pricing.vertices.tolist()), tuple(pricing.prizes.tolist()))
        check_certificate(certificate, Shape(tree.parents.tolist(), tree.weights.tolist()), certified - 1, cap)
    return math.ceil(pricing.tours)


def test_prices_never_pass_a_cover_of_a_tree_too_large_for_brute_force():
    rng, met, count = random.Random(0), 0, 40
    for _ in range(count):
        tree = reduce_tree(*map(np.array, oracle.random_tree(rng, 45, least_leaves=20))).tree
        cap = tree.deepest + int(rng.random() * min(tree.totals[0], 2**56) / 6)
        if cap >= MAX_CAP:
            continue
        owner = Beam(rng, MEMORY).search(tree, cap, 40, Budget())
        tours = int(owner.max()) + 1
        assert max(oracle.loads_of(tree.parents.tolist(), tree.weights, owner, tours)) <= cap
        bound = priced_tours(tree, cap, Effort(rng.choice([16, 200, 2000]), 12, rng.choice([1, 8, 40])), rng)
        assert bound <= tours, (tree.parents, tree.weights, cap)
        met += bound == tours
    assert met > count / 2


def test_the_visitors_that_a_wide_search_proved_raise_a_later_narrow_one(monkeypatch):
    tree, tours = reduce_tree(*trees.phylogeny(1500)).tree, []
    for _ in range(2):
        bound = PricedBound(tree, tree.deepest, random.Random(0), 1 << 28, SharedWork())
        tours.append([worked_out(bound, 3 * tree.deepest // 2, Effort(512, 12, width)).tours for width in (200, 1)])
        monkeypatch.setattr(CoarseTree, "equals", lambda *_: False)
    assert tours[0][0] == tours[1][0]
    assert tours[0][1] >= tours[1][1] + 1


def test_what_prices_proved_before_misleads_them_under_no_cap():
    rng = random.Random(0)
    for case in hard_cases()[:60]:
        bound, wider = PricedBound(case.tree, case.cap, rng, 1 << 28, SharedWork()), case.cap + case.cap // 5
        narrow, wide = Effort(2000, 6, 1), Effort(2000, 6, 200)
        tours = [math.ceil(worked_out(bound, case.cap, effort).tours) for effort in (narrow, wide, narrow)]
        assert max(tours) <= case.fewest, case
        fewest = oracle.fewest_tours(case.tree.parents.tolist(), case.tree.weights, wider)
        assert worked_out(bound, wider, narrow).tours <= fewest, case


@pytest.mark.parametrize("kind", [trees.phylogeny, trees.deep, trees.bushy, trees.network])
def test_prices_keep_to_their_memory_and_use_much_of_it(kind):
    parents, weights = kind(1500)
    tree, limit = reduce_tree(parents, 1000 * weights + 1).tree, 12_000_000
    cap = tree.deepest + int(tree.totals[0]) // 30
    bound = PricedBound(tree, cap, random.Random(0), limit, SharedWork())
    effort = bound.effort(5, 30)
    tracemalloc.start()
    try:
        worked_out(bound, cap, effort._replace(rounds=1))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert limit / 4 < peak < limit


def test_prices_tire_where_they_gain_nothing():
    shares = []
    for case in hard_cases()[:20]:
        division = worst_division(case)
        task = Proving(division, next(division.open_components()), request_for(case.reduction))
        while task.share and not division.settled:
            shares.append(task.share)
            task.step(None, Budget(), is_crowded=False)
    assert min(shares) < max(shares)


def test_threads_share_components_and_regions_without_spoiling_the_answer():
    for seed in range(3):
        tree = sc.Tree.from_parents(*trees.phylogeny(600, seed))
        cap = reduce_tree(tree.parents, tree.scaled.units).tree.deepest * (11 + 4 * (seed % 3)) // 10
        fleets = [sc.fewest_tours(tree, cap, time_limit=0.25, threads=threads, seed=threads) for threads in (1, 5)]
        assert all(sc.verify(tree, fleet) for fleet in fleets)
        assert max(fleet.lower_bound for fleet in fleets) <= min(fleet.num_tours for fleet in fleets)
