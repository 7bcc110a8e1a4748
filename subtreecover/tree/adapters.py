"""Take the edges out of other libraries' objects: NetworkX graphs, SciPy matrices and data frames."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from subtreecover.errors import InputError
from subtreecover.tree.edges import Edges, check_size, is_missing, name_some, number_edges, number_ends, warn
from subtreecover.tree.parents import as_column


def graph_edges(graph: Any, weight: Hashable | None) -> Edges:
    if not hasattr(graph, "is_directed"):
        raise InputError(f"graph must be a NetworkX graph, not {type(graph).__name__}")
    check_size(len(graph))
    rows = list(graph.edges() if weight is None else graph.edges(data=weight))
    if weight is not None and rows and all(row[2] is None for row in rows):
        names = list(next(iter(graph.edges(data=True)))[2])
        found = f" (the first has {name_some(names, range(len(names)))})" if names else ""
        warn(f"no edge has the attribute {weight!r}{found}, so every edge weighs 1")
        rows = [row[:2] for row in rows]
    return replace(number_edges(rows, graph), place=None, directed=graph.is_directed())


def matrix_edges(matrix: Any) -> Edges:
    from scipy.sparse import coo_array

    try:
        entries = coo_array(matrix, copy=True)
    except (TypeError, ValueError) as error:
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
    # A row without a parent declares a root. It makes pandas store the other parents as floats, so the children are
    # numbered first, and give the labels their type.
    roots = _missing(columns[0])
    rows = np.delete(np.arange(len(columns[0])), roots)
    vertices = dict.fromkeys(columns[1]) if roots else {}
    if roots:
        columns = [[column[row] for row in rows.tolist()] for column in columns]
    weights = None if weight is None else columns[2]
    return number_ends(columns[0], columns[1], weights, vertices, lambda edge: f"row {rows[edge]}")


def _missing(labels: list[Any]) -> list[int]:
    return (
        [] if set(map(type, labels)) <= {str, int} else [row for row, label in enumerate(labels) if is_missing(label)]
    )


def _column(frame: Any, name: Hashable) -> list[Any]:
    try:
        values = frame[name]
    except Exception:  # each library has its own error for this
        names = list(getattr(frame, "columns", frame if isinstance(frame, dict) else ()))
        found = f"its columns are {name_some(names, range(len(names)))}" if names else "it has no named columns"
        raise InputError(f"the frame has no column {name!r}; {found}") from None
    if getattr(values, "dtype", None) == np.float32:
        return [float(text) for text in np.asarray(values).astype(str)]  # the float32 0.1 means 0.1
    column = values.to_list() if hasattr(values, "to_list") else as_column(f"the column {name!r}", values)
    return column.tolist() if isinstance(column, np.ndarray) else list(column)
