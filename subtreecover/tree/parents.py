"""Check a tree that is given as an array of parents."""

import numbers
from collections import Counter
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from subtreecover._core.tree.orient import find_cycle
from subtreecover.errors import InputError
from subtreecover.tree.edges import Labels, Rooted, check_size, is_missing, name_some, plain_label, warn
from subtreecover.tree.foreign import entries
from subtreecover.tree.weights import checked_weights


def as_column(name: str, values: Any) -> list[Any] | NDArray[Any]:
    """The entries of an array, a series or any other ordered collection. An array is not copied."""
    if isinstance(values, range) or (isinstance(values, np.ndarray) and values.ndim):
        check_size(len(values))
    return entries(name, values)


def rooted_parents(parents: Any, weights: Any, labels: Iterable[Hashable] | None) -> Rooted:
    array = _whole_numbers(as_column("parents", parents))
    count = len(array)
    names = range(count) if labels is None else _checked_labels(labels, count)
    if array.min() < -1 or array.max() >= count:
        vertex = int(np.argmax((array < -1) | (array >= count)))
        raise InputError(
            f"vertex {names[vertex]!r}: its parent {array[vertex]} is neither a vertex (0 to {count - 1}) nor -1"
        )
    array = array.astype(np.int64)
    roots = np.flatnonzero(array < 0)
    if len(roots) > 1:
        raise InputError(f"this is a forest of {len(roots):,} trees, with the roots {name_some(names, roots)}")
    if (vertex := find_cycle(array)) >= 0:
        hint = "" if len(roots) else "; there is no root, whose parent would be -1"
        raise InputError(f"vertex {names[vertex]!r} is its own ancestor, which is a cycle{hint}")

    values = np.ones(count, np.int64) if weights is None else as_column("weights", weights).copy()
    if len(values) != count:
        raise InputError(f"there are {count} parents but {len(values)} weights; give one a vertex, with 0 for the root")
    above_root = values[roots[0]]
    if weights is not None and isinstance(above_root, numbers.Real) and above_root != 0 and not is_missing(above_root):
        warn(f"the root has no edge above it, so its weight {above_root} is ignored")
    values[roots[0]] = 0
    return Rooted(array, checked_weights(values, lambda vertex: f"vertex {names[vertex]!r}"), names)


def _whole_numbers(parents: list[Any] | NDArray[Any]) -> NDArray[Any]:
    if not len(parents):
        raise InputError("parents is empty, but a tree has at least a root")
    check_size(len(parents))
    try:
        array = np.asarray(parents)
        if array.ndim == 1 and array.dtype.kind in "iu":
            return array
    except ValueError:  # ragged
        pass
    listed = parents.tolist() if isinstance(parents, np.ndarray) else parents
    for vertex, parent in enumerate(listed):
        whole = isinstance(parent, int | np.integer) or (
            isinstance(parent, float | np.floating) and parent.is_integer()
        )
        if isinstance(parent, bool) or not whole:
            raise InputError(f"vertex {vertex}: its parent must be a vertex's index or -1, not {parent!r:.60}")
    return np.array([int(parent) for parent in listed], object)


def _checked_labels(labels: Iterable[Hashable], count: int) -> Labels:
    column = as_column("labels", labels)
    names = tuple(column.tolist() if isinstance(column, np.ndarray) else map(plain_label, column))
    if len(names) != count:
        raise InputError(f"there are {count} vertices but {len(names)} labels")
    try:
        distinct = len(set(names))
    except TypeError as error:
        raise InputError(f"labels must be hashable: {error}") from None
    if distinct < count:
        raise InputError(f"the label {Counter(names).most_common(1)[0][0]!r:.60} is given to several vertices")
    return names
