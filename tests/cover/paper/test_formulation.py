import pickle
import random

import numpy as np
import pytest
from scipy.optimize import milp

import subtreecover as sc
from tests.cover import oracle
from tests.cover.paper.trees import light_tree

EDGES = [("depot", "gate", 1.5), ("gate", "a", 0.5), ("gate", "b", 0.5), ("gate", "c", 1), ("c", "sign", 0)]


def test_a_solution_from_another_solver_decodes_to_the_fewest_tours():
    rng = random.Random(0)
    for _ in range(40):
        parents, weights = light_tree(rng, 7)
        tree, cap = sc.Tree.from_parents(parents, weights), oracle.least_makespan(parents, weights, rng.randint(2, 4))
        formulation = sc.formulate(tree, cap, merge_twins=rng.random() < 0.5)
        program = formulation.program
        matrix, rhs = program.to_sparse()
        bounds = program.lower.ravel(), program.upper.ravel()
        x = milp(program.cost.ravel(), integrality=1, bounds=bounds, constraints=(matrix, rhs, rhs)).x
        fleet = formulation.decode(x.round())
        sc.verify(tree, fleet)
        assert fleet.lower_bound <= fleet.num_tours == oracle.fewest_tours(parents, weights, cap)


def test_variables_are_explained_in_the_callers_units_and_labels():
    formulation = sc.formulate(sc.Tree.from_edges(EDGES), 2.75)
    assert formulation.bricks == (("c",), ("a", "b"))
    assert sorted(formulation.configurations) == [
        ((-1, 0), (1.5, 0.5)),
        ((-1, 0), (1.5, 1)),
        ((-1, 0, 0), (1.5, 0.5, 0.5)),
    ]
    weights = [formulation.configurations[j].weights[k] for j, k in formulation.columns]
    assert formulation.program.upper.tolist() == [[w == 1 for w in weights], [2 * (w == 0.5) for w in weights]]
    assert repr(formulation) == "Formulation(max_weight=2.75, 3 configurations, 2 bricks of width 4)"
    assert sc.formulate(formulation.tree, 2.75, merge_twins=False).bricks == (("c",), ("a",), ("b",))


@pytest.mark.parametrize(("parents", "weights"), [([-1], [0]), ([-1, 0, 0], [0, 0, 0]), ([-1, 0, 1], [0, 2, 3])])
def test_a_tree_that_needs_no_choice_has_one_variable(parents, weights):
    formulation = sc.formulate(sc.Tree.from_parents(parents, weights), 10**30)
    assert formulation.program.cost.tolist() == formulation.program.upper.tolist() == [[1]]
    assert formulation.untuned().cost.sum() == 1
    fleet = formulation.decode([1])
    assert (fleet.status, fleet.loads) == ("optimal", (sum(weights),))


def test_it_is_immutable_and_survives_pickling():
    formulation = sc.formulate(sc.Tree.from_edges(EDGES), 2.5)
    x = sc.solve_treefold(formulation.program).x
    assert pickle.loads(pickle.dumps(formulation)).decode(x) == formulation.decode(x)
    with pytest.raises(AttributeError):
        formulation.max_weight = 3


@pytest.mark.parametrize(
    ("x", "message"), [(np.zeros((2, 4)), "x is not feasible: level 1, group 0"), ([1, 0], "shape"), (None, "x")]
)
def test_only_a_feasible_point_is_decoded(x, message):
    with pytest.raises(sc.InputError, match=message):
        sc.formulate(sc.Tree.from_edges(EDGES), 2.5).decode(x)


def test_bad_input():
    tree = sc.Tree.from_edges(EDGES)
    with pytest.raises(sc.InputError, match=r"weight 2\.4 reaches vertex 'c', which lies at depth 2\.5"):
        sc.formulate(tree, 2.4)
    with pytest.raises(sc.InputError, match="max_weight"):
        sc.formulate(tree, -1)
    with pytest.raises(sc.InputError, match="merge_twins"):
        sc.formulate(tree, 3, merge_twins="no")
    with pytest.raises(sc.InputError, match="must be a Tree"):
        sc.formulate(EDGES, 3)
    with pytest.raises(sc.LimitError, match="round them"):
        sc.formulate(sc.Tree.star([1e-30 / 3, 1e6 / 3]), 1e6)
