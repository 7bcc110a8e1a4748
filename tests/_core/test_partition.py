import numpy as np

from subtreecover._core.budget import Budget
from subtreecover._core.outcome import Outcome
from subtreecover._core.partition import Partitioner
from tests.cover.instances import instances


def test_it_finds_the_optimum_and_refutes_one_less():
    partitioner = Partitioner(1 << 14, 0)
    for case in instances(1000, "star"):
        jobs = case.tree.weights[1:]
        assert partitioner.split(jobs, case.m, case.optimum - 1, Budget())[0] == Outcome.INFEASIBLE, case
        for cap in (case.optimum, 2 * case.optimum):
            machines = partitioner.split(jobs, case.m, cap, Budget())[1]
            assert max(case.loads(np.r_[0, machines])) <= cap, case


def test_a_shortage_is_never_taken_for_a_refutation():
    rng, outcomes = np.random.default_rng(0), set()
    for case in instances(1000, "star"):
        partitioner, budget = Partitioner(rng.integers(200), 0), Budget(work=rng.integers(800))
        outcomes.add(partitioner.split(case.tree.weights[1:], case.m, case.optimum, budget)[0])
    assert outcomes == {Outcome.FEASIBLE, Outcome.OUT_OF_BUDGET, Outcome.OUT_OF_MEMORY}
