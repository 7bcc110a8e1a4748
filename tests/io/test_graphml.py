import networkx as nx
import pytest

import subtreecover as sc
from tests.io.reading import read, read_aloud
from tests.tree.shapes import edges_of


def graphml(kind=nx.DiGraph, **attributes):
    return "\n".join(nx.generate_graphml(kind([("é", "007", attributes)])))


@pytest.mark.parametrize("attributes", [{"weight": 2.5, "length": 9}, {"length": "2.5", "lanes": 2}])
def test_the_weight_is_found_by_its_name(attributes):
    assert edges_of(read(graphml(**attributes), None)) == {"007": ("é", 2.5)}


def test_the_weight_can_be_named():
    text = graphml(length=2, cost=3)
    with pytest.raises(sc.InputError, match="could be 'cost', 'length'"):
        read(text, None)
    with pytest.raises(sc.InputError, match="no attribute 'km'"):
        read(text, None, weight="km")
    assert read(text, None, weight="cost").total_weight == 3


def test_an_undirected_graph_without_weights():
    with pytest.warns(UserWarning, match="every edge weighs 1"):
        assert edges_of(read_aloud(graphml(nx.Graph), None, root="007")) == {"é": ("007", 1)}


def test_a_declared_encoding_and_a_default_weight():
    text = """<?xml version="1.0" encoding="koi8-r"?><graphml>
    <key id="w" for="edge" attr.name="weight" attr.type="int"><default>4</default></key>
    <graph edgedefault="directed"><edge source="ж" target="b"/></graph></graphml>"""
    assert edges_of(read(text.encode("koi8-r"), None)) == {"b": ("ж", 4)}


@pytest.mark.parametrize(("text", "message"), [("<graphml>\n<graph>", "line 2"), ("<html/>", "0 GraphML graphs")])
def test_faults_are_named(text, message):
    with pytest.raises(sc.InputError, match=message):
        read(text, "graphml")
