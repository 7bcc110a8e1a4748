"""Whole solves: a fixed amount of work, the time to a proof, and growth to a million vertices."""

import timeit
import tracemalloc

import pytest

import subtreecover as sc
from benchmarks import trees

WORK = 100_000_000


def tree_of(kind, size):
    return sc.Tree.from_parents(*getattr(trees, kind)(size))


@pytest.mark.benchmark(group="cover: a fixed amount of work, on one thread")
@pytest.mark.parametrize(
    ("kind", "size", "m"),
    [("network", 3000, 20), ("phylogeny", 300, 8), ("bushy", 2000, 8), ("deep", 1000, 8), ("star", 200, 80)],
)
def test_fixed_work(benchmark, kind, size, m):
    """The answer depends on the code alone, so a saved run shows a change of quality beside one of speed."""
    tree = tree_of(kind, size)
    cover = benchmark.pedantic(sc.solve, (tree, m), {"work_limit": WORK, "time_limit": None}, rounds=3)
    benchmark.extra_info.update(makespan=cover.makespan, lower_bound=cover.lower_bound)
    assert sc.verify(tree, cover)


@pytest.mark.benchmark(group="cover: to a proof, on one thread")
@pytest.mark.parametrize(
    ("kind", "size", "m"),
    [("network", 20, 3), ("network", 600, 8), ("phylogeny", 40, 3), ("star", 30, 8), ("star", 60, 20)],
)
def test_proof(benchmark, kind, size, m):
    options = {"work_limit": 100 * WORK, "time_limit": None}
    assert benchmark.pedantic(sc.solve, (tree_of(kind, size), m), options, rounds=3).status == "optimal"


@pytest.mark.benchmark(group="cover: a fixed amount of work, on one thread")
def test_fewest_tours(benchmark):
    tree = tree_of("network", 3000)
    options = {"work_limit": WORK, "time_limit": None}
    fleet = benchmark.pedantic(sc.fewest_tours, (tree, tree.total_weight // 20), options, rounds=3)
    benchmark.extra_info.update(num_tours=fleet.num_tours, lower_bound=fleet.lower_bound)
    assert sc.verify(tree, fleet)


def to_one_percent(arrays, m=64):
    cover = sc.solve(sc.Tree.from_parents(*arrays), m, gap=0.01)
    assert cover.gap <= 0.01


def peak_megabytes(function):
    tracemalloc.start()  # numpy owns all of the kernels' memory, and reports it here
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


@pytest.mark.benchmark(group="cover: a million vertices and 64 salesmen, from arrays to a certified 1%")
def test_time_and_memory_grow_in_proportion(benchmark):
    small, large = trees.bushy(100_000), trees.bushy(1_000_000)
    benchmark.pedantic(to_one_percent, (large,), rounds=5)
    seconds = [min(timeit.repeat(lambda a=arrays: to_one_percent(a), number=1, repeat=3)) for arrays in (small, large)]
    megabytes = [peak_megabytes(lambda a=arrays: to_one_percent(a)) for arrays in (small, large)]
    growth = {"time_growth": seconds[1] / seconds[0], "memory_growth": megabytes[1] / megabytes[0]}
    benchmark.extra_info.update(growth, peak_megabytes=megabytes[1])
    print(benchmark.extra_info)
    assert growth["time_growth"] < 25
    assert growth["memory_growth"] < 12


@pytest.mark.benchmark(group="cover: a million vertices and 10,000 salesmen, a fixed amount of work")
def test_memory_does_not_grow_with_the_salesmen(benchmark):
    tree = tree_of("bushy", 1_000_000)

    def megabytes(m):
        return peak_megabytes(lambda: sc.solve(tree, m, work_limit=2 * WORK, time_limit=None))

    benchmark.extra_info["memory_growth"] = growth = benchmark.pedantic(megabytes, (10_000,), rounds=1) / megabytes(100)
    print(benchmark.extra_info)
    assert growth < 3
