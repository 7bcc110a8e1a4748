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


@pytest.mark.parametrize("method", ["treefold", "treefold-graver"])
@pytest.mark.parametrize("cap", [6, 8])
def test_time_is_near_linear_in_the_leaves(method, cap):
    def seconds(branches):
        tree, start = layered_tree(2, 2, branches), time.perf_counter()
        fleet = sc.fewest_tours(tree, cap, method=method, time_limit=60)
        assert fleet.status == "optimal"
        assert "HiGHS" not in fleet.proof
        return time.perf_counter() - start

    small, large = (
        (seconds(300), seconds(3_000)) if method == "treefold-graver" else (seconds(30_000), seconds(300_000))
    )
    print(f"{method}, B = {cap}: {small:.2f} s, and {large:.2f} s for ten times the leaves")
    assert large < 20 * small


@pytest.mark.benchmark(group="paper: the compact program")
@pytest.mark.parametrize(("shape", "cap"), [((2, 4, 3_000), 20), ((3, 2, 100), 8), ((3, 2, 1_000), 8)])
def test_prices(benchmark, shape, cap):
    prove(benchmark, layered_tree(*shape), cap)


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
    prove(benchmark, layered_tree(2, 2, 300), 6, "treefold-graver")


def test_merging_twins_pays():
    def seconds(merge_twins):
        program, start = sc.formulate(layered_tree(2, 1, 100), 6, merge_twins=merge_twins).program, time.perf_counter()
        assert sc.solve_treefold(program, time_limit=60).status == "optimal"
        return time.perf_counter() - start

    seconds(True)  # the first call may have to start HiGHS's process
    merged, apart = seconds(True), seconds(False)
    print(f"twins merged {merged:.2f} s, apart {apart:.2f} s")
    assert apart > 1.5 * merged
