"""Many tours under a cap: what a second thread gains, how work and memory grow, and bin packing with set-ups."""

import gzip
import json
import time

import pytest

import subtreecover as sc
from benchmarks import trees
from benchmarks.test_cover import peak_megabytes
from subtreecover.budget import count_threads
from subtreecover.tree.reduce import reduce_tree


def case(kind, leaves, per_tour, seed=0):
    """A tree, and a cap that gives a tour about so many leaves whatever their number."""
    arrays = kind(leaves, seed)
    tree = sc.Tree.from_parents(*arrays)
    return tree, reduce_tree(*arrays).tree.deepest + per_tour * tree.total_weight // leaves


def gap_of(fleet):
    return fleet.num_tours / fleet.lower_bound - 1


def seconds_to(is_reached, tree, cap, threads):
    def stop(progress):
        if is_reached(progress):
            raise StopIteration

    start = time.perf_counter()
    assert is_reached(sc.fewest_tours(tree, cap, time_limit=60, threads=threads, progress=stop))
    return time.perf_counter() - start


@pytest.mark.skipif(count_threads(None) < 2, reason="it needs two cores")
@pytest.mark.benchmark(group="cover: many tours")
@pytest.mark.parametrize("side", ["cover", "bound"])
def test_two_threads(benchmark, side):
    """The time to what one thread has after 3 s: a cover of a large tree, or a priced bound."""
    tree, cap = case(trees.clades, 200_000, 40) if side == "cover" else case(trees.phylogeny, 12_000, 10)
    alone = sc.fewest_tours(tree, cap, time_limit=3, threads=1)

    def is_reached(state):
        return state.num_tours <= alone.num_tours if side == "cover" else state.lower_bound >= alone.lower_bound

    # Noise only adds time, so the least of several runs is the steadiest. They alternate, as a machine's speed drifts.
    pairs = [[seconds_to(is_reached, tree, cap, threads) for threads in (1, 2)] for _ in range(4)]
    one, two = map(min, zip(*pairs, strict=True))
    benchmark.pedantic(seconds_to, (is_reached, tree, cap, 2), rounds=1)
    benchmark.extra_info.update(num_tours=alone.num_tours, lower_bound=alone.lower_bound, ratio=two / one)
    assert two / one <= 0.75  # about 0.6 on an idle machine, and 1 if nothing is shared


@pytest.mark.benchmark(group="cover: many tours")
def test_ten_times_the_leaves_need_ten_times_the_work(benchmark):
    """Work is counted, so the gaps are the same in every run."""
    fleets = {}

    def solve(leaves):
        tree, cap = case(trees.phylogeny, leaves, 10)
        fleets[leaves] = sc.fewest_tours(tree, cap, work_limit=30_000 * leaves, time_limit=None)

    benchmark.pedantic(solve, (20_000,))
    less, more = (peak_megabytes(lambda leaves=leaves: solve(leaves)) for leaves in (2000, 20_000))
    small, large = gap_of(fleets[2000]), gap_of(fleets[20_000])
    benchmark.extra_info.update(small_gap=small, large_gap=large, memory_growth=more / less)
    assert large <= small + 0.01
    assert more / less <= 13


@pytest.mark.benchmark(group="cover: many tours")
def test_a_million_leaves(benchmark):
    tree, cap = case(trees.clades, 1_000_000, 40)

    def solve():
        return sc.fewest_tours(tree, cap, work_limit=10**9, time_limit=None)

    fleet, megabytes = benchmark.pedantic(solve), peak_megabytes(solve)
    benchmark.extra_info.update(gap=gap_of(fleet), megabytes=megabytes)
    assert gap_of(fleet) <= 0.03
    assert megabytes <= 1000


@pytest.mark.benchmark(group="cover: bin packing with set-ups")
def test_bin_packing_with_setups(benchmark, shared):
    """The 120 instances of seed 0 without set-up costs, as trees: a class hangs from the root by its set-up weight.

    They and their published values are from R. Baldacci, F. Ciccarelli, S. Coniglio, V. Dose and F. Furini, "The Bin
    Packing Problem with Setups: Formulation, Structural Properties and Computational Insights".
    """
    cases = json.loads(gzip.decompress((shared / "scheduling/setups.json.gz").read_bytes()))

    def solve(each):
        tree = sc.Tree.from_parents(each["parents"], each["weights"])
        return sc.fewest_tours(tree, each["cap"], work_limit=10**9, time_limit=None)

    pairs = list(zip(cases, benchmark.pedantic(lambda: list(map(solve, cases))), strict=True))
    proved = sum(fleet.status == "optimal" for _, fleet in pairs)
    benchmark.extra_info.update(proved=proved, better=sum(fleet.num_tours < each["best"] for each, fleet in pairs))
    assert all(fleet.lower_bound <= fleet.num_tours <= each["best"] for each, fleet in pairs)
    assert all(fleet.num_tours == each["best"] for each, fleet in pairs if each["proved"])
    assert proved >= 116
