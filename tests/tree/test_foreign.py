"""Frames, columns and tensors of other libraries. Polars and PyTorch are tested where they are installed."""

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import subtreecover as sc
from tests.tree.shapes import edges_of

B = 2**59
T = sc.Tree
WHOLE = {
    "arrow": pa.array,
    "arrow chunks": lambda values: pa.chunked_array([values[:1], values[1:]], pa.int64()),
    "arrow dictionary": lambda values: pa.array(values).dictionary_encode(),
    "pandas": lambda values: pd.Series(values, dtype="Int64"),
    "pandas on arrow": lambda values: pd.Series(values, dtype="int64[pyarrow]"),
    "pandas categories": lambda values: pd.Series(pd.array(values, dtype="Int64")).astype("category"),
    "polars": lambda values: pytest.importorskip("polars").Series(values),
}
NARROW = {
    "arrow": lambda values: pa.array(values, pa.float32()),
    "arrow half": lambda values: pa.array(np.float16(values)),
    "arrow scalars": lambda values: list(pa.array(values, pa.float32())),
    "numpy half": np.float16,
    "pandas": lambda values: pd.Series(values, dtype="Float32"),
    "pandas on numpy": lambda values: pd.Series(values, dtype="float32"),
    "pandas on arrow": lambda values: pd.Series(values, dtype="float32[pyarrow]"),
    "pandas categories": lambda values: pd.Series(values, dtype="float32").astype("category"),
    "polars": lambda values: pytest.importorskip("polars").Series(np.float32(values)),
    "torch": lambda values: pytest.importorskip("torch").tensor(values, requires_grad=True),
    "torch bfloat16": lambda values: pytest.importorskip("torch").tensor(values).bfloat16(),
    "torch scalars": lambda values: list(pytest.importorskip("torch").tensor(values, requires_grad=True)),
}


@pytest.fixture(scope="module")
def torch():
    return pytest.importorskip("torch")


@pytest.mark.parametrize("column", WHOLE.values(), ids=WHOLE)
def test_a_null_sends_no_whole_number_through_floats(column):
    columns = {"parent": [None, B, B + 1, B + 1], "child": [B, B + 1, B + 2, B + 3], "weight": [None, B + 1, 1, 1]}
    tree = T.from_frame({name: column(values) for name, values in columns.items()})
    assert edges_of(tree) == {B + 1: (B, B + 1), B + 2: (B + 1, 1), B + 3: (B + 1, 1)}
    assert T.from_parents([-1, 0], column([None, B + 1])).total_weight == B + 1


def test_an_arrow_table():
    table = pa.table({"parent": [None, B, B + 1, B + 1], "child": [B, B + 1, B + 2, B + 3], "weight": [0, 10, 1, 1]})
    assert sc.solve(T.from_frame(table), 2).makespan == 11
    with pytest.raises(sc.InputError, match="its columns are 'parent', 'child', 'weight'"):
        T.from_frame(table, weight="km")


def test_ids_that_floats_may_have_rounded_are_refused():
    with pytest.raises(sc.InputError, match=r"row 1: the id .* is stored as a float"):
        T.from_frame(pd.DataFrame({"parent": [None, B, B + 1], "child": [B, B + 1, B + 2]}), weight=None)
    with pytest.raises(sc.InputError, match=r"edges\[1\]: the id .* is stored as a float"):
        T.from_edges(np.float32([[0, 1, 0.5], [0, 2**24 + 1, 0.5]]))


@pytest.mark.parametrize("column", NARROW.values(), ids=NARROW)
def test_a_narrow_float_means_its_shortest_decimal(column):
    weights = column([0.1, 0.2, 0.3])
    by_frame = T.from_frame({"parent": [0, 0, 0], "child": [1, 2, 3], "weight": weights})
    assert by_frame == T.star(weights) == T.star([0.1, 0.2, 0.3])


def test_and_so_it_does_beside_a_null_or_in_a_matrix():
    assert T.from_parents([-1, 0], pa.array([None, 0.1], pa.float32())).total_weight == 0.1
    assert T.from_edges(np.float32([[0, 1, 0.1]])).total_weight == 0.1


def test_a_root_may_be_its_own_parent():
    assert edges_of(T.from_frame({"parent": [5, 5], "child": [5, 6], "weight": [None, 2]})) == {6: (5, 2)}
    with pytest.raises(sc.InputError, match=r"row 1.*joins a vertex to itself"):
        T.from_frame({"parent": [5, 6], "child": [6, 6], "weight": [1, 2]})


def test_tensor_scalars_count_by_value(torch):
    assert T.from_sequences([list(torch.tensor([7, 7, 1])), list(torch.tensor([7, 7, 2]))]).total_weight == 4
    edges, path = torch.tensor([[0, 1, 3], [1, 2, 1]]), T.from_edges([(0, 1, 3), (1, 2, 1)])
    for form in edges, list(edges), [tuple(row) for row in edges]:
        assert repr(edges_of(T.from_edges(form, root=edges[0, 0]))) == repr(edges_of(path))
    assert T.from_frame(dict(zip(["parent", "child", "weight"], edges.T, strict=True))) == path
    assert T.from_parents(list(torch.tensor([-1, 0, 1])), torch.tensor([0, 3, 1]), list(torch.arange(3))) == path
    assert T.from_networkx(nx.DiGraph([(0, 1, {"weight": edges[0, 2]}), (1, 2, {"weight": edges[1, 2]})])) == path


def test_no_tensor_lets_a_foreign_error_out(torch):
    jagged = torch.nested.nested_tensor([torch.tensor([7, 1]), torch.tensor([7])], layout=torch.jagged)
    assert T.from_sequences(jagged).total_weight == 2
    builders = T.from_edges, T.from_parents, T.star, T.from_scipy, T.from_frame, T.from_networkx
    for tensor in jagged, torch.eye(2).to_sparse(), torch.ones((2, 3), device="meta"), torch.tensor(3):
        for build in (*builders, *[T.from_sequences] * (tensor is not jagged)):
            with pytest.raises(sc.InputError):
                build(tensor)


def test_nor_does_anything_else():
    class Broken:
        def __array__(self, *_, **__):
            raise RuntimeError("out of order")

    for build in T.star, T.from_parents, lambda broken: T.from_sequences([broken]):
        with pytest.raises(sc.InputError, match="cannot be read: RuntimeError: out of order"):
            build(Broken())
    with pytest.raises(sc.InputError, match=r"use Tree\.from_frame"):
        T.from_edges(pa.table({"parent": [0, 0, 0], "child": [1, 2, 3], "weight": [1, 1, 1]}))
    with pytest.raises(sc.InputError, match="unhashable"):
        T.from_frame({"parent": [None, [1]], "child": [[1], [2]]}, weight=None)
