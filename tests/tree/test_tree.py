import dataclasses
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import subtreecover as sc
from tests.tree.shapes import by_child, edge_lists, edges_of, seeded


def test_a_tree_describes_itself():
    tree = sc.Tree.from_edges([("depot", "a", 3), ("b", "a", 2), ("a", "c", 1)], root="depot")
    assert tree.labels == ("depot", "a", "b", "c")
    assert tree.parents.tolist() == [-1, 0, 1, 1]
    assert tree.weights.tolist() == [0, 3, 2, 1]
    assert repr(tree) == "Tree(4 vertices, 2 leaves, total weight 6, root 'depot')"


@pytest.mark.parametrize("tree", [sc.Tree.from_edges([], root=0), sc.Tree.from_parents([-1]), sc.Tree.star([])])
def test_a_lone_root_is_no_leaf(tree):
    assert (tree.num_vertices, tree.num_leaves, tree.total_weight, tree.root) == (1, 0, 0, 0)


@seeded
@given(edge_lists(), st.data())
def test_edges_may_run_either_way_once_the_root_is_named(edges, data):
    tree = sc.Tree.from_edges(edges)
    assert edges_of(tree) == by_child(edges)
    turned = [(b, a, weight) if data.draw(st.booleans()) else (a, b, weight) for a, b, weight in edges]
    assert edges_of(sc.Tree.from_edges(turned, tree.root)) == by_child(edges)


@seeded
@given(st.integers(1, 40).flatmap(lambda n: st.lists(st.integers(0, n), min_size=n, max_size=n)))
def test_parents_are_accepted_just_if_every_vertex_reaches_the_root(others):
    parents = [-1, *others]

    def ancestor(vertex):
        for _ in parents:
            vertex = max(parents[vertex], 0)
        return vertex

    on_cycles = {ancestor(vertex) for vertex in range(len(parents))} - {0}
    if not on_cycles:
        assert sc.Tree.from_parents(parents).parents.tolist() == parents
        return
    with pytest.raises(sc.InputError, match="cycle") as caught:
        sc.Tree.from_parents(parents)
    assert int(str(caught.value).split()[1]) in on_cycles


def test_a_deep_path_in_any_order():
    order = np.random.default_rng(0).permutation(200_000)
    parents = np.empty_like(order)
    parents[order] = np.r_[-1, order[:-1]]
    tree = sc.Tree.from_parents(parents)
    assert (tree.root, tree.num_leaves, tree.total_weight) == (order[0], 1, 199_999)


@pytest.mark.parametrize(
    ("edges", "root", "message"),
    [
        ([("a", "b", 1), ("b", "c", 1), ("c", "a", 1)], "a", r"edges\[2\], edge 'c' - 'a': it closes a cycle"),
        ([("a", "a", 1)], None, "joins a vertex to itself"),
        ([("a", "b", 1), ("b", "a", 2)], "a", r"edges\[1\].*repeated edge \(see edges\[0\]\)"),
        ([("a", "b", 1), ("c", "d", 1)], "a", "forest of 2 trees, with the roots 'a', 'c'"),
        ([("a", "b", 1), ("c", "b", 1), ("d", "e", 1)], "a", "no path joins 'a' to 'd', 'e'"),
        ([("a", "b", 1)], "z", "the root 'z' is not a vertex"),
        ([("a", "b", 1), ("c", "b", 1)], None, "ambiguous, as no edge leads to 'a', 'c'.*towards 'b'"),
        ([("a", "b", -1)], None, "'a' - 'b': the weight is negative"),
        ([("a", "b", 1), ("a", "c")], None, "'a' - 'c': the weight is missing"),
        ([("a", "b", None)], None, "missing"),
        ([("a", "b", float("nan"))], None, "missing"),
        ([("a", "b", float("inf"))], None, "not finite"),
        ([("a", "b", "3")], None, "'3' is not a number"),
        ([("a", "b", [1]), ("a", "c", 1)], None, "not a number"),
        ([("a", None, 1)], None, r"edges\[0\]: a label is missing"),
        ([("a", ["b"], 1)], None, "hashable"),
        (["ab"], None, r"edges\[0\] must be"),
        ([("a", "b", 1, 2)], None, r"edges\[0\] must be"),
        ([], None, "no edges"),
        (None, None, "must be a list"),
    ],
)
def test_bad_edges_are_named(edges, root, message):
    with pytest.raises(sc.InputError, match=message):
        sc.Tree.from_edges(edges, root)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([],), "empty"),
        (([-1, -1, 0],), "roots 0, 1"),
        (([1, 0],), "cycle; there is no root"),
        (([-1, 2],), "vertex 1: its parent 2 is neither"),
        (([-1, -2],), "vertex 1: its parent -2"),
        (([-1, 2**70],), "vertex 1"),
        (([-1, 0.5],), "vertex 1"),
        (([-1, None],), "vertex 1"),
        ((np.zeros((2, 2), int),), "one dimension"),
        (([-1, 0], [1]), "2 parents but 1 weights"),
        (([-1, 0], [0, -1], "ab"), "labels must be a list"),
        (([-1, 0], [0, -1], ["a", "b"]), "vertex 'b': the weight is negative"),
        (([-1, 0], np.ma.array([0, 1], mask=[False, True])), "vertex 1: the weight is missing"),
        (([-1, 0], [0, 1], ["a", "a"]), "'a' is given to several"),
    ],
)
def test_bad_parents_are_named(arguments, message):
    with pytest.raises(sc.InputError, match=message):
        sc.Tree.from_parents(*arguments)


def test_the_roots_weight_is_ignored_aloud():
    with pytest.warns(UserWarning, match="weight 9 is ignored") as caught:
        assert sc.Tree.from_parents([1, -1], [2, 9]).total_weight == 2
    assert caught[0].filename == __file__


def test_a_star_numbers_its_jobs_from_one():
    assert edges_of(sc.Tree.star(time for time in (7, 5))) == {1: (0, 7), 2: (0, 5)}
    with pytest.raises(sc.InputError, match=r"job 1 \(vertex 2\)"):
        sc.Tree.star([1, -1])


def test_too_many_vertices_are_refused_before_any_copy():
    with pytest.raises(sc.LimitError, match="100,000,000"):
        sc.Tree.star(np.broadcast_to(1, 10**12))


def test_a_tree_is_an_immutable_value():
    parents, weights = np.array([-1, 0, 0]), np.array([0, 0.5, 2])
    tree = sc.Tree.from_parents(parents, weights)
    parents[2], weights[2] = 1, 7
    copy = pickle.loads(pickle.dumps(tree))
    assert copy == tree == sc.Tree.star([0.5, 2]) != sc.Tree.star([2, 0.5])
    assert hash(copy) == hash(tree)
    assert not any(array.flags.writeable for array in (tree.parents, copy.parents, copy.weights, copy.scaled.units))
    with pytest.raises(dataclasses.FrozenInstanceError):
        tree.labels = ()
