"""Random trees for property tests, and a view of a tree that does not depend on the order of its vertices."""

from hypothesis import settings
from hypothesis import strategies as st

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=60)

NUMBERS = st.integers()
WEIGHTS = st.one_of(st.integers(0, 10**6), st.integers(0, 10**7).map(lambda units: units / 100))


@st.composite
def edge_lists(draw, labels=NUMBERS):
    """The shuffled (parent, child, weight) edges of a tree."""
    names = draw(st.lists(labels, min_size=2, max_size=12, unique=True))
    edges = [(names[draw(st.integers(0, child - 1))], names[child], draw(WEIGHTS)) for child in range(1, len(names))]
    return draw(st.permutations(edges))


def edges_of(tree):
    """{child: (parent, weight)}, by label."""
    above = zip(tree.labels, tree.parents.tolist(), tree.weights.tolist(), strict=True)
    return {label: (tree.labels[parent], weight) for label, parent, weight in above if parent >= 0}


def by_child(edges):
    return {child: (parent, weight) for parent, child, weight in edges}
