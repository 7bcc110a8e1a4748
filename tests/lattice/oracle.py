"""Slow and plain definitions to test against. They share no code with the package."""

import itertools
from fractions import Fraction

import numpy as np


def as_set(vectors):
    return set(map(tuple, np.asarray(vectors).tolist()))


def lies_below(small, large):
    """Whether `small` is below `large` in the conformal order. Either may be a stack of vectors."""
    return ((np.minimum(large, 0) <= small) & (small <= np.maximum(large, 0))).all(axis=-1)


def box(lower, upper):
    ranges = [np.arange(least, greatest + 1) for least, greatest in zip(lower, upper, strict=True)]
    return np.stack(np.meshgrid(*ranges, indexing="ij"), axis=-1).reshape(-1, len(ranges))


def solutions(matrix, lower, upper):
    points = box(lower, upper)
    return points[~(points @ np.asarray(matrix).T).any(axis=1)]


def minimal_among(points):
    """The minimal points other than 0; of x and -x, only the greater."""
    points = points[points.any(axis=1)]
    points = points[np.argsort(np.abs(points).sum(axis=1), kind="stable")]
    minimal = set()
    while len(points):
        minimal.add(tuple(points[0].tolist()))
        points = points[~lies_below(points[0], points)]
    return {x for x in minimal if (opposite := tuple(-value for value in x)) not in minimal or x > opposite}


def within(vectors, lower, upper):
    return vectors[((lower <= vectors) & (vectors <= upper)).all(axis=1)]


def reduces_to_zero(vector, vectors):
    """Whether `vector` is a sum of `vectors` that lie below it. Greed is enough if they are a whole basis."""
    while vector.any():
        below = vectors[lies_below(vectors, vector)]
        if not len(below):
            return False
        vector = vector - below[-1]
    return True


def complete_graph(n):
    """The incidence matrix of the complete graph."""
    return np.array([[vertex in edge for edge in itertools.combinations(range(n), 2)] for vertex in range(n)], np.int64)


def determinant(rows):
    rows, result = [[Fraction(value) for value in row] for row in rows], Fraction(1)
    while rows:
        place = next((i for i, row in enumerate(rows) if row[0]), None)
        if place is None:
            return 0
        pivot = rows.pop(place)
        result *= pivot[0] * (-1) ** place
        rows = [[a - row[0] / pivot[0] * b for a, b in zip(row[1:], pivot[1:], strict=True)] for row in rows]
    return int(result)


def gram_determinant(rows):
    rows = np.array(rows).astype(object)
    return determinant(rows @ rows.T)


def same_lattice(first, second):
    """Whether two bases of small entries generate one lattice."""
    change = np.rint(np.linalg.lstsq(first.T, second.T)[0]).astype(np.int64)
    return (
        first.shape == second.shape
        and np.array_equal(first.T @ change, second.T)
        and abs(determinant(change.tolist())) == 1
    )
