"""The paper's route: time against leaves, brick width against B, and what merging twins gains."""

import time

import pytest

import subtreecover as sc
from tests.cover.paper.trees import layered_tree


def prove(benchmark, tree, cap, method="treefold"):
    options = {"method": method, "time_limit": 60}
    fleet = benchmark.pedantic(sc.fewest_tours, (tree, cap), options, rounds=1)
    assert fleet.status == "optimal"


@pytest.fixture(scope="module", autouse=True)
def _load_scipy():
    sc.fewest_tours(sc.Tree.star([2, 2, 3]), 4, method="treefold")


@pytest.mark.benchmark(group="paper: time against leaves, B = 6")
@pytest.mark.parametrize("branches", [10, 30, 100, 300, 1000])
def test_time_against_leaves(benchmark, branches):
    tree = layered_tree(2, 2, branches)
    benchmark.name += f" {tree.num_leaves} leaves"
    prove(benchmark, tree, 6)


@pytest.mark.benchmark(group="paper: brick width against B, and the time to formulate")
@pytest.mark.parametrize("cap", [6, 8, 10])
@pytest.mark.parametrize(("height", "heaviest", "branches"), [(2, 1, 30), (2, 2, 30), (3, 2, 10)])
def test_width_against_weight(benchmark, height, heaviest, branches, cap):
    tree = layered_tree(height, heaviest, branches)
    benchmark.extra_info["width"] = width = sc.formulate(tree, cap).program.width
    benchmark.name += f" width {width}"
    assert benchmark.pedantic(sc.formulate, (tree, cap), rounds=3).program.width == width


def test_refusal(benchmark):
    def refuse(tree):
        with pytest.raises(sc.LimitError, match="too many configurations"):
            sc.formulate(tree, 1000)

    benchmark.pedantic(refuse, (layered_tree(3, 100, 100),), rounds=3)


def test_three_partition(benchmark):
    instance = sc.three_partition_instance([4, 4, 5] * 4)
    decision = benchmark.pedantic(sc.decide, instance, {"method": "treefold", "time_limit": 60}, rounds=1)
    assert decision.status == "feasible"


def test_without_a_mip_solver(benchmark):
    prove(benchmark, layered_tree(2, 2, 30), 4, "treefold-graver")


def test_merging_twins_pays():
    def seconds(merge_twins):
        program, start = sc.formulate(layered_tree(2, 1, 100), 6, merge_twins=merge_twins).program, time.perf_counter()
        assert sc.solve_treefold(program, time_limit=60).status == "optimal"
        return time.perf_counter() - start

    merged, apart = seconds(True), seconds(False)
    print(f"twins merged {merged:.2f} s, apart {apart:.2f} s")
    assert apart > 1.5 * merged
