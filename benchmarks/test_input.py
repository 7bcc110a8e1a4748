"""From files, arrays and sequences to a Tree."""

import csv
import io
import time

import numpy as np
import pytest

import subtreecover as sc

MILLION = 1_000_000


def shuffled_tree(count, path=False):
    """A random recursive tree, or a path, with its vertices in random order."""
    rng = np.random.default_rng(0)
    order, ranks = rng.permutation(count), np.arange(1, count)
    parents, weights = np.full(count, -1), np.zeros(count, np.int64)
    parents[order[1:]] = order[ranks - 1 if path else rng.integers(ranks)]
    weights[order[1:]] = rng.integers(1, 1000, count - 1)
    return parents, weights


def named_edges(count):
    parents, weights = shuffled_tree(count)
    rows = zip(parents.tolist(), range(count), weights.tolist(), strict=True)
    return [(f"n{parent}", f"n{child}", weight) for parent, child, weight in rows if parent >= 0]


def seconds(function):
    start = time.perf_counter()
    function()
    return time.perf_counter() - start


@pytest.fixture(scope="module")
def million_edges(tmp_path_factory):
    path = tmp_path_factory.mktemp("input") / "edges.csv"
    rows = (f"{parent},{child},{weight / 100}\n" for parent, child, weight in named_edges(MILLION + 1))
    path.write_text("parent,child,weight\n" + "".join(rows))
    return path


@pytest.mark.parametrize("shape", ["random", "path"])
def test_from_parents(benchmark, shape):
    arrays = shuffled_tree(MILLION, path=shape == "path")
    assert benchmark.pedantic(sc.Tree.from_parents, arrays, rounds=10).num_vertices == MILLION


def test_from_edges(benchmark):
    assert benchmark.pedantic(sc.Tree.from_edges, (named_edges(100_000),), rounds=5).num_vertices == 100_000


def test_read_csv(benchmark, million_edges):
    assert benchmark.pedantic(sc.read_tree, (million_edges,), rounds=3).num_vertices == MILLION + 1


def test_reading_beats_the_csv_module(million_edges):
    """That way only numbers the labels and converts the weights; it builds and checks no tree."""

    def by_hand():
        index = {}
        with open(million_edges, newline="") as file:
            rows = csv.reader(file)
            next(rows)
            return [(index.setdefault(a, len(index)), index.setdefault(b, len(index)), float(w)) for a, b, w in rows]

    assert min(seconds(lambda: sc.read_tree(million_edges)) for _ in range(2)) < seconds(by_hand)


def test_read_deep_newick(benchmark):
    text = ("(" * (MILLION // 2) + "a" + "".join(f":1.5,t{leaf}:2.25)" for leaf in range(MILLION // 2)) + ";").encode()
    assert benchmark.pedantic(lambda: sc.read_tree(io.BytesIO(text)), rounds=3).num_vertices == MILLION + 1


@pytest.fixture(scope="module")
def rollouts():
    """10,000 sequences of 4,000 tokens, each of which starts as an earlier one does."""
    rng = np.random.default_rng(0)
    tokens = rng.integers(50_000, size=(10_000, 4_000))
    for row in range(1, len(tokens)):
        shared = rng.integers(tokens.shape[1])
        tokens[row, :shared] = tokens[rng.integers(row), :shared]
    return tokens


@pytest.mark.parametrize("form", ["matrix", "arrays", "lists"])
def test_build_and_split_a_trie(benchmark, rollouts, form):
    sequences = rollouts if form == "matrix" else list(rollouts)
    if form == "lists":
        vocabulary = np.arange(50_000).astype(object)  # one int object a token keeps the input at 320 MB
        sequences = [vocabulary[row].tolist() for row in sequences]
    cover = benchmark.pedantic(lambda: sc.solve(sc.Tree.from_sequences(sequences), 8, gap=0.01), rounds=3)
    assert cover.gap <= 0.01
