import numpy as np
import pytest

import subtreecover as sc
from subtreecover.cover.paper.preprocessing import preprocess
from tests.cover.paper.trees import reduced, small_ilps


def test_shallow_leaves_get_weightless_paths():
    tree = preprocess(reduced([-1, 0, 0, 2, 2, 4, 4], [0, 1, 2, 3, 4, 5, 6]))
    assert tree.weights[tree.paths].tolist() == [[0, 2, 4, 6], [0, 2, 4, 5], [0, 2, 3, 0], [0, 1, 0, 0]]


def test_paths_run_from_the_root_through_the_given_leaves():
    for given, _, ilp, _ in small_ilps():
        tree = ilp.tree
        assert (tree.paths[:, 0] == 0).all()
        assert (tree.parents[tree.paths[:, 1:]] == tree.paths[:, :-1]).all()
        assert (tree.paths == given.leaves()[:, None]).any(axis=1).all()
        assert tree.weights[tree.paths].sum(axis=1).tolist() == given.depths[given.leaves()].tolist()
        assert len(np.unique(tree.paths)) == len(tree.parents)
        assert tree.paths[:, -1].min() < given.size  # no deeper than it has to be


def test_a_deep_caterpillar_is_refused_before_it_is_padded():
    parents = np.r_[-1, np.repeat(np.arange(0, 100_000, 2), 2)]
    with pytest.raises(sc.LimitError, match=r'50,001 leaves at depth 50,000.*method="auto"'):
        preprocess(reduced(parents, np.minimum(parents + 1, 1)))
