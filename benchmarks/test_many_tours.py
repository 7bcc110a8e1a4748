"""Many tours under a cap: what a second thread gains, and how time and memory grow with the tree."""

import time

import pytest

import subtreecover as sc
from benchmarks import trees
from benchmarks.test_cover import peak_megabytes
from subtreecover.tree.reduce import reduce_tree


def case(leaves):
    """A phylogeny, and a cap that gives a tour about ten leaves whatever their number."""
    arrays = trees.phylogeny(leaves)
    tree = sc.Tree.from_parents(*arrays)
    return tree, reduce_tree(*arrays).tree.deepest + 10 * tree.total_weight // leaves


def seconds_to(gap, tree, cap, threads):
    def stop(progress):
        if progress.num_tours <= (1 + gap) * progress.lower_bound:
            raise StopIteration

    start = time.perf_counter()
    fleet = sc.fewest_tours(tree, cap, time_limit=60, threads=threads, progress=stop)
    assert fleet.num_tours <= (1 + gap) * fleet.lower_bound
    return time.perf_counter() - start


@pytest.mark.benchmark(group="cover: many tours")
def test_two_threads(benchmark):
    tree, cap = case(12_000)
    alone = sc.fewest_tours(tree, cap, time_limit=4, threads=1)
    gap = alone.num_tours / alone.lower_bound - 1 + 1e-9
    one, two = (min(seconds_to(gap, tree, cap, threads) for _ in range(2)) for threads in (1, 2))
    benchmark.pedantic(seconds_to, (gap, tree, cap, 2), rounds=1)
    benchmark.extra_info.update(num_tours=alone.num_tours, gap=gap, ratio=two / one)
    assert two <= one  # prices take most of the time, and one part's are worked out on one thread


@pytest.mark.benchmark(group="cover: many tours")
def test_ten_times_the_leaves(benchmark):
    small, large, gap = case(2000), case(20_000), 0.035
    seconds = min(seconds_to(gap, *small, 1) for _ in range(3))
    growth = benchmark.pedantic(seconds_to, (gap, *large, 1), rounds=1) / seconds
    less, more = (peak_megabytes(lambda each=each: seconds_to(gap, *each, 1)) for each in (small, large))
    benchmark.extra_info.update(time_growth=growth, memory_growth=more / less)
    assert more / less <= 13
    assert growth <= 25  # the work is linear, but the larger tree's tables outgrow the cache
