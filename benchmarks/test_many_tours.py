"""Many tours under a cap: what a second thread gains, and how time and memory grow with the tree."""

import statistics
import time

import pytest

import subtreecover as sc
from benchmarks import trees
from benchmarks.test_cover import peak_megabytes
from subtreecover.tree.reduce import reduce_tree


def case(leaves, seed=0):
    """A phylogeny, and a cap that gives a tour about ten leaves whatever their number."""
    arrays = trees.phylogeny(leaves, seed)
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
    alone = sc.fewest_tours(tree, cap, time_limit=3, threads=1)
    gap = alone.num_tours / alone.lower_bound - 1 + 1e-9
    # In pairs, since a shared machine's speed drifts.
    ratio = statistics.median(seconds_to(gap, tree, cap, 2) / seconds_to(gap, tree, cap, 1) for _ in range(7))
    benchmark.pedantic(seconds_to, (gap, tree, cap, 2), rounds=1)
    benchmark.extra_info.update(num_tours=alone.num_tours, gap=gap, ratio=ratio)
    assert ratio <= 0.75  # the search for prizes, which is half of a bound's time, runs on one thread


@pytest.mark.benchmark(group="cover: many tours")
def test_ten_times_the_leaves(benchmark):
    """Several trees of each size, since the effort at which one passes the gap is a matter of luck."""
    small, large, gap = [case(2000, seed) for seed in range(10)], [case(20_000, seed) for seed in range(3)], 0.035

    def mean_seconds(cases):
        return statistics.mean(seconds_to(gap, *each, 1) for each in cases)

    before, seconds, after = mean_seconds(small), benchmark.pedantic(mean_seconds, (large,)), mean_seconds(small)
    growth = 2 * seconds / (before + after)
    less, more = (peak_megabytes(lambda each=each: seconds_to(gap, *each, 1)) for each in (small[0], large[0]))
    benchmark.extra_info.update(time_growth=growth, memory_growth=more / less)
    assert more / less <= 13
    assert growth <= 13
