"""Take the edges out of other libraries' objects: NetworkX graphs, SciPy matrices and data frames."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from subtreecover.errors import InputError
from subtreecover.tree.edges import (
    Edges,
    check_ids,
    check_size,
    is_missing,
    name_some,
    number_edges,
    number_ends,
    warn,
)
from subtreecover.tree.foreign import as_array, as_list, is_tensor, reading, series_list
from subtreecover.tree.parents import as_column

_NAME_ATTRIBUTES = ("name", "label", "id")


def graph_edges(graph: Any, weight: Hashable | None, root: Hashable | None, label: Hashable | None) -> Edges:
    if not (hasattr(graph, "is_directed") and hasattr(graph, "adj")):
        raise InputError(f"graph must be a NetworkX graph, not {type(graph).__module__}.{type(graph).__name__}")
    check_size(len(graph))
    with reading("the graph"):
        rows = list(graph.edges() if weight is None else graph.edges(data=weight))
    if weight is not None and rows and all(row[2] is None for row in rows):
        names = list(next(iter(graph.edges(data=True)))[2])
        found = f" (the first has {name_some(names, range(len(names)))})" if names else ""
        warn(f"no edge has the attribute {weight!r}{found}, so every edge weighs 1")
        rows = [row[:2] for row in rows]
    edges = replace(number_edges(rows, graph), place=None, directed=graph.is_directed())
    return by_name(edges, list(graph.nodes.values()), root, label).without_mirrors()


def by_name(
    edges: Edges, attributes: Sequence[Mapping[Any, Any]], root: Hashable | None, label: Hashable | None
) -> Edges:
    """Label the vertices by their attribute `label`; or else, if `root` is no id, by a name attribute that holds it."""
    if label is None:
        if root is None or str(root) in map(str, edges.labels):
            return edges
        keys = {
            key for found in attributes for key, value in found.items() if _is_name(key) and str(value) == str(root)
        }
        if not keys:
            return edges
        label = min(keys, key=lambda key: (_NAME_ATTRIBUTES.index(key.casefold()), key))
    elif not any(label in found for found in attributes):
        known = sorted({str(key) for found in attributes for key in found})
        raise InputError(
            f"no vertex has the attribute {label!r}; they have {name_some(known, range(len(known))) or 'none'}"
        )
    names = [found.get(label) for found in attributes] + [None] * (len(edges.labels) - len(attributes))
    names = [own if is_missing(name) or name == "" else name for name, own in zip(names, edges.labels, strict=True)]
    with reading(f"the attribute {label!r}"):
        repeated = [name for name, count in Counter(names).items() if count > 1]
    if root is not None and str(root) in map(str, repeated):
        raise InputError(f"several vertices have the {label} {root!r}; give the root's id instead")
    return replace(edges, labels=distinct(names, "vertices"))


def distinct(names: Sequence[Hashable], what: str) -> tuple[Hashable, ...]:
    """The names as labels, which must differ: a later use of one gets # and its index added."""
    labels, taken, seen, repeated = list(names), set(names), set(), []
    for index, name in enumerate(names if len(taken) < len(names) else ()):
        if name in seen:
            repeated.append(name)
            while labels[index] in taken:
                labels[index] = f"{labels[index]}#{index}"
            taken.add(labels[index])
        seen.add(name)
    if repeated:
        warn(f"{what} share a name ({name_some(repeated, range(len(repeated)))}), so the later ones get #index added")
    return tuple(labels)


def _is_name(key: object) -> bool:
    return isinstance(key, str) and key.casefold() in _NAME_ATTRIBUTES


def matrix_edges(matrix: Any) -> Edges:
    from scipy.sparse import coo_array

    matrix = as_array("matrix", matrix) if is_tensor(matrix) else matrix
    try:
        entries = coo_array(matrix, copy=True)
    except Exception as error:  # which one depends on the library that the matrix is from
        raise InputError(f"matrix must be a SciPy sparse matrix or a square array: {error}") from None
    count = entries.shape[0]
    if entries.shape != (count, count):
        raise InputError(f"the matrix must be square, not of shape {entries.shape}")
    check_size(count)
    entries.sum_duplicates()
    tails, heads = entries.row.astype(np.int64), entries.col.astype(np.int64)
    weights = entries.data.astype(np.int64) if entries.dtype.kind == "b" else entries.data
    pairs = np.minimum(tails, heads) * count + np.maximum(tails, heads)
    order = np.argsort(pairs, kind="stable")
    twice = np.flatnonzero(np.diff(pairs[order]) == 0)
    first, second = order[twice], order[twice + 1]
    unequal = first[(weights[first] != weights[second]) & ~np.isnan(weights[first])]
    if len(unequal):
        row, column = tails[unequal[0]], heads[unequal[0]]
        raise InputError(f"the entries [{row}, {column}] and [{column}, {row}] give one edge two different weights")
    tails, heads, weights = (np.delete(array, second) for array in (tails, heads, weights))
    return Edges(range(count), tails, heads, weights, directed=not len(second))


def frame_edges(frame: Any, parent: Hashable, child: Hashable, weight: Hashable | None) -> Edges:
    columns = [_column(frame, name) for name in (parent, child, *([] if weight is None else [weight]))]
    if len(set(map(len, columns))) > 1:
        raise InputError(f"the columns differ in length: {', '.join(str(len(column)) for column in columns)}")
    for row in _missing(columns[1])[:1]:
        raise InputError(f"row {row}: the child is missing")
    for ids in columns[:2]:
        check_ids(ids, "row {}".format)
    # A row without a parent declares a root. It makes pandas store the other parents as floats, so the children are
    # numbered first, and give the labels their type.
    with reading("the frame"):
        roots = _missing(columns[0]) or _own_parents(*columns[:2])
        vertices = dict.fromkeys(columns[1]) if roots else {}
    rows = np.delete(np.arange(len(columns[0])), roots)
    if roots:
        columns = [[column[row] for row in rows.tolist()] for column in columns]
    weights = None if weight is None else columns[2]
    return number_ends(columns[0], columns[1], weights, vertices, lambda edge: f"row {rows[edge]}")


def _missing(labels: list[Any]) -> list[int]:
    return (
        [] if set(map(type, labels)) <= {str, int} else [row for row, label in enumerate(labels) if is_missing(label)]
    )


def _own_parents(parents: list[Any], children: list[Any]) -> list[int]:
    """The rows in which a vertex that has no other parent is its own."""
    loops = [row for row, (parent, child) in enumerate(zip(parents, children, strict=True)) if parent == child]
    counts = Counter(children if loops else ())
    return [row for row in loops if counts[children[row]] == 1]


def _column(frame: Any, name: Hashable) -> list[Any]:
    if is_tensor(frame):
        raise InputError("a tensor has no named columns; use Tree.from_edges")
    try:
        values = frame[name]
    except Exception:  # each library has its own error for this
        if hasattr(frame, "collect"):
            raise InputError("the frame is lazy; collect it first") from None
        with reading("the frame"):
            names = list(
                getattr(frame, "column_names", getattr(frame, "columns", frame if isinstance(frame, dict) else ()))
            )
        found = f"its columns are {name_some(names, range(len(names)))}" if names else "it has no named columns"
        raise InputError(f"the frame has no column {name!r}; {found}") from None
    what = f"the column {name!r}"
    listed = series_list(what, values)
    return as_list(as_column(what, values)) if listed is None else listed
