import numpy as np
import pytest

import subtreecover as sc
from subtreecover.budget import Budget
from subtreecover.cover.paper.decoding import decode
from subtreecover.cover.paper.tuning import TunedIlp
from tests.cover.paper.trees import ilp_of, loads_of, reduced, small_ilps


@pytest.mark.parametrize("merge_twins", [False, True])
def test_lemma_4_any_solution_is_a_cover(merge_twins):
    rng = np.random.default_rng(0)
    for tree, cap, ilp, _ in small_ilps():
        tuned = TunedIlp(ilp, merge_twins)
        program = tuned.program
        cost = rng.integers(0, 9, program.cost.shape)
        x = sc.solve_treefold(sc.TreeFoldProgram(program.blocks, program.groups, program.rhs, cost, 0, program.upper)).x
        salesmen = decode(ilp, tuned.restore_inner(x)).tolist()
        assert set(salesmen) == set(range(program.evaluate(x)))
        assert max(loads_of(tree, salesmen)) <= cap


def test_two_sibling_locations_may_stand_at_one_vertex():
    tree = reduced([-1, 0, 0, 1, 1, 2, 2], [0, 1, 1, 1, 1, 1, 1])
    ilp = ilp_of(tree, 4)
    tuned = TunedIlp(ilp, merge_twins=False)
    columns = np.flatnonzero(tuned.drop_inner(ilp.solution_of(np.array([0, 1, 0, 1]), Budget())).any(axis=0))
    # The configuration has two branches, and `taken` gives one to each leaf.
    for taken in ([0, 0, 1, 1], [0, 1, 0, 1], [0, 1, 1, 0]):
        x = np.zeros_like(tuned.program.cost)
        x[range(4), columns[taken]] = 1
        assert tuned.program.evaluate(x) == 2
        loads = loads_of(tree, decode(ilp, tuned.restore_inner(x)).tolist())
        assert loads == ([4, 4] if taken == [0, 0, 1, 1] else [3, 3])
