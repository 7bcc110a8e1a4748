from itertools import combinations

import numpy as np
import pytest

import subtreecover as sc
from subtreecover._core.tree.preorder import Preorder
from subtreecover.budget import Budget
from subtreecover.cover.paper.tuning import TunedIlp
from tests.cover.paper.trees import ilp_of, reduced, small_ilps


@pytest.mark.parametrize("merge_twins", [False, True])
def test_the_optimum_is_the_fewest_tours(merge_twins):
    for _, _, ilp, fewest in small_ilps():
        result = sc.solve_treefold(TunedIlp(ilp, merge_twins).program)
        assert (result.status, result.objective) == ("optimal", fewest)


def test_the_program_has_the_shape_of_the_tree():
    for _, _, ilp, _ in small_ilps():
        program = TunedIlp(ilp, merge_twins=False).program
        leaves_below = [np.unique(level, return_counts=True)[1].tolist() for level in ilp.tree.paths.T]
        assert [sorted(sizes) for sizes in program.groups] == [sorted(counts) for counts in leaves_below]
        assert program.blocks[-1].tolist() == [[1] * ilp.configurations.width]
        assert (program.rhs[-1] == 1).all()


def test_the_rows_for_neighbours_imply_those_for_all_pairs():
    for _, _, ilp, _ in small_ilps()[:20]:
        blocks, paths = TunedIlp(ilp).program.blocks, ilp.configurations.paths
        unit = np.eye(len(paths))
        for depth in range(ilp.tree.height):
            pairs = combinations(range(len(paths)), 2)
            all_pairs = [unit[a] - unit[b] for a, b in pairs if paths[a, depth] == paths[b, depth]]
            chained = np.vstack(blocks[depth:-1])
            if all_pairs:
                ranks = map(np.linalg.matrix_rank, (all_pairs, np.vstack([chained, all_pairs])))
                assert set(ranks) == {len(chained)}


def test_checking_only_the_leaf_for_consistency_gives_a_wrong_optimum():
    # Contraction would turn this tree into a star, on which the two checks are the same.
    ilp = ilp_of(Preorder(np.array([-1, 0, 1, 0, 3, 0, 0]), np.array([0, 2, 3, 3, 2, 2, 3])), 7)
    program, forest = TunedIlp(ilp).program, ilp.configurations
    location_weights = [forest.shapes[shape].weight for shape in forest.shape_at[forest.paths[:, -1]]]
    leaf_only = np.equal.outer(ilp.tree.weights[ilp.tree.paths[:, -1]], location_weights)
    careless = sc.TreeFoldProgram(program.blocks, program.groups, program.rhs, program.cost, upper=leaf_only)
    assert sc.solve_treefold(careless).objective == 2
    assert sc.solve_treefold(program).objective == 3


def test_twins_share_a_brick_even_with_another_sibling_between_them():
    tree = reduced([-1, 0, 0, 0, 2, 2], [0, 3, 1, 3, 1, 1])
    assert tree.leaves().tolist() == [1, 3, 4, 5]
    tuned = TunedIlp(ilp_of(tree, 6))
    assert tuned.brick_of.tolist() == [0, 1, 1, 0]
    assert tuned.program.rhs[-1].tolist() == [[2], [2]]


def test_with_a_brick_for_each_leaf_the_inner_variables_come_back_exactly():
    for given, _, ilp, _ in small_ilps():
        tuned = TunedIlp(ilp, merge_twins=False)
        solution = ilp.solution_of(np.arange(given.num_leaves), Budget())
        x = tuned.drop_inner(solution)
        assert tuned.program.evaluate(x) == given.num_leaves
        assert tuned.restore_inner(x) == solution
