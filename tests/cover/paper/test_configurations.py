from itertools import combinations

import pytest

import subtreecover as sc
from subtreecover.budget import Budget
from subtreecover.cover.paper.configurations import list_configurations
from subtreecover.cover.paper.limits import OutOfBudgetError
from subtreecover.cover.paper.preprocessing import preprocess
from tests.cover.paper.trees import ilp_of, reduced, small_ilps


def canonical(top, members, parents, weights):
    """Equal for two subtrees exactly if they are isomorphic."""
    children = (canonical(child, members, parents, weights) for child in members if parents[child] == top)
    return int(weights[top]), tuple(sorted(children))


def test_each_light_subtree_is_listed_once_up_to_isomorphism():
    for _, cap, ilp, _ in small_ilps():
        tree, forest = ilp.tree, ilp.configurations
        chosen = (paths for size in range(tree.num_leaves) for paths in combinations(tree.paths.tolist(), size + 1))
        subtrees = [sorted(set().union(*paths)) for paths in chosen]
        light = {canonical(0, s, tree.parents, tree.weights) for s in subtrees if tree.weights[s].sum() <= cap}

        weights = [forest.shapes[shape].weight for shape in forest.shape_at]
        listed = [canonical(locations[0], locations, forest.parents, weights) for locations in forest.locations()]
        assert sorted(listed) == sorted(light)
        assert forest.totals == sorted(forest.totals) == [sum(weights[k] for k in ks) for ks in forest.locations()]


def test_the_width_does_not_grow_with_the_tree():
    def width(branches):
        parents = [-1] + [0] * branches + [1 + leaf // 5 for leaf in range(5 * branches)]
        return ilp_of(reduced(parents, [0] + [1] * 6 * branches), 6).configurations.width

    # Leaves per branch: 1, 2, 3, 4, 5; 1+1, 1+2, 1+3, 2+2; 1+1+1.
    assert width(3) == width(500) == 15 + 13 + 3


def test_too_many_configurations_are_refused_after_little_work():
    star, budget = preprocess(reduced([-1] + [0] * 60, range(61))), Budget()
    with pytest.raises(sc.LimitError, match=r'too many configurations: the first [\d,]+ make .*method="auto"'):
        list_configurations(star, 900, budget)
    assert budget.work < 10_000_000


def test_the_limit_on_width_falls_as_leaves_are_added():
    with pytest.raises(sc.LimitError, match="limit of 1,000 for 10,000 leaves"):
        ilp_of(reduced([-1] + [0] * 10_000, [0] + [1] * 10_000), 45)


def test_listing_stops_with_the_budget():
    with pytest.raises(OutOfBudgetError, match="limit ran out"):
        list_configurations(preprocess(reduced([-1] + [0] * 8, range(9))), 36, Budget(work=10_000))
