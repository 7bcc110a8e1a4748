"""Pickles that releases wrote open whole, and their objects still work."""

import pickle
from pathlib import Path

import subtreecover as sc

FIXTURES = Path(__file__).parent / "fixtures"
TREE = sc.Tree.from_edges([("depot", "hub", 10.5), ("hub", "a", 4), ("hub", "b", 4.25), ("hub", "c", 4)])


def stored(name, release="0.1.0"):
    return pickle.loads((FIXTURES / f"{name}-{release}.pickle").read_bytes())


def test_tree():
    tree = stored("tree")
    assert tree == TREE
    assert sc.solve(tree, 2).makespan == 18.5


def test_trie_keeps_its_sequences():
    trie = stored("trie")
    assert trie == sc.Tree.from_sequences(["tree", "trie", "tr"])
    assert sorted(index for batch in sc.solve(trie, 2).sequences for index in batch) == [0, 1, 2]


def test_cover():
    cover = stored("cover")
    assert (cover.status, cover.makespan, cover.lower_bound, cover.tree) == ("optimal", 18.5, 18.5, TREE)
    assert sorted(map(len, cover.tours)) == [5, 7]
    assert sc.verify(TREE, cover)
    assert sc.solve(TREE, 2, initial=cover, time_limit=0).makespan == 18.5


def test_fleet():
    fleet = stored("fleet")
    assert (fleet.status, fleet.num_tours, fleet.max_weight) == ("optimal", 2, 18.6)
    assert sc.verify(TREE, fleet)


def test_decision():
    decision = stored("decision")
    assert decision.status == "feasible"
    assert decision.cover.makespan <= 19
    assert sc.verify(TREE, decision.cover)


def test_program_and_result():
    program, result = stored("program"), stored("result")
    assert (result.status, result.objective) == ("optimal", 14)
    assert sc.solve_treefold(program).objective == 14
    assert (program.cost * result.x).sum() == 14


def test_formulation():
    formulation = stored("formulation")
    assert formulation.program == sc.formulate(sc.Tree.star([1, 2, 2]), 3).program
    assert sc.solve_treefold(formulation.program).objective == 2


def test_batch_plan():
    plan = stored("plan", "0.2.0")
    assert (plan.batches, plan.tokens) == ((((0, 2),), ((1, 3),)), ((5,), (4,)))
    assert (plan.status, plan.num_steps, plan.fingerprint) == ("optimal", 1, "bf5dba0da67edf4b")
