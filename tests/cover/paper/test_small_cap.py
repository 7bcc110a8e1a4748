import subtreecover as sc
from subtreecover.budget import Budget
from subtreecover.cover.paper.small_cap import fewest_tours_for_small_cap
from subtreecover.cover.request import make_request
from tests.cover.paper.trees import count_tours, layered_tree


def request_for(tree):
    return make_request(tree, Budget(), 0, 1, 2**30, None, 1, lambda *_: None)


def test_a_small_cap_gets_a_cover_and_its_proof():
    request = request_for(layered_tree(2, 2, 300))
    tree, answer = request.reduction.tree, fewest_tours_for_small_cap(request, 6, Budget())
    assert count_tours(tree, 6, answer.owner[tree.leaves()]) == answer.bound
    assert "exact integers" in answer.proof.text


def test_a_cap_above_the_whole_weight_counts_as_that():
    assert fewest_tours_for_small_cap(request_for(sc.Tree.star([1, 2, 3])), 10**9, Budget()).bound == 1


def test_what_does_not_suit_costs_no_work():
    for jobs, cap in (([200, 201, 202], 403), ([5, 6], 5), ([0], 0)):
        budget = Budget()
        assert fewest_tours_for_small_cap(request_for(sc.Tree.star(jobs)), cap, budget) is None
        assert budget.work == 0
    assert fewest_tours_for_small_cap(request_for(sc.Tree.star([1, 2, 3])), 3, Budget(0)) is None
