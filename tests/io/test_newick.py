import pytest
from hypothesis import given
from hypothesis import strategies as st

import subtreecover as sc
from tests.io.reading import read, read_aloud
from tests.tree.shapes import by_child, edge_lists, edges_of, seeded

NEXUS = """#nexus [a comment; [nested]]
begin data; matrix 'a;b' ACGT; end;
BEGIN TREES;
  Translate 1 'Homo sapiens', 2 Pan;
  TREE * first [&lnP=-1] = [&R] (1[&rate={1,2}]:1,2:[&x]2)1;
{more}End;
"""


def newick_of(edges, vertex):
    below = ",".join(f"{newick_of(edges, child)}:{weight}" for parent, child, weight in edges if parent == vertex)
    return (f"({below})" if below else "") + "'{}'".format(vertex.replace("'", "''"))


@seeded
@given(edge_lists(st.text("a_ (),:;[]'\n#é", min_size=1, max_size=4)))
def test_round_trip(edges):
    text = newick_of(edges, sc.Tree.from_edges(edges).root) + ";"
    assert edges_of(read(text, "newick")) == by_child(edges)
    assert edges_of(read(f"#NEXUS\nbegin trees; tree t = {text} end;", "nexus")) == by_child(edges)


@pytest.mark.parametrize(
    "text",
    [
        "(a:2e1,b c:1.5E+1)r;",
        "(a:20,b c:15)r",
        "(a:20,b c:15)r:0.0;",
        '[&R] (\n a [x;y,(] : 20 ,\n "b c":[&&NHX:S=1]15\n) r ;\n\n',
        "My tree\n2 1\n(a:20,b c:15)r;",
    ],
)
def test_spellings(text):
    assert edges_of(read(text, "newick")) == {"a": ("r", 20), "b c": ("r", 15)}


def test_every_vertex_gets_its_own_label():
    assert read("((a:1,90:1)90:1,(:1,'#4':1)90:1);", "newick").labels == (
        "#0", "90#1", "a", "90", "90#4", "#5", "#4",
    )  # fmt: skip


@pytest.mark.parametrize(
    ("text", "warning", "total"),
    [
        ("((a,b),c);", "no lengths, so every edge weighs 1", 4),
        ("((a:1,b):2,c:4);", r"missing length counts as 0 \(1 of 4", 7),
        ("(a:1,b:2):10;", "above the root, of length 10, is ignored", 3),
        ("(a:1,a:2);", "leaves share a name", 3),
    ],
)
def test_assumptions_are_said(text, warning, total):
    with pytest.warns(UserWarning, match=warning):
        assert read_aloud(text, "newick").total_weight == total


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("((a:1,b:2);", "ends before its brackets close"),
        ("(a:1,\nb:2));", r"line 2, column 5: '\)' is out of place"),
        ("(a:1,b:2),c;", "',' is out of place"),
        ("(a\nb);", "'b' is out of place"),
        ("(a:1:2);", "':' is out of place"),
        ("('a:1,b:2);", "quote is not closed"),
        ("(a[x:1,b:2);", "comment is not closed"),
        ("(a:1,\nb:x);", "line 2: the length 'x' is not a number"),
        ("(a:1,b:-2);", "'b': the weight is negative"),
        ("# x\n" * 60, "out of place"),
        ("hello", "not a Newick tree"),
        ("[only a comment]", "no tree"),
        ("(a:1)x;(b:1);", "2 trees, 'x', '2'"),
    ],
)
def test_faults_are_named(text, message):
    with pytest.raises(sc.InputError, match=message):
        read(text, "newick")


def test_the_root_picks_a_tree_or_turns_one():
    assert edges_of(read("(a:1)x;(b:2)y;", "newick", root="y")) == {"b": ("y", 2)}
    assert edges_of(read("(a:1)x;(b:2)y;", "newick", root=1)) == {"a": ("x", 1)}
    assert edges_of(read("(a:1,b:2)x;", "newick", root="a")) == {"x": ("a", 1), "b": ("x", 2)}


def test_a_deep_tree():
    assert read("(" * 100_000 + "a" + ":1)" * 100_000 + ";", "newick").total_weight == 100_000


def test_nexus_translates_the_leaves():
    assert edges_of(read(NEXUS.replace("{more}", ""), None)) == {"Homo sapiens": ("1", 1), "Pan": ("1", 2)}


def test_nexus_trees_go_by_name():
    text = NEXUS.replace("{more}", "tree 'the second'=(1:5,2:5);")
    with pytest.raises(sc.InputError, match="2 trees, 'first', 'the second'"):
        read(text, None)
    assert read(text, None, root="the second").total_weight == 10


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("begin taxa; end;", "no tree"),
        ("begin trees;\ntranslate 1 a 2 b;", "line 2: TRANSLATE"),
        ("\n[", "line 2: a comment"),
    ],
)
def test_nexus_faults(text, message):
    with pytest.raises(sc.InputError, match=message):
        read("#NEXUS " + text, "nexus")
