import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree

import subtreecover as sc
from tests.tree.shapes import by_child, edges_of

EDGES = [(0, 1, 3), (1, 2, 0), (1, 3, 2.5)]


@pytest.mark.parametrize(("kind", "root"), [(nx.DiGraph, None), (nx.Graph, 0), (nx.MultiGraph, 0)])
def test_networkx(kind, root):
    graph = kind()
    graph.add_weighted_edges_from(EDGES, weight="length")
    assert edges_of(sc.Tree.from_networkx(graph, root, weight="length")) == by_child(EDGES)
    assert sc.Tree.from_networkx(graph, root, weight=None).total_weight == 3
    with pytest.warns(UserWarning, match="the first has 'length'"):
        assert sc.Tree.from_networkx(graph, root).total_weight == 3


def test_networkx_faults():
    graph = nx.Graph([(0, 1, {"weight": 1})])
    with pytest.raises(sc.InputError, match="no direction"):
        sc.Tree.from_networkx(graph)
    graph.add_node("island")
    with pytest.raises(sc.InputError, match="no path joins 0 to 'island'"):
        sc.Tree.from_networkx(graph, 0)
    graph.add_edge(1, "island")
    with pytest.raises(sc.InputError, match="edge 1 - 'island': the weight is missing"):
        sc.Tree.from_networkx(graph, 0)


def test_scipy_keeps_stored_zeros_and_takes_both_directions():
    tails, heads, weights = zip(*EDGES, strict=True)
    one_way = sparse.csr_array((weights, (tails, heads)), shape=(4, 4))
    both_ways = sparse.csc_matrix((weights * 2, (tails + heads, heads + tails)))
    assert edges_of(sc.Tree.from_scipy(one_way)) == edges_of(sc.Tree.from_scipy(both_ways, 0)) == by_child(EDGES)


def test_a_minimum_spanning_tree():
    distances = np.array([[0, 4, 1], [4, 0, 2], [1, 2, 0]])
    assert edges_of(sc.Tree.from_scipy(minimum_spanning_tree(distances), root=1)) == {2: (1, 2), 0: (2, 1)}


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([[0, 1], [2, 0]], "two different weights"),
        ([[0, 1, 0]], "square"),
        ([[1, 1], [0, 0]], "itself"),
        ("a", "sparse"),
    ],
)
def test_scipy_faults(matrix, message):
    with pytest.raises(sc.InputError, match=message):
        sc.Tree.from_scipy(matrix, 0)


def test_a_frame_or_a_dict():
    frame = pd.DataFrame(EDGES, columns=["a", "b", "km"], index=[9, 4, 7])
    for columns in (frame, frame.to_dict("list")):
        assert edges_of(sc.Tree.from_frame(columns, parent="a", child="b", weight="km")) == by_child(EDGES)
    with pytest.raises(sc.InputError, match="no column 'parent'; its columns are 'a', 'b', 'km'"):
        sc.Tree.from_frame(frame)


@pytest.mark.parametrize("dtype", ["float64", "Int64"])
def test_a_row_without_a_parent_is_the_root(dtype):
    frame = pd.DataFrame({"child": [2, 1], "parent": pd.Series([1, None], dtype=dtype), "weight": np.float32([0.1, 0])})
    assert repr(edges_of(sc.Tree.from_frame(frame))) == "{2: (1, 0.1)}"


def test_a_frames_faults_name_the_row():
    with pytest.raises(sc.InputError, match=r"row 1.*the weight is missing"):
        sc.Tree.from_frame(pd.DataFrame({"parent": [0, 0], "child": [1, 2], "weight": pd.array([1, None])}))
    with pytest.raises(sc.InputError, match="row 0: the child is missing"):
        sc.Tree.from_frame({"parent": [0], "child": [None]}, weight=None)


@pytest.mark.parametrize("kind", [nx.DiGraph, nx.MultiDiGraph])
def test_an_equal_edge_in_both_directions_is_one_edge(kind):
    graph = kind()
    graph.add_weighted_edges_from([*EDGES, (1, 0, 3), (3, 1, 2.5 + 1e-15)])
    assert edges_of(sc.Tree.from_networkx(graph, 0)) == by_child(EDGES)
    with pytest.raises(sc.InputError, match="root is ambiguous"):
        sc.Tree.from_networkx(graph)
    graph.add_edge(2, 1, weight=7)
    with pytest.raises(sc.InputError, match=r"edge 2 - 1: it weighs 7.0, but 0.0 in the other direction"):
        sc.Tree.from_networkx(graph, 0)


def test_vertices_go_by_name_when_asked_for():
    graph = nx.path_graph(4, nx.DiGraph)
    nx.set_node_attributes(graph, {0: "depot", 1: "hut", 2: "hut"}, "name")
    assert sc.Tree.from_networkx(graph, 0, weight=None).labels == (0, 1, 2, 3)
    for options in {"root": "depot"}, {"label": "name"}:
        with pytest.warns(UserWarning, match="share a name"):
            assert sc.Tree.from_networkx(graph, weight=None, **options).labels == ("depot", "hut", "hut#2", 3)
    with pytest.raises(sc.InputError, match="several vertices have the name 'hut'"):
        sc.Tree.from_networkx(graph, "hut", weight=None)
    with pytest.raises(sc.InputError, match="no vertex has the attribute 'town'; they have 'name'"):
        sc.Tree.from_networkx(graph, weight=None, label="town")
