from itertools import combinations, combinations_with_replacement

import pytest

import subtreecover as sc


def splits_into_triples(numbers, target):
    if not numbers:
        return True
    rests = (
        [n for k, n in enumerate(numbers[1:], 1) if k not in pair] for pair in combinations(range(1, len(numbers)), 2)
    )
    return any(sum(numbers) - sum(rest) == target and splits_into_triples(rest, target) for rest in rests)


def test_the_tree_has_height_2_and_unit_weights():
    tree, num_salesmen, max_weight = sc.three_partition_instance([2, 2, 3])
    assert tree.parents.tolist() == [-1, 0, 0, 0, 1, 1, 2, 2, 3, 3, 3]
    assert tree.weights.tolist() == [0] + [1] * 10
    assert (num_salesmen, max_weight) == (1, 10)


@pytest.mark.parametrize("target", [13, 15, 16])
def test_theorem_3_a_cover_exists_exactly_if_a_partition_does(target):
    sizes = [size for size in range(target) if 2 * size < target < 4 * size]
    answers = set()
    for numbers in combinations_with_replacement(sizes, 6):
        if sum(numbers) == 2 * target:
            splits = splits_into_triples(list(numbers), target)
            assert sc.decide(*sc.three_partition_instance(numbers)).status == ("feasible" if splits else "infeasible")
            answers.add(splits)
    assert answers == {False, True}


@pytest.mark.parametrize(
    ("numbers", "status"),
    [([3, 3, 4] * 4, "feasible"), ([4, 4, 5] * 3, "feasible"), ([4, 4, 4, 4, 4, 4, 4, 5, 6], "infeasible")],
)
def test_the_route_decides_3_partition(numbers, status):
    tree, num_salesmen, max_weight = sc.three_partition_instance(numbers)
    assert splits_into_triples(numbers, max_weight - 3) == (status == "feasible")
    decision = sc.decide(tree, num_salesmen, max_weight, method="treefold", time_limit=None)
    assert decision.status == status
    assert decision.cover is None or decision.cover.loads == (max_weight,) * num_salesmen


@pytest.mark.parametrize(
    ("numbers", "message"),
    [
        (7, "must be a list"),
        ([], "multiple of 3 numbers, not 0"),
        ([4, 4], "multiple of 3 numbers, not 2"),
        ([4, 4.5, 4], r"numbers\[1\] must be a whole number"),
        ([4, 4, 4, 4, 4, 5], "sum to 25, which 2 triples"),
        ([4, 5, 3], r"numbers\[2\] is 3, but must lie strictly between 12/4 and 12/2"),
    ],
)
def test_bad_numbers(numbers, message):
    with pytest.raises(sc.InputError, match=message):
        sc.three_partition_instance(numbers)


def test_huge_numbers_are_refused_before_the_tree_is_built():
    with pytest.raises(sc.LimitError, match="vertices"):
        sc.three_partition_instance([10**12] * 3)
